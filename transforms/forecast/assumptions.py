"""What a forecast starts from and assumes, in sentences."""

from collections.abc import Mapping
from typing import Any

import polars as pl

from fertility.transforms.forecast.scenarios import Scenario
from fertility.transforms.keys import PLACE

#: What a scenario's own projection of women leaves unused.
_OF_OUR_WOMEN = pl.col(
    "^(births_year|births_source|last_births|implied_births|pyramid_year|life_table_year|women_factor|net_migrants)$"
)


def _of_women(row: Mapping[str, Any]) -> list[str]:
    said = []
    counted = f"The numbers of women by age are those of {row['pyramid_year']} ({row['women_source']})"
    if row.get("births_year"):
        said.append("Births continue from {last_births:,.0f} in {births_year} ({births_source}).".format(**row))
        counted += f", multiplied by {row['women_factor']:.3f} to fit the known births"
    if row.get("implied_births"):
        said.append("Those of {last_year} are not known, and are put at {implied_births:,.0f}.".format(**row))
    said.append(f"{counted}.")
    if row["life_table_year"]:
        said.append(f"Mortality stays as in {row['life_table_year']}.")
    if row["net_migrants"] is not None:
        said.append(f"Net migration is {row['net_migrants']:+,.0f} girls and women under 50 a year.")
    return said


def _in_words(row: Mapping[str, Any], scenario: Scenario) -> str:
    is_implied = row.get("tfr_basis") == "births"
    origin = "the one that the births of {last_year} imply" if is_implied else "that of {last_year} ({tfr_source})"
    said = [
        f"The TFR is {scenario.in_words(row['last_tfr'], row['anchor'])}.",
        f"The starting TFR is {origin.format(**row)}.",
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


def with_assumptions(forecasts: pl.DataFrame, made_from: pl.DataFrame, scenarios: list[Scenario]) -> pl.DataFrame:
    """Add the columns of `made_from`, a row for each population, as each scenario changes them, and their sentences.

    They are those of forecast.country. A single source has no births to continue, and no other source's rates.
    """
    firsts = forecasts.filter(ahead=1).select(*PLACE, "scenario", "last_year", "anchor", pl.col("^is_sum$"))
    parts = []
    for scenario in scenarios:
        rows = made_from.join(firsts.filter(scenario=scenario.name), on=PLACE)
        rows = rows.with_columns(pl.col("net_migrants") * scenario.migration + 0.0)
        if scenario.women:
            rows = rows.with_columns(
                pl.when(False).then(_OF_OUR_WOMEN).name.keep(), women_source=pl.lit(scenario.women)
            )
        words = pl.Series("assumptions", [_in_words(row, scenario) for row in rows.iter_rows(named=True)], pl.String)
        parts.append(rows.select(*made_from.columns, "scenario", words))
    return forecasts.join(pl.concat(parts), on=[*PLACE, "scenario"], maintain_order="left")
