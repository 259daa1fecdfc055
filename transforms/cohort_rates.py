"""Cohort rates by age, from the best Lexis shape that a country has."""

from collections.abc import Callable

import polars as pl

from fertility.schemas import cohort, core, period, raw
from fertility.schemas.columns import ORDERS
from fertility.schemas.origins import ORIGINS
from fertility.transforms.ages import AGE, WIDTH, cumulated, known_sum, ratio
from fertility.transforms.birth_order import RADIX
from fertility.transforms.choosing import otherwise
from fertility.transforms.core.items import by_order, differenced, newest, of_shape, orders_in
from fertility.transforms.declare import Frame, table
from fertility.transforms.keys import COHORT, LAST_ORDER, OPEN_ORDER, PLACE, YEAR, YEAR_WIDTH, is_among
from fertility.transforms.withholding import faults_of, with_ages_cut, withheld

_ASFR, _COHORT = pl.col("asfr"), pl.col("cohort")
_BASES = cohort.Asfr.basis.among
_CONTINUED_BY = {origin.continues: name for name, origin in ORIGINS.items() if origin.continues}


def _parallelograms(rows: pl.DataFrame, count: str, order: tuple[str, ...]) -> pl.DataFrame:
    """Counts by cohort and age: the sum of two triangles, or as published."""
    triangles = newest(of_shape(rows, "triangle"), count, (*YEAR, *order))
    # Births at an open age come without a cohort. Half go to each of the two that pass through that age.
    open_ages = triangles.filter(_COHORT.is_null()).with_columns(pl.col(count) / 2)
    halves = [open_ages.with_columns(cohort=pl.col("year") - AGE - earlier) for earlier in (0, 1)]
    cell = (*COHORT, *order, "age")
    summed = (
        pl.concat([triangles.drop_nulls("cohort"), *halves])
        .group_by(cell)
        .agg(pl.when(pl.len() == 2).then(known_sum(pl.col(count))).alias(count))
    )
    given = newest(of_shape(rows, "cohort"), count, (*COHORT, *order)).select(*cell, count)
    return pl.concat([summed, given]).drop_nulls(count).unique(cell, keep="first")


def _age_reached(
    births: pl.DataFrame, exposure: pl.DataFrame, rates: pl.DataFrame, order: tuple[str, ...]
) -> pl.DataFrame:
    at_risk = of_shape(exposure, "age_reached").select(*YEAR, "age", "exposure")
    counted = of_shape(births, "age_reached").join(at_risk, on=[*YEAR, "age"])
    columns = (*YEAR, *order, "cohort", "age", "item", "vintage", "asfr")
    candidates = [
        counted.with_columns(asfr=ratio(pl.col("births"), pl.col("exposure"))).select(columns),
        of_shape(rates, "age_reached").select(columns),
    ]
    # A group of ages holds several cohorts.
    return newest(pl.concat(candidates), "asfr", (*YEAR, *order)).drop_nulls("cohort")


def _completed_ages(reached: pl.DataFrame, by: tuple[str, ...]) -> pl.DataFrame:
    """A cohort lives half of an age in the year in which it reaches it, and half in the next."""
    rates = reached.select(*by, "age", "asfr")
    both = rates.join(rates.with_columns(AGE - 1), on=[*by, "age"], suffix="_later")
    return both.select(*by, "age", asfr=(_ASFR + pl.col("asfr_later")) / 2, graduated=False)


def _squares(rates: pl.DataFrame, order: tuple[str, ...]) -> pl.DataFrame:
    """A cohort passes through an age in two calendar years, half in each."""
    series, year = (*PLACE, *order, "age"), pl.col("year")
    rates = rates.filter(YEAR_WIDTH == 1, WIDTH == 1).select(*series, "year", "asfr", "graduated")
    has_next_year = pl.all_horizontal(year.shift(-1) == year + 1, *(pl.col(n).shift(-1) == pl.col(n) for n in series))
    # Sorting takes half the time of joining each year to the next: 0.6 seconds for the UN's rates.
    return (
        rates.sort(*series, "year", maintain_order=True)
        .with_columns(
            cohort=year - AGE,
            asfr=(_ASFR + _ASFR.shift(-1)) / 2,
            graduated=pl.col("graduated") | pl.col("graduated").shift(-1),
        )
        .filter(has_next_year)
    )


