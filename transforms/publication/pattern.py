"""Choosing the cells to hide in one year, so that each hidden count could as well be another.

A cell is protected once it has a rival: a table that differs in that cell, and in nothing that is shown. For each cell
that has none, we hide what its cheapest rival needs. Most rivals are one move that a sibling or the parent makes up
for, and these are found for all places at once. Where such a rival would hide much, HiGHS seeks a better one.
"""

from dataclasses import dataclass

import numpy as np

from fertility.transforms.matrices import Floats
from fertility.transforms.publication.grid import FIGURES, TOTAL, Flags, Grid
from fertility.transforms.publication.rivals import ZERO_COST, cheapest_rival

#: What it costs to hide a place's total, TFR or mean age, where one of its age groups costs about 1.
_TOTAL_COST, _FIGURE_COSTS = 3.0, (2.4, 1.6)
#: A province's figure is read more than a district's.
_PARENT_COST = 1.3
#: How many of a place's siblings the solver may choose from.
_SIBLINGS = 4
#: A rival of simple moves that costs this much goes to the solver, which may find a cheaper one.
_DEAR = 5.0
#: A row, and the columns that a birth leaves and enters.
_Move = tuple[int, int, int]


@dataclass
class Pattern:
    """What is hidden in one year so far, and what it would cost to hide each other cell and figure."""

    grid: Grid
    cells: Flags
    figures: Flags

    def __post_init__(self) -> None:
        from scipy import sparse

        grid = self.grid
        costs = 1 + np.log1p(np.nan_to_num(grid.births)) / 50
        costs[:, TOTAL] *= _TOTAL_COST
        importance = np.where(grid.has_parts, _PARENT_COST, 1)[:, None]
        self._cell_costs = np.where(grid.births > 0, costs * importance, ZERO_COST)
        self._figure_costs = importance * _FIGURE_COSTS
        parts = np.flatnonzero(grid.parent >= 0)
        size = (len(grid.places),) * 2
        self._add_up = sparse.csr_array((np.ones(len(parts), np.int32), (grid.parent[parts], parts)), shape=size)

    def price(self, row: int, column: int) -> float:
        """What it costs to hide a cell or, in the columns after the total's, a figure."""
        return np.append(self._cell_costs[row], self._figure_costs[row])[column]

    def costs(self) -> tuple[Floats, Floats]:
        return self._cell_costs * ~self.cells, self._figure_costs * ~self.figures

    def hide(self, *moves: _Move) -> None:
        """Hide whatever these moves would change."""
        for row, start, end in moves:
            self.cells[row, [start, end]] = True
            self.figures[row] |= self.grid.shows[row, :, start, end]

    def move_costs(self) -> Floats:
        """What more a row must hide for each of its moves to go unseen."""
        cells, figures = self.costs()
        costs = cells[:, :, None] + cells[:, None, :] + np.einsum("rf,rfab->rab", figures, self.grid.shows)
        return np.where(self.grid.moves, costs, np.inf)

    def absorbed(self, unseen: Flags) -> Flags:
        """The moves of each row that the other rows can make up for, with moves that go `unseen`.

        One of its parts must make the same move. Then a sibling makes the opposite move, or the parent makes it too.
        """
        grid = self.grid
        below = np.broadcast_to(~grid.has_parts[:, None, None], unseen.shape)
        offers = np.zeros(unseen.shape, np.int32)
        for _ in grid.levels[1:]:
            offers = (self._add_up @ (unseen & below).reshape(len(unseen), -1)).reshape(unseen.shape)
            below = below | (offers > 0)
        above = np.ones_like(unseen)
        for rows in grid.levels[1:]:
            parent = grid.parent[rows]
            of_siblings = offers[parent] > (unseen[rows] & below[rows])
            above[rows] = of_siblings.transpose(0, 2, 1) | (unseen[parent] & above[parent])
        return below & above


def _of_column(costs: np.ndarray, columns: np.ndarray) -> np.ndarray:
    """For each row, the costs of the moves out of one column, and then of those into it."""
    rows = np.arange(len(costs))
    return np.hstack([costs[rows, columns, :], costs[rows, :, columns]])


def _ends(column: int, choice: int, columns: int) -> tuple[int, int]:
    """The start and the end of one of the moves of `_of_column`."""
    return (column, choice) if choice < columns else (choice - columns, column)


def _neighbours(grid: Grid, costs: Floats, row: int, column: int) -> list[int]:
    """The rows in which to look for a rival: the row's line of descent, and the likeliest siblings along it."""

    def likeliest(rows: np.ndarray, wanted: Floats, most: int) -> list[int]:
        both = np.minimum(costs[rows], 3 * ZERO_COST) + wanted
        cheapest = _of_column(both, np.full(len(rows), column)).min(axis=1)
        return rows[np.argsort(cheapest, kind="stable")[:most]].tolist()

    def with_parts(top: int, wanted: Floats) -> list[int]:
        parts = likeliest(grid.children[top], wanted, 2 if top == row else 1)
        return [top, *(one for part in parts for one in with_parts(part, wanted + costs[part].clip(max=ZERO_COST)))]

    wanted = costs[row].clip(max=3 * ZERO_COST)
    found, place, most = with_parts(row, wanted), row, _SIBLINGS
    while (parent := int(grid.parent[place])) >= 0:
        siblings = grid.children[parent][grid.children[parent] != place]
        found += [parent, *(one for top in likeliest(siblings, wanted.T, most) for one in with_parts(top, wanted.T))]
        place, most = parent, 1
    return found


