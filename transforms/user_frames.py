"""The frames that a user hands to a table function."""

import polars as pl

from fertility.schemas import frames
from fertility.schemas.errors import UsageError
from fertility.schemas.table import Table


def accepted(parameter: str, table: type[Table], frame: pl.DataFrame | pl.LazyFrame | None) -> pl.DataFrame:
    """A user's frame, checked and completed."""
    from fertility.schemas.validation import violation

    if frame is None:
        return frames.empty(table)
    frame = frame.lazy().collect()
    defaults = {"source": "own", "item": "own"}
    if "asfr" in frame and "basis" in table.columns:  # rates without a basis would be taken for missing ones
        defaults["basis"] = next(name for name in table.columns["basis"].among if name.endswith("rates"))
    absent = (defaults.keys() & table.columns.keys()) - set(frame.columns)
    frame = frame.with_columns(pl.lit(defaults[name]).alias(name) for name in absent)
    if missing := [name for name, column in table.columns.items() if not column.nullable and name not in frame]:
        raise UsageError(f"{parameter} lacks the column {', '.join(missing)} of {table.full_name}.")
    for name, dtype in frames.dtypes(table).items():
        if name in frame and dtype.is_integer() and frame[name].dtype.is_float() and (frame[name] % 1 != 0).any():
            raise UsageError(f"{parameter}: {name} must hold whole numbers.")
    try:
        labels = [pl.col(name).cast(pl.String) for name in frames.LABELS if name in frame]
        frame = frames.typed(table, frame.with_columns(labels))
    except pl.exceptions.PolarsError as error:
        raise UsageError(f"{parameter}: {str(error).splitlines()[0]}") from None
    if found := violation(table, frame):
        raise UsageError(f"{parameter}, row {found.row}: {found.cause}.")
    return frames.in_key_order(table, frame)
