"""Eurostat's bulk TSV, SDMX-CSV, JSON-stat, data browser and old explorer."""

import re

from fertility.sources import formats
from fertility.sources.formats import Grid, json_files, json_stat
from fertility.sources.mapping import Mapping
from fertility.sources.providers.eurostat import texts, workbooks
from fertility.sources.providers.eurostat.datasets import described
from fertility.sources.reading import File

_AS_SOURCE = re.compile(rb'"source"\s*:\s*"(ESTAT|Eurostat)"')


def grids(file: File, mapping: Mapping) -> list[Grid] | None:
    if json_files.is_json(file):
        return _cubes(file, mapping)
    rows = formats.first_rows(file)
    for number, row in enumerate(rows[:10]):
        if texts.is_bulk_header(row):
            return [texts.bulk(file, number, mapping)]
        if texts.is_long_header(row, rows[number + 1 :]):
            return [texts.long(file, number, mapping)]
    # Its owner may have put a sheet of their own first, so all are looked at. A damaged workbook has no rows.
    has_sheets = (formats.is_workbook(file) and rows) or workbooks.dataset_in(rows)
    table = workbooks.table(file, formats.grids(file), mapping) if has_sheets else None
    return [table] if table else None


def _cubes(file: File, mapping: Mapping) -> list[Grid] | None:
    document = json_files.parsed(file)[0] if _AS_SOURCE.search(file.read().replace(b"\x00", b"")) else None
    if not isinstance(document, dict):
        return None
    found = []
    cubes = json_stat.grids(file, document, with_codes=True)
    for dataset, cube in zip(json_stat.datasets(document), cubes, strict=True):
        # Other offices cite Eurostat as a source too, but have no dimension of this code.
        if "geo" not in dataset["dimension"]:
            return None
        extension = dataset.get("extension") or {}
        names = json_stat.categories(dataset["dimension"]["geo"]["category"])
        code = extension.get("id") or extension.get("datasetId")
        found.append(described(cube.below(0), mapping, names, formats.About(dataset=code, vintage=cube.about.vintage)))
    return found or None
