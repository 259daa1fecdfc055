"""What each month of a register adds to the TFR, so that any twelve months make one."""

import polars as pl

from fertility.transforms.ages import AGE, END, MAIN_AGES, WIDTH, ratio, regrouped
from fertility.transforms.choosing import otherwise
from fertility.transforms.core.items import newest
from fertility.transforms.core.women import person_years
from fertility.transforms.keys import PLACE, YEAR
from fertility.transforms.registers.schedules import age_groups

_BIRTHS, _WOMEN = pl.col("births"), pl.col("exposure")
_MONTHS = pl.DataFrame({"month": pl.int_range(1, 13, dtype=pl.Int32, eager=True)})


def _women(population: pl.DataFrame) -> pl.DataFrame:
    """A year that has no women yet takes those at its start, or else those of the year before."""
    columns = (*YEAR, "age", "age_width", "exposure")
    known = person_years(population).select(*columns, is_carried=False)
    at_start = newest(population.filter(timing="start"), "women").rename({"women": "exposure"})
    known = otherwise(known, at_start.select(*columns, is_carried=True))
    last = known.filter(pl.col("year") == pl.col("year").max().over(PLACE))
    return pl.concat([known, last.with_columns(pl.col("year") + 1, is_carried=True)]).filter(END > 10, AGE < 65)


def _weights(counts: pl.DataFrame, women: pl.DataFrame) -> pl.DataFrame:
    """What a birth at each age adds to the TFR, for the places and years that have women of all ages from 15 to 44."""
    given = pl.concat(
        rows.select("source", "year", "age", "age_width").drop_nulls().unique() for rows in (counts, women)
    )
    singles = pl.concat(
        age_groups(rows.select("age", "age_width", is_open=False).rows(), 10, 65).join(rows[:1, :2], how="cross")
        for _, rows in given.group_by("source", "year")
    )
    years = women.group_by(YEAR).agg(pl.col("is_carried").first())
    groups = years.join(singles.drop("single_age").unique(), on=["source", "year"])
    rows = regrouped(women, groups, YEAR, "exposure").drop_nulls("exposure")
    rows = rows.filter((END.clip(15, 45) - AGE.clip(15, 45)).sum().over(YEAR) == 30)
    # As in the yearly TFR: where the women stop at 44, younger and older mothers count in the groups at the ends.
    ends = rows.group_by(YEAR).agg(first=AGE.min(), last=AGE.max(), stops_early=END.max() < 50)
    group = pl.when("stops_early").then(AGE.clip("first", "last")).otherwise(AGE)
    return (
        ends.join(singles, on=["source", "year"])
        .select(*YEAR, "single_age", is_main=MAIN_AGES, age=group)
        .join(rows.select(*YEAR, "age", weight=ratio(WIDTH, _WOMEN)), on=[*YEAR, "age"], how="left")
        .join(years, on=YEAR)
        .select(
            *YEAR, "is_carried", age="single_age", weight=pl.coalesce("weight", pl.when(~pl.col("is_main")).then(0))
        )
    )


def tfr_by_month(counts: pl.DataFrame, files: pl.DataFrame, population: pl.DataFrame) -> pl.DataFrame:
    """Each month's `tfr_part`, and whether its women are carried forward. Only completed ages give one."""
    women = _women(population.filter(pl.col("source").is_in(files["source"].unique().implode())))
    if counts.is_empty() or women.is_empty():
        return counts.select(*YEAR, "month", tfr_part=_BIRTHS, is_carried=False).clear()
    weights = _weights(counts, women).join(files.filter("is_age_reached"), on=["source", "year"], how="anti")
    weight = pl.col("weight")
    months = (
        counts.join(weights.drop("is_carried"), on=[*YEAR, "age"], how="left", maintain_order="left")
        .with_columns(
            part=_BIRTHS * weight,
            ageless=_BIRTHS * AGE.is_null(),
            lacks_women=AGE.is_not_null() & weight.is_null() & (_BIRTHS > 0),
        )
        .group_by(*YEAR, "month")
        .agg(pl.col("births", "part", "ageless").sum(), pl.col("lacks_women").any())
        .sort(*YEAR, "month")
    )
    # Births of unknown age weigh as the year's others do, and those of unknown month are spread over its months.
    ageless, part = pl.col("ageless"), pl.col("part")
    mean_weight = pl.when(ageless.sum() <= _BIRTHS.sum() / 2).then(part.sum() / (_BIRTHS - ageless).sum()).over(YEAR)
    months = months.with_columns(part=pl.when(~pl.col("lacks_women")).then(part + ageless * mean_weight))
    scale = ratio(part.sum(), part.filter(pl.col("month").is_not_null()).sum()).over(YEAR).fill_null(1)
    return (
        weights.select(*YEAR, "is_carried")
        .unique()
        .join(_MONTHS, how="cross")
        .join(months.select(*YEAR, "month", "births", part=part * scale), on=[*YEAR, "month"], how="left")
        .select(*YEAR, "month", "is_carried", tfr_part=pl.when(_BIRTHS > 0).then(part).otherwise(0))
    )
