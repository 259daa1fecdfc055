"""Warnings about real data that disagrees with itself."""

import polars as pl

from fertility.schemas import cohort, core, meta, period
from fertility.transforms.ages import known_sum, over_orders, spans
from fertility.transforms.declare import Frame, check
from fertility.transforms.findings import found
from fertility.transforms.keys import COHORT, YEAR
from fertility.transforms.withholding import AGES_CUT, faults_of

#: Sums of rounded counts and rates agree more closely than this share.
_ROUNDING = 0.005
_REASON = pl.col("reason")


def _percent(share: pl.Expr) -> pl.Expr:
    return (share * 100).round(1)


@check
def other_territory(population: Frame[core.Population]) -> Frame[meta.Finding]:
    """HMD's population does not fit HFD's births."""
    message = pl.format(
        "The place's women aged 15 to 49 are up to {}% from HFD's, so HFD covers another territory. "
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
    """The births by age are withheld."""
    message = pl.format("{} The counts stand in raw.births and raw.totals.", _REASON.first())
    return found(births.drop_nulls("reason"), "births_contradict_total", message, measure="births")


@check
def impossible_figure(
    years: Frame[period.Summary], births: Frame[core.Births], totals: Frame[core.Totals]
) -> Frame[meta.Finding]:
    """Figures that no population can have."""
    of_years = years.select(*YEAR, reason="withheld").join(faults_of(births), on=YEAR, how="anti")
    others = totals.with_columns(year=pl.coalesce("year", "cohort"))
    message = pl.format("Figures are withheld, first for {}: {}", pl.col("year").first(), _REASON.first())
    return found(faults_of(of_years, others).sort(YEAR), "impossible_figure", message)


@check
def ages_cut(years: Frame[period.Summary]) -> Frame[meta.Finding]:
    """An extract lacks some of its provider's ages."""
    return found(years.filter("ages_cut"), "ages_cut", pl.lit(AGES_CUT))


@check
def orders_withheld(orders: Frame[period.ByOrder], rates: Frame[period.Asfr]) -> Frame[meta.Finding]:
    """The birth orders are withheld, in a year whose other rates stand."""
    rows = faults_of(orders).join(faults_of(rates), on=YEAR, how="anti").sort(YEAR)
    return found(rows, "orders_withheld", _REASON.first())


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
    message = pl.lit("A parity progression ratio is above 1, as migration can cause. It is withheld, with its share.")
    share = pl.col("share")
    rows = parity.filter(share.is_null() & share.is_not_null().any().over(COHORT))
    return found(rows, "impossible_parity", message, time="cohort")
