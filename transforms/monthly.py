"""Births by month, and the years that twelve of them make."""

import polars as pl

from fertility.schemas import core, period, raw
from fertility.transforms.ages import known_sum, ratio
from fertility.transforms.core.groups import sums, with_groups
from fertility.transforms.core.items import best_first
from fertility.transforms.declare import Frame, table
from fertility.transforms.keys import PLACE, YEAR

_MONTH = pl.col("year") * 12 + pl.col("month")


@table
def monthly(months: Frame[raw.Monthly], members: Frame[core.Membership]) -> Frame[period.Monthly]:
    """Each month's newest figures, and the births of the twelve months that end with it."""
    if months.is_empty():
        return months
    figures = pl.col("births", "tfr")
    rows = best_first(months).group_by(period.Monthly.key).agg(figures.drop_nulls().first())
    rows = with_groups(rows, sums(rows, members, ("year", "month"), "births"), members)
    rows = rows.filter(pl.any_horizontal(figures.is_not_null())).sort(period.Monthly.key)
    twelve = pl.when(_MONTH - _MONTH.shift(11) == 11).then(pl.sum_horizontal(_last_twelve(), ignore_nulls=False))
    rows = rows.with_columns(births_12_months=twelve.over(PLACE))
    earlier = rows.select(*PLACE, pl.col("year") + 1, "month", earlier="births_12_months")
    return rows.join(earlier, on=period.Monthly.key, how="left").with_columns(
        change_12_months=ratio(pl.col("births_12_months"), pl.col("earlier")) - 1
    )


def _last_twelve() -> list[pl.Expr]:
    return [pl.col("births").shift(back) for back in range(12)]


def whole_years(months: pl.DataFrame) -> pl.DataFrame:
    """`by_month` and `tfr_by_month` of the years that have all twelve months. A month's TFR weighs by its days."""
    days = pl.date("year", "month", 1).dt.month_end().dt.day()
    years = (
        months.filter(pl.len().over(YEAR) == 12)
        .with_columns(days=days.cast(pl.Int32))
        .group_by(YEAR)
        .agg(
            by_month=known_sum(pl.col("births")),
            tfr_by_month=known_sum(pl.col("tfr") * pl.col("days")) / pl.col("days").sum(),
        )
    )
    return years.filter(pl.any_horizontal(pl.col("by_month", "tfr_by_month").is_not_null()))
