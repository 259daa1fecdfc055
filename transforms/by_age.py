"""Looking up the age groups of chosen years in a large frame, as matrices."""

import numpy as np
import polars as pl
from numpy.typing import NDArray

from fertility.transforms.ages import AGE, END
from fertility.transforms.keys import YEAR
from fertility.transforms.matrices import Floats

Rows = NDArray[np.intp]


def blocks(rows: pl.DataFrame, *key: str) -> pl.DataFrame:
    """The first row of each stretch with one key, with its number as `first` and the stretch's `size`."""
    first = pl.col("first")
    starts = pl.any_horizontal(first == 0, *(pl.col(name).ne_missing(pl.col(name).shift()) for name in key))
    heads = rows.with_columns(first=pl.int_range(pl.len())).filter(starts)
    return heads.with_columns(size=first.shift(-1, fill_value=rows.height) - first)


def _spread(first: Rows, sizes: Rows) -> tuple[Rows, Rows]:
    """For ranges with these first numbers and sizes: the range that each number is in, and the numbers."""
    owner = np.repeat(np.arange(len(sizes)), sizes)
    return owner, np.arange(len(owner)) + (first - (np.cumsum(sizes) - sizes))[owner]


def rows_of(chosen: pl.DataFrame) -> tuple[Rows, Rows]:
    """For every row of the `chosen` blocks, the place of its block among them and its own number."""
    return _spread(*(chosen[name].fill_null(0).to_numpy().astype(np.intp) for name in ("first", "size")))


def by_single_age(chosen: pl.DataFrame, rows: pl.DataFrame, ages: int, *values: str) -> list[Floats]:
    """Matrices with a row for each of the `chosen` blocks and a column for each age from 0, NaN where unknown.

    Every age of a group has the group's value.
    """
    owner, numbers = rows_of(chosen)
    age = rows["age"].to_numpy()[numbers]
    if "age_width" in rows and (widths := rows["age_width"].to_numpy()[numbers]).max(initial=1) > 1:
        group, age = _spread(age, widths)
        owner, numbers = owner[group], numbers[group]
    inside = age < ages
    cells, numbers = (owner * ages + age)[inside], numbers[inside]
    matrices = np.full((len(values), chosen.height * ages), np.nan)
    for matrix, name in zip(matrices, values, strict=True):
        matrix[cells] = rows[name].gather(numbers).cast(pl.Float64).to_numpy()
    return [matrix.reshape(-1, ages) for matrix in matrices]


def for_years(years: pl.DataFrame, rows: pl.DataFrame, ages: int, *values: str) -> list[Floats]:
    """`by_single_age` for each of the `years`, where `rows` has one block a year."""
    return by_single_age(
        years.select(YEAR).join(blocks(rows.select(YEAR), *YEAR), on=YEAR, how="left", maintain_order="left"),
        rows,
        ages,
        *values,
    )


def five_year_means(years: pl.DataFrame, rows: pl.DataFrame, value: str) -> Floats:
    """Each year's value in the seven groups 15–19 to 45–49. Single ages count equally, and a wider group is unknown."""
    nested = rows.filter(AGE // 5 == (END - 1) // 5)
    (singles,) = for_years(years, nested.sort(*YEAR, "age", maintain_order=True), 50, value)
    return singles[:, 15:].reshape(-1, 7, 5).mean(-1)
