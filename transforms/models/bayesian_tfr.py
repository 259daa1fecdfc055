"""The Bayesian TFR of Schmertmann and Hauer, with the constants of Hauer and Schmertmann (2020), and no MCMC.

Children under 5 are Poisson with mean TFR × K, where K depends on the women, on the age pattern of fertility and on
mortality. Given those, the TFR has a gamma posterior, and integrating it out leaves their prior times 1 / K. So the
posterior is a weighted sample of quasi-random draws from the prior, which all pyramids can share.
"""

from functools import cache

import numpy as np
from numpy.typing import NDArray

from fertility.transforms.matrices import Floats

#: Standard deviation of log(true / btfr) beyond the posterior's: the least that gives 95% coverage on HFD's countries.
MODEL_ERROR = 0.0217
#: The prior puts q5's 95% quantile at twice its value, which must stay below 1.
HIGHEST_Q5 = 0.48

_DRAWS = 1024
_HIGHEST_TFR = 20
#: Lower mortality changes no result by 0.05%, and lies outside the range of the life table model.
_LOWEST_Q5 = 0.0005
#: Draws are made at these steps of log q5, and interpolated between.
_STEP = 0.08
_CHUNK = 64
_SHAPES_PER_DOUBLING = 4
_Z_975 = 1.959964

# The mean and the two principal components of log fertility at ages 15–19 to 45–49.
_PATTERN = np.array(
    [
        [0, 1.39212, 1.59237, 1.22909, 0.45230, -0.88676, -3.43722],
        [0, 0.27443, 0.54078, 0.73193, 0.87739, 1.04049, 1.51719],
        [0, 0.31782, 0.51079, 0.51072, 0.34831, 0.05289, -0.72364],
    ]
)[:, :, None]
# Wilmoth and others (2012): log mortality of women at ages 0, 5–9 … 45–49 is a + b log q + c (log q)² + v k.
_MORTALITY = np.array(
    [
        [-0.6619, -2.5608, -3.2435, -3.1099, -2.9789, -3.0185, -3.0201, -3.1487, -3.2690, -3.5202],
        [0.7684, 1.7937, 1.6653, 1.5797, 1.5053, 1.3729, 1.2879, 1.1071, 0.9339, 0.6642],
        [-0.0277, 0.1082, 0.1088, 0.1147, 0.1011, 0.0815, 0.0778, 0.0637, 0.0533, 0.0289],
        [0, 0.2788, 0.3423, 0.4007, 0.4133, 0.3884, 0.3391, 0.2829, 0.2246, 0.1774],
    ]
)[:, :, None]
_WIDTHS = np.array([1, 4, *[5] * 9])[:, None]


def posterior(children: Floats, women: Floats, q5: Floats) -> Floats:
    """The 2.5%, 50% and 97.5% quantiles of the TFR, as three rows. `women` has a column for each age 15–19 to 45–49."""
    known = np.flatnonzero((women.sum(1) > 0) & (children >= 0) & (q5 <= HIGHEST_Q5))
    position = np.log(HIGHEST_Q5 / np.maximum(q5[known], _LOWEST_Q5)) / _STEP
    knots = position.astype(int)
    beyond = (position - knots)[:, None]
    total = women[known].sum(1)
    shares = women[known] / total[:, None]
    mixed = np.hstack([shares * (1 - beyond), shares * beyond]).astype(np.float32)
    quantiles = np.full((3, len(children)), np.nan)
    for knot in np.unique(knots):
        yields = np.vstack([_children_per_woman(knot), _children_per_woman(knot + 1)])
        sharing = np.flatnonzero(knots == knot)
        for rows in np.split(sharing, range(_CHUNK, len(sharing), _CHUNK)):
            expected = np.einsum("ra,ad->rd", mixed[rows], yields)
            shape = children[known[rows]] + 1
            quantiles[:, known[rows]] = _quantiles(shape, shape / total[rows], expected)
    return quantiles


def with_model_error(quantiles: Floats, error: float = MODEL_ERROR) -> tuple[Floats, Floats]:
    """The 95% bounds of `posterior`, each widened on the log scale by an independent normal error."""
    low, median, high = quantiles
    below, above = (np.hypot(np.log(bound / median), _Z_975 * error) for bound in (low, high))
    return median * np.exp(-below), median * np.exp(above)


