"""The recommended forecast of the TFR and of the age pattern, and its bounds.

Every constant was fitted to HFD's years before 1990.
"""

from collections.abc import Callable

import numpy as np

from fertility.schemas.forecast import ANCHOR
from fertility.transforms.matrices import Floats
from fertility.transforms.models.extrapolation import extended

#: Above this TFR the forecast runs too low, and at or below the other it is no better than frozen rates.
HIGH_TFR, LOW_TFR = 3.0, 1.3
#: The normal quantile of each level of the bounds.
LEVELS = {95: 1.959964, 80: 1.281552}

#: The weights of the last four yearly changes, from the newest.
_WEIGHTS = 0.35 ** np.arange(4) / (0.35 ** np.arange(4)).sum()
#: The same, as weights of the last five years.
_CONTRAST = np.diff(_WEIGHTS, prepend=0, append=0)
#: The shares of the trend, and of the gap to the anchor, that survive a year.
_DAMPING, _PERSISTENCE = 0.55, 0.96
#: Each half-width levels off: its limit, and the years in which it gets 63% of the way.
_TFR_WIDTH = {95: (0.40, 6.2), 80: (0.34, 9.3)}
_RATE_WIDTH = {95: (0.092, 8.1), 80: (0.060, 8.8)}
#: The half-width of ln women is the first number × the years ahead to the power of the second.
_WOMEN_WIDTH = {95: (0.00215, 1.12), 80: (0.00094, 1.30)}
#: Yearly net migration, as a share of the women, that adds as much again to their variance.
_TELLING_MIGRATION = 0.003
#: The relative standard error of Iceland's TFR. The widths already hold that much chance.
_USUAL_CHANCE = 0.017
#: The standard deviation of countries' yearly trends.
_TREND_SD = 0.032


def extra_chance(relative_se: Floats) -> Floats:
    """The variance of ln TFR that comes from having fewer births than any country that the widths were fitted to."""
    return np.maximum(np.nan_to_num(relative_se) ** 2 - _USUAL_CHANCE**2, 0)


def _loadings(chance: Floats, ahead: Floats) -> Floats:
    """What the log of each of the last five TFRs adds to the log of the forecast, by population, horizon and year."""
    # The trend of a small population is partly chance, and only the rest is carried on.
    trusted = _TREND_SD**2 / (_TREND_SD**2 + chance * (_CONTRAST**2).sum())
    years_of_trend = _DAMPING * (1 - _DAMPING**ahead) / (1 - _DAMPING)
    loadings = (trusted[:, None] * years_of_trend)[..., None] * _CONTRAST
    loadings[..., 0] += _PERSISTENCE**ahead
    return loadings


def future_tfr(recent: Floats, chance: Floats, ahead: Floats, anchor: float = ANCHOR) -> Floats:
    """The TFR so many years `ahead`, from the last five, newest first. NaN where the method does not apply."""
    applies = (recent > 0).all(1) & (recent[:, 0] <= HIGH_TFR)
    logs = np.log(np.where(applies[:, None], recent, np.nan))
    return np.exp((_loadings(chance, ahead) * logs[:, None]).sum(-1) + (1 - _PERSISTENCE**ahead) * np.log(anchor))


def _levelling(width: tuple[float, float], ahead: Floats) -> Floats:
    limit, years = width
    return limit * (1 - np.exp(-ahead / years))


def tfr_widths(chance: Floats, ahead: Floats) -> dict[int, Floats]:
    """The half-widths of ln TFR and of ln births at each level. Chance is in the past years and in the target."""
    variance = chance[:, None] * (1 + (_loadings(chance, ahead) ** 2).sum(-1))
    return {level: np.sqrt(_levelling(_TFR_WIDTH[level], ahead) ** 2 + z**2 * variance) for level, z in LEVELS.items()}


def women_widths(migration_rate: Floats, ahead: Floats) -> dict[int, Floats]:
    """The half-widths of ln women aged 15 to 49. The more a forecast rests on migration, the wider they are."""
    scale = np.hypot(1, migration_rate / _TELLING_MIGRATION)[:, None]
    return {level: scale * first * ahead**power for level, (first, power) in _WOMEN_WIDTH.items()}


def rate_bounds(rate: Floats, ahead: Floats, variance: Floats) -> dict[str, Floats]:
    """The bounds of rates. `variance` is what chance adds to that of a year's √rate."""
    bounds, root = {}, np.sqrt(rate)
    for level, z in LEVELS.items():
        width = np.sqrt(_levelling(_RATE_WIDTH[level], ahead) ** 2 + z**2 * 2 * variance)
        low, high = bound_names("asfr", level)
        bounds |= {low: np.maximum(root - width, 0) ** 2, high: (root + width) ** 2}
    return bounds


def bound_names(measure: str, level: int) -> tuple[str, str]:
    """The columns of a measure's bounds."""
    suffix = "" if level == 95 else f"_{level}"
    return f"{measure}_low{suffix}", f"{measure}_high{suffix}"


def shares(rates: Floats) -> Floats:
    """Each schedule as an age pattern that sums to 1."""
    rates = np.ascontiguousarray(rates)
    total = rates.sum(-1, keepdims=True)
    return rates / np.where(total > 0, total, np.nan)


def future_pattern(recent: list[Floats]) -> Callable[[int], Floats]:
    """The age pattern so many years ahead, from the rates of the last five years, newest first."""
    last, damped = shares(recent[0]), extended([rates.T for rates in recent], "damped_trend")
    return lambda ahead: (last + shares(damped(ahead, slice(None)).T)) / 2