def _continued_squares(rates: pl.DataFrame) -> pl.DataFrame:
    """The squares, with a projection's cohorts led in by the estimates of the years before it."""
    source, year = pl.col("source"), pl.col("year")
    yearly = rates.filter(YEAR_WIDTH == 1)
    starts = yearly.filter(source.is_in(list(_CONTINUED_BY.values()))).group_by(PLACE).agg(start=year.min())
    if starts.is_empty():
        return _squares(rates, ())
    earlier = (
        yearly.filter(source.is_in(list(_CONTINUED_BY)))
        .with_columns(source.cast(pl.String).replace(_CONTINUED_BY).cast(rates.schema["source"]))
        .join(starts, on=PLACE, maintain_order="left")
        # Estimates that end in another year are of another revision. Older cohorts are complete without the projection.
        .filter(year.max().over(PLACE) + 1 == pl.col("start"), year - AGE >= pl.col("start") - 50)
    )
    return _squares(pl.concat([yearly, earlier.drop("start")]), ())


def _with_implied(
    candidates: dict[str, pl.DataFrame], period_rates: pl.DataFrame, implied: pl.DataFrame, order: tuple[str, ...]
) -> dict[str, pl.DataFrame]:
    """In places with years of `implied` period rates, the squares through those years count as published."""
    if implied.is_empty():
        return candidates
    squares = _squares(period_rates.join(implied, on=PLACE, how="semi"), order)
    return candidates | {
        "published": otherwise(squares.select(candidates["published"].columns), candidates["published"], PLACE)
    }


def _best(candidates: dict[str, pl.DataFrame], order: tuple[str, ...]) -> pl.DataFrame:
    """For each cohort the basis that sees most of the ages 15 to 49, and among equals the best.

    An old release's triangles thus give way to newer squares for just the cohorts that the squares follow further.
    """
    by = (*COHORT, *order)
    rows = pl.concat(
        [
            rates.drop_nulls("asfr").select(
                *by,
                "age",
                "asfr",
                graduated=pl.col("graduated") if "graduated" in rates else pl.lit(False),
                rank=pl.lit(_BASES.index(name), pl.UInt8),
            )
            for name, rates in candidates.items()
        ]
    )
    rank = pl.col("rank")
    if rows["rank"].n_unique() > 1:
        # Ages reached lie half a year lower, so it takes 15 to 50 of them to cover the same span.
        reached = rank == _BASES.index("age_reached")
        seen = AGE.is_between(15, 49 + reached).sum() - reached.first().cast(pl.Int32)
        scores = rows.group_by(*by, "rank").agg(seen=seen.clip(0))
        chosen = scores.sort("seen", "rank", descending=[True, False]).unique(by, keep="first")
        rows = rows.join(chosen, on=[*by, "rank"], how="semi")
    rows = cumulated(rows.with_columns(age_width=pl.lit(1, pl.Int32)), "asfr", by)
    return rows.with_columns(basis=pl.lit(pl.Series(_BASES)).gather(rank))


def _published_and_counted(
    births: pl.DataFrame,
    exposure: pl.DataFrame,
    rates: pl.DataFrame,
    cumulative: pl.DataFrame,
    order: tuple[str, ...],
    reshape: Callable[[pl.DataFrame, str], pl.DataFrame],
) -> dict[str, pl.DataFrame]:
    """The bases that rest on HFD's own cohort shapes."""
    by = (*COHORT, *order)
    births, rates = (
        reshape(rows.filter(pl.col("shape") != "square"), name) for rows, name in ((births, "births"), (rates, "asfr"))
    )
    counted = _parallelograms(births, "births", order).join(
        _parallelograms(exposure, "exposure", ()), on=[*COHORT, "age"]
    )
    sums = newest(reshape(of_shape(cumulative, "cohort"), "cumulative"), "cumulative", by)
    by_year = (*YEAR, *order)
    period_sums = newest(reshape(of_shape(cumulative, "age_reached"), "cumulative"), "cumulative", by_year)
    return {
        "triangles": counted.with_columns(asfr=ratio(pl.col("births"), pl.col("exposure"))),
        "cohort_rates": newest(of_shape(rates, "cohort"), "asfr", by),
        "age_reached": _age_reached(births, exposure, rates, order),
        "cumulative": differenced(sums, by),
        "published": _completed_ages(differenced(period_sums, by_year), by),
    }


def _with_cut_years(rows: pl.DataFrame, cut: pl.DataFrame, by: tuple[str, ...]) -> pl.DataFrame:
    """Add `ages_cut`, from the age at which a cohort first meets a year of the `cut` period rates."""
    if cut.is_empty():
        return rows.with_columns(ages_cut=False)
    first, second = (is_among(rows.with_columns(year=_COHORT + AGE + later), cut, YEAR) for later in (0, 1))
    met = rows.with_columns(met=first | (second & (rows["basis"] != "age_reached")))
    return with_ages_cut(rows, met.select(pl.col("met").cum_max().over(by, order_by="age")).to_series())


