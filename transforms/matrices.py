"""Between the long frames of the warehouse and matrices with a row for each year or cohort."""

from collections.abc import Sequence

import numpy as np
import polars as pl
from numpy.typing import NDArray

from fertility.schemas.ordering import group_starts, stretch_numbers

Floats = NDArray[np.float64]


def widened(frame: pl.DataFrame, by: Sequence[str], position: pl.Expr, value: str, size: int) -> Floats:
    """A matrix with a row for each run of `by`, and NaN where a position from 0 to `size` − 1 has no value."""
    first_rows = group_starts(frame, *by)
    # One more column takes all that lies outside.
    inside = pl.when(position.is_between(0, size - 1)).then(position).otherwise(size)
    places = frame.select(inside).to_series().to_numpy()
    matrix = np.full((len(first_rows), size + 1), np.nan)
    matrix[stretch_numbers(first_rows, frame.height), places] = frame[value].to_numpy()
    return matrix[:, :size].copy()


def row_keys(frame: pl.DataFrame, by: Sequence[str]) -> pl.DataFrame:
    """The first row of `frame` for each row of `widened`."""
    return frame[group_starts(frame, *by)]


def columns(**values: Floats) -> list[pl.Series]:
    """Results as columns, NULL where they are not finite."""
    return [
        pl.Series(name, np.where(np.isfinite(value), value, np.nan), nan_to_null=True) for name, value in values.items()
    ]
