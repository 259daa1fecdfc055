"""What more a revised year must hide, so that its two editions together give no count away.

Revisions are mostly late registrations, so a reader may take it that no count fell unless the tables show it. A rival
then either differs from both editions in the same way, or from the new one alone in a way that a revision could.
"""

from dataclasses import replace

import numpy as np

from fertility.transforms.publication.grid import TOTAL, Flags, Grid
from fertility.transforms.publication.pattern import Pattern, protect


def _lined_up(values: np.ndarray, old: Grid, grid: Grid, *, by_age: bool = True) -> np.ndarray:
    """An earlier edition's values for today's rows and columns, with 0 for those that it lacked."""

    def taken(values: np.ndarray, had: list, has: list, axis: int) -> np.ndarray:
        numbers = {name: number for number, name in enumerate(had)}
        padded = np.insert(values, len(had), 0, axis)
        return padded.take([numbers.get(name, len(had)) for name in has], axis)

    rows = taken(values, old.places, grid.places, 0)
    return taken(rows, [*old.ages, None], [*grid.ages, None], -1) if by_age else rows


def _links(grid: Grid) -> list[tuple[str, str | None]]:
    """Each place with its parent."""
    return [
        (place, grid.places[row] if row >= 0 else None) for place, row in zip(grid.places, grid.parent, strict=True)
    ]


def _in_both(pattern: Pattern, old: Pattern, was_hidden: Flags) -> Flags:
    """Give each cell that the earlier edition hid a rival that fits both. Returns the cells that found none.

    A revised TFR or mean age is rounded anew, so it could rule out the rivals that the earlier figure left open.
    """
    grid, before = pattern.grid, old.grid
    links = set(_links(before))
    is_free = was_hidden & np.array([link in links for link in _links(grid)])[:, None]
    room = _lined_up(before.room, before, grid, by_age=False)
    both = replace(
        grid,
        can_rise=grid.can_rise & is_free,
        can_fall=grid.can_fall & is_free & _lined_up(before.can_fall, before, grid),
        earlier=(_lined_up(before.effects * ~old.figures[..., None, None], before, grid), room),
    )
    _, failed = protect(Pattern(both, pattern.cells, pattern.figures), was_hidden, thoroughly=False)
    # Whatever rival the earlier edition had for such a cell stays unseen if the figures that now show it are hidden.
    lines = [row for one in np.flatnonzero(failed.any(axis=1)).tolist() for row in grid.line(one)]
    is_near = np.isin(grid.parent, lines) | np.isin(np.arange(len(grid.places)), lines)
    pattern.figures |= (grid.shows & both.moves[:, None]).any(axis=(2, 3)) & is_near[:, None]
    return failed


def _hide_another_zero(pattern: Pattern, row: int, column: int) -> list[int]:
    """A 0 has become 1. Hide the nearest other 0 of its age, so that the birth could as well be there.

    Returns the rows that lose the birth in that rival, which are none if there is no such 0.
    """
    grid, district = pattern.grid, row
    while (parts := grid.children[district][grid.births[grid.children[district], column] > 0]).size:
        district = int(parts[0])
    line = grid.line(district)
    figures = grid.shows[:, :, TOTAL, column] & ~pattern.figures
    own = (~pattern.cells[:, [column, TOTAL]]).sum(axis=1) + figures.sum(axis=1)
    # What it costs to take the birth from its district up to each row, or up and down again. The last is for no parent.
    costs = np.zeros(len(own) + 1)
    costs[[*line, -1]] = np.cumsum([0, *own[line]])
    costs[line[: line.index(row) + 1]] = np.inf
    for rows in grid.levels:
        rows = rows[~np.isin(rows, line)]
        costs[rows] = costs[grid.parent[rows]] + own[rows]
    costs = np.where((grid.births[:, column] == 0) & grid.exists[:, TOTAL] & ~grid.has_parts, costs[:-1], np.inf)
    if grid.has_parts[district] or np.isinf(costs.min()):
        return []
    other = grid.line(int(costs.argmin()))
    losing = [one for one in line if one not in other]
    pattern.hide(*((one, column, TOTAL) for one in losing), *((one, TOTAL, column) for one in other if one not in line))
    return losing


def _with_other_zeros(pattern: Pattern, wanted: Flags, was_zero: Flags) -> Flags:
    """Protect each `wanted` 1 that was 0 and has no cheap rival. Returns the cells that are still wanted."""
    grid, wanted, costs = pattern.grid, wanted.copy(), pattern.move_costs()
    is_cheap = np.where(grid.has_parts[:, None, None], costs == 0, costs < np.inf)
    is_cheap &= pattern.absorbed(is_cheap)
    is_lone = was_zero & (grid.births < 2) & ~is_cheap.any(axis=1) & ~is_cheap.any(axis=2)
    for row in np.concatenate(grid.levels).tolist():
        for column in np.flatnonzero(is_lone[row, :TOTAL] & wanted[row, :TOTAL]).tolist():
            for losing in _hide_another_zero(pattern, row, column):
                wanted[losing, [column, TOTAL]] = False
    return wanted


def protect_revisions(pattern: Pattern, old: Pattern, is_small: Flags, births_differ: bool) -> None:
    """Hide more in a pattern that has the small counts, and all that the `old` one hid.

    Where only the boundaries or the women have changed, the earlier rivals still fit every count that is shown.
    """
    grid = pattern.grid
    was_hidden = _lined_up(old.cells, old.grid, grid) & grid.exists
    failed = _in_both(pattern, old, was_hidden)
    if not births_differ:
        return
    before = _lined_up(np.nan_to_num(old.grid.births), old.grid, grid)
    change = np.where(grid.exists, np.floor(grid.births + 0.5) - np.floor(before + 0.5), 0)
    unmoved = change[~grid.has_parts | (grid.parent < 0)]  # a province also changes when a district leaves it
    has_rises, has_falls, is_revised = (unmoved > 0).any(), (unmoved < 0).any(), change != 0
    # An earlier rival can have been lost only where a count fell.
    wanted = is_small & ((failed & has_falls) | (~was_hidden & is_revised))
    possible = replace(
        grid,
        can_rise=grid.can_rise & (is_revised | has_rises | ~has_falls),
        can_fall=grid.can_fall & (is_revised | has_falls),
    )
    # We first seek rivals that keep the nation's total, and that add no fall to a year with late registrations.
    may_change = np.ones_like(pattern.cells)
    may_change[grid.parent < 0, TOTAL] = pattern.cells[grid.parent < 0, TOTAL]
    likely = replace(
        grid,
        can_rise=possible.can_rise & may_change,
        can_fall=possible.can_fall & may_change & (is_revised | ~has_rises),
    )
    later = Pattern(likely, pattern.cells, pattern.figures)
    _, failed = protect(later, _with_other_zeros(later, wanted, before == 0), thoroughly=False)
    protect(Pattern(possible, pattern.cells, pattern.figures), failed, thoroughly=False)
