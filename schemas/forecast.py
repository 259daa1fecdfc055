"""Our own forecasts of rates, women and births. They are neither estimates nor any provider's projection."""

from fertility.schemas import columns as c
from fertility.schemas import period
from fertility.schemas.table import Column, Table, amount, flag, integer, key, number, required, text

#: How many years ahead the tables go, and how far the method was tested.
HORIZON = 25
#: The scenarios that every warehouse has.
BUILT_IN = ("baseline", "constant")
#: The TFR that the baseline drifts towards.
ANCHOR = 1.67
HIGHEST_TFR = 10
HIGHEST_MIGRATION = 5
#: A scenario can at most double a TFR, or take all of it away.
LARGEST_CHANGE = 1

_TFR = "births per woman"
_YEARLY = "five years in a row of yearly rates by age"
_WOMEN = "women of all ages under 50, as in HMD Population"
_scenario = text("baseline is the recommended forecast, and constant keeps the last year's rates. Others are yours.")
_last_year = integer("Last year of the source's figures that the forecast starts from.", "year")


def _bounds(of: Column, name: str) -> tuple[Column, ...]:
    """`_low`, `_high`, `_low_80` and `_high_80`."""
    return tuple(
        amount(
            f"{side} {level}% bound of {name}, for this row alone. NULL where the TFR is assumed, or as reason says.",
            of.unit,
        )
        for level in (95, 80)
        for side in ("Lower", "Upper")
    )


class Scenario(Table):
    """The scenarios of the project file, with a row for each place and each year that one names."""

    is_setting = True
    needs = "[scenarios.NAME] in fertility.toml"
    scenario = key(text("Name of the scenario."))
    place = key(text("An ISO code or a source's own code that it applies to. NULL for all."), nullable=True)
    year = key(c.year.meaning_here("The year that reaches tfr. NULL where tfr holds from the start."), nullable=True)
    tfr = amount("The assumed TFR. NULL where it is forecast.", _TFR, high=HIGHEST_TFR)
    tfr_change = Column(
        "DOUBLE", "The assumed TFR, as a change from each place's last.", "fraction", -LARGEST_CHANGE, LARGEST_CHANGE
    )
    women = text("The source whose projection of women is used. NULL for our own projection.")
    anchor = amount("The TFR that a forecast drifts towards. NULL for the baseline's course.", _TFR, high=HIGHEST_TFR)
    migration = amount("Multiple of the recent net migration. NULL for 1.", "ratio", high=HIGHEST_MIGRATION)


class Base(c.ByPlace):
    """The women that the projection starts from, and the mortality and migration that it holds constant."""

    formula = "Net migrants are the women observed less those who survived, as a mean of the last five years."
    needs = f"{_YEARLY}, with {_WOMEN}"
    age = key(c.age)
    last_year = required(_last_year)
    women = amount("Women of this age on the 1 January after last_year.", "people")
    survival = amount("Share of the women a year younger who live to this age; at age 0, of the girls born.", "ratio")
    net_migrants = number("Net migrants of a year, by age at its end. Less deaths where survival is NULL.", "women")
    share_of_girls = amount("Share of girls at birth.", "fraction", high=1)
    graduated = c.graduated
    pyramid_year = integer("Year of the newest count of women. An older one is carried forward.", "year")
    life_table_year = integer("Year of the life table. NULL without one.", "year")


class Women(Base):
    """Each source's newest count of a country's girls and women, which forecast.country chooses from."""

    needs = _WOMEN
    last_year = required(integer("The year that the count ends, or that it is the middle of.", "year"))


class ProjectedWomen(c.ByYear):
    """The projections of women that scenarios name, for every year and single age."""

    formula = "Age groups are split evenly, and the years between two dates lie on straight lines."
    needs = "a scenario with `women`, and an [[input]] with `projection = true` that has women aged 15 to 49"
    age = key(c.age)
    women = amount("Women of this age in the middle of the year.", "people")


class RecentAsfr(period.Asfr):
    """Each population's last year of period.asfr, which gives a forecast its age groups."""


class RecentAsfr1(period.Asfr1):
    """Each population's last five years of period.asfr_1, which give a forecast its age pattern."""


class SetAside(c.ByYear):
    """The TFRs and births that do not count as a country's known figures, so that forecast.country ignores them."""

    formula = "Rows of report.indicator that have a reason or copy a projection, and years that are no calendar years."
    needs = "the World Bank's latest years together with the UN's projection"
    indicator = key(text("The measure.", "tfr", "births"))
    is_projected = flag("True for a copy of a projection. Not even its own source's forecast starts from that.")


class _ByScenario(c.ByPlace):
    source = key(c.source.meaning_here("The source whose past figures were extended. It did not make the forecast."))
    scenario = key(_scenario)
    year = key(c.year)


class _Figures(Table):
    last_year = required(_last_year)
    made_by = required(text("Who made the forecast: this package, and never the source.", "fertility"))
    tfr = c.tfr
    tfr_low, tfr_high, tfr_low_80, tfr_high_80 = _bounds(c.tfr, "tfr")
    births = c.births
    births_low, births_high, births_low_80, births_high_80 = _bounds(c.births, "births")
    women_15_49 = c.women_15_49
    women_15_49_low, women_15_49_high, women_15_49_low_80, women_15_49_high_80 = _bounds(c.women_15_49, "women_15_49")
    anchor = amount("The level that the forecast TFR drifts towards. NULL where there is none.", _TFR)
    is_assumed = flag("True where the scenario sets the TFR, so that the row answers a what-if.")
    reason = text("Why a figure is NULL, or a caution about the figures that are given.")
    assumptions = text("What the forecast starts from and assumes, in sentences.")


