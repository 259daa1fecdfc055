"""Eurostat's text files: bulk TSV, with a column a year, and SDMX-CSV and the explorer's CSV, with a row a figure."""

import re
from collections.abc import Sequence

import polars as pl

from fertility.sources.formats.eurostat.datasets import day, described, dimension_code
from fertility.sources.grid import Grid, grids
from fertility.sources.mapping import Mapping
from fertility.sources.reading import File
from fertility.sources.tables.long import LongTable

_CORNER = re.compile(r"(?i)(\w+,)*(geo\\time(_period)?|time(_period)?\\geo)|(\w+,)*geo,(\w+,)*\w+\\time(_period)?")
_FLOW = re.compile(r"(?i)ESTAT:(\w+)")
#: The columns of a long file that are no dimension.
_ABOUT = ("structure", "structure_name", "action", "observation value", "conf_status", "obs_status")
_FLOWS, _VALUES = ("structure_id", "dataflow"), ("obs_value", "value")
_FLAGS = ("obs_flag", "flag and footnotes")
_PLAIN = r"^([0-9]+(\.[0-9]+)?|:)( [a-z]+)?$"
_MAYBE_THOUSANDS = r"^[1-9][0-9]{0,2}\.[0-9]{3}( |$)"
_CUT_OFF = "The file looks cut off or damaged; download it again."


def is_bulk_header(row: Sequence[str]) -> bool:
    return any("\\" in cell for cell in row[:9]) and 0 < _key_width(row) < len(row)


def _key_width(header: Sequence[str]) -> int:
    """How many cells the key takes: one, or one a dimension once a spreadsheet has split it at its commas."""
    return next((n for n in range(1, 10) if _CORNER.fullmatch(",".join(header[:n]))), 0)


def is_long_header(row: Sequence[str], below: Sequence[Sequence[str]]) -> bool:
    if {"TIME", "GEO", "Value"} <= set(row):
        return True
    is_sdmx = any(cell.lower().startswith("obs_value") for cell in row)
    return is_sdmx and any(_FLOW.match(cell) for one in below[:3] for cell in one)


def _body(grid: Grid, header_row: int, width: int) -> Grid:
    """The rows below the header, without any repeat of it where files were joined."""
    header = grid.cells.row(header_row, named=True)
    body = grid.below(header_row, grid.columns)
    body = body.where(~pl.all_horizontal(pl.col(name).eq_missing(header[name]) for name in grid.columns[:width]))
    if extra := grid.columns[width:]:
        body.refuse(pl.any_horizontal(pl.col(extra).is_not_null()), f"{{fields}} fields where the header has {width}.")
    if grid.ends_abruptly:
        is_short = (pl.col("line") == pl.col("line").max()) & (pl.col("fields") < width)
        body.refuse(is_short, f"{{fields}} fields where the header has {width}. {_CUT_OFF}")
    return body


def bulk(file: File, header_row: int, mapping: Mapping) -> LongTable:
    grid = grids(file)[0]
    header = grid.rows(header_row + 1)[-1]
    stub = _key_width(header)
    down, _, across = ",".join(header[:stub]).partition("\\")
    names, heading = down.split(","), header[stub:]
    body = _body(grid, header_row, len(header))
    body.refuse(pl.col("fields") < len(header), f"{{fields}} fields where the header has {len(header)}. {_CUT_OFF}")
    key = pl.concat_str(grid.columns[:stub], separator=",").fill_null("").str.split(",")
    body.refuse(key.list.len() != len(names), f"the row must start with its {down}.")
    keys = body.cells.select(key).to_series().to_list()
    columns = body.cells[grid.columns[stub : len(header)]].get_columns()
    dimensions = {name: [key[at].strip() for key in keys] * len(heading) for at, name in enumerate(names)}
    dimensions[across] = [label for label in heading for _ in keys]
    values, flags = _figures(pl.concat(columns))
    lines = body.cells["line"].to_list() * len(heading)
    return described(LongTable(file, dimensions, values, lines, flags, grid.sheet, grid.delimiter), {}, mapping)


def _figures(cells: pl.Series) -> tuple[list[str | float | None], list[str] | None]:
    """Numbers and flags, where each cell is as Eurostat writes it.

    Left as text, the million cells of demo_pjan take 20 s of processor time to read, and this way 13 s.
    """
    cells = cells.str.replace(r" ?@\w*$", "")  # why a figure is withheld
    if not cells.str.contains(_PLAIN).all() or cells.str.contains(_MAYBE_THOUSANDS).any():
        return cells.to_list(), None
    numbers, flags = cells.str.split_exact(" ", 1).struct.unnest()
    return numbers.cast(pl.Float64, strict=False).to_list(), flags.fill_null("").to_list()


def long(file: File, header_row: int, mapping: Mapping) -> LongTable:
    grid = grids(file)[0]
    header = grid.rows(header_row + 1)[-1]
    body = _body(grid, header_row, len(header))
    columns: dict[str, list[pl.Series]] = {}
    for name, column in zip(header, grid.columns, strict=False):
        if name and "(flag)" not in name.lower():
            columns.setdefault(dimension_code(name), []).append(body.cells[column].fill_null(""))

    def taken(*names: str) -> list[str]:
        found = [columns.pop(name)[0] for name in names if name in columns]
        return found[0].to_list() if found else []

    flows = {found[1].lower() for text in set(taken(*_FLOWS)) if (found := _FLOW.match(text))}
    if len(flows) > 1:
        raise file.error(f"the file joins the datasets {', '.join(sorted(flows))}. Keep each in a file of its own.")
    values, flags, updates = taken(*_VALUES), taken(*_FLAGS), set(taken("last update"))
    # A dimension may have a column of codes and one of labels. Codes are shorter.
    for both in columns.values():
        both.sort(key=lambda column: column.str.len_bytes().sum() or float("inf"))
    names = dict(zip(*columns["geo"][:2], strict=True)) if len(columns.get("geo", ())) > 1 else {}
    table = LongTable(
        file,
        {name: both[0].to_list() for name, both in columns.items() if name not in _ABOUT},
        values,
        body.cells["line"].to_list(),
        flags or None,
        grid.sheet,
        grid.delimiter,
        dataset=min(flows, default=None),
        vintage=max(filter(None, map(day, updates)), default=None),
    )
    return described(table, names, mapping)
