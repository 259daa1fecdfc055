"""Hiding and auditing simulated districts in ten years: python benchmarks/publication.py [DISTRICTS [BIRTHS]]"""

import sys
import tempfile
import time
from collections.abc import Callable
from pathlib import Path
from typing import TypeVar

import numpy as np
import polars as pl

import fertility
from fertility.flows.build.publication import read_cells
from fertility.transforms.publication import audit, hiding, tables
from fertility.warehouse.location import Location
from fertility.warehouse.workbook import write_workbook

#: Births per woman-year at 10–14 to 50–54.
RATES = np.array([0.0003, 0.012, 0.05, 0.095, 0.1, 0.055, 0.012, 0.0008, 0.00005])
YEARS = range(2015, 2025)
DISTRICTS_IN_PROVINCE = 100
PROJECT = """
[[input]]
path = "births.csv"
source = "register"
confidential = true

[[geography]]
source = "register"
path = "districts.csv"

[publication]
source = "register"
"""
_T = TypeVar("_T")


def write_project(folder: Path, districts: int, median_births: int) -> None:
    """Districts of log-normal sizes, with Poisson births in five-year groups."""
    random = np.random.default_rng(1)
    codes = [f"D{number:04}" for number in range(districts)]
    provinces = [f"P{number // DISTRICTS_IN_PROVINCE:02}" for number in range(districts)]
    above = list(dict.fromkeys(provinces))
    places = {"country": [*codes, *above, "Nation"], "part_of": [*provinces, *["Nation"] * len(above), None]}
    pl.DataFrame(places).write_csv(folder / "districts.csv")
    sizes = median_births / RATES.sum() * random.lognormal(0, 1, (districts, 1))
    women = np.ceil(sizes * random.uniform(0.8, 1.2, (districts, len(RATES)))).astype(int)
    ages = [f"{age}-{age + 4}" for age in range(10, 55, 5)]
    cells = {"country": np.repeat(codes, len(ages)), "age": ages * districts, "women": women.ravel()}
    years = (pl.DataFrame(cells | {"year": year, "births": random.poisson(women * RATES).ravel()}) for year in YEARS)
    pl.concat(years).write_csv(folder / "births.csv")
    (folder / "fertility.toml").write_text(PROJECT)


def add_late_births(folder: Path) -> None:
    """About 1% more births, at every age and in every year."""
    rows = pl.read_csv(folder / "births.csv")
    late = np.random.default_rng(2).poisson(0.01 * (rows["women"].to_numpy().reshape(-1, len(RATES)) * RATES).ravel())
    rows.with_columns(pl.col("births") + late).write_csv(folder / "births.csv")


def timed(what: str, work: Callable[[], _T]) -> _T:
    wall, processor = time.perf_counter(), time.process_time()
    result = work()
    print(f"{what}: {time.perf_counter() - wall:.1f} s, {time.process_time() - processor:.1f} s of processor time")
    return result


def main(districts: int = 3000, median_births: int = 200) -> None:
    with tempfile.TemporaryDirectory() as folder:
        write_project(Path(folder), districts, median_births)
        timed("the whole refresh", lambda: fertility.refresh(project=folder, direct=True))
        location = Location.of(Path(folder, "fertility.duckdb"))
        with fertility.connect(location.file) as connection:
            cells = read_cells(connection, "register")
        hidden = timed("  of which hiding", lambda: hiding.hidden_cells(cells, 5))
        by_age = tables.by_age(cells, hidden)
        summary = tables.summary(cells, hidden, by_age, 5)
        timed("  of which the audit", lambda: audit.ranges(cells, summary, by_age))
        timed("the workbook", lambda: write_workbook(location, Path(folder, "births.xlsx")))
        add_late_births(Path(folder))
        timed("a refresh that revises every year", lambda: fertility.refresh(project=folder, direct=True))
        with fertility.connect(location.file) as connection:
            later = connection.sql("SELECT avg((births IS NULL)::INT) FROM publication.by_age").fetchall()[0][0]
    print(f"counts by age after that revision: {later:.1%} hidden")
    counts = hidden.group_by("figure", "reason", by_age=pl.col("age").is_not_null()).len().sort(pl.all())
    for figure, reason, is_by_age, count in counts.rows():
        held = by_age.height if is_by_age else summary.height
        print(f"{figure}{' by age' * is_by_age}, {reason}: {count:,} of {held:,} hidden, {count / held:.1%}")


if __name__ == "__main__":
    main(*map(int, sys.argv[1:]))
