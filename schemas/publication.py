"""The tables that an office may publish, and the record of what was hidden in them."""

from fertility.schemas import columns as c
from fertility.schemas.table import Column, amount, flag, integer, key, required, text

_NEEDS = "[publication] in fertility.toml"
#: The decimals that each figure is published with. The audit allows for what can be worked out at these.
DECIMALS = {"births": 0, "women": 0, "tfr": 2, "mean_age": 1, "mean_age_first_birth": 1} | dict.fromkeys(
    ("gfr_per_1000", "cbr_per_1000", "asfr_per_1000"), 1
)
_mark = text(
    "Letters for: c, a figure of the row is hidden; e, estimated; p, provisional; u, unreliable, on under 20 births."
)


def _bounds(name: str, unit: str) -> tuple[Column, Column]:
    return amount(f"Lower 95% bound of {name}.", unit), amount(f"Upper 95% bound of {name}.", unit)


class Options(c.BySource):
    """The source that is published, and how."""

    full_name = "core.publication_options"
    is_setting = True
    needs = _NEEDS
    min_count = required(integer("The smallest count above 0 that is shown.", "births", 1, 1000))
    since = text("The snapshot of the earlier edition.")
    title = text("Title of the publication.")
    office = text("Who publishes it.")
    edition = text("Name of the edition.")
    licence = text("Its terms of use.")


class HiddenCell(c.ByYear):
    """The figures that the publication hides, and why. It tells which counts are small, so it is confidential."""

    full_name = "core.hidden_cell"
    needs = _NEEDS
    figure = key(text("The column that is hidden, with those that follow from it.", "births", "tfr", "mean_age"))
    age = key(c.age.meaning_here("The age group, or NULL for a figure of publication.summary."), nullable=True)
    reason = required(
        text(
            "It rests on a small count; an earlier edition hid it; or it would give one away.",
            "small",
            "earlier",
            "further",
        )
    )


class Audit(c.ByYear):
    """For each hidden count, values that fit all that is published. It shows the counts, so it is confidential."""

    full_name = "core.publication_audit"
    formula = "Integer programs over the published sums, TFR and mean ages; see docs/publication.md."
    needs = _NEEDS
    age = key(c.age.meaning_here("The age group, or NULL for the year's births."), nullable=True)
    births = required(c.births.meaning_here("The hidden count."))
    least = required(c.births.meaning_here("The least value that was found to fit."))
    greatest = c.births.meaning_here("The greatest value that was found to fit. NULL if there is no limit.")
    is_exact = required(flag("False where the search stopped once two values fitted, so that the range may be wider."))


class Summary(c.ByYear):
    """The published measures of each place and year, rounded, and without what could give a small count away."""

    formula = "The figures of period.summary and period.by_order; see docs/publication.md."
    needs = _NEEDS
    name = c.name
    part_of = text("The published place that this one is a part of.")
    births = c.births
    tfr = c.tfr
    tfr_low, tfr_high = _bounds("tfr", "births per woman")
    mean_age = c.mean_age
    mean_age_low, mean_age_high = _bounds("mean_age", "years")
    mean_age_first_birth = c.mean_age.meaning_here("Mean age of the schedule of first births.")
    mean_age_first_birth_low, mean_age_first_birth_high = _bounds("mean_age_first_birth", "years")
    gfr_per_1000 = c.gfr_per_1000
    cbr_per_1000 = c.cbr_per_1000
    mark = _mark
    first_birth_mark = text("The same letters for mean_age_first_birth, which rests on fewer births than the rest.")


class ByAge(c.ByYear, c.AgeGroup):
    """The published births and rates in five-year age groups. A hidden figure is NULL, with the mark c."""

    formula = "The group's births / the group's women; see docs/publication.md."
    needs = _NEEDS
    births = c.births
    women = c.exposure
    asfr_per_1000 = amount("Age-specific fertility rate.", "births per 1,000 woman-years")
    mark = _mark


class Monthly(c.ByYear):
    """The published births by month, of the places that are part of no other. None has a small count."""

    formula = "The figures of period.monthly, rounded."
    needs = f"{_NEEDS}, and births by month"
    month = key(integer("Month of the year.", "month", 1, 12))
    births = c.births.meaning_here("Live births in the month, as far as they are registered.")
    births_12_months = c.births.meaning_here("Births in this month and the eleven before it.")
    tfr_12_months = c.tfr.meaning_here("The TFR of those twelve months.")
    completeness = amount("The share of the month's births that is likely to be registered by now.", "fraction")
    births_expected = c.births.meaning_here("The births to expect once the month is complete.")
    births_expected_low, births_expected_high = _bounds("births_expected", "births")
