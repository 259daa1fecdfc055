"""The workbooks of Eurostat's data browser and old explorer.

Each sheet names its dataset, lists the dimensions that it holds fixed, and has a table of the others. The explorer can
stack several such tables. All of a workbook's tables are parts of one cube.
"""

import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from itertools import accumulate, takewhile

import polars as pl

from fertility.sources.formats import About, Grid, UnclearError
from fertility.sources.formats.cubes import FLAG, VALUE
from fertility.sources.formats.grid import named_grid
from fertility.sources.mapping import Mapping, listed
from fertility.sources.providers.eurostat.datasets import DIMENSIONS, day, described, dimension_code
from fertility.sources.reading import File, Note

_DATASET = re.compile(r"\[([a-z][a-z0-9]*(?:_[a-z0-9]+)*)(?:__custom_\d+|\$\w+)?\]$", re.IGNORECASE)
#: The browser's name of an axis, and the explorer's corner cell, which names two.
_AXIS = re.compile(r"TIME(_PERIOD)?|[A-Z][A-Z_0-9]+ \(\w+\)")
_CORNER = re.compile(r"([A-Z][A-Z_0-9]+(?:\(L\))?)/([A-Z][A-Z_0-9]+)(?:\(L\))?")
_FOOTER = re.compile(r"(?i)special values?|(available|observation|confidentiality) flags|no footnotes|footnotes")
_FIGURE = re.compile(r"[-+\d:.][\d\s.,'’eE+-]*[a-z() ]*|")
_TITLE_ROWS = 15


@dataclass(frozen=True)
class _Header:
    #: The dimension of each column at the left. Of two columns of one dimension, the first has its codes.
    stubs: list[str]
    #: For each column of figures, its labels.
    columns: dict[int, dict[str, str]]
    #: The names of places that stand across.
    names: dict[str, str]
    height: int


def dataset_in(rows: Sequence[Sequence[str]]) -> str | None:
    """The dataset that the titles of a sheet name, if Eurostat made it."""
    cells = [cell for row in rows[:_TITLE_ROWS] for cell in row]
    if not any(cell == "Eurostat" or cell.endswith("[ESTAT]") for cell in cells):
        return None
    return next((found[1] for cell in cells if (found := _DATASET.search(cell)) and found[1] != "ESTAT"), None)


def table(file: File, all_sheets: Sequence[Grid], mapping: Mapping) -> Grid | None:
    """None if the mapping chooses only sheets that are not Eurostat's."""
    wanted = [str(name).casefold() for name in listed(mapping.sheet)] if mapping.sheet else []
    named = [sheet for sheet in all_sheets if sheet.sheet is None or sheet.sheet.casefold() in wanted]
    chosen = named if wanted else [sheet for sheet in all_sheets if not sheet.is_hidden]
    if not (titled := {sheet: code for sheet in chosen if (code := dataset_in(sheet.head(_TITLE_ROWS)))}):
        return None
    if len(set(titled.values())) > 1:
        raise UnclearError(file.label, "the workbook joins several of Eurostat's datasets. Keep each in its own file.")
    names: dict[str, str] = {}
    cells = [(sheet.sheet, *cell) for sheet in titled for cell in _cells(sheet, names)]
    if not cells:
        cause = "this is Eurostat's, but no table stands as its data browser writes it. Download it again, as SDMX-CSV."
        raise UnclearError(file.label, cause)
    sheets, labels, values, flags, lines = map(list, zip(*cells, strict=True))
    has_one_sheet = len(set(sheets)) == 1
    left = chosen if wanted else all_sheets
    others = [repr(sheet.sheet) for sheet in left if sheet not in titled and sheet.sheet != "Structure"]
    note = Note("unused_sheet", f"Only Eurostat's own sheets were read, and not {', '.join(others)}.", "note")
    updates = (row for sheet in titled for row in sheet.rows[:_TITLE_ROWS] if row and row[0].startswith("Last update"))
    dimensions = dict.fromkeys(name for one in labels for name in one)
    texts = {name: [one.get(name) or None for one in labels] for name in dimensions} | {VALUE: values, FLAG: flags}
    columns = {name: pl.Series(cells, dtype=pl.String) for name, cells in texts.items()}
    found = named_grid(file, columns, lines if has_one_sheet else None)
    about = About(
        dataset=next(iter(titled.values())),
        vintage=max(filter(None, (day(cell) for row in updates for cell in row)), default=None),
        notes=[note] if others else [],
    )
    found = replace(found, sheet=sheets[0] if has_one_sheet else None, delimiter=chosen[0].delimiter)
    return described(found, mapping, names, about)