def _with_parts(grid: Grid, costs: Floats) -> Floats:
    """The cost of each move in a row and in its cheapest line of parts, down to a district."""
    total = costs.copy()
    for rows in reversed(grid.levels):
        for row in rows[grid.has_parts[rows]]:
            total[row] += total[grid.children[row]].min(axis=0)
    return total


def _cheapest_moves(grid: Grid, costs: Floats, below: Floats, row: int, column: int) -> tuple[float, list[_Move]]:
    """The cheapest rival that is one move in the row and its parents, until a sibling makes the opposite one."""

    def downwards(top: int, start: int, end: int) -> list[_Move]:
        parts = grid.children[top]
        rest = downwards(int(parts[below[parts, start, end].argmin()]), start, end) if parts.size else []
        return [(top, start, end), *rest]

    line, so_far, options = [row], below[row], []
    while (parent := int(grid.parent[line[-1]])) >= 0:
        siblings = grid.children[parent][grid.children[parent] != line[-1]]
        options.append((so_far + below[siblings].min(axis=0, initial=np.inf).T, line[1:], siblings))
        line, so_far = [*line, parent], so_far + costs[parent]
    options.append((so_far, line[1:], np.array([], np.intp)))
    totals = _of_column(np.stack([total for total, _, _ in options]), np.full(len(options), column))
    option, choice = divmod(int(totals.argmin()), totals.shape[1])
    (_, parents, siblings), (start, end) = options[option], _ends(column, choice, costs.shape[1])
    moves = [*downwards(row, start, end), *((parent, start, end) for parent in parents)]
    if siblings.size:
        moves += downwards(int(siblings[below[siblings, end, start].argmin()]), end, start)
    return float(totals.min()), moves


def protect(pattern: Pattern, wanted: Flags | bool = True, *, thoroughly: bool) -> tuple[Flags, Flags]:
    """Hide more until each `wanted` hidden cell has a rival. Returns those that the solver found one for, and none.

    Unless we go about it `thoroughly`, the solver is asked only where no simple rival exists.
    """
    grid, solved, failed = pattern.grid, np.zeros_like(pattern.cells), np.zeros_like(pattern.cells)
    while True:
        costs = pattern.move_costs()
        absorbed = pattern.absorbed(costs == 0)
        known = absorbed & (costs == 0)
        exposed = pattern.cells & wanted & ~solved & ~failed & ~known.any(axis=1) & ~known.any(axis=2)
        # Parents come first, and in a row the total, since what protects those protects much else on the way.
        rows = next((found for rows in grid.levels if (found := rows[exposed[rows].any(axis=1)]).size), None)
        if rows is None:
            return solved, failed & ~solved
        columns = exposed.shape[1] - 1 - exposed[rows, ::-1].argmax(axis=1)
        own, shared = _of_column(costs[rows], columns), _of_column(absorbed[rows], columns)
        shared = np.where(shared, own, np.inf)
        is_cheap = shared.min(axis=1) < np.minimum(own.min(axis=1) + 0.5, _DEAR)
        for row, column, choice in zip(rows[is_cheap], columns[is_cheap], shared[is_cheap].argmin(axis=1), strict=True):
            pattern.hide((row, *_ends(column, choice, exposed.shape[1])))
        if is_cheap.any():
            continue
        below = _with_parts(grid, costs)
        for first in np.unique(grid.parent[rows], return_index=True)[1]:  # one row of each family
            row, column = int(rows[first]), int(columns[first])
            cost, moves = _cheapest_moves(grid, costs, below, row, column)
            if cost < (_DEAR if thoroughly else ZERO_COST):
                pattern.hide(*moves)
                continue
            near = list(dict.fromkeys([*_neighbours(grid, costs, row, column), *(one for one, _, _ in moves)]))
            if (rival := cheapest_rival(grid, near, column, *pattern.costs())) is None:
                failed[row, column] = True
                continue
            cells, figures = rival
            solved[near] |= cells
            pattern.cells[near] |= cells
            pattern.figures[near] |= figures


def spare(pattern: Pattern, is_solved: Flags, given: Flags) -> None:
    """Show again, dearest first, what was hidden for one cell before a later rival came to protect that too."""
    required = given[:, : -len(FIGURES)]
    flags = np.hstack([pattern.cells & ~is_solved, pattern.figures]) & ~given
    flags[is_solved.any(axis=1), -len(FIGURES) :] = False
    for row, column in sorted(np.argwhere(flags).tolist(), key=lambda cell: -pattern.price(*cell)):
        cells, figures = pattern.cells.copy(), pattern.figures.copy()
        if column < cells.shape[1]:
            pattern.cells[row, column] = False
        else:
            pattern.figures[row, column - cells.shape[1]] = False
        unseen = pattern.move_costs() == 0
        known = unseen & pattern.absorbed(unseen)
        is_safe = is_solved | known.any(axis=1) | known.any(axis=2)
        if (required & ~is_safe).any():
            pattern.cells[:], pattern.figures[:] = cells, figures
        else:
            pattern.cells &= is_safe
