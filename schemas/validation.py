"""The pandera schema of each declared table, and its failures in a user's words."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from difflib import get_close_matches
from functools import cache
from typing import Any

import pandera.polars as pa
import polars as pl
from pandera.config import ValidationDepth, config_context
from pandera.constants import CHECK_OUTPUT_KEY
from pandera.dtypes import immutable
from pandera.engines import polars_engine
from pandera.errors import SchemaError, SchemaErrorReason, SchemaErrors

from fertility.schemas import frames
from fertility.schemas.catalog import tables
from fertility.schemas.errors import UsageError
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


def _in_range(name: str, column: Column, dtype: pl.DataType) -> Iterator[pl.Expr]:
    """The rules of `_checks` and the rule on NULL, as expressions."""
    value = pl.col(name)
    if not column.nullable:
        yield value.is_not_null()
    if column.type == "DOUBLE":
        yield value.cast(pl.Float64).is_finite()
    if _DTYPES.get(column.type) is Integer and not dtype.is_integer():
        yield value % 1 == 0
    if column.low is not None:
        yield value >= column.low
    if column.high is not None:
        yield value <= column.high
    if column.among:
        yield value.cast(pl.String).is_in(column.among)


def _column(table: type[Table], name: str, checks: Sequence[pa.Check] = (), *, nullable: bool = False) -> pa.Column:
    column = table.columns[name]
    dtype = _DTYPES.get(column.type, frames.dtypes(table)[name])
    return pa.Column(
        dtype,
        list(checks),
        nullable=nullable or column.nullable,
        required=not column.nullable,
        description=column.comment,
    )


def _detailed(table: type[Table]) -> pa.DataFrameSchema:
    """With a check for each rule, so that a failure names its column and its rule."""
    columns = {name: _column(table, name, list(_checks(column))) for name, column in table.columns.items()}
    return pa.DataFrameSchema(
        columns, unique=list(table.key) or None, name=table.full_name, description=table.description()
    )


@cache
def _compact(table: type[Table], *within: str) -> pa.DataFrameSchema:
    """With all ranges in one check, since pandera's cost is for each check rather than for each row."""

    def all_rules(data: pa.PolarsData) -> bool:
        rows = data.lazyframe.collect(engine="in-memory")
        present = [(name, table.columns[name], dtype) for name, dtype in rows.schema.items() if name in table.columns]
        held = [rule.all() for column in present for rule in _in_range(*column)]
        return rows.select(pl.all_horizontal(pl.lit(True), *held)).item()

    columns = {name: _column(table, name, nullable=True) for name in table.columns}
    unique = [*within, *table.key] if table.key else None
    return pa.DataFrameSchema(columns, checks=pa.Check(all_rules), unique=unique, name=table.full_name)


def schema(name: str) -> pa.DataFrameSchema:
    """The pandera schema of a table such as "period.summary": its types, required columns, ranges and key.

    `schema(name).validate(frame, lazy=True)` lists every failure. The frame must be a polars DataFrame, since
    pandera does not look at the data of a LazyFrame. It may lack any column that can be NULL, and have others.
    """
    if name not in tables():
        close = get_close_matches(name, tables(), 1)
        advice = f"Did you mean {close[0]}?" if close else "`fertility describe` lists the tables."
        raise UsageError(f"There is no table {name!r}. {advice}")
    return _detailed(tables()[name])


def _errors(rules: pa.DataFrameSchema, frame: pl.DataFrame, *, lazy: bool = False) -> list[SchemaError]:
    """The first failure, or all if `lazy`. A user's settings for pandera do not switch this off."""
    try:
        with config_context(validation_enabled=True, validation_depth=ValidationDepth.SCHEMA_AND_DATA):
            rules.validate(frame, lazy=lazy)
    except SchemaError as error:
        return [error]
    except SchemaErrors as errors:
        return errors.schema_errors
    return []


def all_valid(table: type[Table], parts: Sequence[pl.DataFrame]) -> bool:
    """Validate many frames that have their table's types at once. A key may recur, but not within a part."""
    numbered = pl.concat(part.with_columns(_part=pl.lit(number, pl.Int32)) for number, part in enumerate(parts))
    return not _errors(_compact(table, "_part"), numbered)


def violation(table: type[Table], frame: pl.DataFrame) -> Violation | None:
    """The first failure that pandera finds in a frame."""
    if frame.is_empty() or not _errors(_compact(table), frame):
        return None
    size = 1000  # pandera takes 3 s to list 200,000 duplicates, so it is shown no more rows than it needs
    while size < frame.height and not _errors(_compact(table), frame.head(size)):
        size *= 2
    rows = frame.head(size)
    found = (_in_words(table, rows, error) for error in _errors(_detailed(table), rows, lazy=True))
    return min(found, key=lambda one: one.row)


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
