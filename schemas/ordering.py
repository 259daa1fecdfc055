"""Sorting, grouping and joining frames whose rows already lie together by year or cohort.

Nearly all of ours do. polars would hash or compare every row's key all the same; here only the first row of each
stretch is looked at, and the rest follow it.
"""

from collections.abc import Sequence

import numpy as np
import polars as pl
from numpy.typing import NDArray

#: Below this many rows, polars' own way is as quick.
_FEW = 3_000
#: Stretches this long on average are copied whole rather than row by row.
_LONG = 500

Rows = NDArray[np.intp]


def _is_start(frame: pl.DataFrame, key: Sequence[str]) -> NDArray[np.bool_]:
    marks = np.zeros(frame.height, bool)
    marks[:1] = True
    for column in map(frame.get_column, key):
        if column.null_count() == frame.height:
            continue
        if column.has_nulls():
            marks[1:] |= column[1:].ne_missing(column[:-1]).to_numpy()
        elif column.dtype == pl.String:
            marks[1:] |= (column[1:] != column[:-1]).to_numpy()
        else:
            values = column.to_physical().to_numpy()
            marks[1:] |= values[1:] != values[:-1]
    return marks


def starts(frame: pl.DataFrame, *key: str) -> Rows:
    """The first row of each stretch of rows with one key. A key may have several stretches."""
    return np.flatnonzero(_is_start(frame, key))


def _are_whole_groups(frame: pl.DataFrame, key: Sequence[str], first_rows: Rows) -> bool:
    return len(first_rows) <= 2 or _are_distinct(frame[list(key)][first_rows])


def group_starts(frame: pl.DataFrame, *key: str) -> Rows:
    """The first row of each key, whose rows must be adjacent."""
    first_rows = starts(frame, *key)
    if not _are_whole_groups(frame, key, first_rows):
        raise ValueError(f"The rows of one {', '.join(key)} are not adjacent. Sort the frame by these columns first.")
    return first_rows


def lengths(first_rows: Rows, height: int) -> Rows:
    """How many rows each stretch has."""
    return np.concatenate((first_rows[1:], [height])) - first_rows if height else first_rows


def part_numbers(sizes: Sequence[int] | Rows) -> NDArray[np.uint32]:
    """The part that each row is in, from 0, where parts of these sizes lie end to end."""
    return np.repeat(np.arange(len(sizes), dtype=np.uint32), sizes)


def stretch_numbers(first_rows: Rows, height: int) -> NDArray[np.uint32]:
    """The stretch that each row is in, from 0."""
    return part_numbers(lengths(first_rows, height))


def runs(frame: pl.DataFrame, *key: str) -> pl.Series:
    """A number for each key, whose rows must be adjacent. Grouping by it needs no hashing and keeps their order."""
    return pl.Series("_run", stretch_numbers(group_starts(frame, *key), frame.height)).set_sorted()


def distinct(frame: pl.DataFrame, *key: str) -> pl.DataFrame:
    """Each key once, in the order that they first occur."""
    return frame[list(key)][starts(frame, *key)].unique(maintain_order=True)


def collapsed(frame: pl.DataFrame, key: Sequence[str], **operations: np.ufunc) -> pl.DataFrame:
    """The first row of each key, with some columns reduced over its rows. NULL in any row gives NULL.

    The keys keep their order, unless the rows of one are not adjacent: then they are sorted.
    """
    first_rows = starts(frame, *key)
    if not _are_whole_groups(frame, key, first_rows):
        frame = ordered(frame, *key)
        first_rows = starts(frame, *key)
    reduced = []
    for column in frame[list(operations)]:
        values = operations[column.name].reduceat(column.to_numpy(), first_rows)
        reduced.append(pl.Series(column.name, values, nan_to_null=True).cast(column.dtype))
    return frame[[name for name in frame.columns if name not in operations]][first_rows].hstack(reduced)


def _blocks(frame: pl.DataFrame, key: Sequence[str]) -> tuple[Rows, pl.DataFrame] | None:
    """The first rows and keys of the blocks, if all but the key's last column tell them apart and that one rises."""
    *shared, last = key
    if frame.height < _FEW or not shared or not frame[last].dtype.is_integer() or frame[last].has_nulls():
        return None
    marks, values = _is_start(frame, shared), frame[last].to_numpy()
    first_rows = np.flatnonzero(marks)
    if len(first_rows) > frame.height // 4 or not (marks[1:] | (values[1:] > values[:-1])).all():
        return None
    heads = frame[shared][first_rows]
    return (first_rows, heads) if _are_distinct(heads) else None