def _quantiles(shape: Floats, scale: Floats, expected: NDArray[np.float32]) -> Floats:
    # A gamma's skew changes slowly with its shape, so the draws of a slightly smaller shape serve, drawn in to size.
    steps = np.floor(_SHAPES_PER_DOUBLING * np.log2(shape)).astype(int)
    narrowing = np.sqrt(2 ** (steps / _SHAPES_PER_DOUBLING) / shape).astype(np.float32)[:, None]
    gamma = 1 + narrowing * np.array([_gamma_deviations(step) for step in steps.tolist()])
    # The bits of positive floats sort as the floats do. Sorting each draw with its weight as one integer is several
    # times faster than an argsort.
    pairs = np.empty((*expected.shape, 2), "<f4")
    weight, draw = pairs[..., 0], pairs[..., 1]
    np.divide(gamma, expected, out=draw)
    np.divide(draw * scale.astype(np.float32)[:, None] < _HIGHEST_TFR, expected, out=weight)
    pairs.view("<u8")[..., 0].sort()
    running = np.cumsum(weight, axis=1)
    rows, whole = np.arange(len(shape)), running[:, -1:]
    found = [draw[rows, (running >= np.float32(level) * whole).argmax(1)] for level in (0.025, 0.5, 0.975)]
    # Where the prior's upper limit cuts into the posterior, the limit and not the pyramid would set the result.
    return np.where(weight[:, int(0.975 * _DRAWS)] > 0, np.array(found) * scale, np.nan)


@cache
def _prior() -> tuple[Floats, Floats, Floats, Floats]:
    """Draws of the age pattern, of q5's rank, of the life table's k, and of the gamma's rank."""
    from scipy.special import ndtri
    from scipy.stats.qmc import Halton

    # The points' ranks spread each variable evenly, which so short a stretch of the sequence does not.
    ranks = Halton(5, scramble=False).random(_DRAWS).argsort(0).argsort(0)
    first, second, q5, k, gamma = (ranks.T + 0.5) / _DRAWS
    pattern = np.exp(_PATTERN[0] + ndtri(first) * _PATTERN[1] + ndtri(second) * _PATTERN[2])
    return pattern / pattern.sum(0), q5, ndtri(k), gamma


@cache
def _gamma_deviations(step: int) -> NDArray[np.float32]:
    """Draws of a gamma distribution, as shares of its mean above or below that."""
    from scipy.special import gammaincinv

    shape = 2 ** (step / _SHAPES_PER_DOUBLING)
    return (gammaincinv(shape, _prior()[3]) / shape - 1).astype(np.float32)


def _beta_draws(q5: float, ranks: Floats) -> Floats:
    """Quantiles of the beta distribution whose 5% quantile is q5 / 2 and whose 95% quantile is 2 × q5."""
    from scipy.optimize import root
    from scipy.special import betainc, betaincinv

    guess = np.log(6 * (1 - q5) ** 1.3 * np.array([1, (1 - q5) / q5]))
    shapes = np.exp(root(lambda logs: betainc(*np.exp(logs), [q5 / 2, 2 * q5]) - [0.05, 0.95], guess).x)
    return betaincinv(*shapes, ranks)


@cache
def _children_per_woman(knot: int) -> NDArray[np.float32]:
    """For each age group and draw, the surviving children under 5 per woman, if the TFR is 1."""
    pattern, ranks, k, _ = _prior()
    q = _beta_draws(HIGHEST_Q5 * float(np.exp(-knot * _STEP)), ranks)
    a, b, c, v = _MORTALITY
    rates = np.exp(a + b * np.log(q) + c * np.log(q) ** 2 + v * k)
    rates = np.vstack([rates[:1], -(rates[:1] + np.log1p(-q)) / 4, rates[1:]])
    alive = np.exp(-np.cumsum(np.vstack([0 * q, _WIDTHS * rates]), axis=0))
    lived = _WIDTHS * (alive[:-1] + alive[1:]) / 2
    younger = np.vstack([0 * q, pattern[:-1]]) * lived[3:-1] / lived[4:]
    return ((lived[0] + lived[1]) / 5 * (younger + pattern) / 2).astype(np.float32)
