"""The cohort-component projection of women and births (Preston, Heuveline and Guillot 2001, chapter 6)."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from fertility.schemas.errors import UsageError
from fertility.transforms.arguments import amounts, whole
from fertility.transforms.matrices import Floats


@dataclass(frozen=True)
class Projection:
    """A row for each step: the women by age at its end, and the births of both sexes during it."""

    women: Floats
    births: Floats


@dataclass(frozen=True)
class Components:
    """What a projection holds constant. Groups and steps are `width` years."""

    survival: Floats
    #: Net migrants of a step, by their age at its end.
    migrants: Floats
    share_of_girls: Floats
    width: int = 1
    #: Whether the last group keeps its survivors. Otherwise they leave the projection.
    ends_open: bool = False

    def aged(self, women: Floats) -> Floats:
        """The women a step later, without the girls born meanwhile."""
        later = self.migrants.copy()
        later[..., 1:] += women[..., :-1] * self.survival[..., 1:]
        if self.ends_open:
            later[..., -1] += women[..., -1] * self.survival[..., -1]
        return np.maximum(later, 0, out=later)

    def younger(self, women: Floats) -> Floats:
        """The women a step earlier, as `aged` implies them. The last group is taken to be as large."""
        earlier = women.copy()
        survival = self.survival[..., 1:]
        np.divide((women - self.migrants)[..., 1:], survival, out=earlier[..., :-1], where=survival > 0)
        return np.maximum(earlier, 0)

    def step(self, women: Floats, rates: Floats) -> tuple[Floats, Floats]:
        """The women a step later, and the births meanwhile. `rates` has the same ages."""
        later = self.aged(women)
        births = self.width * (rates * (women + later)).sum(-1) / 2
        later[..., 0] = np.maximum(births * self.share_of_girls * self.survival[..., 0] + self.migrants[..., 0], 0)
        return later, births


def survival_ratios(person_years: Floats, width: int = 1) -> Floats:
    """The share of each group's entrants who are alive at the end of a step, from a life table with a radix of 1."""
    before = np.insert(person_years[..., :-1], 0, width, axis=-1)
    return np.divide(person_years, before, out=np.zeros_like(person_years), where=before != 0)


def project_women(
    women: ArrayLike,
    person_years: ArrayLike,
    rates: ArrayLike,
    steps: int,
    width: int = 5,
    share_of_girls: float = 1 / 2.05,
) -> Projection:
    """Project women with constant rates and no migration. The groups start at age 0, and the last is open.

    `person_years` is the life table's L for a radix of 1; the open group has all that remain.
    """
    now = amounts("women", women)
    if now.ndim != 1 or len(now) < 3:
        raise UsageError("women must be the counts of three age groups or more.")
    width = whole("width", width, 1, 10)
    lived, fertility = amounts("person_years", person_years, len(now)), amounts("rates", rates, len(now))
    if lived.ndim != 1 or fertility.ndim != 1 or not 0 < lived.min() <= lived[:-1].max() <= width:
        raise UsageError(f"person_years must be above 0 and, with a radix of 1, at most {width} in a closed group.")
    if fertility[0]:
        raise UsageError("rates must start at age 0, where the rate is 0.")
    survival = survival_ratios(lived, width)
    survival[-1] = lived[-1] / (lived[-2] + lived[-1])
    girls = amounts("share_of_girls", share_of_girls, high=1)
    components = Components(survival, np.zeros(len(now)), girls, width, ends_open=True)
    states, births = [], []
    for _ in range(whole("steps", steps, 1, 1000)):
        now, born = components.step(now, fertility)
        states.append(now)
        births.append(born)
    return Projection(np.array(states), np.array(births))
