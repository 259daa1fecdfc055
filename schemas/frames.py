"""Declared tables as polars frames."""

from collections.abc import Iterable, Mapping
from functools import cache, lru_cache
from typing import Any

import numpy as np
import polars as pl

from fertility.schemas.errors import FertilityError
from fertility.schemas.table import Table

_TYPES: dict[str, pl.DataType] = {
    "VARCHAR": pl.String(),
    "INTEGER": pl.Int32(),
    "BIGINT": pl.Int64(),
    "DOUBLE": pl.Float64(),
    "BOOLEAN": pl.Boolean(),
    "DATE": pl.Date(),
    "TIMESTAMP": pl.Datetime("us"),
}
#: Text that nearly every join and group uses. As categories it is over twice as fast, in a quarter of the memory.
LABELS = ("source", "item", "country", "timing")


class CastError(FertilityError):
    """A value that its column's type cannot hold, such as an age of 20.9."""

    def __init__(self, table: str, cause: str, row: int, line: int | None) -> None:
        super().__init__(table, cause, row, line)
        self.table = table
        self.cause = cause
        self.row = row
        #: The row's line in its file, where the frame has a column `line`.
        self.line = line

    def __str__(self) -> str:
        return f"The table {self.table} is not valid: {self.cause}."


@cache
def dtypes(table: type[Table]) -> pl.Schema:
    return pl.Schema(
        {name: pl.Categorical() if name in LABELS else _TYPES[column.type] for name, column in table.columns.items()}
    )


@cache
def empty(table: type[Table]) -> pl.DataFrame:
    return pl.DataFrame(schema=dtypes(table))


def from_rows(table: type[Table], rows: Iterable[Mapping[str, Any]]) -> pl.DataFrame:
    """A frame from a few dictionaries. A column that a row leaves out is NULL."""
    return pl.DataFrame(list(rows), schema=dtypes(table))


def label(value: str) -> pl.Expr:
    """A constant for one of the `LABELS`."""
    return pl.lit(value, pl.Categorical)


@lru_cache(maxsize=1024)
def _one(name: str, value: str | int | None, dtype: pl.DataType) -> pl.Series:
    return pl.Series(name, [value], dtype)


def constant(name: str, value: str | int | None, dtype: pl.DataType, height: int) -> pl.Series:
    """A column of one value. Series cost a tenth of what expressions do, which tells over thousands of files."""
    return _one(name, value, dtype).new_from_index(0, height)


def replaced(rows: pl.DataFrame, /, **columns: pl.Series | np.ndarray) -> pl.DataFrame:
    """As `with_columns`, without the planning that would cost more than the work on one country's rows."""
    kept = [name for name in rows.columns if name not in columns]
    added = [new.alias(name) if isinstance(new, pl.Series) else pl.Series(name, new) for name, new in columns.items()]
    return rows[kept].hstack(added) if kept else pl.DataFrame(added)


def key_in_words(table: type[Table], frame: pl.DataFrame, row: int) -> str:
    """The row's key, as a reader of the file would name it."""
    values = frame.row(row, named=True)
    shown = [name for name in ("country", "year", "cohort", "month", "age", "parity") if name in table.key]
    parts = [f"{name} {values[name]}" for name in shown if values.get(name) is not None]
    return f" for {', '.join(parts)}" if parts else ""


def fault_in_words(table: type[Table], frame: pl.DataFrame, name: str, row: int, cause: str) -> str:
    """What is wrong with one value, and whose value it is."""
    subject = frame["measure"][row] if name == "value" and "measure" in frame else name
    return f"{subject} {cause}{key_in_words(table, frame, row)}"


def _cast(table: type[Table], frame: pl.DataFrame, name: str) -> pl.Series:
    """A column in its declared type, with no value rounded or lost on the way."""
    given, dtype = frame[name], dtypes(table)[name]
    cast = given.cast(dtype, strict=False)
    could_round = (dtype.is_integer() or dtype == pl.Boolean) and given.dtype.is_numeric()
    if could_round and not (dtype.is_integer() and given.dtype.is_integer()):
        is_changed = cast.cast(given.dtype).ne_missing(given)
    elif cast.null_count() > given.null_count():
        is_changed = cast.is_null() & given.is_not_null()
    else:
        return cast
    if not is_changed.any():
        return cast
    row = is_changed.arg_true()[0]
    value = given[row]
    if dtype.is_integer() and given.dtype.is_numeric() and value % 1 == 0:
        reason = "out of range"
    else:
        reason = "not a whole number" if dtype.is_integer() else f"not of the type {table.columns[name].type}"
    cause = fault_in_words(table, frame, name, row, f"is {value!r}, which is {reason}")
    raise CastError(table.full_name, cause, row, frame["line"][row] if "line" in frame else None)


def typed(table: type[Table], frame: pl.DataFrame, keep: Iterable[str] = ()) -> pl.DataFrame:
    """The table's columns in their declared order and types, NULL where the frame lacks one, and those to `keep`.

    Raises CastError rather than change a value.
    """
    have, want = dict(zip(frame.columns, frame.dtypes, strict=True)), dtypes(table)
    wrong = {
        name: _cast(table, frame, name) if name in have else constant(name, None, dtype, frame.height)
        for name, dtype in want.items()
        if name not in have or have[name] != dtype
    }
    return (replaced(frame, **wrong) if wrong else frame)[[*want, *(name for name in keep if name in have)]]


def conform(table: type[Table], frame: pl.DataFrame) -> pl.DataFrame:
    """A computed result as its table holds it: typed, in the order of its key, and with NULL for NaN and infinity."""
    if frame.is_empty():
        return empty(table)
    if missing := table.columns.keys() - frame.columns:
        raise TypeError(f"The result for {table.full_name} lacks {', '.join(sorted(missing))}.")
    frame = typed(table, frame)
    unknown = [
        pl.when(pl.col(column.name).is_finite()).then(pl.col(column.name))
        for column in frame
        if column.dtype == pl.Float64 and not column.is_finite().all()
    ]
    return in_key_order(table, frame.with_columns(unknown) if unknown else frame)


def in_key_order(table: type[Table], frame: pl.DataFrame) -> pl.DataFrame:
    return frame.sort(table.key, maintain_order=True) if table.key and frame.height > 1 else frame


def folded(table: type[Table], frame: pl.DataFrame) -> pl.DataFrame:
    """Rows as the warehouse stores them: see `Table.listed`."""
    if not table.listed:
        return frame
    shared = [name for name in table.columns if name not in table.listed]
    years = [name for name in table.key if name in shared]
    return frame.group_by(years, maintain_order=True).agg(pl.col(shared).exclude(years).first(), *table.listed)


def unfolded(table: type[Table], stored: pl.DataFrame) -> pl.DataFrame:
    """Stored rows as a frame of their table."""
    labelled = stored.with_columns(pl.col(name).cast(pl.Categorical) for name in LABELS if name in stored)
    return typed(table, labelled.explode(table.listed) if table.listed else labelled)
