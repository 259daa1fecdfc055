"""Figures that are possible, and so stand, but lie outside the usual range."""

from dataclasses import dataclass

import polars as pl

from fertility.schemas import cohort, cohort_forecast, core, meta, period, reproduction, tempo
from fertility.transforms.core.limits import is_leap, printed
from fertility.transforms.declare import Frame, check
from fertility.transforms.findings import found
from fertility.transforms.keys import IS_ESTIMATE, PLACE, YEAR

_KIND = "unusual_value"
_UNITS = "Check the units of births, women and rates."
#: A user cannot mend an oddity of a provider's estimates, so it should not stop a strict refresh.
_UNLESS_ESTIMATED = pl.when(IS_ESTIMATE).then(pl.lit("note")).otherwise(pl.lit("warning"))
_BIRTHS = pl.col("births")


@dataclass(frozen=True)
class _Range:
    """What a column can be believed to hold. `low` and `high` are in the unit that `words` names: column × `times`."""

    column: str
    words: str
    low: float
    high: float
    hint: str
    times: float = 1

    def findings(self, rows: pl.DataFrame, time: str = "year") -> pl.DataFrame:
        value = pl.col(self.column) * self.times
        furthest = (value - (self.low + self.high) / 2).abs().arg_max()
        message = pl.format(
            f"{self.words} is {{}} {'in' if time == 'year' else 'for the women born in'} {{}}, "
            f"outside the usual {self.low:,g} to {self.high:,g}. {self.hint}",
            printed(value.get(furthest)),
            pl.col(time).get(furthest),
        )
        outside = rows.filter((value < self.low) | (value > self.high + 1e-5))
        return found(outside, _KIND, message, time, measure=self.column)


_OF_YEARS = (
    _Range("tfr", "The TFR", 0.3, 10, _UNITS),
    _Range("cbr", "The birth rate per 1,000 people", 2, 70, "Check the units of births and population.", 1000),
    _Range("c_ratio", "The percentage of people who are women aged 15 to 49", 3, 60, "Check the population.", 100),
)
#: Chance alone takes a few births outside these.
_OF_MANY_BIRTHS = (
    _Range("gfr", "The birth rate per 1,000 women aged 15 to 49", 5, 400, _UNITS, 1000),
    _Range("adolescent_rate", "The birth rate per 1,000 women aged 15 to 19", 0, 400, _UNITS, 1000),
    _Range("mean_age", "The mean age at birth", 18, 40, "Check that the ages are the mothers'."),
    _Range("sd_age", "The standard deviation of the age at birth", 2, 11, "Check that all ages are there."),
    _Range("child_woman_ratio", "The number of children under 5 per woman", 0, 2, "Check the population by age."),
)
_ASFR = _Range("asfr", "A rate by age", 0, 0.6, "Rates are per woman unless the column is asfr_per_1000.")
_SRB = _Range("srb", "The number of boys per girl born", 0.85, 1.3, "Check the births by sex.")
_ADJUSTED = _Range("tfr_bf", "The tempo-adjusted TFR", 0.3, 10, "Check the births by order.")
_CCF = _Range("ccf", "Completed fertility", 0.3, 10, _UNITS)
_FORECAST = _Range("ccf", "The forecast of completed fertility", 0.2, 11, "Check the rates of the last five years.")
_CHILDLESS = _Range("share", "The percentage who stay childless", 0, 70, "Check the first births.", 100)


def _leaps(years: pl.DataFrame) -> pl.DataFrame:
    """The leaps of births that are not withheld: of estimates, of small places, and steps to a new level."""
    before = pl.col("before")
    follows = pl.all_horizontal(pl.col("year").diff() == 1, *(pl.col(name).shift() == pl.col(name) for name in PLACE))
    rows = years.select(*YEAR, "births", before=pl.when(follows).then(_BIRTHS.shift()))
    message = pl.format(
        "The births go from {} to {} in {}. Check for a change of unit or territory, or a year that is not complete.",
        *(column.first().round().cast(pl.Int64, strict=False) for column in (before, _BIRTHS, pl.col("year"))),
    )
    leaps = rows.filter(is_leap(_BIRTHS, before))
    return found(leaps, _KIND, message, severity=_UNLESS_ESTIMATED, measure="births")


def _misfits(years: pl.DataFrame) -> pl.DataFrame:
    """Whatever a country's age structure, it has 2.5 to 16 births per 1,000 people for each child per woman."""
    cbr, tfr = pl.col("cbr") * 1000, pl.col("tfr")
    message = pl.format(
        "{} births per 1,000 people in {} do not fit a TFR of {}. One of the two is probably wrong.",
        printed(cbr.first()),
        pl.col("year").first(),
        printed(tfr.first()),
    )
    rows = years.filter(~cbr.is_between(2.5 * tfr, 16 * tfr), cbr.is_between(2, 70), tfr.is_between(0.3, 10))
    return found(rows, _KIND, message, severity=_UNLESS_ESTIMATED, measure="cbr")


def _vanishing_teenagers(years: pl.DataFrame) -> pl.DataFrame:
    message = pl.lit("The estimate has under one birth per 100,000 women aged 15 to 19, which no count has shown.")
    rows = years.filter(IS_ESTIMATE, pl.col("adolescent_rate").is_between(0, 1e-5, closed="none"))
    return found(rows, _KIND, message, severity="note", measure="adolescent_rate")


@check
def unusual_value(
    years: Frame[period.Summary],
    rates: Frame[period.Asfr],
    renewal: Frame[reproduction.Summary],
    places: Frame[core.Country],
    adjusted: Frame[tempo.Summary],
) -> Frame[meta.Finding]:
    """Figures of calendar years that a demographer would not believe."""
    whole = years.join(places.drop_nulls("iso3"), on=PLACE, how="semi", maintain_order="left")
    large = years.filter(pl.col("few_births").ne_missing(True))
    # From 2,000 births on, chance does not take the sex ratio out of its range.
    sexed = renewal.join(years.filter(_BIRTHS < 2000), on=YEAR, how="anti", maintain_order="left")
    return pl.concat(
        [
            *(usual.findings(years) for usual in _OF_YEARS),
            *(usual.findings(large) for usual in _OF_MANY_BIRTHS),
            _ASFR.findings(rates),
            _SRB.findings(sexed),
            _ADJUSTED.findings(adjusted.filter(pl.col("reason").is_null())),
            _leaps(years),
            _misfits(whole),
            _vanishing_teenagers(years),
        ]
    )


@check
def unusual_cohort(
    cohorts: Frame[cohort.Summary], parity: Frame[cohort.Parity], forecasts: Frame[cohort_forecast.ForecastPoint]
) -> Frame[meta.Finding]:
    """Figures of cohorts that a demographer would not believe."""
    childless = parity.filter("is_complete", parity=0)
    too_few = pl.format(
        "As few as {}% stay childless, below what sterility alone gives. Migration or misreported birth orders can "
        "raise the rates of first births.",
        printed(100 * pl.col("childless").min()),
    )
    return pl.concat(
        [
            _CCF.findings(cohorts, "cohort"),
            _FORECAST.findings(forecasts, "cohort"),
            _CHILDLESS.findings(childless, "cohort").with_columns(measure=pl.lit("childless")),
            found(cohorts.filter("too_few_childless"), _KIND, too_few, "cohort", "note", "childless"),
        ]
    )
