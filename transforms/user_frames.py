"""The frames that a user hands to a table function."""

import difflib
import warnings
from collections.abc import Mapping
from itertools import permutations
from typing import Any

import polars as pl

from fertility.schemas import frames
from fertility.schemas.errors import UsageError
from fertility.schemas.table import Table


def _as_polars(parameter: str, given: Any) -> pl.DataFrame:
    if isinstance(given, pl.DataFrame | pl.LazyFrame):
        return given.lazy().collect()
    if not any(base.__name__ == "DataFrame" for base in type(given).__mro__):  # pandas is not ours to import
        raise UsageError(f"{parameter} must be a polars or pandas DataFrame, not a {type(given).__name__}.")
    try:
        return pl.from_pandas(given.reset_index([name for name in given.index.names if name and name not in given]))
    except (TypeError, ValueError) as error:
        raise UsageError(f"{parameter}: {'; '.join(map(str, error.args))}") from None


def _name_unused_columns(parameter: str, table: type[Table], frame: pl.DataFrame) -> None:
    """A warning, or an error where the frame is left without any figure, so that every result would be NULL."""
    figures = [name for name, column in table.columns.items() if column.type == "DOUBLE"]
    has_figures = not figures or any(name in frame for name in figures)
    # One frame of births and exposure can be given as both.
    expected = (*table.columns, "iso3", "file_id", *(("births", "exposure", "asfr") if has_figures else ()))
    unused = [name for name in frame.columns if name not in expected]
    if not unused:
        return
    absent = [name for name in table.columns if name not in frame]
    near = [match for name in unused for match in difflib.get_close_matches(name.lower(), absent, 1, 0.7)]
    near = near or [name for name in figures if name in absent]
    message = f"{parameter} has the column {', '.join(unused)}, which {table.full_name} does not have."
    if not has_figures:
        raise UsageError(f"{message} Rename the one that holds the figures to {' or '.join(near)}.")
    hint = f" Did you mean {' or '.join(near)}?" if 0 < len(near) < 4 else ""
    warnings.warn(f"{message} It is left out.{hint}", stacklevel=6)


def accepted(parameter: str, table: type[Table], given: Any) -> pl.DataFrame:
    """A user's polars or pandas frame, checked and completed."""
    from fertility.schemas.validation import violation

    if given is None:
        return frames.empty(table)
    frame = _as_polars(parameter, given)
    defaults = {"source": "own", "item": "own"}
    if "asfr" in frame and "basis" in table.columns:  # rates without a basis would be taken for missing ones
        defaults["basis"] = next(name for name in table.columns["basis"].among if name.endswith("rates"))
    absent = (defaults.keys() & table.columns.keys()) - set(frame.columns)
    frame = frame.with_columns(pl.lit(defaults[name]).alias(name) for name in absent)
    if missing := [name for name, column in table.columns.items() if not column.nullable and name not in frame]:
        others = ", ".join(name for name in frame.columns if name not in table.columns)
        instead = f" It has {others}, which that table does not." if others else ""
        raise UsageError(f"{parameter} lacks the column {', '.join(missing)} of {table.full_name}.{instead}")
    _name_unused_columns(parameter, table, frame)
    try:
        labels = [pl.col(name).cast(pl.String) for name in frames.LABELS if name in frame]
        frame = frames.typed(table, frame.with_columns(labels))
    except frames.CastError as error:
        raise UsageError(f"{parameter}, row {error.row}: {error.cause}.") from None
    except pl.exceptions.PolarsError as error:
        raise UsageError(f"{parameter}: {str(error).splitlines()[0]}") from None
    if found := violation(table, frame):
        raise UsageError(f"{parameter}, row {found.row}: {found.cause}.")
    return frames.in_key_order(table, frame)


def _strays(frame: pl.DataFrame, table: type[Table]) -> int:
    """How many of a frame's columns a table does not have."""
    return len(set(frame.columns) - {*table.columns, "iso3", "file_id"})


def _refuse_misplaced(inputs: Mapping[str, type[Table]], given: Mapping[str, pl.DataFrame]) -> None:
    """Tables share many columns, so a frame in another's place would often pass, and give NULL."""
    for name, other in permutations(inputs, 2):
        if name not in given or not (strays := _strays(given[name], inputs[name])):
            continue
        frame, own, theirs = given[name], inputs[name], inputs[other]
        if (
            other not in given
            and frame.columns == list(theirs.columns)
            and not own.columns.keys() <= set(frame.columns)
        ):
            raise UsageError(f"{name} takes {own.full_name}, but was given {theirs.full_name}. Pass that as {other}.")
        if other in given and (
            _strays(frame, theirs) + _strays(given[other], own) < strays + _strays(given[other], theirs)
        ):
            raise UsageError(
                f"{name} and {other} look swapped: {name} takes {own.full_name}, and {other} takes {theirs.full_name}."
            )


def all_accepted(inputs: Mapping[str, type[Table]], arguments: Mapping[str, Any]) -> dict[type[Table], pl.DataFrame]:
    """The frames of one call, by the table that each stands for."""
    given = {name: _as_polars(name, frame) for name, frame in arguments.items() if frame is not None}
    _refuse_misplaced(inputs, given)
    return {table: accepted(name, table, given.get(name)) for name, table in inputs.items()}
