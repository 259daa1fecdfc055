"""A register's yearly births by age, with a 0 in each empty cell and the unknown ones shared out."""

from collections.abc import Iterable, Sequence

import polars as pl

from fertility.schemas.columns import ORDERS
from fertility.transforms.ages import AGE, END, added, ratio

BY_ORDER = tuple(f"births_{order}" for order in ORDERS)
BY_SEX = ("female_births", "male_births")
_BIRTHS = pl.col("births")
_POPULATION = ["country", "year"]


def age_groups(groups: Iterable[tuple[int, int, bool | None]], first: int, end: int) -> pl.DataFrame:
    """The finest groups from `first` up to `end` that cut through none of those given, for each `single_age`."""
    inside, open_ages = set[int](), set[int]()
    for age, width, is_open in groups:
        inside.update(range(age + 1, age + width))
        open_ages.update([age] if is_open else [])
    ages = pl.DataFrame({"single_age": pl.int_range(first, end, dtype=pl.Int32, eager=True)})
    single = pl.col("single_age")
    return ages.with_columns(age=pl.when(~single.is_in(inside) | (single == first)).then(single).forward_fill()).select(
        "single_age",
        "age",
        age_width=pl.len().cast(pl.Int32).over("age"),
        is_open=single.is_in(open_ages).any().over("age"),
    )


def _grid(counts: pl.DataFrame) -> pl.DataFrame:
    """Each year's age groups. They reach as far as any mother's age, to the end of her five-year group."""
    groups = counts.drop_nulls("age").select("year", "age", "age_width", "is_open").unique()
    first, end, is_capped = groups.select(
        AGE.min(), END.max().alias("end"), (pl.col("is_open") & (END > 50)).any()
    ).row(0)
    first, end = min(first // 5 * 5, 15), end if is_capped else max(-(-end // 5) * 5, 50)
    return pl.concat(
        age_groups(rows.drop("year").rows(), first, end).with_columns(year=pl.lit(year, pl.Int32))
        for (year,), rows in groups.group_by("year")
    )


def _shared_out(rows: pl.DataFrame, parts: Sequence[str], *models: list[str]) -> pl.DataFrame:
    """The births that are in none of the `parts`, shared out like those of the first of the `models` that has any."""
    known = added(pl.col(part).fill_null(0) for part in parts)
    rest = (_BIRTHS - known).clip(0)
    shares = (
        pl.coalesce(ratio(pl.col(part), known), *(ratio(pl.col(part).sum(), known.sum()).over(by) for by in models))
        for part in parts
    )
    shared = (pl.col(part) + rest * share for part, share in zip(parts, shares, strict=True))
    # A year in which no birth has the trait says nothing about it.
    return rows.with_columns(pl.when(known.sum().over("year") > 0).then(column) for column in shared)


def by_age(counts: pl.DataFrame, years: pl.DataFrame, orders: int) -> pl.DataFrame:
    """The rows of raw.births for the places and years given. `orders` is the highest order, which is open."""
    counts = counts.join(years, on=_POPULATION, how="semi")
    if not counts["age"].count():
        return counts.clear()
    lumped = added(map(pl.col, BY_ORDER[orders - 1 :])).alias(BY_ORDER[orders - 1])
    parts = [*BY_ORDER[:orders], *BY_SEX]
    counts, grid = counts.with_columns(pl.col(*BY_ORDER, *BY_SEX).fill_null(0)).with_columns(lumped), _grid(counts)
    grouped = (
        counts.join(grid.select("year", age="single_age", group="age"), on=["year", "age"])
        .group_by(*_POPULATION, age="group")
        .agg(pl.col("births", *parts).sum())
    )
    rows = (
        years.join(grid.drop("single_age").unique(), on="year")
        .join(grouped, on=[*_POPULATION, "age"], how="left")
        .with_columns(pl.col("births", *parts).fill_null(0))
        .sort(*_POPULATION, "age")
    )
    ageless = (
        counts.filter(AGE.is_null()).group_by(_POPULATION).agg(pl.col("births", *parts).sum().name.suffix("_more"))
    )
    rows = rows.join(ageless, on=_POPULATION, how="left", maintain_order="left")

    def with_ageless(name: str) -> pl.Expr:
        """In proportion to the place's own births, or to those of all places if it has none of known age."""
        own = ratio(_BIRTHS, _BIRTHS.sum().over(_POPULATION))
        pooled = ratio(_BIRTHS.sum().over("year", "age"), _BIRTHS.sum().over("year"))
        return pl.col(name) + pl.col(f"{name}_more").fill_null(0) * pl.coalesce(own, pooled, 0)

    if not ageless.is_empty():
        rows = rows.with_columns(map(with_ageless, ("births", *parts)))
    rows = _shared_out(rows, BY_ORDER[:orders], ["year", "age"], ["year"])
    return _shared_out(rows, BY_SEX, _POPULATION, ["year"]).drop(pl.selectors.ends_with("_more"))
