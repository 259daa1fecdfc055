"""Maximum likelihood of a mixture of two normal curves, for many weighted schedules at once.

EM needs hundreds to thousands of steps here. With score g, observed information J and complete-data information I,
its step is about I⁻¹g, and the implicit step (J + I/h)⁻¹g does the work of h of them. Raising h by degrees therefore
follows EM's path to the same maximum, and ends as Newton's method.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from fertility.transforms.matrices import Floats

#: The parameters are the rows of a matrix: logit of the first weight, two means, and two log deviations.
START = np.array([np.log(0.2 / 0.8), 20, 30, np.log(3), np.log(5)])

#: EM's first steps are long, and decide which maximum it will climb, so they are taken one by one.
_PLAIN_STEPS = 20
_MAX_STEPS = 120
_TOLERANCE = 1e-6
#: The furthest that one step may move each parameter, so that it cannot leap to another maximum.
_REACH = np.array([0.5, 1, 1, 0.2, 0.2])[:, None]
#: A curve that narrow or that light has collapsed onto one age, or vanished.
_LEAST_LOG_SD, _LARGEST_LOGIT = np.log(0.4), 9
#: In every direction the schedule must hold this share of what it would tell if each birth's curve were known.
#: The share is also EM's rate of convergence: below it, plain EM needs some 5,000 steps or more.
_LEAST_INFORMATION = 0.002
#: So many schedules at a time stay in the processor's cache.
_CHUNK = 2500
#: Ages are measured from here, which keeps their fourth powers well conditioned.
_CENTRE = 28.0


class Maximum(NamedTuple):
    #: A column for each schedule.
    parameters: Floats
    converged: NDArray[np.bool_]
    #: Whether the likelihood is a ridge, along which very different curves fit about equally well.
    is_flat: NDArray[np.bool_]


def maximise(weights: Floats, ages: Floats, start: Floats, *, free: int) -> Maximum:
    """The maximum that EM climbs from `start`, for each row of `weights`. Only the first `free` parameters move."""
    powers = (ages - _CENTRE) ** np.arange(5)[:, None]
    chunks = [slice(first, first + _CHUNK) for first in range(0, len(weights), _CHUNK)]
    with np.errstate(all="ignore"):
        found = [_climb(weights[rows], powers, start[:, rows], free) for rows in chunks]
    return Maximum(*(np.concatenate(parts, axis=-1) for parts in zip(*found, strict=True)))


def _climb(weights: Floats, powers: Floats, start: Floats, free: int) -> Maximum:
    moments = _moments(weights, powers[:3])
    now = start
    for _ in range(_PLAIN_STEPS):
        now = _em_step(now, weights, moments, powers, free)

    result, converged = now.copy(), np.zeros(len(weights), bool)
    rows, leap = np.arange(len(weights)), np.full(len(weights), 10.0)
    for _ in range(_MAX_STEPS):
        derivatives = _derivatives(result[:, rows], weights[rows], moments[:, rows], powers, free)
        step, leap = _bounded_step(*derivatives, leap)
        result[:free, rows] += step
        done = (np.abs(step).max(0) < _TOLERANCE) & (leap > 1e4)
        sound = (result[3:, rows].min(0) > _LEAST_LOG_SD) & (np.abs(result[0, rows]) < _LARGEST_LOGIT)
        converged[rows] = done & sound
        rows, leap = rows[sound & ~done], np.minimum(3 * leap[sound & ~done], 1e9)
        if not rows.size:
            break

    score, observed, complete = _derivatives(result, weights, moments, powers, free)
    observed[range(free), range(free)] -= _LEAST_INFORMATION * complete
    return Maximum(result, converged, np.isnan(_solve(observed, score)[0]))


def _moments(weights: Floats, powers: Floats) -> Floats:
    return np.ascontiguousarray(np.einsum("ra,pa->rp", weights, powers).T)


def _scores(now: Floats) -> tuple[Floats, Floats]:
    """Each curve's scores of its mean and of its log deviation, as coefficients of 1, x and x²."""
    mean, precision = now[1:3] - _CENTRE, np.exp(-2 * now[3:])
    of_mean = np.array([-mean * precision, precision, np.zeros_like(mean)])
    return of_mean, np.array([mean**2 * precision - 1, -2 * mean * precision, precision])


