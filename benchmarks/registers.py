"""A whole refresh of a simulated birth register: `python benchmarks/registers.py [MILLIONS] [--peer SCRIPT.R]`.

The register has 500 districts in 25 provinces over ten years. The peer is a program that only counts the same file.
"""

import argparse
import shutil
import tempfile
from contextlib import closing
from datetime import date
from pathlib import Path

import numpy as np
import polars as pl
from local_cluster import local_cluster
from timing import FERTILITY, Case, measure

import fertility

_DISTRICTS, _YEARS = 500, range(2015, 2025)
_AGES = np.arange(15, 50)
_AT_ONCE = 1_000_000
_PROJECT = """
db = "register.duckdb"

[[input]]
path = "births_*.csv"
source = "register"
records = true
columns = { born = "date", age = "age", order = "birth_order", sex = "sex", district = "country" }
overlap = "add"

[[input]]
path = "women.csv"
source = "register"

[[geography]]
source = "register"
path = "districts.csv"
"""


def write_register(folder: Path, records: int, files: int) -> None:
    """The records lie in no order, which is the hardest case for counting them."""
    random = np.random.default_rng(1)
    codes = pl.Series("district", [f"D{number:03}" for number in range(_DISTRICTS)])
    sizes, schedule = random.lognormal(0, 0.7, _DISTRICTS), np.exp(-(((_AGES - 29) / 6) ** 2) / 2)
    sizes, schedule = sizes / sizes.sum(), schedule / schedule.sum()
    days = pl.date_range(date(_YEARS[0], 1, 1), date(_YEARS[-1], 12, 31), eager=True)
    for part, start in enumerate(range(0, records, _AT_ONCE)):
        count = min(_AT_ONCE, records - start)
        age = random.choice(_AGES, count, p=schedule)
        rows = {
            "born": days[random.integers(len(days), size=count)],
            "age": age,
            "order": 1 + random.poisson((age - 15) * 0.06),
            "district": codes[random.choice(_DISTRICTS, count, p=sizes)],
            "sex": pl.Series(["M", "F"])[(random.random(count) > 0.512).astype(np.int8)],
        }
        with (folder / f"births_{part % files}.csv").open("ab") as file:
            pl.DataFrame(rows).write_csv(file, include_header=part < files)
    women = pl.DataFrame({"country": codes, "women": (5 * sizes * records / len(_YEARS) / 1.6).round()})
    groups = pl.DataFrame({"age": [f"{age}-{age + 4}" for age in _AGES[::5]]})
    women.join(pl.DataFrame({"year": _YEARS}), how="cross").join(groups, how="cross").write_csv(folder / "women.csv")
    places = [f"{code},P{number // 20}" for number, code in enumerate(codes)]
    places += [f"P{number},Nation" for number in range(_DISTRICTS // 20)]
    (folder / "districts.csv").write_text("\n".join(["country,part_of", *places, ""]))
    (folder / "fertility.toml").write_text(_PROJECT)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("millions", nargs="?", type=float, default=20)
    parser.add_argument("--peer", type=Path, help="an R script that counts the file it is given")
    parser.add_argument("--dask", action="store_true", help="split the register into four files, for Dask's workers")
    parser.add_argument("--folder", type=Path, help="keep the register here, and use it again if it is there")
    parser.add_argument("--runs", type=int, default=3)
    given = parser.parse_args()
    records = round(given.millions * 1e6)
    with tempfile.TemporaryDirectory() as name:
        folder = (given.folder or Path(name)).resolve()
        db = folder / "register.duckdb"
        if not (folder / "fertility.toml").exists():
            folder.mkdir(parents=True, exist_ok=True)
            if any(folder.iterdir()):
                raise SystemExit(f"{folder} has other files. Give an empty folder.")
            write_register(folder, records, 4 if given.dask else 1)
        elif (folder / "fertility.toml").read_text() != _PROJECT:
            raise SystemExit(f"{folder} has another project. Give an empty folder.")

        def start_afresh() -> None:
            db.unlink(missing_ok=True)
            shutil.rmtree(f"{db}.store", ignore_errors=True)

        command = (FERTILITY, "refresh", "--project", folder / "fertility.toml")
        if given.dask:
            with local_cluster() as (_, on_cluster):
                spread = on_cluster(Case(command, start_afresh))
                measure({f"{records:,} records on two Dask workers": spread}, given.runs)
        else:
            cases = {f"refresh --direct of {records:,} records": Case((*command, "--direct"), start_afresh)}
            if given.peer:
                cases["only counting them, in R"] = Case(("Rscript", given.peer, folder / "births_0.csv"))
            measure(cases, given.runs)
        with closing(fertility.connect(db)) as connection:
            query = "SELECT sum(births) FROM period.summary WHERE country = 'Nation' AND tfr IS NOT NULL"
            if (counted := connection.execute(query).fetchall()[0][0]) != records:
                raise SystemExit(f"The nation has {counted} births, and not {records}.")


if __name__ == "__main__":
    main()
