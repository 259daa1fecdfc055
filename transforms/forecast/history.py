"""The past that a forecast starts from, as matrices."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
import polars as pl

from fertility.transforms.ages import ratio
from fertility.transforms.by_age import for_years
from fertility.transforms.forecast.rates import extra_chance, shares
from fertility.transforms.keys import IS_PROJECTION, PLACE, YEAR, YEAR_WIDTH
from fertility.transforms.matrices import Floats, Rows
from fertility.transforms.models.extrapolation import HISTORY

#: Rates and women are followed from age 0 to just below this one.
AGES = 60


@dataclass(frozen=True)
class History:
    """Years that have a TFR, in order. The five years up to an origin are its row and the four rows before it."""

    years: pl.DataFrame
    #: NaN for a year without rates by age.
    rates: Floats
    #: The rows that forecasts start from.
    origins: Rows

    @cached_property
    def starts(self) -> pl.DataFrame:
        """The key of each origin."""
        return self.years.select(YEAR)[self.origins]

    @cached_property
    def recent_tfr(self) -> Floats:
        """The five TFRs up to each origin, newest first."""
        return self.years["tfr"].to_numpy()[self.origins[:, None] - np.arange(HISTORY)]

    @cached_property
    def chance(self) -> Floats:
        return extra_chance(self.years["relative_se"].to_numpy()[self.origins])

    @cached_property
    def mean_age(self) -> Floats:
        """The mean age of each origin's rates, or NaN."""
        return (shares(self.recent_rates[0]) * (np.arange(AGES) + 0.5)).sum(1)

    @cached_property
    def recent_rates(self) -> list[Floats]:
        """The rates of those years. One that has only a TFR takes the rates of a neighbour, the older if it can."""
        rates = [self.rates[self.origins - back] for back in range(HISTORY)]
        pairs = [(back, back + 1) for back in range(HISTORY - 1)]
        for lacking, lender in (*reversed(pairs), *((older, newer) for newer, older in pairs)):
            gaps = np.isnan(rates[lacking][:, 0])
            rates[lacking][gaps] = rates[lender][gaps]
        return rates


def _observed(summary: pl.DataFrame) -> pl.DataFrame:
    """The yearly figures that are no projection, and whether each ends five years in a row."""
    earlier = (pl.col(name).shift(HISTORY - 1) == pl.col(name) for name in PLACE)
    return (
        summary.filter(pl.col("tfr").is_not_null(), YEAR_WIDTH == 1, ~IS_PROJECTION)
        .select(*YEAR, "tfr", "births", "women_15_49", relative_se=ratio(pl.col("tfr_se"), pl.col("tfr")))
        .with_columns(
            can_start=pl.all_horizontal(*earlier, pl.col("year").diff(HISTORY - 1) == HISTORY - 1).fill_null(False),
            last_year=pl.col("year").max().over(PLACE),
        )
    )


def whole_rates(years: pl.DataFrame, singles: pl.DataFrame) -> Floats:
    """The rates of each of the years. All are NaN where an age from 15 to 44 is missing."""
    (rates,) = for_years(years, singles, AGES, "asfr")
    is_whole = ~np.isnan(rates[:, 15:45]).any(1) & (np.nansum(rates, 1) > 0)
    return np.where(is_whole[:, None], np.fmax(rates, 0), np.nan)


def _history(years: pl.DataFrame, singles: pl.DataFrame, is_origin: pl.Expr) -> History:
    origins = np.flatnonzero(years.select(is_origin & pl.col("can_start")).to_series().to_numpy())
    # Without nulls, the columns become arrays without a copy.
    years = years.with_columns(pl.col("births", "women_15_49", "relative_se").fill_null(np.nan)).rechunk()
    return History(years, whole_rates(years, singles), origins)


def latest(summary: pl.DataFrame, singles: pl.DataFrame) -> History:
    """Each population's last five years, if they are in a row."""
    year, last = pl.col("year"), pl.col("last_year")
    return _history(_observed(summary).filter(year > last - HISTORY), singles, year == last)


def since(first_origin: int, summary: pl.DataFrame, singles: pl.DataFrame) -> History:
    """Every year from `first_origin` on that a forecast could have started from, and that has a later one."""
    year = pl.col("year")
    years = _observed(summary).filter(year > first_origin - HISTORY)
    singles = singles.select(*YEAR, "age", "asfr").filter(year > first_origin - HISTORY)
    return _history(years, singles, (year >= first_origin) & (year < pl.col("last_year")))
