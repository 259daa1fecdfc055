"""How long 10,000 districts take: `python benchmarks/small_areas.py [DISTRICTS]`."""

import sys
import tempfile
import time
from pathlib import Path

import numpy as np
import polars as pl
from timing import FERTILITY, Case, measure

from fertility.transforms.models.small_area import small_area, small_area_asfr

_AGES = np.arange(15, 50)


def districts(count: int) -> pl.DataFrame:
    """One year in single ages, with 100 districts to a parent and 2,000 women in the median one."""
    random = np.random.default_rng(1)
    women = random.lognormal(np.log(2000 / len(_AGES)), 1, (count, 1)).repeat(len(_AGES), 1).round() + 1
    shape = np.exp(-(((_AGES + 0.5 - random.normal(30, 1, (count, 1))) / 5.5) ** 2) / 2)
    rates = random.lognormal(np.log(1.6), 0.15, (count, 1)) * shape / shape.sum(1, keepdims=True)
    number = np.arange(count).repeat(len(_AGES))
    columns = {"age": np.tile(_AGES, count), "births": random.poisson(women * rates).ravel(), "women": women.ravel()}
    return pl.DataFrame({"number": number, "year": 2020, **columns}).select(
        pl.exclude("number"), country=pl.format("D{}", "number"), part_of=pl.format("R{}", pl.col("number") // 100)
    )


def main(count: int) -> None:
    table = districts(count)
    cells = table.rename({"women": "exposure"}).with_columns(age_width=1, is_subgroup=False)
    began, used = time.perf_counter(), time.process_time()
    fitted = small_area(small_area_asfr(cells))["tfr"].count()
    seconds, used = time.perf_counter() - began, time.process_time() - used
    print(f"| fitting {fitted:,} of {count:,} districts | {seconds:.2f} s | {used:.2f} s of processor time |")
    with tempfile.TemporaryDirectory() as folder:
        file, db = Path(folder, "districts.csv"), Path(folder, "w.duckdb")
        table.write_csv(file)
        refresh = Case((FERTILITY, "refresh", file, "--direct", "--db", db), lambda: db.unlink(missing_ok=True))
        measure({"their whole refresh": refresh}, runs=1)


if __name__ == "__main__":
    main(int(sys.argv[1]) if sys.argv[1:] else 10_000)
