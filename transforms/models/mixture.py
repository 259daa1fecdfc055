"""Goldstein's tempo adjustment of a schedule that is the sum of an early and a late normal curve."""

from dataclasses import dataclass

import numpy as np
import polars as pl
from numpy.typing import ArrayLike

from fertility.schemas import mixture, period
from fertility.schemas.errors import UsageError
from fertility.transforms.ages import AGE, per_schedule, total
from fertility.transforms.arguments import amounts, whole
from fertility.transforms.choosing import first_reason
from fertility.transforms.declare import Frame, table
from fertility.transforms.keys import PLACE, YEAR, yearly_change
from fertility.transforms.matrices import Floats, columns, run_numbers, widened
from fertility.transforms.models.two_normals import START, Maximum, maximise
from fertility.transforms.tempo import adjusted

_FIRST_AGE, _AGES = 10, 50
_LEAST_WEIGHT = 0.05
#: A mean that moves faster, in years a year, has jumped between solutions.
_FASTEST_CHANGE = 0.5


@dataclass(frozen=True)
class MixtureFit:
    """The early component, then the late one."""

    weight: tuple[float, float]
    mean_age: tuple[float, float]
    sd_age: tuple[float, float]
    converged: bool
    #: Whether very different curves fit about as well, so that the parameters mean little.
    is_flat: bool


def fit_mixture(rates: ArrayLike, first_age: int, sd_age: tuple[float, float] | None = None) -> MixtureFit:
    """Two normal curves fitted to the rates of single ages from `first_age` on; with `sd_age`, refitted at those."""
    schedule = amounts("rates", rates)
    if schedule.ndim != 1 or np.count_nonzero(schedule) < 6:
        raise UsageError("rates must be one schedule with births at six ages or more: the model has five parameters.")
    ages = _midpoints(whole("first_age", first_age, 0, 60), len(schedule))
    weights = schedule[None] / schedule.sum()
    fit, converged, is_flat = _free_fit(weights, ages)
    if sd_age is not None:
        deviations = amounts("sd_age", sd_age, size=2)
        if not deviations.all():
            raise UsageError("sd_age must be above 0.")
        fit[3:, 0] = np.log(deviations)
        fit, converged, _ = maximise(weights, ages, fit, free=3)
    pairs = {name: (float(pair[0, 0]), float(pair[1, 0])) for name, pair in _components(fit).items()}
    return MixtureFit(**pairs, converged=bool(converged[0]), is_flat=bool(is_flat[0]))


def _midpoints(first_age: int, ages: int) -> Floats:
    return np.linspace(first_age + 0.5, first_age + ages - 0.5, ages, dtype=np.float64)


def _free_fit(weights: Floats, ages: Floats) -> Maximum:
    """All five parameters, with the earlier curve first."""
    found = maximise(weights, ages, np.repeat(START[:, None], len(weights), axis=1), free=5)
    fit = found.parameters
    swapped = np.array([-fit[0], fit[2], fit[1], fit[4], fit[3]])
    return found._replace(parameters=np.where(fit[1] > fit[2], swapped, fit))


def _components(fit: Floats) -> dict[str, Floats]:
    early = (1 + np.tanh(fit[0] / 2)) / 2
    return {"weight": np.array([early, 1 - early]), "mean_age": fit[1:3], "sd_age": np.exp(fit[3:])}


def _refitted(years: pl.DataFrame, rates: Floats) -> pl.DataFrame:
    """Both components of each year side by side, with the deviations at their means over the country's years."""
    ages = _midpoints(_FIRST_AGE, _AGES)
    mass = rates.sum(1)
    weights = rates / np.where(years["tfr"].is_not_null().to_numpy() & (mass > 0), mass, np.nan)[:, None]
    fit, first_converged, is_flat = _free_fit(weights, ages)
    country = run_numbers(years, PLACE)
    with np.errstate(all="ignore"):
        for row in fit[3:]:
            sums = np.bincount(country, np.where(first_converged, np.exp(row), 0))
            row[:] = np.log(sums / np.bincount(country, first_converged))[country]
    fit, converged, _ = maximise(weights, ages, fit, free=3)
    wide = {f"{name}_{k + 1}": pair[k] for name, pair in _components(fit).items() for k in (0, 1)}
    return years.with_columns(*columns(**wide), converged=first_converged & converged, is_flat=is_flat)


@table
def components(asfr: Frame[period.Asfr1]) -> Frame[mixture.Mixture]:
    """The mixture of every schedule whose ages 15 to 44 are observed one by one."""
    # The shape of a graduated schedule is the smoother's, and two curves would be fitted to that.
    observed = asfr.filter(pl.col("graduated").not_().fill_null(True), AGE.is_between(15, 44))
    asfr = asfr.join(
        per_schedule(observed, YEAR, ages=pl.len()).filter(ages=30), on=YEAR, how="semi", maintain_order="left"
    )
    if asfr.is_empty():
        return asfr
    years = per_schedule(asfr, YEAR, tfr=total(pl.col("asfr")))
    fits = _refitted(years, np.nan_to_num(widened(asfr, YEAR, AGE - _FIRST_AGE, "asfr", _AGES)))

    tfr, reason = pl.col("tfr"), pl.col("reason")
    spread = ((pl.col("sd_age_1") ** 2 + pl.col("sd_age_2") ** 2) / 2).sqrt()
    unidentified = first_reason(
        (tfr.is_null() | (tfr == 0), "a rate is missing, or all are 0"),
        (~pl.col("converged"), "the fit did not converge"),
        (pl.col("is_flat"), "not identified: the schedule is close to one normal curve"),
        (pl.min_horizontal("weight_1", "weight_2") < _LEAST_WEIGHT, "not identified: a component has under 5%"),
        (pl.col("mean_age_2") - pl.col("mean_age_1") < spread, "not identified: the components overlap"),
    )
    fastest = pl.max_horizontal(pl.col("change_1", "change_2").abs())
    fits = (
        fits.with_columns(reason=unidentified)
        .with_columns(pl.when(reason.is_null()).then(pl.col("^(weight|mean_age|sd_age)_[12]$")).name.keep())
        .with_columns(change_1=yearly_change(pl.col("mean_age_1")), change_2=yearly_change(pl.col("mean_age_2")))
        .with_columns(
            reason=reason.fill_null(
                first_reason(
                    (fastest.is_null(), "no fit of the year before or after"),
                    (fastest >= _FASTEST_CHANGE, "not identified: a mean moves by half a year a year or more"),
                )
            )
        )
    )
    return pl.concat(
        fits.select(
            *YEAR,
            "converged",
            "reason",
            component=k,
            weight=f"weight_{k}",
            mean_age=f"mean_age_{k}",
            sd_age=f"sd_age_{k}",
            tfr=tfr * pl.col(f"weight_{k}"),
            mean_age_change=pl.when(reason.is_null()).then(f"change_{k}"),
        ).with_columns(tfr_bf=adjusted(tfr, pl.col("mean_age_change")))
        for k in (1, 2)
    )
