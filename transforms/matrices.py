"""Between the long frames of the warehouse and matrices with a row for each year or cohort."""

from collections.abc import Sequence

import numpy as np
import polars as pl
from numpy.typing import NDArray

Floats = NDArray[np.float64]
#: Numbers of rows.
Rows = NDArray[np.intp]


def first_rows(frame: pl.DataFrame, by: Sequence[str]) -> Rows:
    """Where each run of rows with the same `by` starts."""
    differs = pl.any_horizontal(pl.col(name).ne_missing(pl.col(name).shift()) for name in by)
    return frame.select(pl.arg_where(differs)).to_series().to_numpy().astype(np.intp)


def run_numbers(frame: pl.DataFrame, by: Sequence[str]) -> Rows:
    """The run that each row is in, from 0."""
    firsts = first_rows(frame, by)
    return np.repeat(np.arange(len(firsts)), np.diff(firsts, append=frame.height))


def widened(frame: pl.DataFrame, by: Sequence[str], position: pl.Expr, value: str, size: int) -> Floats:
    """A matrix with a row for each run of `by`, and NaN where a position from 0 to `size` − 1 has no value."""
    runs = run_numbers(frame, by)
    # One more column takes all that lies outside.
    inside = pl.when(position.is_between(0, size - 1)).then(position).otherwise(size)
    places = frame.select(inside).to_series().to_numpy()
    matrix = np.full((runs.max(initial=-1) + 1, size + 1), np.nan)
    matrix[runs, places] = frame[value].to_numpy()
    return matrix[:, :size].copy()


def row_keys(frame: pl.DataFrame, by: Sequence[str]) -> pl.DataFrame:
    """The first row of `frame` for each row of `widened`."""
    return frame[first_rows(frame, by)]


def columns(**values: Floats) -> list[pl.Series]:
    """Results as columns, NULL where they are not finite."""
    return [
        pl.Series(name, np.where(np.isfinite(value), value, np.nan), nan_to_null=True) for name, value in values.items()
    ]
