"""One year of a publication as arrays, with a row for each place and a column for each age group and for the total.

A count is protected if another table of whole numbers, in which that count differs, would be published just the same.
The simplest such tables differ from the true one by moves. In a move a place counts one birth in another column: in
another age group, or, with the total's column at one end, one birth more or less.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
import polars as pl
from numpy.typing import NDArray

from fertility.schemas.publication import DECIMALS
from fertility.transforms.matrices import Floats
from fertility.transforms.publication.cells import Cells, rounded

Flags = NDArray[np.bool_]
Numbers = NDArray[np.intp]
#: The last column.
TOTAL = -1
#: The figures of a row that are sums over its age groups, and so tell something about the hidden ones.
FIGURES = ("tfr", "mean_age")
#: How far inside the values that round alike a figure must stay, as a share of half its last digit.
_MARGIN = 1e-3


@dataclass(frozen=True)
class Grid:
    places: list[str]
    ages: list[int]
    #: The row of each row's parent, or −1.
    parent: Numbers
    #: NaN where the table has no such cell.
    births: Floats
    #: A figure stays as it is published while `effects[row, figure] @ change <= room[row, figure]`, at both limits.
    effects: Floats
    room: Floats
    #: Whether a cell can lose a birth. A reader may assume that a hidden count is at least 1, since zeros are shown.
    can_fall: Flags
    can_rise: Flags
    #: The effects and the room of the figures that an earlier edition showed, where a rival must fit those too.
    earlier: tuple[Floats, Floats] | None = None

    @classmethod
    def of(cls, cells: Cells) -> "Grid":
        years, ages = cells.years, cells.ages
        places, groups = years["country"].to_list(), sorted(set(ages["age"]))
        numbers = {place: row for row, place in enumerate(places)}
        rows = np.array([numbers[place] for place in ages["country"]], np.intp)
        columns = np.searchsorted(groups, ages["age"].to_numpy())
        births, weight, at = (np.full((len(places), len(groups) + 1), blank) for blank in (np.nan, 0.0, 0.0))
        for matrix, name in ((births, "births"), (weight, "weight"), (at, "at")):
            matrix[rows, columns] = ages[name].to_numpy()
        births[:, TOTAL] = years["births"].to_numpy()
        parent = np.array([numbers.get(place, -1) for place in years["part_of"]], np.intp)
        limits = _limits(years, np.nansum(births * weight, 1), weight, at)
        return cls(places, groups, parent, births, *limits, can_fall=births >= 2, can_rise=~np.isnan(births))

    @cached_property
    def exists(self) -> Flags:
        return ~np.isnan(self.births)

    @cached_property
    def children(self) -> list[Numbers]:
        order = np.argsort(self.parent, kind="stable")
        return np.split(order, np.searchsorted(self.parent[order], np.arange(len(order))))[1:]

    @cached_property
    def levels(self) -> list[Numbers]:
        """The rows at each depth, from the top."""
        levels = [np.flatnonzero(self.parent < 0)]
        while (below := np.flatnonzero(np.isin(self.parent, levels[-1]))).size:
            levels.append(below)
        return levels

    @cached_property
    def has_parts(self) -> Flags:
        return np.isin(np.arange(len(self.places)), self.parent)

    @cached_property
    def moves(self) -> Flags:
        """Whether a row can move a birth from one column to another. One that comes from the total's column is new."""
        gives, takes = self.can_fall.copy(), self.can_rise.copy()
        gives[:, TOTAL], takes[:, TOTAL] = self.can_rise[:, TOTAL], self.can_fall[:, TOTAL]
        moves = gives[:, :, None] & takes[:, None, :] & ~np.eye(len(self.ages) + 1, dtype=bool)
        return moves & ~_shows(*self.earlier).any(axis=1) if self.earlier else moves

    @cached_property
    def shows(self) -> Flags:
        """Whether a move changes a figure at the digits shown, by row, figure, and the move's two columns."""
        return _shows(self.effects, self.room)

    def line(self, row: int) -> list[int]:
        """A row and those above it."""
        return [row, *self.line(int(self.parent[row]))] if row >= 0 else []


def _shows(effects: Floats, room: Floats) -> Flags:
    change = effects[..., None, :] - effects[..., :, None]
    return np.logical_or.reduce(change > room[..., None, None] + 1e-9, axis=2)


def _limits(years: pl.DataFrame, summed: Floats, weight: Floats, at: Floats) -> tuple[Floats, Floats]:
    """The upper and lower limit of each figure, as linear conditions in units of half its last digit.

    The mean age is a ratio. It stays below a limit while the sum of weight × (age − limit) × births is negative.
    """
    effects, room = np.zeros((years.height, 2, 2, weight.shape[1])), np.zeros((years.height, 2, 2))
    tfr = years["tfr"].to_numpy()
    total = np.where(tfr > 0, tfr, np.where(summed > 0, summed, np.nan))[:, None]
    for figure, name in enumerate(FIGURES):
        true, shown = years[name].to_numpy(), years.select(rounded(name)).to_series().to_numpy()
        half = 0.5 * 10.0 ** -DECIMALS[name]
        for side, sign in enumerate((1, -1)):
            gap = np.maximum(sign * (shown - true) + half * (1 - _MARGIN), 0)
            gap += years["leeway"].to_numpy() if name == "mean_age" else 0
            effect = weight if name == "tfr" else weight * (at - (true + sign * gap)[:, None]) / total
            effects[:, figure, side], room[:, figure, side] = sign * effect / half, gap / half
    effects[np.isnan(room)] = 0  # the figure is unknown
    return np.nan_to_num(effects), np.nan_to_num(room)
