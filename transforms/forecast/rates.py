"""The recommended forecast of the TFR and of the age pattern. docs/forecasts.md says how its constants were chosen."""

from collections.abc import Callable

import numpy as np

from fertility.schemas.forecast import ANCHOR
from fertility.transforms.matrices import Floats
from fertility.transforms.models.extrapolation import extended

#: The weights of the last four yearly changes, from the newest.
_WEIGHTS = 0.35 ** np.arange(4) / (0.35 ** np.arange(4)).sum()
#: The same, as weights of the last five years.
_CONTRAST = np.diff(_WEIGHTS, prepend=0, append=0)
#: The shares that survive a year: of the recent trend, of the gap to the anchor, and of a transition's decline.
_DAMPING, _PERSISTENCE, _SLOW_DAMPING = 0.55, 0.96, 0.98
#: Between these TFRs the pull of the anchor grows from nothing to its full strength.
_PULL_STARTS = (1.3, 1.6)
#: A very low TFR has recovered where mothers were still young. Between these mean ages at birth, that pull ends.
_POSTPONEMENT_ENDS = (27, 29)
#: Between these TFRs the pull gives way to the decline of the fertility transition.
DECLINE_STARTS = (2.5, 3.5)
#: The fastest and the slowest yearly decline that is taken to last.
_DECLINES = (-0.03, -0.01)
#: The relative standard error of Iceland's TFR. The bounds already hold that much chance.
_USUAL_CHANCE = 0.017
#: The standard deviation of countries' yearly trends.
_TREND_SD = 0.032


def extra_chance(relative_se: Floats) -> Floats:
    """The variance of ln TFR that comes from having fewer births than Iceland."""
    return np.maximum(np.nan_to_num(relative_se) ** 2 - _USUAL_CHANCE**2, 0)


def _years_of_trend(damping: float, ahead: Floats) -> Floats:
    return damping * (1 - damping**ahead) / (1 - damping)


def _trend_loadings(chance: Floats, ahead: Floats) -> Floats:
    """What the log of each of the last five TFRs adds through the trend, by population, horizon and year."""
    # The trend of a small population is partly chance, and only the rest is carried on.
    trusted = _TREND_SD**2 / (_TREND_SD**2 + chance * (_CONTRAST**2).sum())
    return (trusted[:, None] * _years_of_trend(_DAMPING, ahead))[..., None] * _CONTRAST


def chance_variance(chance: Floats, ahead: Floats) -> Floats:
    """What few births add to the variance of the error of ln TFR. Chance is in the past years and in the target."""
    loadings = _trend_loadings(chance, ahead)
    loadings[..., 0] += 1
    return chance[:, None] * (1 + (loadings**2).sum(-1))


def pull_of_anchor(last_tfr: Floats, mean_age: Floats) -> Floats:
    """How much of the anchor's pull the baseline follows, from 0 to 1. An unknown mean age counts as a high one."""
    may_recover = np.nan_to_num(np.interp(mean_age, _POSTPONEMENT_ENDS, (1, 0)))
    above_low = np.interp(last_tfr, _PULL_STARTS, (0, 1))
    return (1 - (1 - above_low) * (1 - may_recover)) * np.interp(last_tfr, DECLINE_STARTS, (1, 0))


def future_tfr(recent: Floats, chance: Floats, mean_age: Floats, ahead: Floats, anchor: float | None = None) -> Floats:
    """The TFR so many years `ahead`, from the last five, newest first. NaN where one of those is 0.

    An `anchor` of the caller's pulls with its full strength at every level.
    """
    logs = np.log(np.where((recent > 0).all(1, keepdims=True), recent, np.nan))
    last = logs[:, :1]
    trend = (_trend_loadings(chance, ahead) * logs[:, None]).sum(-1)
    pull = (1 - _PERSISTENCE**ahead) * (np.log(anchor or ANCHOR) - last)
    if anchor:
        return np.exp(last + trend + pull)
    yearly_decline = np.clip((last - logs[:, -1:]) / (logs.shape[1] - 1), *_DECLINES)
    decline = yearly_decline * (_years_of_trend(_SLOW_DAMPING, ahead) - _years_of_trend(_DAMPING, ahead))
    pulled, declining = pull_of_anchor(recent[:, 0], mean_age), np.interp(recent[:, 0], DECLINE_STARTS, (0, 1))
    return np.exp(last + trend + pulled[:, None] * pull + declining[:, None] * decline)


def shares(rates: Floats) -> Floats:
    """Each schedule as an age pattern that sums to 1."""
    rates = np.ascontiguousarray(rates)
    total = rates.sum(-1, keepdims=True)
    return rates / np.where(total > 0, total, np.nan)


def future_pattern(recent: list[Floats]) -> Callable[[int], Floats]:
    """The age pattern so many years ahead, from the rates of the last five years, newest first."""
    last, damped = shares(recent[0]), extended([rates.T for rates in recent], "damped_trend")
    return lambda ahead: (last + shares(damped(ahead, slice(None)).T)) / 2
