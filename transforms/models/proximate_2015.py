"""Bongaarts's (2015) indices, from surveys' figures for the groups 15–19 to 45–49."""

import numpy as np
import polars as pl

from fertility.transforms.by_age import five_year_means
from fertility.transforms.keys import PLACE
from fertility.transforms.matrices import columns

BY_AGE = ("sexually_exposed", "effective_use")
#: How much more fecund each group's users are than its exposed women, and each group's fecundity.
_USERS_FECUNDITY = np.array([0.6167, 0.8099, 0.9902, 1.0767, 1.1359, 1.2550, 1.6187])
_FECUNDITY = np.array([679, 631, 588, 514, 380, 192, 60])
#: The births of a survey's last three years were conceived this many years before it, on average.
_LAG = 2.25
#: An earlier survey serves for interpolation from so many years before.
_GAPS = (3, 10)
IMPOSSIBLE = ((pl.col("is_unexposed"), "an age group has births but no sexually exposed women"),)


def indices(years: pl.DataFrame, by_age: dict[str, pl.DataFrame]) -> pl.DataFrame:
    """The four indices of each survey.

    `years` is in order, and has `postpartum_months` and `total_abortion_rate`. `by_age` has the rows that hold each of
    `BY_AGE` and `asfr`.
    """
    exposed, use, rates = (five_year_means(years, by_age[name], name) for name in (*BY_AGE, "asfr"))
    months, abortions = years["postpartum_months"].to_numpy(), years["total_abortion_rate"].to_numpy()
    gap = years.select(pl.col("year").diff().over(PLACE).fill_null(0)).to_series().to_numpy()
    # The earlier survey serves only if it has all that the later one has.
    inputs = np.column_stack([exposed, use, months])
    before = np.roll(inputs, 1, axis=0)
    has_earlier = (gap >= _GAPS[0]) & (gap <= _GAPS[1]) & (np.isnan(inputs) | ~np.isnan(before)).all(1)
    weight = _LAG / np.maximum(gap, 1)[:, None]
    lagged = np.where(has_earlier[:, None], inputs + weight * (before - inputs), inputs)
    exposed, use, lagged_months = lagged[:, :7], lagged[:, 7:14], lagged[:, 14]
    tfr, is_unexposed = 5 * rates.sum(1), ((exposed == 0) & (rates > 0)).any(1)
    with np.errstate(all="ignore"):
        found = columns(
            marriage_index=np.where(is_unexposed, np.nan, tfr / (5 * np.where(rates == 0, 0, rates / exposed).sum(1))),
            contraception_index=(_FECUNDITY * np.maximum(0.1, 1 - _USERS_FECUNDITY * use)).sum(1) / _FECUNDITY.sum(),
            postpartum_index=20 / (18.5 + lagged_months),
            abortion_index=np.where(abortions == 0, 1, tfr / (tfr + abortions * 14 / (18.5 + months))),
            postpartum_months=lagged_months,
        )
    earlier = pl.when(pl.Series(has_earlier)).then(pl.col("year").shift())
    return years.with_columns(*found, earlier_survey=earlier, is_unexposed=is_unexposed)
