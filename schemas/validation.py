"""The pandera schema of each declared table, and its failures in a user's words."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from functools import cache
from typing import Any

import pandera.polars as pa
import polars as pl
from pandera.errors import SchemaErrors

from fertility.schemas.frames import dtypes
from fertility.schemas.ordering import is_unique, part_numbers
from fertility.schemas.table import Column, Table

#: A column that numbers several frames validated as one. A key may then recur, but not within a part.
PART = "_part"


@dataclass(frozen=True)
class Violation:
    """The first row that breaks a rule of its table."""

    row: int
    cause: str
    #: For a duplicate key, the earlier row that has it.
    twin: int | None = None


def _rules(name: str, column: Column) -> Iterator[tuple[pl.Expr, str]]:
    """What must hold of a column, and what to say of a value of which it does not."""
    value = pl.col(name)
    if not column.nullable:
        yield value.is_not_null(), "is missing"
    if column.type == "DOUBLE":
        yield value.is_finite(), "is {}, which is not a finite number"
    if column.low is not None:
        yield value >= column.low, "is negative ({})" if column.low == 0 else f"is {{}}, below {column.low:g}"
    if column.high is not None:
        yield value <= column.high, f"is {{}}, above {column.high:g}"
    if column.among:
        yield value.is_in(column.among), f"is {{!r}}, not one of {', '.join(column.among)}"


def _has_unique_key(table: type[Table], frame: pl.DataFrame) -> bool:
    return is_unique(frame, *([PART] if PART in frame else []), *table.key)


def _check(holds: Callable[[pl.DataFrame], bool], name: str) -> pa.Check:
    return pa.Check(lambda data: holds(data.lazyframe.collect(engine="in-memory")), name=name)


@cache
def schema(table: type[Table]) -> pa.DataFrameSchema:
    """Types, ranges and the key. All ranges are one check: pandera spends 2 ms on each, whatever the size."""
    rules = [rule.all() for name, column in table.columns.items() for rule, _ in _rules(name, column)]
    checks = [_check(lambda frame: frame.select(pl.all_horizontal(True, *rules)).item(), "values")]
    if table.key:
        checks.append(_check(lambda frame: _has_unique_key(table, frame), "unique key"))
    columns: dict[str, Any] = {name: pa.Column(dtype, nullable=True) for name, dtype in dtypes(table).items()}
    return pa.DataFrameSchema(columns, checks=checks, name=table.full_name)


def all_valid(table: type[Table], parts: Sequence[pl.DataFrame]) -> bool:
    """Validate many frames in one call of pandera, whose cost per call exceeds that of a country's rows."""
    numbers = part_numbers([part.height for part in parts])
    try:
        schema(table).validate(pl.concat(parts).with_columns(pl.Series(PART, numbers)), lazy=True)
    except SchemaErrors:
        return False
    return True


def violation(table: type[Table], frame: pl.DataFrame) -> Violation | None:
    """Validate a frame that has its table's types. It must be eager: pandera does not check a lazy frame's data."""
    if frame.is_empty() and frame.select(*table.columns).schema == dtypes(table):
        return None
    try:
        schema(table).validate(frame, lazy=True)
    except SchemaErrors:
        if found := min(_violations(table, frame), key=lambda one: one.row, default=None):
            return found
        raise
    return None


def _violations(table: type[Table], frame: pl.DataFrame) -> Iterator[Violation]:
    for name, column in table.columns.items():
        for rule, cause in _rules(name, column):
            if (row := frame.select(rule.not_().arg_true().first()).item()) is not None:
                subject = frame["measure"][row] if name == "value" and "measure" in frame else name
                yield Violation(row, f"{subject} {cause.format(frame[name][row])}{_at(table, frame, row)}")
    if table.key:
        row = frame.select(pl.struct(table.key).is_first_distinct().not_().arg_true().first()).item()
        if row is not None:
            same = pl.all_horizontal(pl.col(name).eq_missing(frame[name][row]) for name in table.key)
            yield Violation(row, f"duplicate key{_at(table, frame, row)}", frame.select(same.arg_true().first()).item())


def _at(table: type[Table], frame: pl.DataFrame, row: int) -> str:
    """The row's key, as a reader of the file would name it."""
    values = frame.row(row, named=True)
    shown = [name for name in ("country", "year", "cohort", "age", "parity") if name in table.key]
    parts = [f"{name} {values[name]}" for name in shown if values[name] is not None]
    return f" for {', '.join(parts)}" if parts else ""
