"""An xlsx export beside xlsxwriter's own time for the same cells: python benchmarks/xlsx_export.py WAREHOUSE"""

import statistics
import sys
import tempfile
import time
from collections.abc import Callable
from pathlib import Path
from typing import Any

import xlsxwriter

import fertility
from fertility.warehouse.export import export

TABLES = ("report.yearbook", "period.summary")
RUNS = 3


def bare(tables: dict[str, list[tuple[Any, ...]]], folder: Path) -> None:
    """The least that writes the cells: they are in memory already, and get no header, dictionary or sources."""
    for name, rows in tables.items():
        with xlsxwriter.Workbook(folder / f"{name}.xlsx", {"constant_memory": True}) as book:
            sheet = book.add_worksheet()
            for number, row in enumerate(rows):
                sheet.write_row(number, 0, row)


def processor_seconds(work: Callable[[Path], object]) -> float:
    with tempfile.TemporaryDirectory() as folder:
        began = time.process_time()
        work(Path(folder))
        return time.process_time() - began


def main(db: str) -> None:
    with fertility.connect(db) as connection:
        tables = {name: connection.execute(f"FROM {name}").fetchall() for name in TABLES}
    cases = (lambda folder: bare(tables, folder), lambda folder: export(db, folder, "xlsx", TABLES))
    rounds = [[processor_seconds(case) for case in cases] for _ in range(RUNS)]
    alone, ours = map(statistics.median, zip(*rounds, strict=True))
    cells = sum(len(row) for rows in tables.values() for row in rows)
    print(f"{cells:,} cells: xlsxwriter {alone:.2f} s, export {ours:.2f} s of processor time, {ours / alone:.2f} times")


if __name__ == "__main__":
    main(sys.argv[1])
