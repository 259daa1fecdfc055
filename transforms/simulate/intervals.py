"""Waiting for a conception, and the birth interval as a renewal process. Time is in months, one cycle each."""

import numpy as np
import polars as pl
from numpy.typing import ArrayLike

from fertility.schemas.errors import UsageError
from fertility.transforms.arguments import amounts, distribution, whole
from fertility.transforms.matrices import Floats, columns

_GESTATION = 9


def _groups(fecundability: ArrayLike, shares: ArrayLike | None, effectiveness: float) -> tuple[Floats, Floats]:
    """Each group's chance of conceiving in a cycle, and its share of the women."""
    natural = np.ravel(amounts("fecundability", fecundability, high=1))
    if not natural.size:
        raise UsageError("fecundability needs a value.")
    weights = np.full(natural.size, 1 / natural.size) if shares is None else distribution("shares", shares)
    if weights.size != natural.size:
        raise UsageError(f"shares must have one value for each fecundability: {natural.size}, not {weights.size}.")
    return natural * (1 - amounts("effectiveness", effectiveness, high=1)), weights


def waiting_time(
    fecundability: ArrayLike = 0.2, shares: ArrayLike | None = None, effectiveness: float = 0.0, cycles: int = 12
) -> pl.DataFrame:
    """For each cycle, the shares of women `waiting` at its start, `conceiving` in it and `conceived` by its end.

    `conception_rate` is the chance among those waiting. It falls where groups differ, as the most fecund leave first.
    Groups are equal in size unless `shares` says otherwise; `effectiveness` is that of their contraception.
    """
    chances, weights = _groups(fecundability, shares, effectiveness)
    cycle = np.arange(1, whole("cycles", cycles, 1, 600) + 1)
    by_group = weights * (1 - chances) ** (cycle[:, None] - 1)
    waiting, conceiving = by_group.sum(1), (by_group * chances).sum(1)
    rate = conceiving / np.where(waiting > 0, waiting, np.nan)
    values = columns(waiting=waiting, conceiving=conceiving, conception_rate=rate, conceived=conceiving.cumsum())
    return pl.DataFrame([pl.Series("cycle", cycle), *values])


def birth_interval(
    fecundability: ArrayLike = 0.2,
    shares: ArrayLike | None = None,
    effectiveness: float = 0.0,
    fetal_loss: float = 0.2,
    postpartum_months: float = 7.5,
    loss_months: float = 5.0,
    start_age: float = 15.0,
    end_age: float = 45.0,
) -> pl.DataFrame:
    """The mean wait for a conception, the mean birth interval and the TFR, of each group and, last, of all women.

    A share `fetal_loss` of conceptions is lost, each costing `loss_months` beyond its wait. Women who cannot have
    a birth have a TFR of 0, and their waits are NULL. The last row's means are over women, not over births.
    """
    chances, weights = _groups(fecundability, shares, effectiveness)
    loss = amounts("fetal_loss", fetal_loss, high=1)
    after_birth, after_loss = amounts("postpartum_months", postpartum_months), amounts("loss_months", loss_months)
    span = 12 * (amounts("end_age", end_age, high=100) - amounts("start_age", start_age, high=100))
    if span <= 0:
        raise UsageError(f"end_age ({end_age:g}) must be above start_age ({start_age:g}).")
    with np.errstate(divide="ignore", over="ignore"):
        wait = 1 / chances
        interval = (wait + after_loss * loss) / (1 - loss) + _GESTATION + after_birth
    values = {
        "conception_rate": chances,
        "wait_months": wait,
        "interval_months": interval,
        "tfr": (span + after_birth) / interval,
    }
    present = weights > 0
    with_all = {name: np.append(value, (value[present] * weights[present]).sum()) for name, value in values.items()}
    names = [*map(str, range(1, len(chances) + 1)), "all"]
    groups = pl.DataFrame([pl.Series("group", names), *columns(share=np.append(weights, 1), **with_all)])
    return groups if len(chances) > 1 else groups.tail(1)
