"""Births postponed by a known shift, and what the adjustment of Bongaarts and Feeney recovers from their rates."""

import math

import numpy as np
import polars as pl

from fertility.schemas.errors import UsageError
from fertility.transforms import ages
from fertility.transforms.arguments import amounts, whole
from fertility.transforms.keys import yearly_change
from fertility.transforms.matrices import Floats
from fertility.transforms.tempo import adjusted

#: Years shown before the shift begins and after it ends.
_CALM = 3
#: Steps within a year, and within an age.
_STEPS = 24
_OLDEST = 100


def postponed_rates(
    shift: float = 2.0,
    years: int = 20,
    quantum: float = 2.0,
    mean_age: float = 27.0,
    sd_age: float = 5.0,
    *,
    steady: bool = False,
) -> pl.DataFrame:
    """The rates f(a, t) = quantum × f₀(a − R(t)) × (1 − R′(t)) by `year` and `age`, where f₀ is a normal curve.

    R rises from 0 to `shift` over `years`, from year 0: smoothly, or at a `steady` pace. A negative shift advances.
    """
    whole("years", years, 1, 200)
    amounts("quantum", quantum, high=20)
    if not quantum > 0:
        raise UsageError("quantum must be above 0.")
    if not (15 <= mean_age <= 50 and 15 <= mean_age + shift <= 50):
        raise UsageError("mean_age must be from 15 to 50, both before and after the shift.")
    widest = min(mean_age, mean_age + shift) / 3.5
    if not 1 <= sd_age <= widest:
        raise UsageError(
            f"sd_age must be from 1 to {widest:.3g} at this mean age, so that the curve starts above age 0."
        )
    fastest = shift / years * (1 if steady else 2)
    if fastest >= 1:
        raise UsageError(
            f"Births would be postponed by up to {fastest:.3g} years a year, and at 1 they stop. "
            "Choose a smaller shift or more years."
        )
    calendar = np.arange(-_CALM - 1, years + _CALM + 1)
    moments = calendar[:, None] + np.linspace(0, 1, _STEPS + 1)
    delays = shift * _progress(np.clip(moments / years, 0, 1), steady)
    pace = 1 / _STEPS - np.diff(delays)
    means = mean_age + (delays[:, 1:] + delays[:, :-1]) / 2
    exact_ages = (np.arange(_OLDEST * _STEPS) + 0.5) / _STEPS
    rates = []
    for mean, births in zip(means, pace, strict=True):
        curves = np.exp(-(((exact_ages - mean[:, None]) / sd_age) ** 2) / 2)
        by_age = curves.reshape(_STEPS, _OLDEST, _STEPS).sum(2)
        rates.append(quantum * (by_age * (births / by_age.sum(1))[:, None]).sum(0))
    return pl.DataFrame(
        {
            "year": np.repeat(calendar, _OLDEST),
            "age": np.tile(np.arange(_OLDEST), len(calendar)),
            "age_width": 1,
            "asfr": np.concatenate(rates),
        }
    )


def _progress(time: Floats, steady: bool) -> Floats:
    return time if steady else time - np.sin(math.tau * time) / math.tau


def recovery(rates: pl.DataFrame) -> pl.DataFrame:
    """Each year's `tfr` and `mean_age`, and the adjusted `tfr_bf`, measured from rates as the warehouse does."""
    rate, change = pl.col("asfr"), pl.col("mean_age_change")
    return (
        rates.group_by("year", maintain_order=True)
        .agg(tfr=ages.total(rate), mean_age=ages.mean_age(rate))
        .with_columns(source=pl.lit("simulated"))
        .with_columns(mean_age_change=yearly_change(pl.col("mean_age"), ["source"]).round(12) + 0)
        .drop_nulls("mean_age_change")
        .select(pl.exclude("source"), tfr_bf=adjusted(pl.col("tfr"), change))
    )
