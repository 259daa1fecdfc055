"""Coale and Trussell's model of marital fertility: a natural schedule, and control that grows with age."""

from dataclasses import dataclass

import numpy as np
import polars as pl
from numpy.typing import ArrayLike

from fertility.schemas import marital, model, period
from fertility.schemas.errors import UsageError
from fertility.transforms.ages import AGE, END, WIDTH, known_sum
from fertility.transforms.arguments import amounts
from fertility.transforms.choosing import first_reason
from fertility.transforms.declare import Frame, table
from fertility.transforms.keys import YEAR
from fertility.transforms.matrices import Floats, columns, row_keys, widened

#: n(x) and v(x) at ages 20–24 to 40–44.
NATURAL = np.array([0.460, 0.431, 0.396, 0.321, 0.167])
CONTROL = np.array([0, 0.279, 0.667, 1.042, 1.414])


@dataclass(frozen=True)
class CoaleTrussellFit:
    natural_level: float
    birth_control: float
    #: Of the log rates.
    rmse: float


def fit_coale_trussell(rates: ArrayLike) -> CoaleTrussellFit:
    """M and m of f = M n(x) exp(−m v(x)), from the five rates of ages 20–24 to 40–44."""
    schedule = amounts("rates", rates, size=5)
    if schedule.ndim != 1 or not schedule.all():
        raise UsageError("rates must be one schedule with no rate of 0: the model is fitted to their logarithms.")
    return CoaleTrussellFit(**{name: float(value) for name, value in _least_squares(schedule).items()})


def _least_squares(rates: Floats) -> dict[str, Floats]:
    logs = np.log(np.where(rates > 0, rates, np.nan) / NATURAL)
    centred = CONTROL - CONTROL.mean()
    control = -(logs * centred).sum(-1) / (centred**2).sum()
    levels = logs + control[..., None] * CONTROL
    return {"natural_level": np.exp(levels.mean(-1)), "birth_control": control, "rmse": levels.std(-1)}


def _fitted(groups: pl.DataFrame, *, is_marital: bool) -> pl.DataFrame:
    rates = widened(groups, YEAR, (AGE - 20) // 5, "asfr", 5)
    return (
        row_keys(groups, YEAR)
        .select(YEAR)
        .with_columns(*columns(**_least_squares(rates), least=rates.min(1)))
        .with_columns(is_marital=is_marital)
    )


@table
def coale_trussell(asfr_5: Frame[period.Asfr5], married: Frame[marital.MaritalByAge]) -> Frame[model.CoaleTrussell]:
    """The fit to marital rates where all five groups have one, else to the rates of all women."""
    fills_group = (WIDTH.sum() == 5) & (END.max() - AGE.min() == 5) & (AGE.min() % 5 == 0)
    marital_groups = (
        married.filter(pl.col("marital_rate").is_not_null())
        .group_by(*YEAR, group=AGE // 5, maintain_order=True)
        .agg(AGE.min(), asfr=pl.when(fills_group).then(known_sum(pl.col("marital_rate") * WIDTH) / 5))
    )
    fits = pl.concat([_fitted(marital_groups, is_marital=True), _fitted(asfr_5, is_marital=False)])
    least, misses = pl.col("least"), pl.col("rmse") > 1
    return (
        fits.sort(least.is_null(), maintain_order=True)
        .unique(YEAR, keep="first")
        .with_columns(
            reason=first_reason(
                (least.is_null(), "a rate from age 20 to 44 is missing"),
                (least == 0, "a rate from age 20 to 44 is 0"),
                (misses, "the model misses the rates by a factor of e or more; see rmse"),
            )
        )
        .with_columns(pl.when(~misses).then(pl.col(name)) for name in ("natural_level", "birth_control"))
    )