#: The forecast figures and their bounds.
FIGURES = [name for name in _Figures.columns if name.startswith(("tfr", "births", "women_15_49"))]
_METHOD = (
    f"The TFR's recent trend fades. A very low TFR then stays level, a high one declines, and one between drifts "
    f"towards {ANCHOR}. Women and births follow by the cohort-component method. See docs/forecasts.md."
)


class Summary(_ByScenario, _Figures):
    """Our forecast from one source's figures, 25 years ahead. For a whole country, prefer forecast.country.

    It has no figures for years that the warehouse knows, and none at all once those have left the baseline's bounds.
    """

    formula = _METHOD
    needs = f"five years in a row of a yearly TFR; for births, rates by age and {_WOMEN}"
    is_sum = flag("True where the births and women are the sums of those of the population's parts or members.")


class _ByCountry(c.ByWholeCountry):
    scenario = key(_scenario)
    year = key(c.year)


class Country(_ByCountry, _Figures):
    """Our current forecast of each country, from the newest figures of any source that are no projection."""

    formula = f"{_METHOD} The women are scaled so that births continue from the last known births."
    needs = Summary.needs
    last_year = required(integer("The last known year, which the forecast starts from.", "year"))
    last_tfr = amount("The TFR of last_year.", _TFR)
    tfr_source = required(text("The source of the newest TFR."))
    tfr_basis = text("Whether last_tfr is that source's, or is implied by births that are newer.", "known", "births")
    last_births = amount("The known births that the forecast continues from.", "births")
    births_year = integer("Their year.", "year")
    births_source = text("Their source.")
    implied_births = amount("The births of last_year that last_tfr implies. NULL where they are known.", "births")
    rates_year = integer("Year of the rates by age that the age pattern starts from.", "year")
    rates_source = text("Their source.")
    pyramid_year = integer("Year of the count of women by age.", "year")
    women_source = text("Its source, or the projection of women that the scenario names.")
    women_factor = amount("What those women were scaled by to have last_births at that year's TFR.", "ratio")
    life_table_year = Base.life_table_year
    share_of_girls = Base.share_of_girls
    net_migrants = number("Net migrants under 50 in each year.", "women")
    confidential_source = text("A confidential source that has this country, and that the row may therefore rest on.")


class Asfr(_ByScenario, c.AgeGroup):
    """Our forecast of the rates, in the age groups of the source's last year. It is never the source's own."""

    formula = "The TFR of forecast.summary × the mean of the last age pattern and of its damped trend."
    needs = _YEARLY
    asfr = c.asfr
    asfr_low, asfr_high, asfr_low_80, asfr_high_80 = _bounds(c.asfr, "asfr")


class _Errors(Table):
    method = key(text("The recommended forecast, or frozen rates.", *BUILT_IN))
    horizon = key(integer("Years ahead.", "years", 1, HORIZON))
    n = integer("Number of forecasts of the TFR.", "forecasts")
    mean_absolute_error = amount("Mean of |true − forecast TFR|.", _TFR)
    mean_error = number("Mean of true − forecast TFR. Negative where forecasts were too high.", _TFR)
    held_80 = amount("Share of the true TFRs inside the 80% bounds.", "fraction", high=1)
    held_95 = amount("Share of the true TFRs inside the 95% bounds.", "fraction", high=1)
    n_asfr = integer("Number of forecasts of rates by age.", "forecasts")
    asfr_error = amount("Mean of |true − forecast rate| at the single ages 15 to 49.", c.asfr.unit)
    n_births = integer("Number of forecasts of births and women.", "forecasts")
    births_error = amount("Mean of |forecast / true births − 1|.", "fraction")
    births_error_true_tfr = amount("The same, had the TFR been known. NULL for constant.", "fraction")
    births_held_80 = amount("Share of the true births inside the 80% bounds.", "fraction", high=1)
    births_held_95 = amount("Share of the true births inside the 95% bounds.", "fraction", high=1)
    women_error = amount("Mean of |forecast / true women aged 15 to 49 − 1|.", "fraction")
    women_held_80 = amount("Share of the true women inside the 80% bounds.", "fraction", high=1)
    women_held_95 = amount("Share of the true women inside the 95% bounds.", "fraction", high=1)


class BacktestByCountry(c.ByPlace, _Errors):
    """The errors of the forecasts that each population would have had, from every year since 1990."""

    formula = "Both methods start from the years that have a baseline. See docs/forecasts.md for what is independent."
    needs = "six years in a row of a yearly TFR, the fifth being 1990 or later"


class Backtest(c.BySource, _Errors):
    """The errors of past forecasts over a source's whole countries, or over its parts if it has nothing else."""

    formula = "Means of forecast.backtest_by_country, weighted by its numbers of forecasts."
    needs = BacktestByCountry.needs
    countries = integer("Number of populations.", "populations")
