"""Three ways to extend a surface of fertility rates into the future."""

from collections.abc import Callable, Sequence

import numpy as np
from numpy.typing import ArrayLike

from fertility.schemas.cohort_forecast import METHODS
from fertility.schemas.errors import UsageError
from fertility.transforms.arguments import amounts, whole
from fertility.transforms.matrices import Floats

#: How many years the trends look at, the last included.
HISTORY = 5
#: The rates of some ages, so many years ahead. Ages are the first axis.
Future = Callable[[int, slice], Floats]

# Fitted to HFD's rates before 1990: the share of a trend that survives each year, the weight of a yearly change
# against the next one's, and the bandwidth over age, in years.
_DAMPING, _MEMORY, _BANDWIDTH = 0.95, 0.78, 1.2
_REACH = 4


def project_rates(history: ArrayLike, years: int, method: str = "damped_trend") -> Floats:
    """The rates of the next `years`, a row each, from a row of single-age rates for each past year, oldest first.

    `method` is `frozen`, `trend` or `damped_trend`. The trends need five years.
    """
    rates = amounts("history", history)
    if method not in METHODS:
        raise UsageError(f"method must be one of {', '.join(METHODS)}, not {method!r}.")
    if rates.ndim != 2 or len(rates) < (1 if method == "frozen" else HISTORY):
        raise UsageError(f"history must have a row of rates for each year, and {HISTORY} years for a trend.")
    future = extended(list(rates[::-1]), method)
    return np.array([future(ahead + 1, slice(None)) for ahead in range(whole("years", years, 1, 100))])


def extended(past: Sequence[Floats], method: str) -> Future:
    """The future of the rates in `past`, which runs backwards from the last year."""
    last = past[0]
    if method == "frozen":
        return lambda _, ages: last[ages]
    if method == "trend":
        slope = (last - past[HISTORY - 1]) / (HISTORY - 1)
        return lambda ahead, ages: np.maximum(last[ages] + min(ahead, 5) * slope[ages], 0)

    pairs = [(_MEMORY**back, past[back], past[back + 1]) for back in range(HISTORY - 1)]
    change = _smoothed(np.sum([weight * (new - old) for weight, new, old in pairs], axis=0))
    level = _smoothed(np.sum([weight * (new + old) / 2 for weight, new, old in pairs], axis=0))
    growth = change / np.where(level == 0, 1, level)
    rise, fall = np.maximum(growth, 0), np.minimum(growth, 0)

    def damped(ahead: int, ages: slice) -> Floats:
        # A rise is linear, so that it cannot explode, and a fall exponential, so that it cannot pass 0.
        years = _DAMPING * (1 - _DAMPING**ahead) / (1 - _DAMPING)
        return last[ages] * (years * rise[ages] + np.exp(years * fall[ages]))

    return damped


def _smoothed(values: Floats) -> Floats:
    """Gaussian sums over neighbouring ages. They need no scaling, for only their ratio is used."""
    sums = values.copy()
    for gap in range(1, _REACH + 1):
        weighted = np.exp(-((gap / _BANDWIDTH) ** 2) / 2) * values
        sums[gap:] += weighted[:-gap]
        sums[:-gap] += weighted[gap:]
    return sums
