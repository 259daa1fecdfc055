"""Small inputs for the forecast's table functions."""

import numpy as np
import polars as pl

#: A schedule at the ages 15 to 49 that sums to 1.
PATTERN = np.exp(-(((np.arange(15, 50) - 30) / 6) ** 2) / 2)
PATTERN /= PATTERN.sum()


def yearly(tfr, last_year=2020, country="X", **columns):
    """period.summary with these TFRs, oldest first."""
    years = range(last_year - len(tfr) + 1, last_year + 1)
    return pl.DataFrame({"country": country, "year": years, "tfr": np.array(tfr, float), **columns})


def by_age(years, first_age, width=1, **columns):
    """Rows for each of the years, from arrays by age or by year and age."""
    size = np.shape(next(iter(columns.values())))[-1]
    keys = years.select(pl.col("^(source|country|year)$")).join(
        pl.DataFrame({"age": first_age + width * np.arange(size)}), how="cross", maintain_order="left_right"
    )
    values = {name: np.broadcast_to(one, (years.height, size)).ravel() for name, one in columns.items()}
    return keys.with_columns(age_width=width, **{name: pl.Series(one) for name, one in values.items()})


def schedules(years):
    """Single-age rates with each year's TFR."""
    return by_age(years, 15, asfr=years["tfr"].to_numpy()[:, None] * PATTERN)


def counted(years, women, timing="start", width=1):
    """raw.population from age 0."""
    return by_age(years, 0, width, women=women).with_columns(timing=pl.lit(timing))


def calendar(first, last):
    return pl.DataFrame({"country": "X", "year": range(first, last + 1)})
