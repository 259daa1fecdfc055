"""How far a rate may be from its true value, when births are a Poisson count."""

import math
from statistics import NormalDist

import numpy as np
import polars as pl

from fertility.transforms.matrices import Floats

#: Below this many births a rate's standard error is over 22% of it.
FEW_BIRTHS = 20
_TAIL = 0.025


def _gamma_quantiles(shape: Floats, probability: float) -> Floats:
    """As scipy's `gammaincinv`, to seven digits. That one, with its import, adds 0.7 s to a refresh of HFD."""
    z, root = NormalDist().inv_cdf(probability), np.sqrt(shape)
    # The Cornish–Fisher expansion is that close from a shape of 100. Below it, it starts Newton's method on log scales.
    quantiles = shape + z * root + (z**2 - 1) / 3 + (z**3 - 7 * z) / 36 / root
    quantiles += (16 - 7 * z**2 - 3 * z**4) / 810 / shape + (9 * z**5 + 256 * z**3 - 433 * z) / 38880 / root**3
    if not (is_small := shape < 100).any():
        return quantiles
    a, first, back = np.unique(shape[is_small], return_index=True, return_inverse=True)
    target = math.log(probability) + np.array([math.lgamma(one + 1) for one in a])
    log_x = np.where(a < 1, target / a, np.log(quantiles[is_small][first]))
    # Three steps reach the last digits. The upper bounds, which would need more below a shape of 1, are never there.
    for _ in range(3):
        x, series = np.exp(log_x), np.ones_like(a)
        for term in range(130, 0, -1):
            series = 1 + series * x / (a + term)
        log_x -= (a * log_x - x + np.log(series) - target) * series / a
    quantiles[is_small] = np.exp(log_x)[back]
    return quantiles


def _gamma_quantile(shape: pl.Expr, probability: float) -> pl.Expr:
    def quantiles(shapes: pl.Series) -> pl.Series:
        with np.errstate(all="ignore"):
            return pl.Series(_gamma_quantiles(shapes.to_numpy(), probability), nan_to_null=True)

    return shape.cast(pl.Float64).map_batches(quantiles, pl.Float64)


def errors(name: str, births: pl.Expr, exposure: pl.Expr) -> dict[str, pl.Expr]:
    """The standard error of the rate `name`, and Garwood's exact 95% bounds. With no births only the bounds exist."""
    exposure = pl.when(exposure > 0).then(exposure)
    return {
        f"{name}_se": pl.when(births > 0).then(births.sqrt() / exposure),
        f"{name}_low": pl.when(births == 0).then(0).otherwise(_gamma_quantile(births, _TAIL)) / exposure,
        f"{name}_high": _gamma_quantile(births + 1, 1 - _TAIL) / exposure,
    }


def errors_of_sum(name: str, total: pl.Expr, variance: pl.Expr, heaviest: pl.Expr) -> dict[str, pl.Expr]:
    """The same for a weighted sum of counts, by Fay and Feuer (1997). `heaviest` is the most that one birth adds."""

    def bound(mean: pl.Expr, variance: pl.Expr, probability: float) -> pl.Expr:
        return variance / mean * _gamma_quantile(mean**2 / variance, probability)

    return {
        f"{name}_se": pl.when(variance > 0).then(variance.sqrt()),
        f"{name}_low": pl.when(variance == 0).then(0).otherwise(bound(total, variance, _TAIL)),
        f"{name}_high": bound(total + heaviest, variance + heaviest**2, 1 - _TAIL),
    }
