"""How many women of an unfinished cohort will stay childless: the cohort is completed with first births alone."""

from collections.abc import Sequence
from functools import partial

import numpy as np
import polars as pl

from fertility.schemas import cohort, cohort_forecast, period
from fertility.transforms.ages import WIDTH
from fertility.transforms.choosing import first_reason
from fertility.transforms.declare import Frame, table
from fertility.transforms.keys import LAST_ORDER, PLACE
from fertility.transforms.matrices import Floats
from fertility.transforms.models.extrapolation import Future, extended
from fertility.transforms.models.forecast import AGES, completed, past_errors
from fertility.transforms.withholding import uncut

#: Before the end of this age, too many first births are still to come.
_YOUNGEST = 30
#: Between these ages first births become too rare to show a trend, and the last year's rates take over.
_TREND_ENDS = (38, 42)
#: The half-width of the 95% bounds: so much for each unit of the error's scale, and so much for rounded rates.
_PER_SCALE, _LEAST_WIDTH = 0.11, 0.0005


def _first_births(rates: pl.DataFrame) -> pl.DataFrame:
    return uncut(rates).filter(WIDTH == 1, ~LAST_ORDER, birth_order=1)


def _extended(past: Sequence[Floats]) -> Future:
    trend, weight = extended(past, "damped_trend"), np.interp(AGES, _TREND_ENDS, (1, 0))[:, None]
    return lambda ahead, ages: weight[ages] * trend(ahead, ages) + (1 - weight[ages]) * past[0][ages]


def _half_width(scale: str) -> pl.Expr:
    return _PER_SCALE * pl.col(scale) + _LEAST_WIDTH


@table
def childless_forecast(
    asfr: Frame[period.AsfrByOrder], cohorts: Frame[cohort.AsfrByOrder]
) -> Frame[cohort_forecast.ChildlessForecast]:
    """The share without a first birth so far, less the first births that the extended rates give."""
    rates, followed = _first_births(asfr), _first_births(cohorts).with_columns(graduated=False)
    if rates.is_empty() or (rows := completed(rates, followed, {"ours": _extended})).is_empty():
        return pl.DataFrame()
    share, so_far, width = 1 - pl.col("ccf"), 1 - pl.col("observed"), _half_width("error_scale")
    childless = pl.when(share >= 0).then(share)
    return rows.filter(pl.col("last_age") >= _YOUNGEST).with_columns(
        observed=pl.when(so_far >= 0).then(so_far),
        childless=childless,
        childless_low=(childless - width).clip(lower_bound=0),
        childless_high=(childless + width).clip(upper_bound=so_far),
        reason=pl.coalesce("reason", first_reason((share < 0, "the rates give more first births than women"))),
    )


@table
def childless_backtest(asfr: Frame[period.AsfrByOrder]) -> Frame[cohort_forecast.ChildlessBacktest]:
    """The errors of the forecasts that each finished cohort would have had."""
    rates = _first_births(asfr)
    if (
        rates.is_empty()
        or (cases := past_errors(rates, {"frozen": partial(extended, method="frozen"), "ours": _extended})).is_empty()
    ):
        return pl.DataFrame()
    error = pl.col("ours_error")
    return (
        cases.filter(pl.col("last_age") >= _YOUNGEST)
        .group_by(*PLACE, "last_age")
        .agg(
            n=pl.len(),
            mean_absolute_error=error.abs().mean(),
            frozen_error=pl.col("frozen_error").abs().mean(),
            held_95=(error.abs() <= _half_width("ours_scale")).mean(),
        )
    )
