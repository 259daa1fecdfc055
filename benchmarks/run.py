"""The figures of docs/performance.md.

    python benchmarks/run.py [peer] [sources] [models] [survey] [scale] [--runs 5] [--shared ../shared]

`peer` needs Debian's r-base-core and r-cran-data.table. `scale` takes some minutes and 15 GB of disk.
"""

import argparse
import compileall
import gzip
import itertools
import os
import shutil
import statistics
import subprocess
import sys
import tempfile
import time
import zipfile
from collections.abc import Callable
from pathlib import Path

from timing import FERTILITY, Case, measure, once


def _removing(db: Path) -> Callable[[], None]:
    def remove() -> None:
        db.unlink(missing_ok=True)
        shutil.rmtree(f"{db}.store", ignore_errors=True)

    return remove


def _first_refresh(db: Path, *arguments: object, status: int = 0) -> Case:
    return Case((FERTILITY, "refresh", *arguments, "--db", db), _removing(db), status)


def _unpacked(data: Path, folder: Path) -> Path:
    with zipfile.ZipFile(data / "hmd-2024/hmd_statistics.zip") as archive:
        archive.extractall(folder)
    for file in (data / "hfd-2022").iterdir():
        (folder / file.stem).write_bytes(gzip.decompress(file.read_bytes()))
    return folder


def peer(shared: Path, work: Path, runs: int) -> None:
    """Beside the R script, on the same unpacked files."""
    files, db = _unpacked(shared / "data", work / "unpacked"), work / "peer.duckdb"
    # Sweden has the longest series of all.
    sweden, edits = next(files.rglob("SWE.Births.txt")), itertools.count(1)
    *earlier, last = sweden.read_text().splitlines()

    def edit() -> None:
        year, girls, boys, both = map(int, last.split())
        more = next(edits)
        sweden.write_text("\n".join([*earlier, f"{year} {girls + more} {boys} {both + more}", ""]))

    again = (FERTILITY, "refresh", files, "--direct", "--db", db)
    through_prefect = _first_refresh(work / "prefect.duckdb", files)
    once(through_prefect)  # makes Prefect's home folder
    cases = {
        f"R script, {mode}": Case(("Rscript", shared / "peers/headline.R", files, mode)) for mode in ("usual", "tuned")
    }
    cases |= {
        "`refresh --direct`": _first_refresh(db, files, "--direct"),
        "the same with nothing new": Case(again),
        "the same after one country's file changed": Case(again, edit),
        "`refresh` through Prefect's temporary server": through_prefect,
        "`--help`": Case((FERTILITY, "--help")),
        "`sql` on one country": Case((FERTILITY, "sql", "FROM country_year WHERE iso3 = 'SWE'", "--db", db)),
    }
    measure(cases, runs)


def sources(shared: Path, work: Path, runs: int) -> None:
    data, db = shared / "data", work / "sources.duckdb"
    main = (data / "hfd-2022", data / "hmd-2024", data / "world-bank/csv")
    world = (data / "world-bank", data / "wpp", "--skip-bad")  # one API page there is only half of a reply
    once(_first_refresh(db, *main))
    cases = {
        "HFD 2022, HMD 2024 and World Bank CSVs, packed, `--direct`": _first_refresh(db, *main, "--direct"),
        "the same through Prefect": _first_refresh(db, *main),
        "HFD's 2014 release, 41 items": _first_refresh(db, data / "hfd-countries/2014", "--direct"),
        "every World Bank and UN file": _first_refresh(db, *world, "--direct", status=3),
    }
    measure(cases, runs)
    once(Case((FERTILITY, "refresh", *main, data / "hfd-countries/2014", "--direct", "--db", db)))
    measure({"`report` of all these": Case((FERTILITY, "report", "--db", db, "-o", work / "report.html"))}, runs)
    print(f"The report has {(work / 'report.html').stat().st_size / 1e6:.1f} MB.")


def models(shared: Path, work: Path, runs: int) -> None:
    """The models' own steps, timed inside a refresh. It runs last, since it grows this process."""
    from fertility.flows.batches import compute_here
    from fertility.flows.refresh import refreshing
    from fertility.flows.request import Request
    from fertility.warehouse.location import Location

    totals = []
    for _ in range(runs):
        totals.append(0.0)

        def timed(name: str, step: Callable) -> object:
            began, result = time.perf_counter(), step()
            if name.startswith(("model.", "tempo.mixture", "cohort.forecast", "cohort.backtest")):
                totals[-1] += time.perf_counter() - began
            return result

        _removing(work / "models.duckdb")()
        request = Request((str(shared / "data/hfd-2022"), str(shared / "data/hmd-2024")))
        with refreshing(request, Location.of(work / "models.duckdb")) as refresh:
            assert refresh.gather() and refresh.read()
            refresh.publish(timed, compute_here)  # pyright: ignore[reportArgumentType]
    spread = f"{min(totals):.2f}–{max(totals):.2f}"
    print(
        f"| all models, inside the refresh of HFD 2022 and HMD 2024 | {statistics.median(totals):.2f} s | {spread} | |"
    )


def survey(shared: Path, work: Path, runs: int) -> None:
    cases = {}
    for kind in ("csv", "dta"):
        file = work / f"women.{kind}"
        write = f"import pathlib, survey_data; survey_data.write(pathlib.Path({str(file)!r}), 700_000)"
        subprocess.run([sys.executable, "-c", write], cwd=Path(__file__).parent, check=True)
        cases[f"a survey of 700,000 simulated women, .{kind}"] = _first_refresh(
            work / "survey.duckdb", file, "--country", "IND", "--direct"
        )
    measure(cases, runs)


def scale(shared: Path, work: Path, runs: int) -> None:
    """The refresh of the files of `demo --scale`, the largest only once. Simulating them is not timed."""
    for times in (1, 10, 100):
        folder, db = work / "simulated", work / "scale.duckdb"
        write = f"import pathlib, fertility.sources.demo as d; d.write_files(pathlib.Path({str(folder)!r}), {times})"
        subprocess.run([sys.executable, "-P", "-c", write], check=True)
        case = {f"{times} times HFD, {2400 * times:,} area-years": _first_refresh(db, folder, "--direct")}
        measure(case, runs if times < 100 else 1)
        print(f"Its warehouse has {db.stat().st_size / 1e6:,.0f} MB.")
        shutil.rmtree(folder)


def main() -> None:
    groups = {group.__name__: group for group in (peer, sources, survey, scale, models)}
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("groups", nargs="*", default=["peer", "sources", "survey", "models"])
    parser.add_argument("--runs", type=int, default=5)
    parser.add_argument("--shared", type=Path, default=Path(__file__).resolve().parents[2] / "shared")
    arguments = parser.parse_args()
    if unknown := set(arguments.groups) - groups.keys():
        parser.error(f"no such group: {', '.join(unknown)}")
    for package in ("api", "cli", "flows", "schemas", "sources", "sql", "transforms", "warehouse"):
        compileall.compile_dir(Path(__file__).parents[1] / package, quiet=1)  # as installing does
    print("| case | median | range | peak memory |\n|---|---|---|---|")
    with tempfile.TemporaryDirectory() as work:
        os.environ["PREFECT_HOME"] = f"{work}/prefect"
        os.environ.pop("PREFECT_API_URL", None)
        for name, group in groups.items():
            if name in arguments.groups:
                group(arguments.shared, Path(work), arguments.runs)


if __name__ == "__main__":
    main()
