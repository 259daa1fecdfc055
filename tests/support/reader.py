"""A careful reader, who has only the published tables and the textbook's formulas."""

import numpy as np
from scipy.optimize import Bounds, LinearConstraint, milp

MOST = 5000


def _counts(summary, by_age):
    counts = {(country, None): births for country, births in summary["country", "births"].rows()}
    return counts | {(country, age): births for country, age, births in by_age["country", "age", "births"].rows()}


def _conditions(summary, by_age):
    """Each as the factors of some counts, with the least and the greatest value of their sum."""
    for cell, count in _counts(summary, by_age).items():
        yield ({cell: 1}, 1, MOST) if count is None else ({cell: 1}, count, count)
    for place, tfr, mean in summary["country", "tfr", "mean_age"].rows():
        weights = {(place, age): 5 / women for age, women in by_age.filter(country=place)["age", "women"].rows()}
        yield {(place, None): -1} | dict.fromkeys(weights, 1), 0, 0
        if parts := summary.filter(part_of=place)["country"].to_list():
            for age in (None, *(age for _, age in weights)):
                yield {(place, age): -1} | {(part, age): 1 for part in parts}, 0, 0
        if tfr is not None:
            yield {cell: 1e3 * weight for cell, weight in weights.items()}, 1e3 * tfr - 5, 1e3 * tfr + 5
        for side in (1, -1) if mean is not None else ():
            limit = mean + side * 0.05
            yield {cell: 1e3 * side * one * (cell[1] + 2.5 - limit) for cell, one in weights.items()}, -np.inf, 0


def readers_ranges(edition, later=None, revisions=None):
    """The least and greatest value of each hidden count of an edition, which is a summary and a table by age.

    The reader may also have a `later` edition, and know by how much each count was revised.
    """
    counts, conditions = _counts(*edition), list(_conditions(*edition))
    for terms, low, high in _conditions(*later) if later else ():
        revised = sum(factor * revisions.get(cell, 0) for cell, factor in terms.items())
        conditions.append((terms, low - revised, high - revised))
    terms, low, high = zip(*conditions, strict=True)
    constraint = LinearConstraint([[one.get(cell, 0) for cell in counts] for one in terms], low, high)

    def extreme(wanted, sign):
        goal = [sign * (cell == wanted) for cell in counts]
        found = milp(goal, integrality=1, bounds=Bounds(0, MOST), constraints=constraint, options={"mip_rel_gap": 0})
        return round(sign * found.fun)

    return {cell: [extreme(cell, 1), extreme(cell, -1)] for cell, count in counts.items() if count is None}
