"""Women by age, from populations counted at any moment."""

import polars as pl

from fertility.transforms.ages import AGE, END, WIDTH, known_sum, regrouped, single_ages
from fertility.transforms.choosing import otherwise
from fertility.transforms.core.items import AGES, newest
from fertility.transforms.keys import PLACE, YEAR, YEAR_WIDTH

_WOMEN = pl.col("exposure")


def _counted(population: pl.DataFrame, timing: str) -> pl.DataFrame:
    return newest(population.filter(timing=timing).rename({"women": "exposure"}), "exposure")


def person_years(population: pl.DataFrame) -> pl.DataFrame:
    """`exposure` by age: person-years as given, or the mean of the women at a period's start and end."""
    starts = _counted(population, "start")
    ends = starts.select(*PLACE, pl.col("year") - YEAR_WIDTH, "age", "age_width", at_end="exposure")
    means = starts.join(ends, on=[*YEAR, "age", "age_width"], maintain_order="left")
    return otherwise(_counted(population, "average"), means.with_columns(exposure=(_WOMEN + pl.col("at_end")) / 2))


def in_groups(women: pl.DataFrame, groups: pl.DataFrame) -> pl.DataFrame:
    """The women in the age `groups` of the births, or in their own groups at the ages where those are wider."""
    summed = regrouped(women, groups, YEAR, "exposure").join(groups.drop("age_width"), on=[*YEAR, "age"])
    unfilled = groups.join(summed.drop_nulls("exposure"), on=[*YEAR, "age"], how="anti").select(
        *YEAR, single_age=AGE, _width=WIDTH
    )
    span = groups.group_by(YEAR).agg(_first=AGE.min(), _end=END.max())
    wide = women.filter(WIDTH > 1).join(unfilled, on=YEAR, how="semi").join(span, on=YEAR)
    wide = wide.filter(pl.col("_first") <= AGE, pl.col("_end") >= END).select(*YEAR, *AGES, "exposure")
    wider = single_ages(wide).join(unfilled, on=[*YEAR, "single_age"]).filter(pl.col("_width") < WIDTH)
    wider = wider.select(wide.columns).unique()
    kept = summed.join(single_ages(wider), left_on=[*YEAR, "age"], right_on=[*YEAR, "single_age"], how="anti")
    return (
        pl.concat([kept, wider], how="diagonal")
        .filter(_WOMEN.is_not_null().any().over(YEAR))
        .join(women.group_by(YEAR).agg(pl.col("file_id", "vintage").first()), on=YEAR)
    )


def of_cohorts(population: pl.DataFrame, groups: pl.DataFrame) -> pl.DataFrame:
    """The `exposure` of the women who reach the ages of the `groups` in each year. A wide group is spread evenly."""
    single = pl.col("single_age")

    def halves(timing: str, years_later: int) -> pl.DataFrame:
        women = single_ages(_counted(population, timing)).select(*YEAR, "single_age", exposure=_WOMEN / WIDTH)
        before = women.select(*YEAR, single + 1, before="exposure")
        # Nobody is counted a year below the youngest, so their own number stands in.
        youngest = women.filter(single == single.min().over(YEAR)).rename({"exposure": "before"})
        after = women.with_columns(pl.col("year") - years_later)
        both = pl.concat([youngest, before]).join(after, on=[*YEAR, "single_age"])
        return both.with_columns(exposure=(pl.col("before") + _WOMEN) / 2)

    singles = otherwise(halves("start", 1), halves("average", 0))
    return (
        single_ages(groups.select(*YEAR, "age", "age_width"))
        .join(singles, on=[*YEAR, "single_age"], how="left", maintain_order="left")
        .group_by(*YEAR, "age")
        .agg(exposure=known_sum(_WOMEN))
    )
