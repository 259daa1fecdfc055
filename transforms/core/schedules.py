"""Births, exposure and published rates by year and age."""

import polars as pl

from fertility.schemas import core, raw
from fertility.schemas.registers import Geography
from fertility.transforms.ages import WIDTH, known_sum, over_orders, ratio
from fertility.transforms.choosing import otherwise, side_by_side
from fertility.transforms.core import women
from fertility.transforms.core.age_reached import completed, exposure_by_completed_age, reached
from fertility.transforms.core.contradictions import SPOILS_TOTAL, ages_against_total
from fertility.transforms.core.groups import of_members, summed_by_age, sums, sums_by_age, with_groups
from fertility.transforms.core.items import (
    AGES,
    FROM_CENSUS,
    ORIGIN,
    by_order,
    differenced,
    newest,
    of_shape,
    orders_in,
    squares,
    up_to_open_order,
    widest,
)
from fertility.transforms.core.releases import in_use
from fertility.transforms.declare import Frame, table
from fertility.transforms.keys import PLACE, YEAR, is_among
from fertility.transforms.registers.inherited_faults import with_their_parents
from fertility.transforms.withholding import faults_of, marked, with_their_groups, withheld, withheld_with_reason

_ORDER = (*YEAR, "birth_order")
_GROUP = (*YEAR, "age", "age_width")
_BIRTHS = pl.col("births")
_MOSTLY_UNKNOWN = "The mother's age is unknown for over half of the births, so nothing is given by age."


def _of_both(rows: pl.DataFrame, one: str, other: str) -> pl.DataFrame:
    """All births from two kinds that leave none out, in the years that have both."""
    kinds = newest(rows, one).select(*_GROUP, "is_open", "file_id", "vintage", one)
    both = kinds.join(newest(rows, other).select(*_GROUP, other), on=_GROUP, how="left")
    both = both.with_columns(births=pl.col(one) + pl.col(other)).drop(one, other)
    return both.filter(_BIRTHS.is_not_null().any().over(YEAR))


def _of_each_order(births: pl.DataFrame) -> pl.DataFrame:
    return squares(by_order(births, "births"), "births", _ORDER)


def _all_births(births: pl.DataFrame) -> pl.DataFrame:
    """As given, or the sum over orders or sexes; and the girls where any two of all, girls and boys are given."""
    total = squares(births, "births")
    if orders_in(births, "births"):
        orders = _of_each_order(births.join(total, on=YEAR, how="anti")).rename({"is_open": "open_age"})
        summed = (
            up_to_open_order(orders)
            .group_by(_GROUP)
            .agg(pl.col("file_id", "vintage").first(), over_orders("births"), is_open=pl.col("open_age").first())
        )
        total = otherwise(total, summed.filter(_BIRTHS.is_not_null().any().over(YEAR)))
    if not (births["female_births"].count() or births["male_births"].count()):
        return total.with_columns(female_births=pl.lit(None, pl.Float64))
    births = of_shape(births, "square")
    girls, boys = (newest(births, name).select(*_GROUP, name) for name in ("female_births", "male_births"))
    rest = _BIRTHS - pl.col("male_births")
    return (
        otherwise(total, _of_both(births, "female_births", "male_births"))
        .join(side_by_side(girls, boys, on=_GROUP), on=_GROUP, how="left")
        .with_columns(female_births=pl.coalesce("female_births", pl.when(rest >= 0).then(rest)))
    )


@table
def births(
    births: Frame[raw.Births],
    marital: Frame[raw.Marital],
    members: Frame[core.Membership],
    totals: Frame[core.Totals],
    marks: Frame[raw.Marks],
    geography: Frame[Geography],
) -> Frame[core.Births]:
    """Births by completed age, or else from those by age reached, or from those inside and outside marriage."""
    counts = ("births", "female_births")
    rows = _all_births(births).with_columns(from_age_reached=False)
    if not (by_age_reached := reached(births)).is_empty():
        rows = otherwise(rows, completed(_all_births(by_age_reached), counts))
    if not marital.is_empty():
        by_age = marital.filter(axis="age").rename({"start": "age", "width": "age_width"})
        both = _of_both(by_age, "marital_births", "nonmarital_births")
        rows = otherwise(rows, both.with_columns(from_age_reached=False))
    unknown = marked(rows, marks, "mostly_unknown_age").with_columns(reason=pl.lit(_MOSTLY_UNKNOWN))
    apart = faults_of(ages_against_total(rows, totals))
    faults = faults_of(with_their_parents(apart, geography), unknown)
    of_totals = with_their_groups(with_their_parents(apart.filter(SPOILS_TOTAL), geography), members)
    rows = with_groups(rows, sums_by_age(rows, members, ["year"], *counts), members)
    sums_of_unknown = rows.join(unknown, on=YEAR, how="semi").group_by(YEAR).agg(all_ages=known_sum(_BIRTHS))
    rows = rows.join(sums_of_unknown.join(of_totals, on=YEAR, how="anti"), on=YEAR, how="left")
    rows = withheld_with_reason(rows, with_their_groups(faults, members), *counts)
    return rows.with_columns(contradicts_total=is_among(rows, of_totals, YEAR))


