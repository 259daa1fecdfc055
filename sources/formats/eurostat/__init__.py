"""Eurostat's bulk TSV, SDMX-CSV, data browser and old explorer. Its JSON-stat is parsed as everyone's is."""

from fertility.sources.formats.eurostat import sheets, texts
from fertility.sources.grid import first_rows
from fertility.sources.mapping import Mapping
from fertility.sources.reading import File
from fertility.sources.tables.long import LongTable


def tables(file: File, mapping: Mapping | None) -> list[LongTable] | None:
    rows = first_rows(file)
    for number, row in enumerate(rows[:10]):
        if texts.is_bulk_header(row):
            return [texts.bulk(file, number, mapping)]
        if texts.is_long_header(row, rows[number + 1 :]):
            return [texts.long(file, number, mapping)]
    return [sheets.table(file, mapping)] if sheets.dataset_in(rows) else None
