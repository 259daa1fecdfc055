"""The pandera schema of each declared table, and its failures in a user's words."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from difflib import get_close_matches
from functools import cache
from typing import Any

import pandera.polars as pa
import polars as pl
from pandera.constants import CHECK_OUTPUT_KEY
from pandera.dtypes import immutable
from pandera.engines import polars_engine
from pandera.errors import SchemaError, SchemaErrorReason, SchemaErrors

from fertility.schemas import frames
from fertility.schemas.catalog import tables
from fertility.schemas.errors import UsageError
from fertility.schemas.ordering import is_unique, part_numbers
from fertility.schemas.table import Column, Table


@dataclass(frozen=True)
class Violation:
    """The first row that breaks a rule of its table."""

    row: int
    cause: str
    #: For a duplicate key, the earlier row that has it.
    twin: int | None = None


@polars_engine.Engine.register_dtype
@immutable
class Text(polars_engine.String):
    """Text, whether plain or as categories."""

    def check(self, pandera_dtype: Any, data_container: Any = None) -> bool:
        return pandera_dtype in (pl.String, pl.Categorical, pl.Enum, pl.Null)


@polars_engine.Engine.register_dtype
@immutable
class Number(polars_engine.Float64):
    """Numbers of any type."""

    def check(self, pandera_dtype: Any, data_container: Any = None) -> bool:
        return pandera_dtype.is_numeric() or pandera_dtype == pl.Null


@polars_engine.Engine.register_dtype
@immutable
class Integer(polars_engine.Int64):
    """Numbers of any type. They are not cast, so that the check `whole_number` still sees an age of 20.9."""

    def check(self, pandera_dtype: Any, data_container: Any = None) -> bool:
        return pandera_dtype.is_numeric() or pandera_dtype == pl.Null


_DTYPES: dict[str, Any] = {"VARCHAR": Text, "DOUBLE": Number, "INTEGER": Integer, "BIGINT": Integer}


def finite(data: pa.PolarsData) -> pl.LazyFrame:
    return data.lazyframe.select(pl.col(data.key).cast(pl.Float64).is_finite())


def whole_number(data: pa.PolarsData) -> pl.LazyFrame:
    return data.lazyframe.select(pl.col(data.key).cast(pl.Float64) % 1 == 0)


def _checks(column: Column) -> Iterator[pa.Check]:
    if column.type == "DOUBLE":
        yield pa.Check(finite)
    if _DTYPES.get(column.type) is Integer:
        yield pa.Check(whole_number)
    if column.low is not None:
        yield pa.Check.ge(column.low)
    if column.high is not None:
        yield pa.Check.le(column.high)
    if column.among:
        yield pa.Check.isin(list(column.among))


def _columns(table: type[Table]) -> dict[str, pa.Column]:
    return {
        name: pa.Column(
            _DTYPES.get(column.type, frames.dtypes(table)[name]),
            list(_checks(column)),
            nullable=column.nullable,
            required=not column.nullable,
            description=column.comment,
        )
        for name, column in table.columns.items()
    }


def _declared(table: type[Table]) -> pa.DataFrameSchema:
    return pa.DataFrameSchema(
        _columns(table), unique=list(table.key) or None, name=table.full_name, description=table.description()
    )


_rules, _schema = cache(_columns), cache(_declared)


def schema(name: str) -> pa.DataFrameSchema:
    """The pandera schema of a table such as "period.summary": its types, required columns, ranges and key.

    `schema(name).validate(frame, lazy=True)` lists every failure. The frame must be a polars DataFrame, since
    pandera does not look at the data of a LazyFrame. It may lack any column that can be NULL, and have others.
    """
    if name not in tables():
        close = get_close_matches(name, tables(), 1)
        advice = f"Did you mean {close[0]}?" if close else "`fertility describe` lists the tables."
        raise UsageError(f"There is no table {name!r}. {advice}")
    return _declared(tables()[name])


#: Whether a column of the declared type, with some value in it, passes a check of this name.
_HOLDS: dict[str, Callable[..., bool]] = {
    "finite": lambda values: values.is_finite().all(),
    "whole_number": lambda values: values.dtype.is_integer(),
    "greater_than_or_equal_to": lambda values, min_value: values.min() >= min_value,
    "less_than_or_equal_to": lambda values, max_value: values.max() <= max_value,
    "isin": lambda values, allowed_values: values.is_in(allowed_values).all(),
}


def _passes(table: type[Table], frame: pl.DataFrame, *within: str) -> bool:
    """Whether a frame surely passes its schema, whose rules are asked directly. pandera judges all other frames.

    The tables of HFD with HMD take 0.2 s of processor time this way, and 5.7 s through pandera's 2 ms a check.
    """
    types = frames.dtypes(table)
    for name, column in _rules(table).items():
        values = frame.get_column(name, default=None)
        if values is None or values.dtype != types[name] or (values.has_nulls() and not column.nullable):
            return False
        if values.null_count() < len(values) and not all(
            _HOLDS[check.name](values, **check.statistics) for check in column.checks
        ):
            return False
    return not table.key or frame.height <= 1 or is_unique(frame, *within, *table.key)


def all_valid(table: type[Table], parts: Sequence[pl.DataFrame]) -> bool:
    """Validate many frames that have their table's types at once. A key may recur, but not within a part."""
    numbers = pl.Series("_part", part_numbers([part.height for part in parts]))
    return _passes(table, pl.concat(parts).with_columns(numbers), numbers.name)


def violation(table: type[Table], frame: pl.DataFrame) -> Violation | None:
    """The first failure that pandera finds in a frame."""
    if _passes(table, frame):
        return None
    size = 1000
    while size < frame.height and _passes(table, frame.head(size)):  # pandera takes 3 s to list 200,000 duplicates
        size *= 2
    for rows in (frame.head(size), frame):
        try:
            _schema(table).validate(rows, lazy=True)
        except SchemaErrors as errors:
            return min((_in_words(table, rows, error) for error in errors.schema_errors), key=lambda one: one.row)
    return None


def _in_words(table: type[Table], frame: pl.DataFrame, error: SchemaError) -> Violation:
    if error.check_output is None:  # a column that is absent or of another type
        return Violation(0, str(error).splitlines()[0])
    if error.reason_code == SchemaErrorReason.DUPLICATES:
        key = [name for name in table.key if name in frame]
        firsts = frame.select(key).with_row_index("row").with_columns(twin=pl.col("row").first().over(key))
        row, twin = firsts.filter(pl.col("row") != pl.col("twin")).select("row", "twin").row(0)
        return Violation(row, f"duplicate key{frames.key_in_words(table, frame, row)}", twin)
    row = error.check_output[CHECK_OUTPUT_KEY].not_().arg_true()[0]
    name = error.schema.name
    return Violation(row, frames.fault_in_words(table, frame, name, row, _cause(error.check, frame[name][row])))


def _cause(check: pa.Check | str | None, value: object) -> str:
    if not isinstance(check, pa.Check):
        return "is missing"
    match check.name, *check.statistics.values():
        case "greater_than_or_equal_to", 0:
            return f"is negative ({value})"
        case "greater_than_or_equal_to", low:
            return f"is {value}, below {low:g}"
        case "less_than_or_equal_to", high:
            return f"is {value}, above {high:g}"
        case "isin", allowed:
            return f"is {value!r}, not one of {', '.join(allowed)}"
        case _:
            return f"is {value}, which is not a {'finite' if check.name == 'finite' else 'whole'} number"
