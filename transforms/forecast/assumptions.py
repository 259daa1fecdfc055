"""What a forecast starts from and assumes, in sentences."""

from collections.abc import Mapping
from typing import Any

from fertility.transforms.forecast.scenarios import Scenario


def _of_women(row: Mapping[str, Any]) -> list[str]:
    said = []
    counted = f"The women by age are those of {row['pyramid_year']} ({row.get('women_source', row['tfr_source'])})"
    if row.get("births_year"):
        said.append("Births continue from {last_births:,.0f} in {births_year} ({births_source}).".format(**row))
        counted += f", scaled by {row['women_factor']:.3f} to fit those births"
    said.append(f"{counted}.")
    if row["life_table_year"]:
        said.append(f"Mortality stays as in {row['life_table_year']}.")
    if row["net_migrants"] is not None:
        said.append(f"Net migration is {row['net_migrants']:+,.0f} girls and women under 50 a year.")
    return said


def in_words(row: Mapping[str, Any], scenario: Scenario) -> str:
    """From the assumptions' columns of forecast.country, or from those of them that a single source has."""
    origin = "implied by that year's births" if row.get("tfr_basis") == "births" else f"from {row['tfr_source']}"
    said = [
        f"The TFR is {scenario.in_words(row['last_tfr'], row['anchor'])}.",
        f"That of {row['last_year']} is {origin}.",
    ]
    if scenario.women:
        said.append(f"The women are those that {scenario.women} projects.")
    elif row["pyramid_year"]:
        said += _of_women(row)
    if row.get("rates_source") and row["women_source"]:
        said.append(f"The age pattern of births starts from {row['rates_year']} ({row['rates_source']}).")
    if row.get("is_sum"):
        said.append("The births and women are the sums of those of its parts.")
    return " ".join(said)
