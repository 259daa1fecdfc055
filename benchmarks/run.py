"""The figures of docs/performance.md.

    python benchmarks/run.py [GROUP…] [--runs 5] [--shared ../shared]

The groups are peer, small, server, sources, update, offices and survey, and, only if named, districts, dask and scale.
`peer` needs Debian's r-base-core and r-cran-data.table. `scale` takes some minutes and 15 GB of disk.
"""

import argparse
import compileall
import gzip
import itertools
import os
import shutil
import signal
import subprocess
import sys
import tempfile
import threading
import time
import zipfile
from collections.abc import Callable
from pathlib import Path
from typing import Any

import duckdb
import eurostat_data
import psutil
import xlsxwriter
from local_cluster import local_cluster
from timing import FERTILITY, Case, measure, once

_HEADER = ("country", "year", "age", "births", "women")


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


def _editing_sweden(files: Path) -> Callable[[], None]:
    """Sweden has the longest series of all."""
    sweden, edits = next(files.rglob("SWE.Births.txt")), itertools.count(1)
    *earlier, last = sweden.read_text().splitlines()

    def edit() -> None:
        year, girls, boys, both = map(int, last.split())
        more = next(edits)
        sweden.write_text("\n".join([*earlier, f"{year} {girls + more} {boys} {both + more}", ""]))

    return edit


def peer(shared: Path, work: Path, runs: int) -> None:
    """Beside the R script, on the same unpacked files."""
    files, db = _unpacked(shared / "data", work / "unpacked"), work / "peer.duckdb"
    again = (FERTILITY, "refresh", files, "--direct", "--db", db)
    project, edits = work / "project", itertools.count()
    (project / "models").mkdir(parents=True)
    (project / "fertility.toml").write_text(f"[[input]]\npath = '{files}'\n")
    under_project = (FERTILITY, "refresh", "--project", project, "--direct")

    def edit_model() -> None:
        once(Case(under_project))  # takes in the file that another case has changed
        (project / "models/low.sql").write_text(f"SELECT *, {next(edits)} AS edition FROM yearbook WHERE tfr < 1.5")

    through_prefect = _first_refresh(work / "prefect.duckdb", files)
    once(through_prefect)  # makes Prefect's home folder
    cases = {
        f"R script, {mode}": Case(("Rscript", shared / "peers/headline.R", files, mode)) for mode in ("usual", "tuned")
    }
    cases |= {
        "`refresh --direct`": _first_refresh(db, files, "--direct"),
        "the same with nothing new": Case(again),
        "the same after one country's file changed": Case(again, _editing_sweden(files)),
        "the same after a model changed": Case(under_project, edit_model),
        "`refresh` through Prefect's temporary server": through_prefect,
        "a Prefect flow that does nothing": Case((sys.executable, "-P", Path(__file__).with_name("empty_flow.py"))),
        "`--help`": Case((FERTILITY, "--help")),
        "`sql` on one country": Case((FERTILITY, "sql", "FROM country_year WHERE iso3 = 'SWE'", "--db", db)),
    }
    measure(cases, runs)


def server(shared: Path, work: Path, runs: int) -> None:
    """The same refresh with a Prefect server that is already running, whose own processor time is not counted."""
    from fertility.flows.operate.server import serving

    files = _unpacked(shared / "data", work / "served")
    case = _first_refresh(work / "served.duckdb", files)
    with serving(lasting=True) as running:
        cases = {
            "R script, usual": Case(("Rscript", shared / "peers/headline.R", files, "usual")),
            "`refresh` with a server": Case(("env", f"PREFECT_API_URL={running.url}", *case.command), case.prepare),
        }
        measure(cases, runs)


def sources(shared: Path, work: Path, runs: int) -> None:
    data, db = shared / "data", work / "sources.duckdb"
    main = (data / "hfd-2022", data / "hmd-2024")
    world = (data / "world-bank", data / "wpp", "--skip-bad")  # one API page there is only half of a reply
    eurostat = work / "estat_demo_frate.tsv"
    eurostat.write_text(eurostat_data.simulate())
    cases = {
        "HFD 2022 and HMD 2024, packed": _first_refresh(db, *main, "--direct"),
        "Eurostat's whole demo_frate, simulated": _first_refresh(db, eurostat, "--direct"),
        "HFD's 2014 release, 41 items": _first_refresh(db, data / "hfd-countries/2014", "--direct"),
        "every World Bank and UN file": _first_refresh(db, *world, "--direct", status=3),
    }
    measure(cases, runs)