@table
def asfr(
    births: Frame[raw.Births],
    exposure: Frame[raw.Exposure],
    rates: Frame[raw.Rates],
    cumulative: Frame[raw.Cumulative],
    period_rates: Frame[period.Asfr1],
    schedules: Frame[period.Asfr],
    reached: Frame[core.AgeReached],
    all_births: Frame[core.Births],
) -> Frame[cohort.Asfr]:
    """Each cohort's rates at the ages that it was observed."""
    faults, cut = faults_of(schedules), schedules.filter("ages_cut")
    if not cut.is_empty():
        singles = cut.filter(WIDTH == 1).with_columns(graduated=False)
        period_rates = pl.concat([period_rates, singles.select(period_rates.columns)])
    births = withheld(births, faults_of(faults, all_births), "births")
    rates, reached = withheld(rates, faults, "asfr"), withheld(reached, faults, "asfr")
    candidates = _published_and_counted(births, exposure, rates, cumulative, (), lambda rows, _: rows)
    open_ages = period_rates.filter("is_open").select(*PLACE, "age", "is_open").unique()
    of_offices = reached.filter(WIDTH == 1).with_columns(cohort=pl.col("year") - AGE)
    candidates["age_reached"] = otherwise(candidates["age_reached"], of_offices.select(*YEAR, "cohort", "age", "asfr"))
    implied = schedules.filter(basis="published").select(YEAR).unique()
    exact = period_rates if implied.is_empty() else period_rates.join(implied, on=YEAR, how="anti")
    rows = _best(_with_implied(candidates, period_rates, implied, ()) | {"squares": _continued_squares(exact)}, ())
    rows = _with_cut_years(rows, cut, COHORT)
    if open_ages.is_empty():
        return rows.with_columns(is_open=False)
    marked = rows.join(open_ages, on=[*PLACE, "age"], how="left", maintain_order="left")
    return marked.with_columns(pl.col("is_open").fill_null(False))


def _up_to(period_rates: pl.DataFrame, last_orders: pl.DataFrame) -> pl.DataFrame:
    """The rates of the places in `last_orders`, with each one's `last` order taking in all above it."""
    order, last = pl.col("birth_order"), pl.col("last")
    is_whole = (order.max() < last.first()) | (LAST_ORDER.any() & (pl.len() == order.max() - last.first() + 1))
    return (
        period_rates.join(last_orders, on=PLACE, maintain_order="left")
        .group_by(*YEAR, "age", "age_width", merged=pl.min_horizontal(order, last))
        .agg(asfr=pl.when(is_whole).then(known_sum(_ASFR)), graduated=pl.col("graduated").any())
        .rename({"merged": "birth_order"})
    )


@table
def asfr_by_order(
    births: Frame[raw.Births],
    exposure: Frame[raw.Exposure],
    rates: Frame[raw.Rates],
    cumulative: Frame[raw.Cumulative],
    tables: Frame[raw.ParityTables],
    period_rates: Frame[period.AsfrByOrder],
    all_births: Frame[core.Births],
) -> Frame[cohort.AsfrByOrder]:
    """Each cohort's rates of each order."""
    wide = ((births, "births"), (rates, "asfr"), (cumulative, "cumulative"))
    if tables.is_empty() and period_rates.is_empty() and not any(orders_in(*pair) for pair in wide):
        return period_rates
    order = ("birth_order",)
    faults = faults_of(period_rates)
    births = withheld(births, faults_of(faults, all_births), *(f"births_{number}" for number in ORDERS))
    rates = withheld(rates, faults, *(f"asfr_{number}" for number in ORDERS))
    period_rates = period_rates.drop_nulls("basis")
    candidates = _published_and_counted(births, exposure, rates, cumulative, order, by_order)
    # Cumulative cohort rates are better than squares made from cumulative period rates.
    period_rates = period_rates.with_columns(graduated=False)
    is_implied = pl.col("basis").is_in(["cumulative", "published"])
    exact = period_rates.filter(~is_implied)
    candidates = _with_implied(candidates, period_rates, period_rates.filter(is_implied), order)
    from_table = of_shape(tables, "cohort").with_columns(
        birth_order=pl.col("parity") + 1, asfr=pl.when(pl.col("table_births") >= 0).then("table_births") / RADIX
    )
    rows = _best(candidates | {"squares": _squares(exact, order), "table": from_table}, order)
    rows = rows.with_columns(is_open=OPEN_ORDER)
    # A cohort lives through many years, so the lowest open order of any of them has to be that of all.
    last_orders = exact.filter(LAST_ORDER & ~OPEN_ORDER).group_by(PLACE).agg(last=pl.col("birth_order").min())
    if not last_orders.is_empty():
        early = _best({"squares": _squares(_up_to(exact, last_orders), order)}, order).join(last_orders, on=PLACE)
        early = early.with_columns(is_open=pl.col("birth_order") == pl.col("last")).drop("last")
        rows = pl.concat([rows.join(last_orders, on=PLACE, how="anti"), early])
    return _with_cut_years(rows, period_rates.filter("ages_cut"), (*COHORT, *order))
