"""Brass's P/F ratio, with the coefficients of Manual X (UN 1983). Rows have the groups 15–19 to 45–49."""

import numpy as np

from fertility.transforms.matrices import Floats

#: The weights of a group's rate, of its neighbour's and of the TFR, for ages at the census and for ages at the birth.
_AT_CENSUS = np.array(
    [
        [2.531, 3.321, 3.265, 3.442, 3.518, 3.862, 3.828],
        [-0.188, -0.754, -0.627, -0.563, -0.763, -2.481, 0.016],
        [0.0024, 0.0161, 0.0145, 0.0029, 0.0006, -0.0001, -0.0002],
    ]
)
_AT_BIRTH = np.array(
    [
        [2.147, 2.838, 2.76, 2.949, 3.029, 3.419, 3.535],
        [-0.244, -0.758, -0.594, -0.566, -0.823, -2.966, -0.007],
        [0.0034, 0.0162, 0.0133, 0.0025, 0.0006, -0.0001, -0.0002],
    ]
)
_SHIFT = np.array(
    [
        [0.031, 0.068, 0.094, 0.12, 0.162, 0.27],
        [2.287, 0.999, 1.219, 1.139, 1.739, 3.454],
        [0.114, -0.233, -0.977, -1.531, -3.592, -21.497],
    ]
)


def parity_equivalents(rates: Floats, *, at_birth: bool) -> Floats:
    """F: the mean parity that each group would have, had it always lived with these rates."""
    own, beside, whole = _AT_BIRTH if at_birth else _AT_CENSUS
    below = 5 * (rates.cumsum(1) - rates)
    return below + own * rates + beside * rates[:, [1, 2, 3, 4, 5, 6, 5]] + whole * 5 * rates.sum(1, keepdims=True)


def by_age_at_birth(rates: Floats) -> Floats:
    """Rates by age at the census, moved back by the half year that the mothers have aged since."""
    constant, own, following = _SHIFT
    share = constant + (own * rates[:, :-1] + following * rates[:, 1:]) / (5 * rates.sum(1, keepdims=True))
    moved = share * rates[:, 1:]
    return rates + np.pad(moved, ((0, 0), (0, 1))) - np.pad(moved, ((0, 0), (1, 0)))
