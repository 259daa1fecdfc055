"""HFD's summary workbooks, which need no login: a row a year, a column a population."""

import re

import polars as pl

from fertility.schemas import raw
from fertility.sources.providers.human_databases.heading import Heading
from fertility.sources.providers.human_databases.labels import with_time
from fertility.sources.providers.human_databases.populations import located
from fertility.sources.reading import File, NotNeeded, Options, Reading


def is_summary(file: File) -> bool:
    if not file.head.startswith(b"PK"):
        return False
    from fertility.sources.formats import first_rows

    return first_rows(file)[:1] == [["The Human Fertility Database"]]


def read(file: File) -> Reading | NotNeeded:
    from fertility.sources.formats import grids, numbers

    for grid in grids(file):
        top = grid.head(3)
        stamp = re.fullmatch(r"PERIOD TOTAL FERTILITY RATES\. Last modified (.*)", "".join(top[0]) if top else "")
        if not stamp or len(top) < 3 or top[2][:1] != ["PERIOD"]:
            continue
        codes = [code for code in top[2][1:] if code]
        wide = numbers(grid.below(2), codes).rename({"PERIOD": "year"})
        rows = wide.unpivot(codes, index=["line", "year"], variable_name="code")
        # The workbook has 0 for the years that HFD lacks.
        rows = with_time(file, rows.filter(pl.col("value") != 0)).with_columns(measure=pl.lit("tfr"), birth_order=0)
        head = Heading("", stamp.group(1), ("Code",), 2, None)
        where = located(file, head, rows, "hfd", "tfr_workbook", "", Options())
        return Reading("tfr_workbook", {raw.Totals: where.rows, raw.Places: where.places}, head.vintage(file))
    return NotNeeded("HFD summary workbook")