def update(shared: Path, work: Path, runs: int) -> None:
    """A warehouse of all the providers' real files."""
    data, db = shared / "data", work / "all.duckdb"
    files = _unpacked(data, work / "all")
    others = [data / name for name in ("hfd-2017", "hfd-2020", "hfd-countries", "world-bank/csv", "wpp")]
    whole = _first_refresh(db, files, *others, data / "offices/eurostat", "--skip-bad", "--direct")
    cases = {
        "all the providers' files": whole,
        "the same after one country's file changed": Case(whole.command, _editing_sweden(files)),
        "its report": Case((FERTILITY, "report", "--db", db, "-o", work / "report.html")),
    }
    measure(cases, runs)
    print(f"The report has {(work / 'report.html').stat().st_size / 1e6:.1f} MB.")


def _district_rows(count: int) -> list[list[tuple[object, ...]]]:
    return [
        [(f"D{number}", 2020, f"{age}-{age + 4}", 40 + (number + age) % 37, 1000) for age in range(15, 50, 5)]
        for number in range(count)
    ]


def _write_districts(file: Path, districts: list[list[tuple[object, ...]]]) -> Path:
    lines = (",".join(map(str, row)) for row in (_HEADER, *itertools.chain(*districts)))
    file.write_text("\n".join(lines))
    return file


def offices(shared: Path, work: Path, runs: int) -> None:
    """Many small tables beside one file of the same rows."""
    (folder := work / "districts").mkdir()
    districts, db = _district_rows(2000), work / "offices.duckdb"
    for number, rows in enumerate(districts):
        _write_districts(folder / f"{number}.csv", [rows])
    with xlsxwriter.Workbook(work / "sheets.xlsx") as book:
        for rows in districts[:300]:
            sheet = book.add_worksheet()
            for line, row in enumerate((_HEADER, *rows)):
                sheet.write_row(line, 0, row)
    inputs = {
        "2,000 files of 7 rows": folder,
        "one file of those rows": _write_districts(work / "2000.csv", districts),
        "a workbook of 300 such sheets": work / "sheets.xlsx",
        "one file of its rows": _write_districts(work / "300.csv", districts[:300]),
    }
    measure({name: _first_refresh(db, path, "--direct") for name, path in inputs.items()}, runs)


def districts(shared: Path, work: Path, runs: int) -> None:
    for count in (10_000, 100_000):
        file = _write_districts(work / "districts.csv", _district_rows(count))
        measure({f"one file of {count:,} districts": _first_refresh(work / "one.duckdb", file, "--direct")}, 1)


def small(shared: Path, work: Path, runs: int) -> None:
    """The least that a refresh can cost, beside the import of the libraries that it is built on."""
    file = _write_districts(work / "seven.csv", _district_rows(1))
    imports = "import duckdb, numpy, pandera.polars, polars; from prefect import flow, task"
    cases = {
        "a table of seven rows": _first_refresh(work / "seven.duckdb", file, "--direct"),
        "importing our five libraries": Case((sys.executable, "-c", imports)),
    }
    measure(cases, runs)


def _simulated(folder: Path, times: int) -> Path:
    write = f"import pathlib, fertility.sources.demo as d; d.write_files(pathlib.Path({str(folder)!r}), {times})"
    subprocess.run([sys.executable, "-P", "-c", write], check=True)
    return folder


def _busy(process: psutil.Process) -> float:
    """The processor time so far of a process and its living children."""
    return sum(sum(one.cpu_times()[:2]) for one in (process, *process.children(recursive=True)))


def _kill_a_building_worker(client: Any) -> None:
    while not (busy := [worker for worker, keys in client.processing().items() if "build" in str(keys)]):
        time.sleep(0.2)
    time.sleep(2)
    os.kill(client.run(os.getpid, workers=busy[:1])[busy[0]], signal.SIGKILL)
    print("A worker was killed during a batch.")


