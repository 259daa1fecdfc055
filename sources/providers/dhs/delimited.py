"""A women's file saved as CSV or as a workbook."""

from collections.abc import Iterator
from itertools import islice
from operator import itemgetter

import polars as pl

from fertility.sources.formats import MISSING, Grid, first_rows, grids, numbers, text
from fertility.sources.formats.grid import tidied
from fertility.sources.providers.dhs import variables
from fertility.sources.providers.rectangles import mentions
from fertility.sources.reading import File, NotNeeded

#: A whole recode has thousands of columns and can fill gigabytes, so only ours are kept, of so many rows at a time.
_ROWS_AT_ONCE = 20_000


def answers(file: File) -> variables.Answers | NotNeeded | None:
    """None for a table about something else."""
    if not mentions(file, "v005", "v008", "v011", "v021"):
        return None
    top = first_rows(file)
    header_row = next((i for i, row in enumerate(top) if variables.is_recode(row)), None)
    if header_row is None:
        return next(filter(None, (variables.other_recode(file, row) for row in top)), None)
    if text.start_of(file):
        return variables.Answers(_rows_of_text(file, header_row), file.error)
    sheet = grids(file)[0]
    header = sheet.head(header_row + 1)[header_row]
    names = variables.needed(file, header)
    return variables.Answers(_typed(sheet.below(header_row, [names.get(i) for i in range(len(header))])), sheet.error)


def _rows_of_text(file: File, header_row: int) -> pl.DataFrame:
    _, header = next(islice(text.records(file), header_row, None))
    names = variables.needed(file, header)
    has_calendar = any(name in variables.CALENDARS for name in names.values())
    records = islice(text.records(file, keeps_blanks=has_calendar), header_row + 1, None)
    picked = _picked(file, records, itemgetter(*names), len(header))
    schema = dict.fromkeys(names.values(), pl.String) | {"line": pl.Int32, "fields": pl.Int32}
    grid = Grid(file, None, text.delimiter_of(file), pl.DataFrame(schema=schema))
    parts, shapes = [], [grid.cells["line", "fields"]]
    while rows := list(islice(picked, _ROWS_AT_ONCE)):
        cells = pl.DataFrame(rows, schema, orient="row")
        shapes.append(cells["line", "fields"])
        _require_even_rows(grid.having(cells))
        calendars = [cells[name] for name in variables.CALENDARS if name in cells]
        parts.append(_typed(grid.having(tidied(cells).with_columns(calendars))))
    _require_even_rows(grid.having(pl.concat(shapes)))
    return pl.concat(parts or [_typed(grid)])


def _picked(file: File, records: Iterator[text.Record], ours: itemgetter, width: int) -> Iterator[tuple]:
    """Our cells of each filled row, with its line and its number of fields."""
    for line, fields in records:
        if any(map(str.strip, fields[width:])):
            raise file.error("this row has more fields than the header has names.", line)
        if any(map(str.strip, fields)):
            yield *ours(fields + [""] * (width - len(fields))), line, len(fields)


def _require_even_rows(grid: Grid) -> None:
    """A lost or added field moves the dates. Only a file that drops the empty ends of its rows may be ragged."""
    if grid.cells.is_empty():
        return
    usual = grid.cells["fields"].mode().max()
    odd = grid.cells.filter(pl.col("fields") != usual)
    if 0 < odd.height <= max(1, grid.cells.height // 10):
        line = odd["line"][0]
        is_cut = line == grid.cells["line"][-1]
        advice = "The file looks cut off; save or download it again." if is_cut else "Correct or remove the row."
        raise grid.error(f"{odd['fields'][0]} fields where the other rows have {usual}. {advice}", line)


def _typed(grid: Grid) -> pl.DataFrame:
    numeric = [name for name in grid.columns if name not in (*variables.LABELLED, *variables.CALENDARS)]
    words = [pl.col(name) for name in grid.columns if name in variables.LABELLED]
    known = [pl.when(~word.str.to_lowercase().is_in(MISSING)).then(word.str.strip_suffix(".0")) for word in words]
    calendars = [pl.col(name).str.strip_chars_end() for name in grid.columns if name in variables.CALENDARS]
    known += [pl.when(~calendar.is_in(["", "NA"])).then(calendar) for calendar in calendars]
    return numbers(grid, numeric, counts=numeric).with_columns(known).drop("fields")
