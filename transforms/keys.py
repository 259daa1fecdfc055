"""The keys of the analysis tables, and looking up a row's neighbours in time."""

from collections.abc import Sequence

import polars as pl

from fertility.schemas.origins import ORIGINS

PLACE = ("source", "country")
YEAR = (*PLACE, "year")
COHORT = (*PLACE, "cohort")
#: Whether a row is of the order 5, which is always open.
OPEN_ORDER = pl.col("birth_order") == 5
#: The same for a table whose `is_open` may mark a lower order as the last.
LAST_ORDER = OPEN_ORDER | pl.col("is_open").fill_null(False)
#: Whether a source may hold an office's tables, with districts and ages reached.
IS_OFFICE = ~pl.col("source").is_in([name for name, origin in ORIGINS.items() if origin.is_national_series])
#: Whether a source's births are estimates, which chance does not move as it moves counts.
IS_ESTIMATE = pl.col("source").is_in([name for name, origin in ORIGINS.items() if origin.is_estimate])
#: Whether a source is a provider's or an office's projection.
IS_PROJECTION = pl.col("source").cast(pl.String).str.ends_with("_projection")

_WIDE = [name for name, origin in ORIGINS.items() if origin.year_width == 5]
#: Length of the period that a row's `year` starts.
YEAR_WIDTH = pl.when(pl.col("source").is_in(_WIDE)).then(5).otherwise(1).cast(pl.Int32)


def is_among(rows: pl.DataFrame, others: pl.DataFrame, on: Sequence[str]) -> pl.Series:
    """Whether `others` has each row's key."""
    if others.is_empty():
        return pl.repeat(False, rows.height, eager=True).alias("is_among")
    keys = others.select(on).unique().with_columns(is_among=True)
    return rows.select(on).join(keys, on=list(on), how="left", maintain_order="left")["is_among"].is_not_null()


def with_kind(rows: pl.DataFrame, countries: pl.DataFrame) -> pl.DataFrame:
    """Add the `kind` and `is_projection` of a summary table."""
    kinds = countries.select(*PLACE, "kind")
    return rows.join(kinds, on=PLACE, how="left", maintain_order="left").with_columns(is_projection=IS_PROJECTION)


def _shifted(value: pl.Expr, steps: int) -> pl.Expr:
    year = pl.col("year")
    return pl.when(year.shift(-steps) == year + steps * YEAR_WIDTH).then(value.shift(-steps))


def neighbour(value: pl.Expr, steps: int, by: Sequence[str] = PLACE) -> pl.Expr:
    """The value so many periods later, or earlier. Unknown across a gap in the years."""
    return _shifted(value, steps).over(by, order_by="year")


def yearly_change(value: pl.Expr, by: Sequence[str] = PLACE) -> pl.Expr:
    """The central difference, per year."""
    return (_shifted(value, 1) - _shifted(value, -1)).over(by, order_by="year") / (2 * YEAR_WIDTH)
