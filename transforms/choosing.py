"""Putting our figures beside the provider's, and saying which was taken or why there is none."""

from collections.abc import Sequence

import polars as pl

from fertility.transforms.keys import YEAR


def published(totals: pl.DataFrame, *measures: str, by: Sequence[str] = YEAR, prefix: str = "") -> pl.DataFrame:
    """Measures of core.totals as columns: those of all births, or of each order if `by` has `birth_order`."""
    order = pl.col("birth_order")
    has_time = pl.col("cohort" if "cohort" in by else "year").is_not_null()
    rows = totals.filter(pl.col("measure").is_in(measures), has_time, order > 0 if "birth_order" in by else order == 0)
    # The key has one row a measure, so the maximum is that row's value.
    columns = [pl.when(pl.col("measure") == name).then("value").alias(prefix + name) for name in measures]
    return rows.select(*by, *columns).group_by(by).max()


def side_by_side(*frames: pl.DataFrame, on: Sequence[str]) -> pl.DataFrame:
    """A row for each key that any of the frames has."""
    joined = frames[0]
    for frame in frames[1:]:
        joined = joined.join(frame, on=list(on), how="full", coalesce=True)
    return joined


def otherwise(first: pl.DataFrame, second: pl.DataFrame, by: Sequence[str] = YEAR) -> pl.DataFrame:
    """The rows of `first`, and those of `second` for the keys that `first` lacks."""
    if second.is_empty():
        return first
    return pl.concat([first, second.join(first.select(by).unique(), on=list(by), how="anti")], how="diagonal")


def basis(**candidates: pl.Expr) -> pl.Expr:
    """The name of the first candidate that is known, for the `…_basis` column beside their coalesce."""
    return pl.coalesce(pl.when(value.is_not_null()).then(pl.lit(name)) for name, value in candidates.items())


def first_reason(*cases: tuple[pl.Expr, str]) -> pl.Expr:
    """The text of the first condition that holds, for a `reason` column."""
    return pl.coalesce(pl.when(condition).then(pl.lit(text)) for condition, text in cases)


def why_null(column: str, text: str) -> pl.Expr:
    """The text where the column is NULL."""
    return pl.when(pl.col(column).is_null()).then(pl.lit(text))


def sentences(*texts: pl.Expr) -> pl.Expr:
    """All of the texts that are known, for a `reason` column."""
    return pl.concat_str(texts, separator=" ", ignore_nulls=True).replace("", None)
