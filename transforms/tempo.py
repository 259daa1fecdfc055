"""The tempo adjustments of Bongaarts and Feeney, and of Bongaarts and Sobotka."""

import polars as pl

from fertility.schemas import period, tempo
from fertility.schemas.ordering import looked_up
from fertility.transforms.ages import MIDPOINT, has_next_age, over_orders, ratio
from fertility.transforms.choosing import side_by_side
from fertility.transforms.declare import Frame, table
from fertility.transforms.keys import PLACE, YEAR, YEAR_WIDTH, neighbour, yearly_change

_TFR, _CHANGE = pl.col("tfr"), pl.col("mean_age_change")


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
def by_order(orders: Frame[period.ByOrder], table: Frame[period.FertilityTable]) -> Frame[tempo.ByOrder]:
    """Each order adjusted for the change of its own mean age."""
    return (
        orders.filter(pl.any_horizontal(pl.col("tfr", "mean_age").is_not_null()))
        .join(_hazards(table), on=[*YEAR, "birth_order"], how="left")
        .with_columns(mean_age_change=yearly_change(pl.col("mean_age"), (*PLACE, "birth_order")))
        .with_columns(
            # An order with no births has no mean age, and needs none.
            tfr_bf=pl.when(_TFR == 0).then(0).otherwise(adjusted(_TFR, _CHANGE)),
            tfrp_star=1 - (-adjusted(pl.col("hazard"), _CHANGE)).exp(),
        )
    )


@table
def summary(
    years: Frame[period.Summary], orders: Frame[tempo.ByOrder], tables: Frame[period.ByOrder]
) -> Frame[tempo.Summary]:
    """The TFR and its adjusted forms."""
    by_order = pl.col("tfr_bf")
    rows = side_by_side(
        years.select(*YEAR, "tfr", "mean_age").drop_nulls("mean_age"),
        orders.group_by(YEAR).agg(over_orders("tfr_bf"), over_orders("tfrp_star"), over_orders("tfr").alias("orders")),
        tables.drop_nulls("patfr").group_by(YEAR).agg(over_orders("patfr"), pl.col("from_census").first()),
        on=YEAR,
    ).join(years.select(*YEAR, known_tfr="tfr"), on=YEAR, how="left")
    return rows.with_columns(
        tfr=pl.coalesce("known_tfr", "orders"), mean_age_change=yearly_change(pl.col("mean_age"))
    ).with_columns(
        tfr_bf_3y=pl.when(YEAR_WIDTH == 1).then((neighbour(by_order, -1) + by_order + neighbour(by_order, 1)) / 3),
        tfr_bf_no_order=adjusted(_TFR, _CHANGE),
        tempo_effect=_TFR - by_order,
    )


@table
def diagnostic(asfr: Frame[period.Asfr], summary: Frame[tempo.Summary]) -> Frame[tempo.Diagnostic]:
    """The change at each age, beside the change that a shift of the whole schedule predicts."""
    level = pl.col("log_share")
    rates = asfr.select(*YEAR, "age", "age_width", "is_open", "asfr")
    rows = looked_up(rates, summary.select(*YEAR, "tfr", "mean_age_change"), YEAR).with_columns(
        log_share=pl.when(pl.col("asfr") > 0).then(ratio(pl.col("asfr"), _TFR).log())
    )
    inside = has_next_age(YEAR) & has_next_age(YEAR).shift()
    slope = pl.when(inside).then((level.shift(-1) - level.shift()) / (MIDPOINT.shift(-1) - MIDPOINT.shift()))
    return rows.with_columns(
        observed_change=yearly_change(level, (*PLACE, "age", "age_width")), predicted_change=-_CHANGE * slope
    ).filter(_CHANGE.is_not_null())
