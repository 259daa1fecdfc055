"""The headline figures of whole countries from all sources together: every one of them, and the newest."""

from fertility.schemas import cohort, period
from fertility.schemas import columns as c
from fertility.schemas.table import Column, Table, amount, flag, integer, key, required, text

#: The yearbook's measures, in the order of its columns.
MEASURES = {
    "tfr": c.tfr,
    "births": c.births,
    "population": c.population,
    "cbr_per_1000": c.cbr_per_1000,
    "gfr_per_1000": c.gfr_per_1000,
    "mean_age": c.mean_age,
    "mean_age_first_birth": c.mean_age.meaning_here("Mean age of the schedule of first births."),
    "adolescent_rate": period.Summary.adolescent_rate,
    "tfr_bf": c.tfr_bf,
    "nrr": c.nrr,
    "ccf": c.ccf.meaning_here("Completed cohort fertility."),
    "childless": cohort.Summary.childless,
}
_OF_COHORTS = ("ccf", "childless")
_NOT_PROJECTED = ("observed", "estimated", "provisional")
_NEEDS = "any provider's file of births or rates, or an own national series that `priority` names"


class Indicator(c.ByWholeCountry):
    """Every headline figure of each whole country, from every source, with the best of each year marked.

    Several sources can have the same figure, so select `is_best` to count each once. Withheld figures, doubtful tempo
    adjustments and years that are no calendar years are left out.
    """

    full_name = "report.indicator"
    formula = (
        "The best has no reason against it. It is no projection, is of the newest revision, is yearly, fits the "
        "counts, is of one release, and is first by core.source.rank, in that order."
    )
    needs = _NEEDS
    partition = "iso3"
    year = key(integer("Calendar year or first year of a period. For ccf, ccf_40 and childless, the cohort.", "year"))
    indicator = key(text("The measure, as the analysis tables name it.", *MEASURES, "patfr", "grr", "ccf_40"))
    source = key(c.source)
    country = required(c.country)
    value = required(amount("The figure.", "that of the indicator"))
    year_width = required(integer("Length of the period that the year starts.", "years"))
    vintage = c.vintage.meaning_here("Date of the release that the figure comes from. NULL where its file has none.")
    basis = text("How it was obtained, as in the table that it comes from. published is the provider's own figure.")
    status = required(
        text(
            "From counts; a provider's estimate; not yet final, or perhaps projected; or a projection, even one "
            "that another provider passes on as an estimate.",
            *_NOT_PROJECTED,
            "projected",
        )
    )
    is_best = required(flag("True in one row of each country, year and indicator, unless all have a reason."))
    is_break = required(flag("True where the best series changes its source, revision, territory or definition."))
    reason = text("Why the figure is passed over, whatever the rank of its source.")


def _with_origin(name: str, column: Column) -> dict[str, Column]:
    when = "The women's year of birth" if name in _OF_COHORTS else "Year, or first year of the five-year period,"
    return {
        name: column,
        f"{name}_year": integer(f"{when} of {name}.", "year"),
        f"{name}_source": text(f"Source of {name}; see core.source."),
        f"{name}_status": text(f"Status of {name}; see report.indicator.", *_NOT_PROJECTED),
    }


class _Named(c.ByWholeCountry):
    name = c.name
    region = text("The country's region, where a source gives one.")


_Measures = type(
    "_Measures",
    (Table,),
    {label: one for name, column in MEASURES.items() for label, one in _with_origin(name, column).items()},
)


class Yearbook(_Named, _Measures):
    """One row a country: the newest value of each measure that is no projection, with its own year and source."""

    full_name = "report.yearbook"
    formula = "The newest best row of report.indicator. A five-year period counts as of its first year."
    needs = _NEEDS
    partition = "iso3"
    reason = text("Why each measure that is NULL has no figure, and why a later year is withheld.")
