"""The tempo adjustments of Bongaarts and Feeney, and of Bongaarts and Sobotka."""

import polars as pl

from fertility.schemas import core, period, tempo
from fertility.transforms.ages import MIDPOINT, has_next_age, over_orders, ratio
from fertility.transforms.birth_order import with_published_tables
from fertility.transforms.choosing import basis, first_reason, published, sentences, side_by_side, why_null
from fertility.transforms.core.contradictions import ORDERS_APART, TOLERANCE
from fertility.transforms.declare import Frame, table
from fertility.transforms.keys import (
    IS_ESTIMATE,
    LAST_ORDER,
    PLACE,
    YEAR,
    YEAR_WIDTH,
    neighbour,
    with_kind,
    yearly_change,
)
from fertility.transforms.withholding import faults_of, withheld_with_reason

_TFR, _CHANGE = pl.col("tfr"), pl.col("mean_age_change")
_ORDER = (*YEAR, "birth_order")
#: With fewer births a year, chance alone moves an adjusted TFR by over 12%: 5.5 × √(2 / 1,000) / 2, for an sd of 5.5.
_FEW_BIRTHS = 1_000
#: A mean age that moves this many years in a year shows a shock.
_SHOCK = 0.5
_NO_STEADY_SHIFT = "The mean age moves half a year a year or more, which is no steady shift of births."
#: The most that an adjustment may multiply a TFR by. HFD's own reaches 1.55, for Czechia in 2000. The one without
#: birth orders also takes a change of family size for a change of timing, and is trusted less.
_MOST_BY_ORDER, _MOST_WITHOUT_ORDERS = 2, 1.5


def adjusted(tfr: pl.Expr, change: pl.Expr) -> pl.Expr:
    """A rate as it would be if the mean age stood still. Unknown where that age rises by a year a year or more."""
    return pl.when(change < 1).then(tfr / (1 - change))


def _hazards(table: pl.DataFrame) -> pl.DataFrame:
    """The sum over ages of each order's births per woman who has not yet had that birth."""
    exposure = pl.col("exposure").fill_null(0)
    below_order = exposure.cum_sum().over(*YEAR, "age")
    return (
        table.with_columns(hazard=ratio(pl.col("rate") * exposure, below_order), birth_order=pl.col("parity") + 1)
        .group_by(*YEAR, "birth_order")
        .agg(hazard=pl.when(exposure.sum() > 0).then(pl.col("hazard").sum()))
    )


@table
def by_order(
    orders: Frame[period.ByOrder], table: Frame[period.FertilityTable], totals: Frame[core.Totals]
) -> Frame[tempo.ByOrder]:
    """Each order adjusted for the change of its own mean age, or else as the provider adjusted it."""
    known = orders.filter(pl.any_horizontal(pl.col("tfr", "mean_age").is_not_null()))
    # An order with no births has no mean age, and needs none.
    ours, given = pl.when(_TFR == 0).then(0).otherwise(adjusted(_TFR, _CHANGE)), pl.col("given_tfr_bf")
    return (
        side_by_side(known, published(totals, "tfr_bf", by=_ORDER, prefix="given_"), on=_ORDER)
        .join(_hazards(table), on=_ORDER, how="left")
        .with_columns(is_open=LAST_ORDER)
        # "4 and higher" has another mean age than "4", so no change is taken from one to the other.
        .with_columns(mean_age_change=yearly_change(pl.col("mean_age"), (*PLACE, "birth_order", "is_open")))
        .with_columns(
            tfr_bf=pl.coalesce(ours, given),
            tfr_bf_basis=basis(computed=ours, published=given),
            tfrp_star=1 - (-adjusted(pl.col("hazard"), _CHANGE)).exp(),
            reason=first_reason((_CHANGE.abs() >= _SHOCK, _NO_STEADY_SHIFT)),
        )
    )


def _sums_of_orders(orders: pl.DataFrame, totals: pl.DataFrame) -> pl.DataFrame:
    sums = orders.group_by(YEAR).agg(
        over_orders("tfr_bf"),
        over_orders("tfrp_star"),
        over_orders("tfr").alias("orders"),
        is_copied=(pl.col("tfr_bf_basis") == "published").any(),
    )
    ours, given = pl.when(~pl.col("is_copied")).then("tfr_bf"), pl.coalesce("given_tfr_bf", "tfr_bf")
    return side_by_side(sums, published(totals, "tfr_bf", prefix="given_"), on=YEAR).with_columns(
        tfr_bf=pl.coalesce(ours, given), tfr_bf_basis=basis(computed=ours, published=given)
    )


def _sums_of_tables(orders: pl.DataFrame, totals: pl.DataFrame) -> pl.DataFrame:
    ours = orders.filter(pl.col("patfr").is_not_null(), pl.col("patfr_basis").ne_missing("published"))
    ages = ratio((pl.col("patfr") * pl.col("table_mean_age")).sum(), over_orders("patfr"))
    sums = ours.group_by(YEAR).agg(over_orders("patfr"), pl.col("from_census").first(), table_mean_age=ages)
    return with_published_tables(sums, totals, YEAR)


