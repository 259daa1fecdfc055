"""How many of a month's births are still to be registered, by the chain ladder.

Older months show by what factor the registered births grow from one month of delay to the next. A recent month's
births are multiplied by the factors that it has yet to go through.
"""

from dataclasses import dataclass
from statistics import NormalDist

import numpy as np

from fertility.transforms.matrices import Floats

#: Later registrations are counted when they come, but not foreseen.
LONGEST_DELAY = 24
#: How many earlier months each factor is taken from, and how many months a register needs before any is.
_MONTHS_USED, _LEAST_HISTORY = 24, 12
#: With fewer births in those months, a place takes the factors of all places together.
_ENOUGH_BIRTHS = 2000


@dataclass(frozen=True)
class Late:
    """By place and month: the births still to come, and how uncertain they are."""

    births: Floats
    #: The variance that is independent between places.
    noise: Floats
    #: The standard deviation that places have in common, as when a whole month's registrations are slow.
    shock: Floats


def _over(above: Floats, below: Floats) -> Floats:
    return np.divide(above, below, out=np.zeros(np.broadcast(above, below).shape), where=below > 0)


def _step(before: Floats, after: Floats) -> tuple[Floats, Floats, Floats, Floats]:
    """From some months' births at two delays: the factor, the births it rests on, and two variances of the factor.

    The first is that of its estimate. The second is what the months differ by beyond chance.
    """
    size, months = before.sum(axis=-1), before.shape[-1]
    factor = np.where(size > 0, _over(after.sum(axis=-1), size), 1)
    chance = factor * (factor - 1)
    scatter = _over((after - factor[..., None] * before) ** 2, before).sum(axis=-1) / max(months - 1, 1)
    return factor, size, _over(chance, size), _over((scatter - chance).clip(0) * (months + 1), size)


def late_births(registered: Floats) -> Late | None:
    """`registered` has the births by place, month and delay. Its last month is the last whole one of registration.

    None if the register is too young to tell.
    """
    places, months, _ = registered.shape
    if months < _LEAST_HISTORY:
        return None
    known = registered.cumsum(axis=2)
    late = Late(*(np.zeros((places, months)) for _ in range(3)))
    # What a month at this delay has yet to grow by, and the relative variance and deviation of that.
    growth, own_error, shock = np.ones(places), np.zeros(places), np.zeros(places)
    for delay in reversed(range(min(LONGEST_DELAY, months - 1))):
        month = months - 1 - delay
        older = known[:, max(month - _MONTHS_USED, 0) : month, delay : delay + 2]
        own, pooled = _step(older[..., 0], older[..., 1]), _step(*older.sum(axis=0).T)
        is_large = own[1] >= _ENOUGH_BIRTHS
        factor = np.where(is_large, own[0], pooled[0])
        growth *= factor
        own_error += np.where(is_large, own[2], pooled[2]) / factor**2
        shock += np.sqrt(pooled[3]) / pooled[0]
        seen = known[:, month, delay]
        late.births[:, month] = seen * (growth - 1)
        # A month with no registration yet may still have had births.
        late.noise[:, month] = np.maximum(seen, 1) * growth * (growth - 1) + (seen * growth) ** 2 * own_error
        late.shock[:, month] = seen * growth * shock
    return late


def bounds(late: Floats, variance: Floats) -> tuple[Floats, Floats]:
    """95% bounds of the births to come, from a gamma distribution in Wilson and Hilferty's form, as whole numbers."""
    z = NormalDist().inv_cdf(0.975)
    spread = np.minimum(_over(variance, 9 * late**2), 1 / 9)
    low, high = (late * (1 - spread + side * z * np.sqrt(spread)).clip(0) ** 3 for side in (-1, 1))
    high = np.maximum(high, late + z * np.sqrt(variance))
    return np.floor(low), np.maximum(np.round(high), late)
