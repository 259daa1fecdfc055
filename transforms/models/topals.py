"""A district's rates as its parent's, times a broken line over age (TOPALS, de Beer 2012), by empirical Bayes.

The line's heights at the knots have a normal prior. How far districts differ in level and in shape is learnt from
each parent's districts together. LAPACK sees one district's matrix at a time, so no digit depends on the others.
"""

import itertools
from dataclasses import dataclass

import numpy as np

from fertility.transforms.matrices import Floats, Rows

KNOTS = np.arange(15.0, 51, 5)
#: A parent's rate is at least this, so that a district can have births where its parent has none.
LEAST_RATE = 1e-6
#: The prior's standard deviations that are weighed against each other. They were chosen on HFD before 1990.
_LEVELS, _SHAPES = (0.025, 0.05, 0.1, 0.2, 0.4), (0.05, 0.1, 0.2, 0.4, 0.8)
_TOLERANCE, _MOST_STEPS = 1e-8, 100


@dataclass(frozen=True)
class Fit:
    """A row for each district. All is NaN in a family where a fit did not converge."""

    rates: Floats
    #: The variances of the logs.
    rate_variance: Floats
    tfr_variance: Floats


def _shape_covariance(mean_age: Floats) -> Floats:
    """Of each parent: a tilt around its mean age, and wiggles that are larger in the tails."""
    distance = (KNOTS - mean_age[:, None]) / 10
    spread = 1 + 2 * distance**2
    nearness = np.exp(-np.abs(KNOTS[:, None] - KNOTS) / 5)
    return distance[:, :, None] * distance[:, None] + 0.25 * spread[:, :, None] * spread[:, None] * nearness


def _mode(
    heights: Floats, births: Floats, expected: Floats, basis: Floats, precision: Floats
) -> tuple[Floats, Floats, Floats]:
    """Newton's steps from `heights`: the posterior's mode, its curvature and its log, which is NaN on failure."""
    heights, curvature, log_posterior = heights.copy(), precision.copy(), np.full(len(heights), np.nan)
    products = (basis[:, :, None] * basis[:, None]).reshape(len(basis), -1)
    # Only a knot and its neighbours share an age.
    shared = np.flatnonzero(products.any(0))
    left = np.arange(len(heights))
    for _ in range(_MOST_STEPS):
        logs = np.einsum("dk,ak->da", heights[left], basis)
        mean, bends = expected[left] * np.exp(logs), precision[left]
        pull = np.einsum("djk,dk->dj", bends, heights[left])
        bends.reshape(len(left), -1)[:, shared] += np.einsum("da,ka->dk", mean, products[:, shared].T.copy())
        slope = np.einsum("da,ka->dk", births[left] - mean, basis.T.copy()) - pull
        step = np.linalg.solve(bends, slope[..., None])[..., 0]
        size = np.abs(step).max(1)
        done = size < _TOLERANCE
        curvature[left[done]] = bends[done]
        log_posterior[left[done]] = ((births[left] * logs - mean).sum(1) - (heights[left] * pull).sum(1) / 2)[done]
        heights[left] += step / np.maximum(size, 1)[:, None]
        if not (left := left[~done]).size:
            break
    return heights, curvature, log_posterior


def fit(births: Floats, women: Floats, parent: Floats, ages: Floats, widths: Floats, family: Rows) -> Fit:
    """Fit districts, a row each, whose `family` numbers their parents from 0. An unknown cell is 0 of 0."""
    midpoints, parent = ages + widths / 2, np.maximum(parent, LEAST_RATE)
    basis = np.maximum(0, 1 - np.abs(midpoints.clip(KNOTS[0], KNOTS[-1])[:, None] - KNOTS) / 5)
    mean_ages = (parent * widths * midpoints).sum(1) / (parent * widths).sum(1)
    shape = _shape_covariance(np.bincount(family, mean_ages) / np.bincount(family))
    heights = np.zeros((len(births), len(KNOTS)))
    # Each family's weighted sums over the priors, relative to its best evidence so far.
    best, total = np.full(len(shape), -np.inf), np.zeros(len(shape))
    first, second = np.zeros_like(heights), np.zeros((*heights.shape, len(KNOTS)))
    for level, spread in itertools.product(_LEVELS, _SHAPES):
        prior = level**2 + spread**2 * shape
        precision = np.linalg.inv(prior).astype(np.float64)[family]
        heights, curvature, log_posterior = _mode(heights, births, women * parent, basis, precision)
        volumes = np.linalg.slogdet(curvature)[1] + np.linalg.slogdet(prior)[1][family]
        evidence = np.bincount(family, log_posterior - volumes / 2)
        before, best = best, np.maximum(best, evidence)
        kept, weight = np.exp(before - best), np.exp(evidence - best)
        total = kept * total + weight
        first = kept[family, None] * first + weight[family, None] * heights
        squares = np.linalg.inv(curvature) + heights[:, :, None] * heights[:, None]
        second = kept[family, None, None] * second + weight[family, None, None] * squares
    mean = first / total[family, None]
    covariance = second / total[family, None, None] - mean[:, :, None] * mean[:, None]
    rates = parent * np.exp(np.einsum("dk,ak->da", mean, basis))
    shares = np.einsum("da,ka->dk", rates * widths, basis.T.copy()) / (rates * widths).sum(1, keepdims=True)
    return Fit(
        rates,
        (np.einsum("djk,ak->daj", covariance, basis) * basis).sum(-1),
        (np.einsum("djk,dk->dj", covariance, shares) * shares).sum(-1),
    )