def _share_of_first(now: Floats, powers: Floats) -> Floats:
    """The E step: the first curve's share of the births at each age."""
    of_sd = _scores(now)[1]
    log_odds = (of_sd[:, 0] - of_sd[:, 1]) / 2
    log_odds[0] += now[3] - now[4] - now[0]
    share = np.einsum("rp,pa->ra", np.ascontiguousarray(log_odds.T), powers[:3])
    np.exp(share, out=share)
    share += 1
    return np.reciprocal(share, out=share)


def _em_step(now: Floats, weights: Floats, moments: Floats, powers: Floats, free: int) -> Floats:
    early = _moments(weights * _share_of_first(now, powers), powers[:3])
    mass, first, second = np.stack([early, moments - early], axis=1)
    mean = first / mass
    fitted = np.array([np.log(mass[0] / mass[1]), *(mean + _CENTRE), *np.log(second / mass - mean**2) / 2])
    return np.concatenate([fitted[:free], now[free:]])


def _derivatives(
    now: Floats, weights: Floats, moments: Floats, powers: Floats, free: int
) -> tuple[Floats, Floats, Floats]:
    """The score, the observed information by Louis's identity, and the diagonal of the complete-data information."""
    share, precision = 1 / (1 + np.exp(-now[0])), np.exp(-2 * now[3:])
    of_mean, of_sd = _scores(now)
    first = _share_of_first(now, powers)
    weighted = weights * first
    early = _moments(weighted, powers[:3])
    doubt = _moments(weighted * (1 - first), powers)

    each = np.stack([early, moments - early], axis=1)
    mass, mean_score, sd_score = each[0], _added(of_mean * each), _added(of_sd * each)
    score = np.array([mass[0] - share, *mean_score, *sd_score])
    complete = np.array([share * (1 - share), *(mass * precision), *(2 * mass)])

    of_weight = np.outer([1, 0, 0], np.ones_like(share))
    gap = np.array([of_weight, of_mean[:, 0], -of_mean[:, 1], of_sd[:, 0], -of_sd[:, 1]])[:free]
    half = _added(np.array([gap[:, p, None] * doubt[p : p + 3] for p in range(3)]))
    observed = -_added(np.moveaxis(half, 1, 0)[:, :, None] * np.moveaxis(gap, 1, 0)[:, None])
    observed[range(free), range(free)] += complete[:free]
    for k in range(free - 3):
        observed[3 + k, 3 + k] += 2 * sd_score[k]
        observed[1 + k, 3 + k] += 2 * mean_score[k]
        observed[3 + k, 1 + k] += 2 * mean_score[k]
    return score[:free], observed, complete[:free]


def _added(terms: Floats) -> Floats:
    return terms[0] + terms[1] + terms[2]


def _bounded_step(score: Floats, observed: Floats, complete: Floats, leap: Floats) -> tuple[Floats, Floats]:
    """The step that stands for `leap` of EM's, or for fewer where that would go downhill or too far."""
    free = len(score)
    step, leap, rows = np.full_like(score, np.nan), leap.copy(), np.arange(len(leap))
    for _ in range(24):
        damped = observed[:, :, rows]
        damped[range(free), range(free)] += complete[:, rows] / leap[rows]
        tried = _solve(damped, score[:, rows])
        fits = (np.abs(tried) <= _REACH[:free]).all(0)
        step[:, rows[fits]] = tried[:, fits]
        rows = rows[~fits]
        if not rows.size:
            break
        leap[rows] /= 4
    return step, leap


def _solve(matrix: Floats, vector: Floats) -> Floats:
    """Gaussian elimination of many systems, in place. NaN where a matrix is not positive definite."""
    for k in range(len(vector)):
        matrix[k, k] = np.where(matrix[k, k] > 0, matrix[k, k], np.nan)
        factor = matrix[k + 1 :, k] / matrix[k, k]
        matrix[k + 1 :] -= factor[:, None] * matrix[k]
        vector[k + 1 :] -= factor * vector[k]
    for k in reversed(range(len(vector))):
        vector[k] /= matrix[k, k]
        vector[:k] -= matrix[:k, k] * vector[k]
    return vector
