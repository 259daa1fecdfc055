"""Looking up the age groups of chosen years in a large frame.

Only each year's first row is joined. That took the momentum of HFD's years from 0.3 to 0.1 seconds.
"""

import numpy as np
import polars as pl

from fertility.schemas.ordering import Rows, lengths, looked_up, ordered, part_numbers, starts
from fertility.transforms.ages import AGE, END
from fertility.transforms.keys import YEAR
from fertility.transforms.matrices import Floats


def blocks(rows: pl.DataFrame, *key: str) -> pl.DataFrame:
    """The first row of each stretch with one key, with its number as `first` and the stretch's `size`."""
    first_rows = starts(rows, *key)
    return rows[first_rows].with_columns(first=first_rows, size=lengths(first_rows, rows.height))


def _spread(first: Rows, sizes: Rows) -> tuple[Rows, Rows]:
    """For ranges with these first numbers and sizes: the range that each number is in, and the numbers."""
    owner = part_numbers(sizes).astype(np.intp)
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
    return by_single_age(looked_up(years.select(YEAR), blocks(rows.select(YEAR), *YEAR), YEAR), rows, ages, *values)


def five_year_means(years: pl.DataFrame, rows: pl.DataFrame, value: str) -> Floats:
    """Each year's value in the seven groups 15–19 to 45–49. Single ages count equally, and a wider group is unknown."""
    nested = rows.filter(AGE // 5 == (END - 1) // 5)
    (singles,) = for_years(years, ordered(nested, *YEAR, "age"), 50, value)
    return singles[:, 15:].reshape(-1, 7, 5).mean(-1)
