"""How far each hidden count can change while the conditions hold."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np
import polars as pl

from fertility.transforms.ages import AGE
from fertility.transforms.matrices import Floats
from fertility.transforms.publication.audit.conditions import (
    ALL,
)
from fertility.transforms.publication.cells import CELL, ROW
from fertility.transforms.publication.solver import minimise

if TYPE_CHECKING:
    from scipy.sparse import csc_array

#: A count that can rise by this much has no limit.
_UNLIMITED = 100_000
_MOVE = ("year", "start", "end")


def swaps(hidden: pl.DataFrame, figures: pl.DataFrame, summary: pl.DataFrame) -> pl.DataFrame:
    """The least and greatest change of each count by moving one birth from `start` to `end`, which needs no solver.

    A move holds if the place's figures stay, one of its parts can make it, and either its parent makes it too or a
    sibling makes the opposite one. A move from the total adds a birth, and one to the total takes a birth away.
    """
    can_fall = pl.col("fall") >= 1
    starts = hidden.filter(can_fall | (AGE == ALL)).select(*ROW, "part_of", start="age")
    ends = hidden.filter(can_fall | (AGE != ALL)).select(*ROW, end="age")
    moves = starts.join(ends, on=ROW).filter(pl.col("start") != pl.col("end"))
    is_sum = {"start": -1, "end": 1}
    changes = pl.concat(moves.with_columns(age=name, change=change) for name, change in is_sum.items())
    effect = (pl.col("factor") * pl.col("change")).sum()
    seen = (
        changes.join(figures, on=CELL).group_by("country", *_MOVE, "rule").agg(is_seen=effect > pl.max("high") + 1e-9)
    )
    moves = moves.join(seen.filter("is_seen"), on=["country", *_MOVE], how="anti")

    made = [moves.join(summary.select("year", country="part_of"), on=ROW, how="anti")]
    while not made[-1].is_empty():
        made.append(moves.join(made[-1].select(*_MOVE, country="part_of"), on=["country", *_MOVE], how="semi"))
    moves = pl.concat(made).unique()
    opposite = moves.group_by("part_of", "year", start="end", end="start").agg(n=pl.len(), by=pl.first("country"))
    has_sibling = (pl.col("n") > 1) | (pl.col("by") != pl.col("country"))
    held = [moves.join(opposite, on=["part_of", *_MOVE], how="left").filter(pl.col("part_of").is_null() | has_sibling)]
    while not held[-1].is_empty():
        held.append(moves.join(held[-1].select(*_MOVE, part_of="country"), on=["part_of", *_MOVE], how="semi"))
    changes = changes.join(pl.concat(held, how="diagonal"), on=["country", *_MOVE], how="semi")
    change = pl.when(AGE == ALL).then(-pl.col("change")).otherwise("change")
    return changes.group_by(CELL).agg(down=change.min().clip(upper_bound=0), up=change.max().clip(0))


@dataclass(frozen=True)
class _Program:
    """The conditions on the changes of the hidden counts."""

    matrix: "csc_array"
    low: Floats
    high: Floats
    fall: Floats

    @classmethod
    def of(cls, hidden: pl.DataFrame, terms: pl.DataFrame) -> "_Program":
        from scipy import sparse

        terms = terms.join(hidden.select(CELL).with_row_index("unknown"), on=CELL)
        rules = terms.select("rule", "place", "year", "low", "high").unique(["rule", "place", "year"])
        rules = rules.sort("year", "place", "rule").with_row_index("condition")
        terms = terms.join(rules, on=["rule", "place", "year"])
        factor, condition, unknown = (terms[name].to_numpy() for name in ("factor", "condition", "unknown"))
        matrix = sparse.csc_array((factor, (condition, unknown)), shape=(rules.height, hidden.height))
        return cls(matrix, rules["low"].to_numpy(), rules["high"].to_numpy(), hidden["fall"].to_numpy())

    def extreme(self, unknown: int, sign: int, free: np.ndarray, most: int) -> tuple[Floats, bool]:
        """Changes of the `free` counts, none by over `most`, that take one furthest; and whether that is sure."""
        matrix = self.matrix[:, free].tocsr()
        rows = np.flatnonzero(np.diff(matrix.indptr))
        conditions = [(matrix[rows], self.low[rows], self.high[rows])]
        changes, is_best = minimise(-sign * (free == unknown), -np.minimum(self.fall[free], most), most, conditions, 0)
        return np.zeros(len(free)) if changes is None else changes, is_best

    def linked(self) -> np.ndarray:
        """A number for each unknown, which it shares with all that any chain of conditions ties it to."""
        from scipy import sparse

        graph = sparse.block_array([[None, self.matrix.T], [self.matrix, None]])
        return sparse.csgraph.connected_components(graph, directed=False)[1][: len(self.fall)]


def _searches(
    hidden: pl.DataFrame, linked: np.ndarray, unknown: int, *, exact: bool
) -> Iterator[tuple[np.ndarray, int]]:
    """The counts that may change, and by how much. A search among a place's siblings is quick, and comes first."""
    free = np.flatnonzero(linked == linked[unknown])
    if not exact:
        place, parent = hidden.select("name", "part_of").row(unknown)
        is_near = pl.col("part_of").is_in([place, parent]) | (pl.col("name") == (parent or place))
        yield free[hidden[free].select(is_near.fill_null(False)).to_series().to_numpy()], 1
        yield free, 1
    yield free, _UNLIMITED


def searched(hidden: pl.DataFrame, terms: Callable[[], pl.DataFrame]) -> pl.DataFrame:
    """Widen `down` and `up`: until a count that `is_needed` can change, and fully for one that `is_wanted`."""
    down, up = (hidden[name].fill_null(0).to_numpy().astype(float) for name in ("down", "up"))
    is_wanted, is_exact = hidden["is_wanted"].to_numpy(), np.zeros(hidden.height, bool)
    if (to_solve := np.flatnonzero(is_wanted | (hidden["is_needed"].to_numpy() & (down == up)))).size:
        program = _Program.of(hidden, terms())
        linked = program.linked()
        for unknown in to_solve.tolist():
            for free, most in _searches(hidden, linked, unknown, exact=is_wanted[unknown]):
                sure = []
                for sign in (1, -1):
                    if is_wanted[unknown] or down[unknown] == up[unknown]:
                        changes, is_sure = program.extreme(unknown, sign, free, most)
                        down[free], up[free] = np.minimum(down[free], changes), np.maximum(up[free], changes)
                        sure.append(is_sure)
                is_exact[unknown] = most == _UNLIMITED and sure == [True, True]
                if down[unknown] < up[unknown]:
                    break
    return hidden.with_columns(down=down, up=np.where(up < _UNLIMITED / 2, up, np.inf), is_exact=is_exact)
