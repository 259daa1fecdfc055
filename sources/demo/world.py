"""The simulated populations.

Each birth order has a bell-shaped schedule, a quantum, and a mean age that moves. Period rates are the quantum times
one less the speed of that move, so the tempo-adjusted TFR should give the quantum back.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from string import ascii_uppercase

import numpy as np
from numpy.typing import NDArray

Array = NDArray[np.floating]

COUNTRIES = 32
YEARS = np.arange(1946, 2021)
AGES = np.arange(111)
FERTILE = slice(12, 56)
SEX_RATIO = 1.055
#: The second country gains territory at the start of this year, and the third lacks its births in these.
ANNEXATION_YEAR, ANNEXATION_GAIN = 1959, 1.12
GAP_YEARS = (1991, 1992, 1993)

_STEMS = ("Aver", "Bor", "Corv", "Dun", "Eld", "Fen", "Gal", "Hesp")
_ENDINGS = ("ia", "land", "onia", "mark")
#: Years before the first that are projected unseen, so that the first pyramid fits its past.
_BURN_IN = 40


@dataclass(frozen=True)
class World:
    """Arrays run over area, year, and then order or age. Populations are at 1 January, and have a year more."""

    numbers: list[int]
    codes: list[str]
    names: list[str]
    #: Births per woman of each order, free of tempo effects.
    quantum: Array
    rates: Array
    #: Share of women who have had a birth of each order, at mid-year.
    reached: Array
    #: By sex, women first.
    population: Array
    #: The same before any gain of territory at that moment.
    population_before: Array
    #: Women's chance of dying at each age.
    dying: Array

    @property
    def exposure(self) -> Array:
        return (self.population[:, :-1] + self.population_before[:, 1:]) / 2

    @property
    def births(self) -> Array:
        """By order and age, rounded as the files print them."""
        return (self.rates * self.exposure[:, :, 0, None, FERTILE]).round(2)


def _identity(number: int) -> tuple[str, str]:
    """Codes from QMA on are ones that ISO never gives to a real country."""
    district, country = divmod(number, COUNTRIES)
    code = f"Q{ascii_uppercase[12 + country // 26]}{ascii_uppercase[country % 26]}"
    name = _STEMS[country % 8] + _ENDINGS[(country + country // 8) % 4]
    return (f"{code}_{district:03}", f"{name} district {district}") if district else (code, name)


def _rise(time: Array, middle: Array | float, years: float) -> Array:
    return 1 / (1 + np.exp((middle - time) / years))


def _fertility(draw: Array, is_late: NDArray[np.bool_], years: Array) -> tuple[Array, Array]:
    """The quantum and the rates. Early countries have a baby boom; late ones go through the transition."""
    time = years[None, :]
    high = _rise(-time, -np.where(is_late, 1968 + 20 * draw[:, 0], 1905 + 15 * draw[:, 0])[:, None], 8)
    boom = (~is_late * (0.25 + 0.2 * draw[:, 1]))[:, None] * np.exp(-(((time - 1959 - 4 * draw[:, [2]]) / 9) ** 2))
    level = np.clip(high + boom + 0.015 * np.sin(time / 3.5 + 6 * draw[:, [3]]), -0.1, 1)[..., None]
    low = np.array([0.83, 0.62, 0.22, 0.07, 0.04]) * (1 + np.array([0.08, 0.2, 0.5, 0.5, 0.5]) * (draw[:, [4]] - 0.5))
    weight = np.abs(level) ** np.array([0, 0, 0, 0.3, 1])
    quantum = low[:, None] + level * (np.array([0.94, 0.89, 0.82, 0.72, 2.4]) - low[:, None]) * weight
    start = np.where(is_late, 2002 + 10 * draw[:, 5], 1984 + 12 * draw[:, 5])[:, None]
    shift = (3 + 2 * draw[:, [6]])[..., None] * np.array([1, 0.9, 0.7, 0.5, 0.3])
    progress = _rise(time, start, 7)[..., None]
    mean_age = np.array([23.5, 26.3, 29.0, 31.3, 34.3]) + draw[:, 7, None, None] + shift * progress
    speed = shift * progress * (1 - progress) / 7
    z = (AGES[FERTILE] + 0.5 - mean_age[..., None]) / 4.3
    # Skewed as real schedules are, and scaled to sum to 1.
    shape = np.exp(-((np.log(np.maximum(1 + 0.13 * z, 1e-3)) / 0.13) ** 2) / 2)
    return quantum, (quantum * (1 - speed))[..., None] * shape / shape.sum(-1, keepdims=True)


def _mortality(draw: Array, is_late: NDArray[np.bool_], years: Array) -> Array:
    hardship = _rise(-years[None, :], -(np.where(is_late, 1965, 1925) + 10 * draw[:, 8])[:, None], 17)[..., None]
    childhood = (0.003 + 0.17 * hardship) / (1 + AGES) ** 2.4
    adulthood = 0.0001 + 0.004 * hardship + (1.2e-5 + 7e-5 * hardship) * np.exp(0.102 * (AGES + 0.5))
    return 1 - np.exp(-(childhood + adulthood))


def simulate(numbers: Sequence[int]) -> World:
    """An area's history depends on its number alone."""
    draw = np.array([np.random.default_rng(number).random(10) for number in numbers])
    number = np.array(numbers)
    is_late = number % 8 >= 5
    years = np.arange(YEARS[0] - _BURN_IN, YEARS[-1] + 1, dtype=float)
    quantum, rates = _fertility(draw, is_late, years)
    dying = _mortality(draw, is_late, years)
    survival = np.stack([1 - dying, (1 - dying) ** 1.35], axis=2)
    sexes = np.array([1, SEX_RATIO]) / (1 + SEX_RATIO)
    cradle = 1e4 * np.exp(3 * draw[:, 9]) / np.where(number < COUNTRIES, 1, 10)
    people = cradle[:, None, None] * sexes[:, None] * np.cumprod(survival[:, 0], -1) * np.exp(-0.012 * AGES)
    so_far = rates[:, 0].cumsum(-1) - rates[:, 0] / 2
    before, after, reached = [people], [people], []
    for index, year in enumerate(years):
        reached.append(so_far)
        later = np.zeros_like(people)
        later[..., 1:] = (people * np.sqrt(survival[:, index] * np.roll(survival[:, index], -1, -1)))[..., :-1]
        born = (rates[:, index].sum(1) * (people + later)[:, 0, FERTILE] / 2).sum(-1)
        later[..., 0] = born[:, None] * sexes * survival[:, index, :, 0] ** 0.8
        gains = (number == 1) & (year + 1 == ANNEXATION_YEAR)
        people = later * np.where(gains, ANNEXATION_GAIN, 1)[:, None, None]
        before.append(later)
        after.append(people)
        step = (rates[:, index, :, :-1] + rates[:, min(index + 1, len(years) - 1), :, 1:]) / 2
        so_far = np.concatenate([so_far[..., :1], so_far[..., :-1] + step], axis=-1)
    codes, names = zip(*map(_identity, numbers), strict=True)

    def seen(series: Sequence[Array]) -> Array:
        return np.stack(series[_BURN_IN:], axis=1)

    return World(
        list(numbers),
        list(codes),
        list(names),
        quantum[:, _BURN_IN:],
        rates[:, _BURN_IN:],
        np.minimum.accumulate(seen(reached).clip(0, 0.995), axis=2),
        seen(after).round(2),
        seen(before).round(2),
        dying[:, _BURN_IN:],
    )
