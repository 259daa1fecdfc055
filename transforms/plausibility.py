"""Warnings about real data that disagrees with itself."""

import polars as pl

from fertility.schemas import cohort, core, meta, period
from fertility.transforms.ages import known_sum, over_orders, spans
from fertility.transforms.core.contradictions import FACTOR
from fertility.transforms.declare import Frame, check
from fertility.transforms.findings import found
from fertility.transforms.keys import YEAR

#: Sums of rounded counts and rates agree more closely than this share.
_ROUNDING = 0.005


def _percent(share: pl.Expr) -> pl.Expr:
    return (share * 100).round(1)


@check
def other_territory(population: Frame[core.Population]) -> Frame[meta.Finding]:
    """HMD's population does not fit HFD's births."""
    message = pl.format(
        "HMD's women aged 15 to 49 are up to {}% from HFD's, so the two cover different territories. "
        "The general fertility rate uses HFD's women, and the crude birth rate is HFD's own or is left out.",
        _percent(pl.col("territory_gap").max()),
    )
    return found(population.drop_nulls("territory_gap"), "other_territory", message, measure="cbr")


@check
def births_disagree(births: Frame[core.Births], years: Frame[period.Summary]) -> Frame[meta.Finding]:
    """The births by age do not add up to the total that is given apart."""
    gap = pl.col("by_age") / pl.col("births") - 1
    sums = births.group_by(YEAR).agg(by_age=known_sum(pl.col("births")), is_whole=spans(15, 44))
    # Some of the ages alone are bound to fall short of the total.
    rows = years.join(sums, on=YEAR).filter(pl.col("is_whole") | (gap > 0))
    message = pl.format(
        "The births by age are up to {}% from the total. The crude and general rates use the total, and the TFR "
        "the ages.",
        _percent(gap.abs().max()),
    )
    return found(rows.filter(gap.abs() > _ROUNDING, pl.col("births") > 0), "births_disagree", message, measure="births")


@check
def births_contradict_total(births: Frame[core.Births]) -> Frame[meta.Finding]:
    """The births by age and the total are too far apart for either to be used."""
    message = pl.lit(
        f"The births by age and their total are over {FACTOR} times apart, so neither is used for any rate. "
        "Check that both have the same unit and cover the same births. They stand in raw.births and raw.totals."
    )
    return found(births.filter("contradicts_total"), "births_contradict_total", message, measure="births")


@check
def orders_disagree(orders: Frame[period.ByOrder], years: Frame[period.Summary]) -> Frame[meta.Finding]:
    """The birth orders do not add up to the TFR."""
    gap = (pl.col("orders") / pl.col("tfr") - 1).abs()
    rows = years.join(orders.group_by(YEAR).agg(over_orders("tfr").alias("orders")), on=YEAR)
    message = pl.format("The birth orders add up to as much as {}% more or less than the TFR.", _percent(gap.max()))
    return found(rows.filter(gap > _ROUNDING, pl.col("tfr") > 0), "orders_disagree", message)


@check
def no_total_population(people: Frame[core.Population]) -> Frame[meta.Finding]:
    """A population by age that starts at 0 and cannot be summed."""
    message = pl.lit(
        "The population by age gives no total, so there is no crude birth rate. Its groups must leave no gap, and the "
        "last must be open, such as 85+. Or give the total in a row of its own."
    )
    rows = people.filter(pl.col("children_0_4").is_not_null(), pl.col("population").is_null())
    return found(rows, "no_total_population", message, severity="note", measure="cbr")


@check
def impossible_parity(parity: Frame[cohort.Parity]) -> Frame[meta.Finding]:
    """Rates that give more births of an order than there are women to have them."""
    message = pl.lit("A parity progression ratio is above 1, as migration can cause. That parity's share is left out.")
    return found(parity.filter(pl.col("ppr") > 1), "impossible_parity", message, time="cohort")
