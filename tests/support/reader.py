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
    return _ranges(list(counts), conditions, [cell for cell, count in counts.items() if count is None])


def late_births_ranges(first, second):
    """The range of each hidden count, by edition (0 or 1), for a reader who knows that births were only added.

    Some district's 0 that is now hidden has become a count, or none of that age would have been hidden.
    """
    before, after = _counts(*first), _counts(*second)
    zeros = [cell for cell, count in after.items() if count is None and before[cell] == 0]
    conditions = [({(1, *cell): 1, (0, *cell): -1}, 0, MOST) for cell in after]
    for number, edition in enumerate((first, second)):
        for terms, low, high in _conditions(*edition):
            if not (number == 1 and len(terms) == 1 and next(iter(terms)) in zeros and high == MOST):
                conditions.append(({(number, *cell): factor for cell, factor in terms.items()}, low, high))
    for age in {age for _, age in zeros}:
        districts = [(1, *cell) for cell in zeros if cell[1] == age and cell[0] not in second[0]["part_of"]]
        conditions += [(dict.fromkeys(districts, 1), 1, MOST)] if districts else []
    counts = {(number, *cell): count for number, one in enumerate((before, after)) for cell, count in one.items()}
    return _ranges(list(counts), conditions, [cell for cell, count in counts.items() if count is None])


def _ranges(counts, conditions, hidden):
    terms, low, high = zip(*conditions, strict=True)
    constraint = LinearConstraint([[one.get(cell, 0) for cell in counts] for one in terms], low, high)

    def extreme(wanted, sign):
        goal = [sign * (cell == wanted) for cell in counts]
        found = milp(goal, integrality=1, bounds=Bounds(0, MOST), constraints=constraint, options={"mip_rel_gap": 0})
        return round(sign * found.fun)

    return {cell: [extreme(cell, 1), extreme(cell, -1)] for cell in hidden}


def ranges_with_months(edition, months, tfrs):
    """The ranges of an edition with one place, for a reader who also has its `months` and each month's TFR of twelve.

    The edition is of the middle one of three years, which have the same women. `months` has the births of each month
    by age. The reader is told their sums by month, and the other two years' sums by age.
    """
    counts, conditions = _counts(*edition), list(_conditions(*edition))
    (place,), weights = edition[0]["country"], {age: 5 / women for age, women in edition[1]["age", "women"].rows()}
    for month, births in enumerate(months):
        conditions.append(({(month, age): 1 for age in weights}, births.sum(), births.sum()))
    for year in range(3):
        for age, births in zip(weights, months[12 * year : 12 * year + 12].sum(axis=0), strict=True):
            terms = {(month, age): 1 for month in range(12 * year, 12 * year + 12)}
            conditions.append((terms | {(place, age): -1}, 0, 0) if year == 1 else (terms, births, births))
    for first, tfr in enumerate(tfrs):
        terms = {(month, age): 1e3 * weights[age] for month in range(first, first + 12) for age in weights}
        conditions.append((terms, 1e3 * tfr - 5, 1e3 * tfr + 5))
    unknowns = [*counts, *((month, age) for month in range(36) for age in weights)]
    return _ranges(unknowns, conditions, [cell for cell, count in counts.items() if count is None])
