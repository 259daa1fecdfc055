"""Period fertility by birth order and parity."""

import numpy as np
import polars as pl

from fertility.schemas import core, period, raw
from fertility.transforms import poisson
from fertility.transforms.ages import AGE, WIDTH, known_sum, mean_age, ratio, sd_age, total, where_known
from fertility.transforms.choosing import basis, otherwise, published, side_by_side
from fertility.transforms.core.contradictions import orders_against_tfr
from fertility.transforms.declare import Frame, table
from fertility.transforms.keys import LAST_ORDER, OPEN_ORDER, YEAR, is_among
from fertility.transforms.rates import COUNTED, IS_COUNTED, schedules
from fertility.transforms.withholding import (
    AGES_CUT,
    cut_short,
    faults_of,
    marked,
    with_ages_cut,
    with_their_groups,
    withheld,
    withheld_with_reason,
)

#: Women at the start of a fertility table.
RADIX = 10_000
_ORDER = (*YEAR, "birth_order")
_PARITIES = 5
#: HFD gives no rate where fewer woman-years than this are at risk.
_LEAST_EXPOSURE = 5
_MOSTLY_UNKNOWN = "The order is unknown for over half of the births, so nothing is given by birth order."


def _up_to_open_order(rows: pl.DataFrame, births: pl.DataFrame, rates: pl.DataFrame) -> pl.DataFrame:
    if not any(given.select((LAST_ORDER & ~OPEN_ORDER).any()).item() for given in (births, rates)):
        return rows.with_columns(is_open=OPEN_ORDER)
    # Counts and rates may stop at different orders. An order above an open one would count twice.
    order, counted_last = pl.col("birth_order"), is_among(rows, births.filter(LAST_ORDER), _ORDER)
    is_open = pl.when(IS_COUNTED).then(counted_last).otherwise(LAST_ORDER)
    return rows.with_columns(is_open=is_open).filter(
        order <= pl.when("is_open").then(order).min().over(YEAR).fill_null(5)
    )


@table
def asfr_by_order(
    births: Frame[core.BirthsByOrder],
    exposure: Frame[core.Exposure],
    rates: Frame[core.RatesByOrder],
    members: Frame[core.Membership],
    all_orders: Frame[period.Asfr],
    marks: Frame[raw.Marks],
) -> Frame[period.AsfrByOrder]:
    """Births of each order per woman-year."""
    if births.is_empty() and rates.is_empty():
        return rates
    rows = _up_to_open_order(schedules(births, exposure, rates, members, marks, _ORDER), births, rates)
    unknown = marked(births, marks, "mostly_unknown_order").with_columns(reason=pl.lit(_MOSTLY_UNKNOWN))
    faults = with_their_groups(faults_of(all_orders, unknown, orders_against_tfr(rows, all_orders)), members)
    rows = withheld_with_reason(rows, faults, "births", "asfr", "cumulative", "basis")
    return with_ages_cut(rows, is_among(rows, cut_short(births, marks, members), YEAR))


def _parity_rates(at_risk: pl.DataFrame, births: pl.DataFrame) -> pl.DataFrame:
    """`rate` from counts in the years that have them for every order, else as published."""
    next_births = births.filter(WIDTH == 1).select(*YEAR, "age", "births", parity=pl.col("birth_order") - 1)
    exposure = pl.col("exposure")
    has_counts = pl.col("births").is_not_null().all() & exposure.is_not_null().any()
    return (
        at_risk.join(next_births, on=[*YEAR, "age", "parity"], how="left", maintain_order="left")
        .with_columns(counted=has_counts.over(YEAR))
        .with_columns(
            rate=pl.when("counted")
            .then(pl.when(exposure >= _LEAST_EXPOSURE).then(pl.col("births") / exposure))
            .otherwise("rate"),
            basis=pl.when("counted").then(pl.lit("counts")).otherwise(pl.lit("rates")),
        )
    )


