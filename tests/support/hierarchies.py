"""Simulated births of districts in provinces, as the cells of a publication."""

import numpy as np
import polars as pl

from fertility.transforms.publication import hiding, tables
from fertility.transforms.publication.cells import Cells

#: Births per woman-year in the groups 10–14 to 50–54.
RATES = np.array([0.0003, 0.012, 0.05, 0.095, 0.1, 0.055, 0.012, 0.0008, 0.00005])


def cells_of(parents, births, women, first_age=15, year=2020):
    """`births` and `women` give each district's age groups. A parent is the sum of its parts."""
    sums = {}
    for district in births:
        place = district
        while place:
            sums[place] = sums.get(place, 0) + np.array([births[district], women[district]], float)
            place = parents.get(place)
    born, at_risk = np.stack(list(sums.values()), axis=1)
    starts, rates = first_age + 5 * np.arange(born.shape[1]), born / at_risk
    ages = pl.DataFrame(
        {
            "country": np.repeat(list(sums), len(starts)),
            "age": np.tile(starts, len(sums)).astype(np.int32),
            "births": born.ravel(),
            "women": at_risk.ravel(),
        }
    ).with_columns(
        age_width=5,
        is_open=False,
        is_counted=True,
        weight=5 / pl.col("women"),
        at=pl.col("age") + 2.5,
        asfr_per_1000=1000 * pl.col("births") / pl.col("women"),
    )
    with np.errstate(invalid="ignore"):
        figures = {"births": born.sum(1), "tfr": 5 * rates.sum(1), "mean_age": rates @ (starts + 2.5) / rates.sum(1)}
    bounds = [f"{name}_{side}" for name in ("tfr", "mean_age", "mean_age_first_birth") for side in ("low", "high")]
    years = pl.DataFrame({"country": list(sums), **figures}, nan_to_null=True).with_columns(
        *(pl.lit(None, pl.Float64).alias(name) for name in (*bounds, "mean_age_first_birth", "first_births")),
        part_of=pl.Series([parents.get(place) for place in sums], dtype=pl.String),
        gfr_per_1000=1000 * pl.col("births") / pl.Series(at_risk.sum(1)),
        cbr_per_1000=pl.lit(None, pl.Float64),
        leeway=0.0,
        is_estimated=False,
        former=pl.lit(None, pl.String),
        is_provisional=False,
    )
    return Cells(*(rows.with_columns(year=pl.lit(year, pl.Int32)) for rows in (years, ages)))


def simulated(districts, provinces, years, median_births, seed=1):
    """Districts of log-normal sizes with Poisson births, at ages 10 to 54."""
    random = np.random.default_rng(seed)
    parents = {f"D{number:04}": f"P{number % provinces:02}" for number in range(districts)}
    sizes = median_births / RATES.sum() * random.lognormal(0, 1, districts)
    women = np.ceil(sizes[:, None] * random.uniform(0.8, 1.2, (districts, len(RATES))))
    tree = parents | dict.fromkeys(parents.values(), "Nation")
    drawn = [
        cells_of(
            tree,
            dict(zip(parents, random.poisson(women * RATES), strict=True)),
            dict(zip(parents, women, strict=True)),
            10,
            year,
        )
        for year in range(2015, 2015 + years)
    ]
    return Cells(pl.concat(one.years for one in drawn), pl.concat(one.ages for one in drawn))


def published(cells, hidden=None, min_count=5, earlier=()):
    """What is hidden, the summary and the table by age."""
    hidden = hiding.hidden_cells(cells, min_count, earlier) if hidden is None else hidden
    by_age = tables.by_age(cells, hidden)
    return hidden, tables.summary(cells, hidden, by_age, min_count), by_age
