"""Eurostat's bulk TSV, SDMX-CSV, data browser and old explorer. Its JSON-stat is parsed as everyone's is."""

from fertility.sources.formats.eurostat import texts, workbooks
from fertility.sources.grid import first_rows, is_workbook, sheets
from fertility.sources.mapping import Mapping
from fertility.sources.reading import File
from fertility.sources.tables.long import LongTable


def tables(file: File, mapping: Mapping | None) -> list[LongTable] | None:
    rows, mapping = first_rows(file), mapping or Mapping()
    for number, row in enumerate(rows[:10]):
        if texts.is_bulk_header(row):
            return [texts.bulk(file, number, mapping)]
        if texts.is_long_header(row, rows[number + 1 :]):
            return [texts.long(file, number, mapping)]
    # Its owner may have put a sheet of their own first, so all are looked at. A damaged workbook has no rows.
    has_sheets = (is_workbook(file) and rows) or workbooks.dataset_in(rows)
    table = workbooks.table(file, sheets(file), mapping) if has_sheets else None
    return [table] if table else None
