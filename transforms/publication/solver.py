"""Solving an integer program with HiGHS, which scipy ships."""

import os
from collections.abc import Sequence
from typing import Any

from fertility.transforms.matrices import Floats

#: A matrix, and the least and greatest value of its product with the unknowns.
Conditions = tuple[Any, Any, Any]
_SECONDS = 60


def minimise(
    costs: Any, low: Any, high: Any, conditions: Sequence[Conditions], gap: float
) -> tuple[Floats | None, bool]:
    """Whole numbers from `low` to `high` that meet the conditions, if any were found, and whether they are the best.

    `gap` is the share by which they may cost more than the best.
    """
    from scipy.optimize import Bounds, LinearConstraint, milp

    # HiGHS now and then prints a line of its own, which would spoil a command's CSV or JSON.
    output = os.dup(1)
    try:
        os.dup2(2, 1)
        result = milp(
            costs,
            integrality=1,
            bounds=Bounds(low, high),
            constraints=[LinearConstraint(*one) for one in conditions],
            options={"time_limit": _SECONDS, "mip_rel_gap": gap},
        )
    finally:
        os.dup2(output, 1)
        os.close(output)
    return None if result.x is None else result.x.round(), bool(result.success)
