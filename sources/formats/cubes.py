"""Files that list the labels of each dimension once, and then their cells in order, the last dimension fastest."""

from collections import Counter
from collections.abc import Iterable, Mapping, Sequence
from math import prod

import numpy as np
import polars as pl

from fertility.sources import limits
from fertility.sources.reading import File

#: The columns of a cube's grid beside its dimensions.
VALUE, FLAG = "value", "flag"


def cell_count(file: File, sizes: Iterable[int]) -> int:
    """How many cells dimensions of these sizes have. A few bytes can declare more than any machine holds."""
    if (count := prod(sizes)) > limits.CELLS:
        raise file.error(f"the table declares more than the limit of {limits.CELLS:,} cells. Select less of it.")
    return count


def column_name(dimension: str) -> str:
    """A dimension's name, kept apart from those of the other columns."""
    return f"{dimension} (dimension)" if dimension in (VALUE, FLAG) else dimension


def labels_at(dimensions: Mapping[str, Sequence[str]], positions: Sequence[int]) -> dict[str, pl.Series]:
    """Each dimension's label for the cells at these positions."""
    rest, found = np.asarray(positions, np.int64), {}
    for name, labels in reversed([*dimensions.items()]):
        rest, index = np.divmod(rest, max(len(labels), 1))
        found[name] = pl.Series(labels, dtype=pl.String).gather(index)
    return {column_name(name): found[name] for name in dimensions}


def told_apart(labels: Sequence[str], codes: Sequence[str]) -> list[str]:
    """The labels, with its code before each one that recurs: two municipalities can have one name."""
    if len(codes) != len(labels):
        return list(labels)
    times = Counter(labels)
    return [f"{code} {label}" if times[label] > 1 else label for label, code in zip(labels, codes, strict=True)]