def _are_distinct(keys: pl.DataFrame) -> bool:
    # Distinct hashes prove distinct keys, at a tenth of the cost. Only a clash needs the keys themselves.
    hashes = np.sort(keys.hash_rows().to_numpy())
    return bool((hashes[1:] != hashes[:-1]).all()) or keys.n_unique() == keys.height


def is_unique(frame: pl.DataFrame, *key: str) -> bool:
    """Whether no two rows have the same key."""
    return _blocks(frame, key) is not None or _are_distinct(frame[list(key)])


def _digits(column: pl.Series) -> tuple[NDArray[np.integer], int] | None:
    """Numbers from 0 that sort as the column does, with NULL first, and how many there can be."""
    if column.null_count() == len(column):
        return None
    if column.dtype in (pl.String, pl.Categorical):
        labels = column.cast(pl.Categorical)
        numbers = labels.to_physical()
        if not labels.has_nulls() and numbers.min() == numbers.max():
            return None
        codes = labels.unique().drop_nulls().sort().to_physical().to_numpy()
        ranks = np.zeros(codes.max() + 2, np.int32)
        ranks[codes] = np.arange(1, len(codes) + 1)
        return ranks.take(numbers.fill_null(len(ranks) - 1).to_numpy()), len(codes) + 1
    physical = column.cast(pl.UInt8) if column.dtype == pl.Boolean else column.to_physical()
    low, high = int(str(physical.min())), int(str(physical.max()))
    values = (physical.cast(pl.Int64).fill_null(low - 1) if column.has_nulls() else physical).to_numpy()
    return np.subtract(values, low - 1, dtype=np.int64), high - low + 2


def _is_huge(column: pl.Series) -> bool:
    """Whether counting from below its lowest value could leave the range of 64 bits."""
    return column.dtype in (pl.Int64, pl.UInt64) and (column.cast(pl.Float64).abs() > 2.0**62).any()


def _packed(keys: pl.DataFrame) -> NDArray[np.int64] | None:
    """One integer for each row that sorts as its key does, if one can hold it."""
    packed, room = np.zeros(keys.height, np.int64), 1
    for column in keys:
        if column.dtype.is_float() or _is_huge(column):
            return None
        if digits := _digits(column):
            values, base = digits
            if (room := room * base) >= 1 << 63:
                return None
            packed *= base
            packed += values
    return packed


def _order(keys: pl.DataFrame) -> Rows:
    packed = _packed(keys) if keys.height >= 3 * _FEW else None
    if packed is not None:
        return np.argsort(packed, kind="stable")
    return keys.select(pl.arg_sort_by(keys.columns, maintain_order=True)).to_series().to_numpy().astype(np.intp)


def ordered(frame: pl.DataFrame, *key: str) -> pl.DataFrame:
    """The same as a stable `frame.sort(key)`."""
    if not key or frame.height <= 1:
        return frame
    if frame.height < _FEW:
        return frame.sort(key, maintain_order=True)
    first_rows, heads = _blocks(frame, key) or (np.arange(frame.height), frame[list(key)])
    order = _order(heads)
    breaks = np.flatnonzero(np.diff(order, prepend=-2) != 1)
    if len(breaks) == 1:
        return frame
    begins = first_rows[order[breaks]]
    sizes = np.add.reduceat(lengths(first_rows, frame.height)[order], breaks)
    if len(breaks) * _LONG < frame.height:
        return pl.concat(map(frame.slice, begins.tolist(), sizes.tolist()), rechunk=True)
    rows = np.repeat(begins - (np.cumsum(sizes) - sizes), sizes) + np.arange(frame.height)
    return frame.rechunk()[rows.astype(np.uint32)]


def looked_up(frame: pl.DataFrame, other: pl.DataFrame, on: Sequence[str]) -> pl.DataFrame:
    """The same as a left join in the order of `frame`. `other` has one row for a key at most, and its own columns."""
    on = list(on)

    def joined(rows: pl.DataFrame) -> pl.DataFrame:
        found = rows.join(other, on=on, how="left", maintain_order="left")
        assert found.height == rows.height, f"{on} is no key"
        return found

    if frame.height < _FEW:
        return joined(frame)
    keys = frame[on]
    if frame.height == other.height and keys.equals(other[on], null_equal=False):
        return frame.hstack(other.drop(on))
    first_rows = starts(keys, *on)
    if len(first_rows) > frame.height // 4:
        return joined(frame)
    return frame.hstack(joined(keys[first_rows]).drop(on)[stretch_numbers(first_rows, frame.height)])


def is_among(frame: pl.DataFrame, other: pl.DataFrame, on: Sequence[str]) -> pl.Series:
    """Whether `other` has each row's key: the filter of a semi join."""
    found = distinct(other, *on).with_columns(is_among=True)
    return looked_up(frame[list(on)], found, on)["is_among"].is_not_null()
