"""The few rows of the large tables of rates that the forecasts read."""

import polars as pl

from fertility.schemas import forecast, period
from fertility.transforms.ages import AGE
from fertility.transforms.by_age import blocks, rows_of
from fertility.transforms.declare import Frame, table
from fertility.transforms.keys import IS_PROJECTION, PLACE, YEAR, YEAR_WIDTH
from fertility.transforms.models.extrapolation import HISTORY
from fertility.transforms.withholding import uncut


def _last_years(rates: pl.DataFrame, summary: pl.DataFrame, count: int) -> pl.DataFrame:
    """The rates of each population's last years that have both rates and a TFR."""
    with_tfr = summary.filter(pl.col("tfr").is_not_null(), YEAR_WIDTH == 1, ~IS_PROJECTION).select(YEAR)
    at_30 = rates.filter(AGE <= 30, AGE + pl.col("age_width") > 30, pl.col("asfr").is_not_null()).select(YEAR)
    chosen = at_30.join(with_tfr, on=YEAR).filter(pl.col("year") > pl.col("year").max().over(PLACE) - count)
    years = blocks(rates.select(YEAR), *YEAR).join(chosen, on=YEAR, how="semi", maintain_order="left")
    return rates[rows_of(years)[1]]


@table
def recent_asfr(summary: Frame[period.Summary], groups: Frame[period.Asfr]) -> Frame[forecast.RecentAsfr]:
    """The last year's rates, in the source's own age groups."""
    return _last_years(uncut(groups), summary, 1)


@table
def recent_asfr_1(summary: Frame[period.Summary], singles: Frame[period.Asfr1]) -> Frame[forecast.RecentAsfr1]:
    """The last five years' rates, in single ages."""
    return _last_years(singles, summary, HISTORY)
