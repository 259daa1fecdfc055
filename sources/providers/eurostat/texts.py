"""Eurostat's text files: bulk TSV, with a column a year, and SDMX-CSV and the explorer's CSV, with a row a figure."""

import re
from collections.abc import Sequence

import polars as pl

from fertility.sources.formats import About, Grid, grids
from fertility.sources.formats.cubes import FLAG, VALUE
from fertility.sources.mapping import Mapping
from fertility.sources.providers.eurostat.datasets import day, described, dimension_code
from fertility.sources.reading import File

_CORNER = re.compile(r"(?i)(\w+,)*(geo\\time(_period)?|time(_period)?\\geo)|(\w+,)*geo,(\w+,)*\w+\\time(_period)?")
_FLOW = re.compile(r"(?i)ESTAT:(\w+)")
#: The columns of a long file that are no dimension.
_ABOUT = ("structure", "structure_name", "action", "observation value", "conf_status", "obs_status")
_FLOWS, _VALUES = ("structure_id", "dataflow"), ("obs_value", "value")
_FLAGS = ("obs_flag", "flag and footnotes")
#: A figure, its flags, and why it is withheld.
_CELL = r"^(.*?)(?: ([a-z]+))?(?: ?@\w*)?$"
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


def bulk(file: File, header_row: int, mapping: Mapping) -> Grid:
    grid = grids(file)[0]
    header = grid.head(header_row + 1)[-1]
    stub = _key_width(header)
    down, _, across = ",".join(header[:stub]).partition("\\")
    names, heading = down.split(","), header[stub:]
    body = _body(grid, header_row, len(header))
    body.refuse(pl.col("fields") < len(header), f"{{fields}} fields where the header has {len(header)}. {_CUT_OFF}")
    key = pl.concat_str(grid.columns[:stub], separator=",").fill_null("").str.split(",")
    body.refuse(key.list.len() != len(names), f"the row must start with its {down}.")
    years = dict(zip(grid.columns[stub:], heading, strict=False))
    cells = body.cells.select(
        *(key.list.get(at).str.strip_chars().replace("", None).alias(name) for at, name in enumerate(names)),
        *(*years, "line", "fields"),
    ).unpivot(list(years), index=[*names, "line", "fields"], variable_name=across, value_name=VALUE)
    figures = pl.col(VALUE).str.extract_groups(_CELL).struct.rename_fields([VALUE, FLAG]).struct.unnest()
    return described(body.having(cells.with_columns(figures, pl.col(across).replace(years))), mapping, {}, About())


def long(file: File, header_row: int, mapping: Mapping) -> Grid:
    grid = grids(file)[0]
    header = grid.head(header_row + 1)[-1]
    body = _body(grid, header_row, len(header))
    columns: dict[str, list[pl.Series]] = {}
    for name, column in zip(header, grid.columns, strict=False):
        if name and "(flag)" not in name.lower():
            columns.setdefault(dimension_code(name), []).append(body.cells[column].fill_null(""))

    def taken(*names: str) -> pl.Series:
        found = [columns.pop(name)[0] for name in names if name in columns]
        return found[0] if found else pl.Series(dtype=pl.String)

    flows = {found[1].lower() for text in taken(*_FLOWS).unique() if (found := _FLOW.match(text))}
    if len(flows) > 1:
        raise file.error(f"the file joins the datasets {', '.join(sorted(flows))}. Keep each in a file of its own.")
    values, flags, updates = taken(*_VALUES), taken(*_FLAGS), taken("last update").unique()
    # A dimension may have a column of codes and one of labels. Codes are shorter.
    for both in columns.values():
        both.sort(key=lambda column: column.str.len_bytes().sum() or float("inf"))
    names = dict(zip(*columns["geo"][:2], strict=True)) if len(columns.get("geo", ())) > 1 else {}
    named = {name: both[0].replace("", None) for name, both in columns.items() if name not in _ABOUT}
    named |= {VALUE: values, FLAG: flags} if len(flags) else {VALUE: values}
    about = About(dataset=min(flows, default=None), vintage=max(filter(None, map(day, updates)), default=None))
    return described(body.having(pl.DataFrame(named).hstack(body.cells["line", "fields"])), mapping, names, about)