def _why_doubtful(value: pl.Expr, limit: float) -> pl.Expr:
    return first_reason(
        (_CHANGE.abs() >= _SHOCK, _NO_STEADY_SHIFT),
        (value > limit * _TFR, f"The adjustment gives over {limit:g} times the TFR, which is not credible."),
        (value > 10, "The adjustment gives over 10 births per woman, which no country has had."),
        (value.is_null(), "The adjustment needs the mean age of the year before and of the year after."),
        (
            pl.col("few_births"),
            f"With under {_FEW_BIRTHS:,} births a year, the change of the mean age is mostly chance.",
        ),
    )


def _judged(rows: pl.DataFrame) -> pl.DataFrame:
    """Add the `reason` of tfr_bf, or else of tfr_bf_no_order. A row without one holds no doubtful figure."""
    by_order, no_order, is_sound = pl.col("tfr_bf"), pl.col("tfr_bf_no_order"), pl.col("reason").is_null()
    of_no_order = _why_doubtful(no_order, _MOST_WITHOUT_ORDERS)
    of_orders = pl.when(by_order.is_not_null()).then(_why_doubtful(by_order, _MOST_BY_ORDER)).otherwise(of_no_order)
    sound = pl.when(is_sound, YEAR_WIDTH == 1).then(by_order)
    return rows.with_columns(reason=pl.coalesce("orders_fault", of_orders)).with_columns(
        tfr_bf_no_order=pl.when(~is_sound | of_no_order.is_null()).then(no_order),
        tfr_bf_3y=(neighbour(sound, -1) + sound + neighbour(sound, 1)) / 3,
        tempo_effect=_TFR - by_order,
        why_missing=sentences(
            why_null("tfr_bf", "No tfr_bf: it needs sound rates by birth order of three successive years."),
            why_null("patfr", "No patfr: it needs rates by age and parity."),
        ),
    )


@table
def summary(
    years: Frame[period.Summary],
    orders: Frame[tempo.ByOrder],
    tables: Frame[period.ByOrder],
    totals: Frame[core.Totals],
    countries: Frame[core.Country],
) -> Frame[tempo.Summary]:
    """The TFR and its adjusted forms."""
    births = pl.when(~IS_ESTIMATE).then("births")
    fewest = pl.min_horizontal(neighbour(births, -1), births, neighbour(births, 1))
    rows = side_by_side(
        years.select(*YEAR, "mean_age").drop_nulls("mean_age"),
        _sums_of_orders(orders, totals),
        _sums_of_tables(tables, totals),
        on=YEAR,
    ).join(years.select(*YEAR, "tfr", few_births=fewest < _FEW_BIRTHS), on=YEAR, how="left")
    misses_births = (pl.col("tfr_bf_basis") == "computed") & ((pl.col("orders") / _TFR - 1).abs() > TOLERANCE)
    contradicted = rows.with_columns(reason=first_reason((misses_births, ORDERS_APART)))
    faults = faults_of(contradicted, tables.join(rows.drop_nulls("tfr_bf"), on=YEAR, how="anti"))
    rows = withheld_with_reason(rows, faults, "tfr_bf", "tfr_bf_basis", "tfrp_star").rename({"reason": "orders_fault"})
    return (
        with_kind(rows, countries)
        .with_columns(tfr=pl.coalesce("tfr", "orders"), mean_age_change=yearly_change(pl.col("mean_age")))
        .with_columns(tfr_bf_no_order=pl.when(_CHANGE.abs() < _SHOCK).then(adjusted(_TFR, _CHANGE)))
        .pipe(_judged)
    )


@table
def diagnostic(asfr: Frame[period.Asfr], summary: Frame[tempo.Summary]) -> Frame[tempo.Diagnostic]:
    """The change at each age, beside the change that a shift of the whole schedule predicts."""
    level = pl.col("log_share")
    rates = asfr.select(*YEAR, "age", "age_width", "is_open", "asfr")
    rows = rates.join(
        summary.select(*YEAR, "tfr", "mean_age_change"), on=YEAR, how="left", maintain_order="left"
    ).with_columns(log_share=pl.when(pl.col("asfr") > 0).then(ratio(pl.col("asfr"), _TFR).log()))
    inside = has_next_age(YEAR) & has_next_age(YEAR).shift()
    slope = pl.when(inside).then((level.shift(-1) - level.shift()) / (MIDPOINT.shift(-1) - MIDPOINT.shift()))
    return rows.with_columns(
        observed_change=yearly_change(level, (*PLACE, "age", "age_width")), predicted_change=-_CHANGE * slope
    ).filter(_CHANGE.is_not_null())
