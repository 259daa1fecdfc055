"""Choosing among raw items that hold the same thing, and reshaping them."""

from collections.abc import Sequence

import polars as pl

from fertility.schemas.columns import ORDERS
from fertility.schemas.origins import CORRECTION
from fertility.transforms.ages import AGE, END, has_next_age, known_sum
from fertility.transforms.keys import OPEN_ORDER, YEAR

AGES = ("age", "age_width", "is_open")
ORIGIN = ("item", "file_id", "vintage")
#: Whether an item of raw.parity_tables is a census twin.
FROM_CENSUS = pl.col("item").cast(pl.String).str.ends_with("c")
_IS_CORRECTION = pl.col("item").cast(pl.String).str.ends_with(CORRECTION)


def best_first(rows: pl.DataFrame) -> pl.DataFrame:
    """Newest vintage first, then a correction, then the plainest item: birthsRR before birthsRRbo and birthsTR."""
    item = pl.col("item").cast(pl.String)
    return rows.sort(
        "vintage", _IS_CORRECTION, item, descending=[True, True, False], nulls_last=True, maintain_order=True
    )


def newest(rows: pl.DataFrame, value: str, by: Sequence[str] = YEAR) -> pl.DataFrame:
    """For each key, all rows of the best item that has a `value`. A year's ages never mix two items."""
    known = rows.filter(pl.col(value).is_not_null())
    if known.is_empty():
        return known
    if known.height == rows.height and rows["item"].n_unique() == 1:
        return rows
    chosen = best_first(known.select(*by, "item", "vintage").unique()).unique(by, keep="first")
    return rows.join(chosen, on=[*by, "item"], how="semi", maintain_order="left")


def widest(rows: pl.DataFrame, value: str) -> pl.DataFrame:
    """As `newest`, but within one vintage the item whose ages reach furthest, so that no mothers are left out."""
    if rows["item"].n_unique() < 2:
        return newest(rows, value)
    items = rows.drop_nulls(value).group_by(*YEAR, "item", "vintage").agg(span=END.max() - AGE.min())
    chosen = best_first(items).sort(
        "vintage", _IS_CORRECTION, "span", descending=True, nulls_last=True, maintain_order=True
    )
    return rows.join(chosen.unique(YEAR, keep="first"), on=[*YEAR, "item"], how="semi", maintain_order="left")


def of_shape(rows: pl.DataFrame, shape: str) -> pl.DataFrame:
    return rows.filter(pl.col("shape") == shape)


def squares(rows: pl.DataFrame, count: str, by: Sequence[str] = YEAR) -> pl.DataFrame:
    """The best counts by year and age: Lexis squares, or the sums of their triangles."""
    described = [name for name in ("age_width", "is_open", "open_order") if name in rows]
    columns = [*by, "age", *ORIGIN, *described, count]
    summed = (
        of_shape(rows, "triangle")
        .group_by(*by, "age", *ORIGIN)
        .agg(pl.col(described).first(), known_sum(pl.col(count)).alias(count))
    )
    return newest(pl.concat([of_shape(rows, "square").select(columns), summed.select(columns)]), count, by)


def orders_in(rows: pl.DataFrame, value: str) -> list[int]:
    """The birth orders whose column, from `value_1` to `value_5`, holds anything."""
    return [order for order in ORDERS if rows[f"{value}_{order}"].count()]


def by_order(rows: pl.DataFrame, value: str) -> pl.DataFrame:
    """The columns `value_1` to `value_5` as rows with a `birth_order`, for the items that have that order."""
    shared = [name for name in rows.columns if not name.startswith(value)]
    parts = [rows.clear().select(*shared, pl.lit(None, pl.Float64).alias(value), birth_order=pl.lit(0, pl.Int32))]
    for order in orders_in(rows, value):
        column = pl.col(f"{value}_{order}")
        items = rows.select(pl.col("item").filter(column.is_not_null()).unique()).to_series()
        part = rows.filter(pl.col("item").is_in(items.implode()))
        parts.append(part.select(*shared, column.alias(value), birth_order=pl.lit(order, pl.Int32)))
    return pl.concat(parts)


def up_to_open_order(rows: pl.DataFrame, by: Sequence[str] = YEAR) -> pl.DataFrame:
    """Rows by order with `is_open`. An order that another item gives above the open one would count twice."""
    if "open_order" not in rows or not rows["open_order"].count():
        return rows.with_columns(is_open=OPEN_ORDER)
    order = pl.col("birth_order")
    last = pl.when(order == pl.col("open_order")).then(order).min().over(by).fill_null(5)
    return rows.with_columns(is_open=order == last).filter(order <= last)


def differenced(cumulative: pl.DataFrame, by: Sequence[str]) -> pl.DataFrame:
    """`asfr` from `cumulative`, which sums the ages below each age."""
    value = pl.col("cumulative")
    # The published values have three decimals: rounding removes only the noise of the subtraction.
    rate = (value.shift(-1) - value).round(10)
    return (
        cumulative.sort(*by, "age", maintain_order=True)
        .with_columns(asfr=pl.when(rate >= 0).then(rate))
        .filter(has_next_age(by))
    )