@table
def age_reached(
    births: Frame[raw.Births],
    exposure: Frame[raw.Exposure],
    population: Frame[raw.Population],
    rates: Frame[raw.Rates],
    all_births: Frame[core.Births],
) -> Frame[core.AgeReached]:
    """Births with their cohort's women, and published rates."""
    births, rates = reached(births), reached(rates)
    if births.is_empty() and rates.is_empty():
        return births
    faults = faults_of(all_births.filter("from_age_reached"))
    born = withheld(_all_births(births).select(*YEAR, *AGES, "births"), faults, "births")
    given = newest(reached(exposure), "exposure").select(*YEAR, "age", "exposure")
    at_risk = otherwise(given, women.of_cohorts(population.join(born, on=PLACE, how="semi"), born))
    counted = born.join(at_risk, on=[*YEAR, "age"], how="left").with_columns(asfr=ratio(_BIRTHS, pl.col("exposure")))
    with_rates = counted.filter(pl.col("asfr").is_not_null().any().over(YEAR))
    published = newest(rates, "asfr").select(*YEAR, *AGES, "asfr").join(born.select(*_GROUP, "births"), _GROUP, "left")
    return otherwise(otherwise(with_rates, published), counted)


def _orders_of_groups(orders: pl.DataFrame, members: pl.DataFrame) -> pl.DataFrame:
    """A group's open order is the lowest of its members'."""
    order = pl.col("birth_order")
    last = pl.when("is_open").then(order).min().over(YEAR)
    merged = (
        of_members(orders, members)
        .filter((order < last).fill_null(True) | pl.col("is_open").any().over(*YEAR, "member"))
        .with_columns(birth_order=pl.min_horizontal(order, last))
        .group_by(*_GROUP, "birth_order", "member", "size", maintain_order=True)
        .agg(pl.col("is_open", "vintage").max(), births=known_sum(_BIRTHS))
    )
    return summed_by_age(merged, ("year", "birth_order"), "births")


@table
def births_by_order(
    births: Frame[raw.Births], members: Frame[core.Membership], all_births: Frame[core.Births]
) -> Frame[core.BirthsByOrder]:
    """Births of each order that any item gives."""
    rows = _of_each_order(births)
    if not (by_age_reached := reached(births)).is_empty():
        rows = otherwise(rows, completed(_of_each_order(by_age_reached), ["births"], by=_ORDER))
    rows = withheld(up_to_open_order(rows), faults_of(all_births), "births")
    return rows if members.is_empty() else with_groups(rows, _orders_of_groups(rows, members), members)


def _of_triangles(rates: pl.DataFrame, by: tuple[str, ...]) -> pl.DataFrame:
    """The two triangles of a square hold nearly the same number of women, so its rate is their mean."""
    rate, triangles = pl.col("asfr"), newest(of_shape(rates, "triangle"), "asfr", by)
    is_whole = ((pl.len() == 2) | pl.col("is_open").any()) & (rate.null_count() == 0)
    described = pl.col("age_width", "is_open", *ORIGIN).first()
    return triangles.group_by(*by, "age").agg(described, asfr=pl.when(is_whole).then(rate.mean()))


@table
def rates(
    rates: Frame[raw.Rates],
    shares: Frame[raw.AgeShares],
    totals: Frame[core.Totals],
    cumulative: Frame[raw.Cumulative],
    releases: Frame[core.Release],
) -> Frame[core.Rates]:
    """Published rates, or a published TFR spread by its published age pattern, or what other published rates imply."""
    rates, shares = in_use(rates, releases), in_use(shares, releases)
    tfr = totals.filter(pl.col("measure") == "tfr", pl.col("birth_order") == 0).select(*YEAR, "value")
    whole = pl.col("fertility").sum().over(YEAR)
    # Shares that miss 1 only by their rounding are scaled, so that the rates give the TFR back to its last digit.
    share = pl.col("fertility") / pl.when((whole - 1).abs() < 1e-3).then(whole).otherwise(1)
    spread = widest(shares, "fertility").join(tfr, on=YEAR, maintain_order="left")
    columns = (*YEAR, *AGES, *ORIGIN)
    candidates = [
        of_shape(rates, "square").select(*columns, "asfr", from_tfr=False),
        spread.select(*columns, asfr=share * pl.col("value") / WIDTH, from_tfr=True),
    ]
    rows = widest(pl.concat(candidates), "asfr").with_columns(from_age_reached=False)
    rows = otherwise(rows, completed(newest(reached(rates), "asfr").select(*columns, "asfr"), rates=["asfr"]))
    rows = rows.with_columns(basis=pl.lit("rates"))
    if not (cumulative.is_empty() and of_shape(rates, "triangle").is_empty()):
        running = newest(of_shape(cumulative, "square"), "cumulative")
        implied = otherwise(_of_triangles(rates, YEAR), differenced(running, YEAR))
        rows = otherwise(rows, implied.select(*columns, "asfr", basis=pl.lit("published")))
    return rows.with_columns(pl.col("from_tfr", "from_age_reached").fill_null(False))


