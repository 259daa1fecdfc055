"""Groups of populations: who their members are in each source, and the sums over them."""

from collections.abc import Sequence

import polars as pl

from fertility.transforms.ages import AGE, END, WIDTH, known_sum, single_ages
from fertility.transforms.borrowing import labels, wholes
from fertility.transforms.choosing import first_reason
from fertility.transforms.keys import PLACE

_MEMBER = pl.col("member")


def matched(countries: pl.DataFrame, groups: pl.DataFrame) -> pl.DataFrame:
    """For each source and group, each `label` of the project file with its `member`, or the `obstacle` to it."""
    codes = labels(countries).select("source", "label", member=pl.col("country").cast(pl.String))
    wanted = groups.select(country=pl.col("group").cast(pl.Categorical), label="member")
    rows = countries.select("source").unique().join(wanted, how="cross").join(codes, on=["source", "label"], how="left")
    inside = (
        wholes(countries)
        .join(codes, on=["source", "label"])
        .select("source", whole="member", member=pl.col("country").cast(pl.String))
        .join(rows.select(*PLACE, whole="member"), on=["source", "whole"])
        .group_by(*PLACE, "member")
        .agg(pl.col("whole").min())
    )
    taken = countries.select(*PLACE, is_taken=True)
    return (
        rows.join(inside, on=[*PLACE, "member"], how="left")
        .join(taken, on=PLACE, how="left")
        .with_columns(
            obstacle=first_reason(
                (_MEMBER.is_null(), "absent"), (pl.col("whole").is_not_null(), "inside"), (pl.col("is_taken"), "taken")
            )
        )
    )


def of_members(rows: pl.DataFrame, members: pl.DataFrame) -> pl.DataFrame:
    """The members' rows under their group's name, each with its `member` and the group's `size`."""
    sized = members.select("source", "country", _MEMBER.cast(pl.Categorical), size=pl.len().over(PLACE))
    return rows.rename({"country": "member"}).join(sized, on=["source", "member"]).sort("member", maintain_order=True)


def _described(rows: pl.DataFrame, *taken: str) -> list[pl.Expr]:
    """What a sum keeps of the other columns: the newest date, a flag of any member, and the first member's words."""
    others = rows.drop(*taken, "member", "size", "file_id", strict=False).schema.items()
    return [
        pl.col(name).max() if dtype in (pl.Date, pl.Boolean) else pl.col(name).first()
        for name, dtype in others
        if not dtype.is_float()
    ]


def sums(rows: pl.DataFrame, members: pl.DataFrame, by: Sequence[str], *counts: str) -> pl.DataFrame:
    """Each group's `counts`, for the values of `by` that all of its members have."""
    if members.is_empty():
        return rows.clear()
    key = (*PLACE, *by)
    return (
        of_members(rows, members)
        .filter(pl.len().over(key) == pl.col("size"))
        .group_by(key)
        .agg(*_described(rows, *key), *(known_sum(pl.col(name)).alias(name) for name in counts))
    )


def _bands(rows: pl.DataFrame, key: Sequence[str]) -> pl.DataFrame:
    """The `band` of each `single_age`: the finest age groups that cut through none of the members' own."""
    single = pl.col("single_age")
    ages = single_ages(rows).group_by(*key, single).agg(is_start=(single == AGE).all()).sort(*key, single)
    return ages.select(*key, single, band=pl.when("is_start").then(single).forward_fill())


def summed_by_age(rows: pl.DataFrame, by: Sequence[str], *counts: str) -> pl.DataFrame:
    """As `sums_by_age`, for rows that come from `of_members`."""
    key = (*PLACE, *by)
    rows = rows.filter(_MEMBER.n_unique().over(key) == pl.col("size"))
    bands = _bands(rows.select(*key, "age", "age_width"), key)
    rows = rows.join(bands, left_on=[*key, "age"], right_on=[*key, "single_age"], maintain_order="left")
    parts = rows.group_by(*key, "member", "band").agg(
        *(known_sum(pl.col(n)).alias(n) for n in counts), held=WIDTH.sum()
    )
    reach = rows.group_by(*key, "member").agg(first=AGE.min(), end=END.max())
    first, end, held = pl.col("first"), pl.col("end"), pl.col("held").fill_null(0)
    within_reach = (pl.min_horizontal(END, end) - pl.max_horizontal(AGE, first)).clip(0)

    def count(name: str) -> pl.Expr:
        # A whole schedule has no births beyond its own first and last age, but it has women there.
        is_nil_beyond = (first <= 15) & (end >= 45) & name.endswith("births")
        fills = held == pl.when(is_nil_beyond).then(within_reach).otherwise(WIDTH)
        return known_sum(pl.when(fills).then(pl.when(held > 0).then(name).otherwise(0))).alias(name)

    summed = (
        bands.group_by(*key, "band")
        .agg(age=pl.col("single_age").min(), age_width=pl.len().cast(pl.Int32))
        .join(reach, on=key)
        .join(parts, on=[*key, "member", "band"], how="left")
        .sort("member")
        .group_by(*key, "band", "age", "age_width")
        .agg(map(count, counts))
    )
    described = rows.group_by(*key, "band").agg(_described(rows, *key, "band", "age", "age_width"))
    return summed.join(described, on=[*key, "band"]).drop("band")


def sums_by_age(rows: pl.DataFrame, members: pl.DataFrame, by: Sequence[str], *counts: str) -> pl.DataFrame:
    """As `sums`, in age groups that all members can fill."""
    return rows.clear() if members.is_empty() else summed_by_age(of_members(rows, members), by, *counts)


def with_groups(rows: pl.DataFrame, groups: pl.DataFrame, members: pl.DataFrame) -> pl.DataFrame:
    """The rows with those of the `groups`, which replace any that a group had."""
    if members.is_empty():
        return rows
    return pl.concat([rows.join(members, on=PLACE, how="anti", maintain_order="left"), groups], how="diagonal_relaxed")
