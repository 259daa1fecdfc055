"""Brass's relational Gompertz model, fitted by Zaba's ratio method. Rows have the groups 15–19 to 45–49."""

from dataclasses import dataclass

import numpy as np

from fertility.transforms.matrices import Floats

#: Zaba's standard, from Tools for Demographic Estimation (IUSSP 2013): its gompits at the ages 15, 20, …, 50, and half
#: a year before 20, …, 50; and the share of its fertility that the women of each group have had.
_AT_BIRTHDAYS = np.array([-1.7521, -0.6913, 0.0256, 0.7, 1.4787, 2.626, 4.8097, 15.0])
_HALF_A_YEAR_BEFORE = np.array([-0.7753, -0.0411, 0.6305, 1.3925, 2.483, 4.5323, 11.8242])
_PARITY_SHARES = np.array([0.05217, 0.25495, 0.4957, 0.70668, 0.86813, 0.9679, 0.99774])
#: The curvature that the ratio method leaves in the intercept.
_CURVATURE = 0.479


@dataclass(frozen=True)
class Curve:
    alpha: Floats
    beta: Floats
    #: The fertility of all ages, with that before 15.
    level: Floats
    rates: Floats


def _gompit(share: Floats) -> Floats:
    return -np.log(-np.log(share))


def _share(gompit: Floats) -> Floats:
    return np.exp(-np.exp(-gompit))


def _points(observed: Floats, standard: Floats) -> tuple[Floats, Floats]:
    """The six points of a cumulative series, which lie on a line if the model holds. NaN where it does not rise."""
    this, following = standard[:-1], standard[1:]
    x = (following * np.exp(this) - this * np.exp(following)) / (np.exp(this) - np.exp(following))
    ratio = observed[:, :-1] / observed[:, 1:]
    y = _gompit(np.where((ratio > 0) & (ratio < 1), ratio, np.nan)) - _gompit(_share(this) / _share(following)) + x
    return x, y


def fit(parity: Floats, rates: Floats, parity_points: slice, birth_points: slice, *, at_birth: bool) -> Curve:
    """One line through the chosen points of mean parity and of recent births. The level comes from parity alone."""
    standard = _gompit(_PARITY_SHARES)
    parity_x, parity_y = _points(parity, standard)
    births_x, births_y = _points(5 * rates.cumsum(1), _AT_BIRTHDAYS[1:] if at_birth else _HALF_A_YEAR_BEFORE)
    x = np.concatenate([parity_x[parity_points], births_x[birth_points]])
    y = np.hstack([parity_y[:, parity_points], births_y[:, birth_points]])
    beta = (y * (x - x.mean())).sum(1) / ((x - x.mean()) ** 2).sum()
    beta = np.where(beta > 0, beta, np.nan)
    alpha = y.mean(1) - beta * x.mean() - _CURVATURE * (beta - 1) ** 2

    def reached(gompits: Floats) -> Floats:
        return _share(alpha[:, None] + beta[:, None] * gompits)

    level = (parity / reached(standard))[:, parity_points].mean(1)
    return Curve(alpha, beta, level, level[:, None] / 5 * np.diff(reached(_AT_BIRTHDAYS)))
