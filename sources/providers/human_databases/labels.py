"""The years and ages of an HFD or HMD table, and the signs in them that it was cut off."""

import re
from collections.abc import Callable
from functools import lru_cache

import numpy as np
import polars as pl

from fertility.schemas.frames import replaced
from fertility.sources.providers.human_databases.rows import CUT_OFF
from fertility.sources.reading import File

_OLDEST = 131
_LABELS = {f"{age}{sign}": (age, 1, bool(sign)) for sign in ("", "-", "+") for age in range(_OLDEST)}
_LABELS |= {f"{age}-{age + n - 1}": (age, n, False) for age in range(_OLDEST) for n in (4, 5, 10)}
_AGE_LABEL = pl.Enum(list(_LABELS))
_AGE, _WIDTH, _IS_OPEN = np.array(list(_LABELS.values()), np.int32).T.copy()


def by_run(labels: pl.Series, convert: Callable[[str | None], object], dtype: pl.DataType) -> pl.Series:
    """Convert a column in which each label, such as a year's, stands many times in a row."""
    runs = labels.rle().struct.unnest()
    converted = pl.Series([convert(label) for label in runs["value"].to_list()], dtype=dtype)
    return converted[np.repeat(np.arange(runs.height), runs["len"].to_numpy())]


@lru_cache(maxsize=4096)
def _year(label: str | None) -> int | None:
    return int(found.group(1)) if (found := re.fullmatch("([0-9]{1,6})[+-]?", label or "")) else None


def _shown(label: str | None) -> str:
    return repr(label[:40]) if label else "empty"


def with_time(file: File, rows: pl.DataFrame) -> pl.DataFrame:
    """`year` and `cohort` as numbers, without their signs. Only a cohort beside a year may be missing."""
    columns = [name for name in ("year", "cohort") if name in rows]
    for name in columns:
        number = by_run(rows[name], _year, pl.Int32())
        if number.null_count() > (rows[name].null_count() if name != columns[0] else 0):
            wrong = rows.filter(number.is_null() & (rows[name].is_not_null() | (name == columns[0])))
            raise file.error(f"{name} is {_shown(wrong[name][0])}, which is not a year.", wrong["line"][0])
        rows = replaced(rows, **{name: number})
    return rows


def with_ages(file: File, rows: pl.DataFrame, blocks: list[str]) -> pl.DataFrame:
    """`age`, `age_width` and `is_open` from the text in `age`. Each of the `blocks` must have all the ages."""
    size = _regular_size(rows, blocks)
    index = rows["age"][:size].cast(_AGE_LABEL, strict=False).to_physical()
    if index.has_nulls():
        wrong = rows[:size].filter(index.is_null())
        hint = " A spreadsheet may have turned it into a date." if len(wrong["age"][0] or "") > 4 else ""
        raise file.error(f"age is {_shown(wrong['age'][0])}, which is not an age.{hint}", wrong["line"][0])
    if size is None:
        _check_blocks(file, rows, blocks)
    codes, times = index.to_numpy(), rows.height // len(index)
    age, width, is_open = (np.tile(values[codes], times) for values in (_AGE, _WIDTH, _IS_OPEN))
    return replaced(rows, age=age, age_width=width, is_open=is_open == 1)


def _regular_size(rows: pl.DataFrame, blocks: list[str]) -> int | None:
    """How many ages a year has, if every year repeats those of the first, as in a file that was just downloaded."""
    years, ages = rows[blocks[-1]].rle().struct.field("len"), rows["age"]
    size = int(years[0])
    is_even = size > 1 and len(years) > 1 and (years == size).all()
    return size if is_even and ages[size:].equals(ages[:-size]) else None


def _check_blocks(file: File, rows: pl.DataFrame, blocks: list[str]) -> None:
    sizes = rows.group_by(blocks).len()["len"]
    is_open_ended = rows["age"][0] not in ("12-", "0") or rows["age"].str.ends_with("+").any()
    if sizes.min() == sizes.max() and is_open_ended:
        return
    cells = pl.struct(name for name in ("age", "cohort") if name in rows)
    counts = rows.group_by(blocks).agg(pl.len(), pl.col("line").max(), distinct=cells.n_unique()).sort("line")
    most = counts["distinct"].max()
    # A repeated row is left for validation, which names both lines.
    short = counts.filter(pl.col("len") < most) if is_open_ended else counts
    if not short.is_empty():
        *block, size, line, _ = short.row(0)
        advice = CUT_OFF if line == rows["line"].max() else "Rows are missing; download the file again."
        expected = f"where the others have {most}" if is_open_ended else "and no last, open age"
        raise file.error(f"{' '.join(map(str, block))} has {size} rows of ages {expected}. {advice}", line)


def without_empty_years(rows: pl.DataFrame, values: list[str], blocks: list[str]) -> pl.DataFrame:
    """A year that is all dots is one that the provider lacks."""
    if not all(rows[name].has_nulls() for name in values):
        return rows
    return rows.filter(pl.any_horizontal(pl.col(values).is_not_null()).any().over(blocks))
