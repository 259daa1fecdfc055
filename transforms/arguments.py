"""Checking the numbers that a caller gives to a model's or a simulation's plain function."""

import numpy as np
from numpy.typing import ArrayLike

from fertility.schemas.errors import UsageError
from fertility.transforms.matrices import Floats


def amounts(name: str, values: ArrayLike, size: int | None = None, high: float = np.inf) -> Floats:
    """A caller's numbers, which must be finite and from 0 to `high`. `size` is the length of their last axis."""
    try:
        array = np.asarray(values, dtype=np.float64)
    except (TypeError, ValueError):
        raise UsageError(f"{name} must be numbers.") from None
    if size is not None and array.shape[-1:] != (size,):
        raise UsageError(f"{name} must have {size} values, not {array.shape[-1] if array.ndim else 1}.")
    wrong = array[~(np.isfinite(array) & (array >= 0) & (array <= high))]
    if wrong.size:
        allowed = "0 or more" if high == np.inf else f"from 0 to {high:g}"
        raise UsageError(f"{name} must be {allowed}, not {wrong[0]:g}.")
    return array


def distribution(name: str, values: ArrayLike) -> Floats:
    """A caller's probabilities, which must add up to 1."""
    array = amounts(name, values, high=1)
    if array.ndim != 1:
        raise UsageError(f"{name} must be a list of numbers.")
    if abs(array.sum() - 1) > 1e-6:
        raise UsageError(f"{name} must add up to 1, not {array.sum():.7g}.")
    return array / array.sum()


def whole(name: str, value: int, low: int, high: int) -> int:
    """A caller's count."""
    if not isinstance(value, int | np.integer) or not low <= value <= high:
        raise UsageError(f"{name} must be a whole number from {low:,} to {high:,}, not {value}.")
    return int(value)
