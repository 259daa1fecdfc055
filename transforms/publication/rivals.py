"""The integer program for the cheapest rival: a table in which one cell differs, and every sum still holds.

Each cell may rise or fall by one birth, at the cost of hiding it. A TFR or mean age must stay as it is shown, or be
hidden at its own cost.
"""

import numpy as np

from fertility.transforms.matrices import Floats
from fertility.transforms.publication.grid import TOTAL, Flags, Grid
from fertility.transforms.publication.solver import minimise

#: Zeros stay wherever anything else will do, as hiding one protects little.
ZERO_COST = 1000.0
#: A hidden cell costs next to nothing, so that the rival is no larger than it need be.
_HIDDEN_COST = 1e-3


def _sums(grid: Grid, rows: list[int]) -> tuple[Floats, Floats]:
    """Each sum that the rows take part in, as a whole less its parts, with the births that its parts leave over."""
    equations, rests = [], []
    blank = np.zeros((len(rows), grid.births.shape[1]))
    for number, row in enumerate(rows):
        if grid.exists[row, TOTAL] and grid.exists[row, :TOTAL].any():
            equations.append(equation := blank.copy())
            equation[number], equation[number, TOTAL] = -1, 1
            rests.append(grid.births[row, TOTAL] - np.nansum(grid.births[row, :TOTAL]))
        if grid.has_parts[row]:
            left_over = grid.births[row] - np.nansum(grid.births[grid.children[row]], axis=0)
            for column in np.flatnonzero(grid.exists[row]):
                equations.append(equation := blank.copy())
                equation[grid.parent[rows] == row, column], equation[number, column] = -1, 1
                rests.append(left_over[column])
    return np.reshape(equations, (-1, blank.size)), np.array(rests)


def _by_cell(effects: Floats) -> Floats:
    """A line for each limit of each row's figures, with a column for each cell of all the rows."""
    return np.einsum("rfsc,rq->rfsqc", effects, np.eye(len(effects))).reshape(effects[..., 0].size, -1)


def cheapest_rival(
    grid: Grid, rows: list[int], column: int, cell_costs: Floats, figure_costs: Floats
) -> tuple[Flags, Flags] | None:
    """The cells and figures of `rows` that differ in the cheapest rival to this column of the first row, if any.

    The unknowns are whether each cell rises, whether it falls, and whether each figure is hidden.
    """
    can_rise, can_fall, costs = grid.can_rise[rows].ravel(), grid.can_fall[rows].ravel(), cell_costs[rows].ravel()
    cells, figures = costs.size, figure_costs[rows].size
    sums, rests = _sums(grid, rows)
    effects = _by_cell(grid.effects[rows])
    waiver = -np.repeat(np.eye(figures), 2, axis=0) * np.abs(effects).sum(axis=1, keepdims=True)
    differs = np.zeros(2 * cells + figures)
    differs[[column, cells + column]] = 1
    objective = np.concatenate([costs, costs, figure_costs[rows].ravel()]) + _HIDDEN_COST
    # Only as a last resort does a rival change a zero, or count on births of unknown age or district.
    for is_last_resort in (False,) if grid.earlier else (False, True):
        low, high = (-1.0 * (rests >= 2), 1.0 * (rests >= 0.5)) if is_last_resort else (0.0, 0.0)
        conditions = [
            (np.hstack([sums, -sums, np.zeros((len(sums), figures))]), low, high),
            (np.hstack([effects, -effects, waiver]), -np.inf, grid.room[rows].ravel()),
            (differs, 1.0, 1.0),
        ]
        if grid.earlier:
            shown, room = _by_cell(grid.earlier[0][rows]), grid.earlier[1][rows].ravel()
            conditions.append((np.hstack([shown, -shown, 0 * waiver]), -np.inf, room))
        may_change = (costs < ZERO_COST) | is_last_resort
        allowed = np.concatenate([can_rise & may_change, can_fall & may_change, np.ones(figures)])
        chosen, _ = minimise(objective, 0, allowed, conditions, gap=0.05)
        if chosen is not None:
            rises, falls, hidden = np.split(chosen > 0, [cells, 2 * cells])
            return (rises ^ falls).reshape(len(rows), -1), hidden.reshape(len(rows), -1)
    return None
