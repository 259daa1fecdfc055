"""Births, exposure and published rates by year and age."""

import polars as pl

from fertility.schemas import core, raw
from fertility.transforms.ages import AGE, END, WIDTH, over_orders, regrouped
from fertility.transforms.choosing import side_by_side
from fertility.transforms.core.items import AGES, FROM_CENSUS, ORIGIN, by_order, differenced, newest, of_shape, squares
from fertility.transforms.declare import Frame, table
from fertility.transforms.keys import OPEN_ORDER, PLACE, YEAR, YEAR_WIDTH

_ORDER = (*YEAR, "birth_order")


def _otherwise(first: pl.DataFrame, second: pl.DataFrame, by: tuple[str, ...] = YEAR) -> pl.DataFrame:
    """The rows of `first`, and those of `second` for the keys that `first` lacks."""
    if second.is_empty():
        return first
    return pl.concat([first, second.join(first.select(by).unique(), on=by, how="anti")], how="diagonal")


@table
def births(births: Frame[raw.Births]) -> Frame[core.Births]:
    """All births, and the girls among them where any two of all, girls and boys are given."""
    groups = (*YEAR, "age", "age_width")
    total = squares(births, "births")
    if births["births_5"].count():
        orders = squares(by_order(births, "births"), "births", _ORDER).join(
            total.select(YEAR).unique(), on=YEAR, how="anti"
        )
        summed = orders.group_by(groups).agg(pl.col("is_open", "file_id", "vintage").first(), over_orders("births"))
        total = _otherwise(total, summed.filter(pl.col("births").is_not_null().any().over(YEAR)))
    girls, boys = (newest(of_shape(births, "square"), name) for name in ("female_births", "male_births"))
    if girls.is_empty() and boys.is_empty():
        return total.with_columns(female_births=None)
    sexes = side_by_side(
        girls.select(*groups, "is_open", "file_id", "female_births"), boys.select(*groups, "male_births"), on=groups
    )
    both = sexes.with_columns(births=pl.col("female_births") + pl.col("male_births")).drop_nulls("births")
    rest = pl.col("births") - pl.col("male_births")
    return (
        _otherwise(total, both.drop("female_births", "male_births"))
        .join(sexes.drop("is_open", "file_id"), on=groups, how="left")
        .with_columns(female_births=pl.coalesce("female_births", pl.when(rest >= 0).then(rest)))
    )


@table
def births_by_order(births: Frame[raw.Births]) -> Frame[core.BirthsByOrder]:
    """Births of each order that any item gives."""
    return squares(by_order(births, "births"), "births", _ORDER).with_columns(is_open=OPEN_ORDER)


@table
def rates(rates: Frame[raw.Rates], shares: Frame[raw.AgeShares], totals: Frame[core.Totals]) -> Frame[core.Rates]:
    """Published rates, or a published TFR spread by its published age pattern."""
    tfr = totals.filter(pl.col("measure") == "tfr", pl.col("birth_order") == 0).select(*YEAR, "value")
    whole = pl.col("fertility").sum().over(YEAR)
    # Shares that miss 1 only by their rounding are scaled, so that the rates give the TFR back to its last digit.
    share = pl.col("fertility") / pl.when((whole - 1).abs() < 1e-3).then(whole).otherwise(1)
    spread = newest(shares, "fertility").join(tfr, on=YEAR, maintain_order="left")
    columns = (*YEAR, *AGES, *ORIGIN)
    candidates = [
        of_shape(rates, "square").select(*columns, "asfr", from_tfr=False),
        spread.select(*columns, asfr=share * pl.col("value") / WIDTH, from_tfr=True),
    ]
    return newest(pl.concat(candidates), "asfr")


def _women(population: pl.DataFrame) -> pl.DataFrame:
    """`exposure` by age: person-years as given, or the mean of the women at a period's start and end."""
    rows = population.rename({"women": "exposure"})
    given, starts = (newest(rows.filter(pl.col("timing") == when), "exposure") for when in ("average", "start"))
    ends = starts.select(*PLACE, pl.col("year") - YEAR_WIDTH, "age", "age_width", at_end="exposure")
    means = starts.join(ends, on=[*YEAR, "age", "age_width"], maintain_order="left")
    return _otherwise(given, means.with_columns(exposure=(pl.col("exposure") + pl.col("at_end")) / 2))


@table
def exposure(
    exposure: Frame[raw.Exposure],
    population: Frame[raw.Population],
    births: Frame[core.Births],
    rates: Frame[core.Rates],
) -> Frame[core.Exposure]:
    """HFD's exposure, or the women of a source that has births or rates by age, in the coarser of the groupings."""
    own_exposure = squares(exposure, "exposure")
    with_schedules = pl.concat([births["source"].unique(), rates["source"].unique()])
    people = population.filter(pl.col("source").is_in(with_schedules.implode()))
    if people.is_empty():
        return own_exposure
    women, groups = _women(people), _otherwise(births.select(*YEAR, *AGES), rates.select(*YEAR, *AGES))
    summed = (
        regrouped(women, groups, YEAR, "exposure")
        .join(groups.drop("age_width"), on=[*YEAR, "age"])
        .join(women.group_by(YEAR).agg(pl.col("file_id", "vintage").first()), on=YEAR)
        .filter(pl.col("exposure").is_not_null().any().over(YEAR))
    )
    span = groups.group_by(YEAR).agg(_first=AGE.min(), _end=END.max(), _widest=WIDTH.max())
    coarser = women.join(span, on=YEAR).filter(
        pl.col("_first") <= AGE, pl.col("_end") >= END, WIDTH.max().over(YEAR) > pl.col("_widest")
    )
    columns = (*YEAR, *AGES, "exposure", "file_id", "vintage")
    return _otherwise(own_exposure, _otherwise(summed.select(columns), coarser.select(columns)))


@table
def rates_by_order(rates: Frame[raw.Rates], cumulative: Frame[raw.Cumulative]) -> Frame[core.RatesByOrder]:
    """Published rates by order, or else the differences of the cumulative ones."""
    given = newest(by_order(of_shape(rates, "square"), "asfr"), "asfr", _ORDER)
    sums = newest(by_order(of_shape(cumulative, "square"), "cumulative"), "cumulative", _ORDER)
    return _otherwise(
        given.with_columns(basis=pl.lit("rates")),
        differenced(sums, _ORDER).with_columns(basis=pl.lit("cumulative")),
        _ORDER,
    ).with_columns(is_open=OPEN_ORDER)


@table
def parity_exposure(tables: Frame[raw.ParityTables]) -> Frame[core.ParityExposure]:
    """Exposure and rates of one kind each year: a census's exposure never meets a register's rates."""
    rows = of_shape(tables, "square").with_columns(from_census=FROM_CENSUS)
    cell = (*YEAR, "from_census", "age", "parity")
    exposure, rate = (newest(rows, name, cell[:4]).select(*cell, name, "vintage") for name in ("exposure", "rate"))
    joined = side_by_side(exposure, rate, on=cell).with_columns(vintage=pl.coalesce("vintage_right", "vintage"))
    # A kind with rates can fill the table by itself, so it wins over one with exposure alone.
    kinds = joined.group_by(*YEAR, "from_census").agg(has_rates=pl.col("rate").is_not_null().any())
    chosen = kinds.sort("has_rates", "from_census", descending=[True, False]).unique(YEAR, keep="first")
    return joined.join(chosen, on=[*YEAR, "from_census"], how="semi")