def _cells(sheet: Grid, names: dict[str, str]) -> Iterator[tuple[dict[str, str], str, str, int]]:
    """The labels, figure, flag and line of each cell. `names` gets the names of the places' codes."""
    rows, lines = sheet.rows, sheet.lines
    fixed: dict[str, str] = {}
    header, body_start = None, 0
    for number, row in enumerate(rows):
        if number < body_start or not row:
            continue
        if found := _explorer_header(row) or _browser_header(rows[number : number + 8]):
            header, body_start = found, number + found.height
            names |= found.names
        elif _FOOTER.match(row[0]):
            header = None
        elif len(row) > 1 and _is_fixed(row[0], header):
            header, fixed[dimension_code(row[0])] = None, next(filter(None, row[1:]), "")
        elif header:
            cells = [*row, *[""] * (max(header.columns) + 2 - len(row))]
            stubs = list(zip(header.stubs, cells, strict=False))
            labels = fixed | dict(reversed(stubs))
            names |= _names([label for name, label in stubs if name == "geo"])
            for column, above in header.columns.items():
                if not _FIGURE.fullmatch(cells[column]):
                    raise sheet.error(f"a cell has {cells[column][:40]!r}, which is not a number.", lines[number])
                flag = "" if column + 1 in header.columns else cells[column + 1]
                if cells[column] and not all(label for _, label in stubs):
                    raise sheet.error(f"the row has figures, but lacks its {' or '.join(header.stubs)}.", lines[number])
                if cells[column]:
                    yield labels | above, cells[column], flag, lines[number]


def _is_fixed(name: str, header: _Header | None) -> bool:
    """Inside a table only a known name is one, since a row may start with any code."""
    return dimension_code(name) in DIMENSIONS or (
        header is None and bool(re.fullmatch(r"[A-Z_]{3,}|.*\[[A-Z_]+\]", name))
    )


def _names(code_and_name: Sequence[str]) -> dict[str, str]:
    return {code_and_name[0]: code_and_name[1]} if len(code_and_name) > 1 else {}


def _explorer_header(row: Sequence[str]) -> _Header | None:
    for at, cell in enumerate(row[:8]):
        if corner := _CORNER.fullmatch(cell):
            columns = {
                column: {dimension_code(corner[2]): label}
                for column, label in enumerate(row)
                if column > at and label and not label.lower().startswith("flag")
            }
            return _Header([*map(dimension_code, [*row[:at], corner[1]])], columns, {}, 1) if columns else None
    return None


def _browser_header(rows: Sequence[Sequence[str]]) -> _Header | None:
    """A row for each axis across, with its labels, and then a row that only names the axes down."""
    axes = list(takewhile(lambda row: row and _AXIS.fullmatch(next(filter(None, row))), rows))
    if len(axes) < 2 or not all(map(_AXIS.fullmatch, axes[-1])):
        return None
    *across, down = axes
    width = max(map(len, across))
    # A label that spans several columns stands in the first.
    spans = [
        (dimension_code(next(filter(None, row))), list(accumulate([*row, *[""] * (width - len(row))], _later)))
        for row in across
    ]
    filled = [column for column in range(len(down), len(across[-1])) if across[-1][column]]
    columns = {column: {name: labels[column] for name, labels in reversed(spans)} for column in filled}
    names = {}
    for column in filled:
        names |= _names([labels[column] for name, labels in spans if name == "geo"])
    return _Header([*map(dimension_code, down)], columns, names, len(axes)) if columns else None


def _later(before: str, label: str) -> str:
    return label or before