@table
def exposure(
    exposure: Frame[raw.Exposure],
    population: Frame[raw.Population],
    births: Frame[core.Births],
    rates: Frame[core.Rates],
    cohorts: Frame[core.AgeReached],
    releases: Frame[core.Release],
    members: Frame[core.Membership],
) -> Frame[core.Exposure]:
    """HFD's exposure, or the women of a source that has births or rates by age, in the coarser of the groupings."""
    rows = squares(exposure, "exposure")
    with_schedules = pl.concat([births["source"].unique(), rates["source"].unique()])
    people = in_use(population.filter(pl.col("source").is_in(with_schedules.implode())), releases)
    columns = (*YEAR, *AGES, "exposure")
    if not cohorts.is_empty():
        cohorts = cohorts.join(births.filter("from_age_reached"), on=YEAR, how="semi")
        files = newest(people, "women").group_by(YEAR).agg(pl.col("file_id", "vintage").first())
        rows = otherwise(rows, exposure_by_completed_age(cohorts).select(columns).join(files, on=YEAR, how="left"))
    if not people.is_empty():
        groups = otherwise(births.select(*YEAR, *AGES), rates.select(*YEAR, *AGES))
        rows = otherwise(rows, women.in_groups(women.person_years(people), groups))
    return with_groups(rows, sums_by_age(rows, members, ["year"], "exposure"), members)


@table
def rates_by_order(rates: Frame[raw.Rates], cumulative: Frame[raw.Cumulative]) -> Frame[core.RatesByOrder]:
    """Published rates by order, or else what those of triangles or the cumulative ones imply."""
    orders = by_order(rates.filter(pl.col("shape") != "cohort"), "asfr")
    given = newest(of_shape(orders, "square"), "asfr", _ORDER)
    given = otherwise(given, completed(newest(reached(orders), "asfr", _ORDER), rates=["asfr"], by=_ORDER))
    running = newest(by_order(of_shape(cumulative, "square"), "cumulative"), "cumulative", _ORDER)
    rows = given.with_columns(basis=pl.lit("rates"))
    for name, implied in (("published", _of_triangles(orders, _ORDER)), ("cumulative", differenced(running, _ORDER))):
        rows = otherwise(rows, implied.with_columns(basis=pl.lit(name)), _ORDER)
    return up_to_open_order(rows)


@table
def parity_exposure(tables: Frame[raw.ParityTables], members: Frame[core.Membership]) -> Frame[core.ParityExposure]:
    """Exposure and rates of one kind each year: a census's exposure never meets a register's rates."""
    rows = of_shape(tables, "square").with_columns(from_census=FROM_CENSUS)
    kind = (*YEAR, "from_census")
    cell = (*kind, "age", "parity")
    exposure, rate = (newest(rows, name, kind).select(*cell, name, "vintage") for name in ("exposure", "rate"))
    joined = side_by_side(exposure, rate, on=cell).with_columns(vintage=pl.coalesce("vintage_right", "vintage"))
    # A kind with rates can fill the table by itself, so it wins over one with exposure alone.
    kinds = joined.group_by(kind).agg(has_rates=pl.col("rate").is_not_null().any())
    chosen = kinds.sort("has_rates", "from_census", descending=[True, False]).unique(YEAR, keep="first")
    rows = joined.join(chosen, on=kind, how="semi")
    if members.is_empty():
        return rows
    # A member's undefined rate moves nobody. It is a missing one only where the member has no rate in that year.
    born = pl.when(pl.col("rate").is_not_null().any().over(YEAR)).then(pl.col("rate").fill_null(0) * pl.col("exposure"))
    groups = sums(rows.with_columns(births=born), members, ("year", "age", "parity"), "births", "exposure")
    return with_groups(rows, groups.with_columns(rate=ratio(_BIRTHS, pl.col("exposure"))), members)