@table
def fertility_table(
    at_risk: Frame[core.ParityExposure], births: Frame[core.BirthsByOrder], rates: Frame[period.AsfrByOrder]
) -> Frame[period.FertilityTable]:
    """The increment-decrement table of each year that has all parities at every single age."""
    rate, births = pl.col("rate"), withheld(births, faults_of(rates), "births")
    # The first-birth rate is defined at every age up to 44: a hole there is missing data, not an empty cell.
    whole = (pl.len() == (AGE.max() - AGE.min() + 1) * _PARITIES) & (
        (rate.is_not_null() & (pl.col("parity") == 0) & AGE.is_between(15, 44)).sum() == 30
    )
    rows = _parity_rates(at_risk, births).filter(whole.over(YEAR)).with_columns(probability=rate / (1 + rate / 2))
    if rows.is_empty():
        return rows
    year, age, parity = (
        rows.select(pl.struct(YEAR).rle_id(), AGE - AGE.min(), "parity").to_numpy().astype(np.intp, copy=False).T
    )
    m = np.zeros((age.max() + 1, _PARITIES, year.max() + 1))
    m[age, parity, year] = rows["rate"].fill_null(0).to_numpy()
    q = m / (1 + m / 2)
    women, born = np.zeros_like(m), np.zeros_like(m)
    now = np.zeros_like(m[0])
    now[0] = RADIX
    for x in range(len(m)):
        women[x] = now
        half_leaving = now[:-1] * q[x, :-1] / 2
        lived = now.copy()
        lived[:-1] -= half_leaving
        lived[1:] += half_leaving
        born[x] = lived * m[x]
        now[:-1] -= born[x, :-1]
        now[1:] += born[x, :-1]
    return rows.with_columns(
        is_open=pl.col("parity") == _PARITIES - 1,
        table_women=women[age, parity, year],
        table_births=born[age, parity, year],
    )


def with_published_tables(ours: pl.DataFrame, totals: pl.DataFrame, by: tuple[str, ...]) -> pl.DataFrame:
    """`patfr` and `table_mean_age` from our tables, or else the provider's, a register's before a census's."""
    rows = ours.with_columns(patfr_basis=pl.lit("computed"))
    for suffix in ("", "_census"):
        names = {name + suffix: name for name in ("patfr", "table_mean_age")}
        given = published(totals, *names, by=by).rename(names)
        rows = otherwise(rows, given.with_columns(from_census=bool(suffix), patfr_basis=pl.lit("published")), by)
    return rows


@table
def by_order(
    asfr: Frame[period.AsfrByOrder],
    table: Frame[period.FertilityTable],
    population: Frame[core.Population],
    totals: Frame[core.Totals],
) -> Frame[period.ByOrder]:
    """Each order's sums. The provider's totals are more exact than differences of its cumulative rates."""
    rate, born = pl.col("asfr"), pl.col("table_births")
    cut = asfr.filter("ages_cut").select(*YEAR, reason=pl.lit(AGES_CUT))
    sums = (
        asfr.group_by(_ORDER)
        .agg(
            pl.col("is_open").first(),
            rates_basis=pl.col("basis").first(),
            by_age=pl.when(total(pl.col("births")).is_not_null()).then(known_sum(pl.col("births"))),
            tfr=total(rate),
            mean_age=mean_age(rate),
            mean_age_se=poisson.mean_age_se(rate, pl.col("births")),
            sd_age=sd_age(rate),
        )
        .pipe(withheld, cut, "tfr", "by_age")
        .with_columns(where_known("tfr", "mean_age", "sd_age"))
    )
    tables = (
        table.with_columns(birth_order=pl.col("parity") + 1, age_width=1)
        .group_by(_ORDER)
        .agg(pl.col("from_census").first(), patfr=born.sum() / RADIX, table_mean_age=mean_age(born))
    )
    tables = with_published_tables(tables, totals, _ORDER)
    measures = ("births", "tfr", "mean_age", "sd_age")
    faults = faults_of(asfr)
    given = withheld(published(totals, *measures, by=_ORDER, prefix="given_"), faults, "given_births")

    def ours(name: str) -> pl.Expr:
        is_coarse = pl.col("rates_basis").is_in(["cumulative", "published"]) & pl.col(f"given_{name}").is_not_null()
        return pl.when(~is_coarse).then(name)

    def basis_of(name: str) -> pl.Expr:
        return pl.when(ours(name).is_not_null()).then("rates_basis").otherwise(basis(published=pl.col(f"given_{name}")))

    return (
        side_by_side(sums, tables, given, on=_ORDER)
        .join(population.select(*YEAR, women=pl.coalesce("women_15_49", "women_15_44")), on=YEAR, how="left")
        .join(faults_of(faults, cut), on=YEAR, how="left")
        .with_columns(
            is_open=LAST_ORDER,
            births=pl.coalesce("given_births", "by_age"),
            basis=basis_of("tfr"),
            mean_age_basis=basis_of("mean_age"),
            **{name: pl.coalesce(ours(name), f"given_{name}") for name in measures[1:]},
        )
        .with_columns(
            **poisson.mean_age_bounds(pl.col("mean_age_basis").is_in(COUNTED)),
            order_specific_rate=ratio(pl.col("births"), pl.col("women")),
        )
    )
