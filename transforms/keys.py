"""The keys of the analysis tables, and looking up a row's neighbours in time and its provider's totals."""

from collections.abc import Sequence

import polars as pl

from fertility.schemas.origins import ORIGINS

PLACE = ("source", "country")
YEAR = (*PLACE, "year")
COHORT = (*PLACE, "cohort")
#: Whether a row is of the open order, 5 and higher.
OPEN_ORDER = pl.col("birth_order") == 5

_WIDE = [name for name, origin in ORIGINS.items() if origin.year_width == 5]
#: Length of the period that a row's `year` starts.
YEAR_WIDTH = pl.when(pl.col("source").is_in(_WIDE)).then(5).otherwise(1).cast(pl.Int32)


def _shifted(value: pl.Expr, steps: int) -> pl.Expr:
    year = pl.col("year")
    return pl.when(year.shift(-steps) == year + steps * YEAR_WIDTH).then(value.shift(-steps))


def neighbour(value: pl.Expr, steps: int, by: Sequence[str] = PLACE) -> pl.Expr:
    """The value so many periods later, or earlier. Unknown across a gap in the years."""
    return _shifted(value, steps).over(by, order_by="year")


def yearly_change(value: pl.Expr, by: Sequence[str] = PLACE) -> pl.Expr:
    """The central difference, per year."""
    return (_shifted(value, 1) - _shifted(value, -1)).over(by, order_by="year") / (2 * YEAR_WIDTH)


def published(totals: pl.DataFrame, *measures: str, by: Sequence[str] = YEAR) -> pl.DataFrame:
    """Measures of core.totals as columns: those of all births, or of each order if `by` has `birth_order`."""
    order = pl.col("birth_order")
    rows = totals.filter(
        pl.col("measure").is_in(measures), pl.col(by[2]).is_not_null(), order > 0 if "birth_order" in by else order == 0
    )
    # The key has one row a measure, so the maximum is that row's value.
    columns = [pl.when(pl.col("measure") == name).then("value").alias(name) for name in measures]
    return rows.select(*by, *columns).group_by(by).max()


def side_by_side(*frames: pl.DataFrame, on: Sequence[str]) -> pl.DataFrame:
    """A row for each key that any of the frames has."""
    joined = frames[0]
    for frame in frames[1:]:
        joined = joined.join(frame, on=list(on), how="full", coalesce=True)
    return joined


def basis(**candidates: pl.Expr) -> pl.Expr:
    """The name of the first candidate that is known, for the `…_basis` column beside their coalesce."""
    return pl.coalesce(pl.when(value.is_not_null()).then(pl.lit(name)) for name, value in candidates.items())


def first_reason(*cases: tuple[pl.Expr, str]) -> pl.Expr:
    """The text of the first condition that holds, for a `reason` column."""
    return pl.coalesce(pl.when(condition).then(pl.lit(text)) for condition, text in cases)
