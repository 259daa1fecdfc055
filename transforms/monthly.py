"""Births by month, and the years that twelve of them make."""

import polars as pl

from fertility.schemas import core, period, raw
from fertility.schemas.registers import Geography, RecordCounts, RecordFiles
from fertility.transforms.ages import added, known_sum, ratio
from fertility.transforms.core.groups import sums, with_groups
from fertility.transforms.core.items import best_first
from fertility.transforms.core.limits import is_impossible_tfr
from fertility.transforms.declare import Frame, table
from fertility.transforms.keys import PLACE, YEAR
from fertility.transforms.poisson import FEW_BIRTHS
from fertility.transforms.registers.inherited_faults import with_their_parents
from fertility.transforms.registers.late_births import bounds
from fertility.transforms.registers.monthly_rates import tfr_by_month
from fertility.transforms.withholding import faults_of, withheld

_MONTH = pl.col("year") * 12 + pl.col("month")
_TO_COME = ("late", "noise", "shock")
_BIRTHS, _LATE = pl.col("births"), pl.col("late")
_DAYS = pl.date("year", "month", 1).dt.month_end().dt.day().cast(pl.Int32)


@table
def monthly(
    months: Frame[raw.Monthly],
    counts: Frame[RecordCounts],
    files: Frame[RecordFiles],
    population: Frame[raw.Population],
    members: Frame[core.Membership],
    rates: Frame[period.Asfr],
    geography: Frame[Geography],
) -> Frame[period.Monthly]:
    """Each month's newest figures, the births still to be registered, and the twelve months that end with it."""
    if months.is_empty():
        return months
    if "late" not in months:  # only a register adds them
        months = months.with_columns(pl.lit(None, pl.Float64).alias(name) for name in ("late", "noise", "shock"))
    figures = pl.col("births", "tfr")
    rows = best_first(months).group_by(period.Monthly.key).agg(figures.drop_nulls().first(), pl.col(_TO_COME).first())
    rows = with_groups(rows, sums(rows, members, ("year", "month"), "births", *_TO_COME), members)
    rows = rows.filter(pl.any_horizontal(figures.is_not_null()))
    rows = rows.join(tfr_by_month(counts, files, population), on=period.Monthly.key, how="left")
    rows = withheld(rows, faults_of(rates, with_their_parents(_impossible_years(rows), geography)), "tfr_part")
    return _with_twelve_months(_with_expected(rows.sort(period.Monthly.key)))


def _impossible_years(months: pl.DataFrame) -> pl.DataFrame:
    """The running year has no yearly rates, which would show that its women are in a wrong unit."""
    years = months.group_by(YEAR).agg(_BIRTHS.sum(), tfr=12 * pl.col("tfr_part").mean())
    is_impossible = is_impossible_tfr(pl.col("tfr")) & (_BIRTHS >= FEW_BIRTHS)
    return years.filter(is_impossible).select(*YEAR, reason=pl.lit("The TFR is impossible."))


def _with_expected(rows: pl.DataFrame) -> pl.DataFrame:
    variance = rows.select(pl.col("noise") + pl.col("shock") ** 2).to_series()
    low, high = (pl.Series(one, nan_to_null=True) for one in bounds(rows["late"].to_numpy(), variance.to_numpy()))
    expected = _BIRTHS + _LATE
    return rows.with_columns(
        births_expected=expected,
        births_expected_low=_BIRTHS + low,
        births_expected_high=_BIRTHS + high,
        completeness=pl.when(expected == 0).then(pl.when(high == 0).then(1.0)).otherwise(_BIRTHS / expected),
    )


def _of_twelve(value: pl.Expr) -> pl.Expr:
    """The sum of a month and the eleven before it, for rows in the order of their key."""
    is_run = pl.all_horizontal(
        _MONTH - _MONTH.shift(11) == 11, *(pl.col(name) == pl.col(name).shift(11) for name in PLACE)
    )
    return pl.when(is_run).then(added(value.shift(back) for back in range(12)))


def _with_twelve_months(rows: pl.DataFrame) -> pl.DataFrame:
    rows = rows.with_columns(
        part=pl.col("tfr_part") / pl.when(_BIRTHS > 0).then("completeness").fill_null(1),
        expected=pl.coalesce("births_expected", "births"),
        days=_DAYS,
    ).with_columns(tfr_days=pl.col("tfr") * pl.col("days"), counted=_of_twelve(pl.col("part")))
    counted = pl.col("counted")
    published = _of_twelve(pl.col("tfr_days")) / _of_twelve(pl.col("days"))
    rows = rows.with_columns(
        births_12_months=_of_twelve(_BIRTHS),
        expected=_of_twelve(pl.col("expected")),
        tfr_12_months=pl.coalesce(pl.when(~is_impossible_tfr(counted)).then(counted), published),
        women_carried_forward=pl.when(counted.is_not_null()).then(
            _of_twelve(pl.col("is_carried").fill_null(False).cast(pl.Int32)) > 0
        ),
    )
    earlier = rows.select(*PLACE, pl.col("year") + 1, "month", earlier="expected")
    return rows.join(earlier, on=period.Monthly.key, how="left").with_columns(
        change_12_months=ratio(pl.col("expected"), pl.col("earlier")) - 1
    )


def whole_years(months: pl.DataFrame) -> pl.DataFrame:
    """`by_month` and `tfr_by_month` of the years that have all twelve months. A month's TFR weighs by its days."""
    # A register's years have a total of their own once they are whole.
    is_registered = pl.col("births_expected").is_not_null().any() if "births_expected" in months else pl.lit(False)
    years = (
        months.filter(((pl.len() == 12) & ~is_registered).over(YEAR))
        .with_columns(days=_DAYS)
        .group_by(YEAR)
        .agg(
            by_month=known_sum(pl.col("births")),
            tfr_by_month=known_sum(pl.col("tfr") * pl.col("days")) / pl.col("days").sum(),
        )
    )
    return years.filter(pl.any_horizontal(pl.col("by_month", "tfr_by_month").is_not_null()))