def dask(shared: Path, work: Path, runs: int) -> None:
    """The files of `demo --scale 10` on two local workers: the share that cannot be spread, and a worker's death."""
    from distributed import Client

    folder = _simulated(work / "ten", 10)
    alone, spread = work / "alone.duckdb", work / "dask.duckdb"
    direct = once(_first_refresh(alone, folder, "--direct"))
    with local_cluster() as (cluster, on_cluster):
        case = on_cluster(_first_refresh(spread, folder))
        workers = [psutil.Process(worker.pid) for worker in cluster.workers.values()]
        all_before, workers_before = _busy(psutil.Process()), sum(map(_busy, workers))
        timing = once(case)
        total = timing.processor_seconds + _busy(psutil.Process()) - all_before  # with the scheduler and the server
        of_workers = sum(map(_busy, workers)) - workers_before
        for name, one, busy in (("`--direct`", direct, direct.processor_seconds), ("two Dask workers", timing, total)):
            print(f"| 10 times HFD, {name} | {one.seconds:.2f} s | | {busy:.1f} s | {one.megabytes:,.0f} MB |")
        share = timing.processor_seconds / total
        print(f"The coordinating process used {share:.0%} of all processor time, the workers {of_workers / total:.0%}.")
        for machines in (4, 16):
            gain = direct.processor_seconds / (total - of_workers + of_workers / machines)
            print(f"Workers on {machines} machines would be about {gain:.1f} times as fast as --direct.")
        print(f"Tables that differ: {', '.join(_differing_tables(alone, spread)) or 'none'}.", flush=True)
        with Client(cluster, set_as_default=False) as client:
            threading.Thread(target=_kill_a_building_worker, args=[client], daemon=True).start()
            once(case)
    print(f"Tables that then differ: {', '.join(_differing_tables(alone, spread)) or 'none'}.")


def _differing_tables(one: Path, other: Path) -> list[str]:
    with duckdb.connect() as connection:
        connection.execute(f"ATTACH '{one}' AS one (READ_ONLY); ATTACH '{other}' AS other (READ_ONLY)")
        listed = "SELECT DISTINCT table_name FROM one.meta.dictionary WHERE table_name <> 'meta.run'"
        sums = "SELECT count(DISTINCT coalesce(digest, 0)) FROM ({0} one.{1} AS t UNION ALL {0} other.{1} AS t)"
        digest = "SELECT sum(hash(t)) AS digest FROM"
        names = [name for (name,) in connection.execute(listed).fetchall()]
        return [name for name in names if connection.execute(sums.format(digest, name)).fetchall()[0][0] > 1]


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
        folder, db = _simulated(work / "simulated", times), work / "scale.duckdb"
        case = {f"{times} times HFD, {2400 * times:,} area-years": _first_refresh(db, folder, "--direct")}
        measure(case, runs if times < 100 else 1)
        print(f"Its warehouse has {db.stat().st_size / 1e6:,.0f} MB.")
        shutil.rmtree(folder)


def main() -> None:
    groups = {
        group.__name__: group
        for group in (peer, server, sources, update, offices, districts, survey, scale, dask, small)
    }
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument(
        "groups", nargs="*", default=["peer", "small", "server", "sources", "update", "offices", "survey"]
    )
    parser.add_argument("--runs", type=int, default=5)
    parser.add_argument("--shared", type=Path, default=Path(__file__).resolve().parents[2] / "shared")
    arguments = parser.parse_args()
    if unknown := set(arguments.groups) - groups.keys():
        parser.error(f"no such group: {', '.join(unknown)}")
    for package in ("api", "cli", "flows", "project", "schemas", "sources", "sql", "transforms", "warehouse"):
        compileall.compile_dir(Path(__file__).parents[1] / package, quiet=1)  # as installing does
    print("| case | median | range | processor | peak memory |\n|---|---|---|---|---|")
    with tempfile.TemporaryDirectory() as work:
        os.environ["PREFECT_HOME"] = f"{work}/prefect"
        os.environ.pop("PREFECT_API_URL", None)
        for name, group in groups.items():
            if name in arguments.groups:
                group(arguments.shared, Path(work), arguments.runs)


if __name__ == "__main__":
    main()
