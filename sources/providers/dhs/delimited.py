"""A women's file saved as CSV or as a workbook."""

import csv
import io
from typing import BinaryIO

import polars as pl

from fertility.sources.grid import MISSING, Grid, decoded, first_rows, grids, numbers
from fertility.sources.grid.cells import tidied
from fertility.sources.provider_tables import mentions
from fertility.sources.providers.dhs import variables
from fertility.sources.reading import HEAD_BYTES, File, NotNeeded

#: A whole recode has thousands of columns and can fill gigabytes, so it is read in blocks of this size.
_BLOCK_BYTES = 16 << 20


def answers(file: File) -> variables.Answers | NotNeeded | None:
    """None for a table about something else."""
    if not mentions(file, "v005", "v008", "v011", "v021"):
        return None
    top = first_rows(file)
    header_row = next((i for i, row in enumerate(top) if variables.is_recode(row)), None)
    if header_row is None:
        return next(filter(None, (variables.other_recode(file, row) for row in top)), None)
    if header_row == 0 and len(file.head) == HEAD_BYTES and (rows := _in_blocks(file)) is not None:
        return variables.Answers(rows, file.error)
    grid = grids(file)[0]
    header = grid.rows(header_row + 1)[header_row]
    names = variables.needed(file, header)
    body = grid.below(header_row, [names.get(i) for i in range(len(header))])
    _require_even_rows(body)
    if extra := grid.columns[len(header) :]:
        beyond = grid.cells.slice(header_row).filter(pl.any_horizontal(pl.col(extra).is_not_null()))
        if not beyond.is_empty():
            raise grid.error("this row has more fields than the header has names.", beyond["line"][0])
    return variables.Answers(_typed(body), grid.error)


def _in_blocks(file: File) -> pl.DataFrame | None:
    """Only our columns of a large file. None unless each line is one row, as programs write it."""
    with file.open() as stream:
        first = stream.readline(_BLOCK_BYTES)
        if b"\x00" in first or b"\r" in first.rstrip(b"\n").removesuffix(b"\r"):
            return None
        delimiter = max(",;\t|", key=lambda mark: first.count(mark.encode()))
        header = next(csv.reader([decoded(first).rstrip("\n")], delimiter=delimiter, skipinitialspace=True))
        if not variables.is_recode(header):
            return None
        names = variables.needed(file, header)
        parts, line = [], 2
        while block := _block(stream):
            lines = pl.read_lines(io.BytesIO(block)).to_series()
            bare = lines.str.replace_all('"[^"]*"', "") if b'"' in block else lines
            if b"\x00" in block or bare.str.contains('"', literal=True).any():
                return None
            fields = bare.str.count_matches(delimiter, literal=True) + 1
            shape = pl.DataFrame({"fields": fields}).with_row_index("line", line)
            is_filled = bare.str.contains(f"[^{delimiter} ]") | (bare != lines)
            grid = Grid(file, None, delimiter, shape.filter(is_filled), not block.endswith(b"\n"))
            _require_even_rows(grid)
            cells = _cells(block, delimiter, header, names) if (grid.cells["fields"] == len(header)).all() else None
            if cells is None or cells.height != shape.height:
                return None
            tidy = tidied(cells).with_columns(cells[name] for name in variables.CALENDARS if name in cells)
            parts.append(_typed(grid.having(tidy.hstack(shape).filter(is_filled))))
            line += len(lines)
    return pl.concat(parts) if parts else None


def _block(stream: BinaryIO) -> bytes:
    """The next whole lines, in UTF-8."""
    block = stream.read(_BLOCK_BYTES) + stream.readline()
    return block if block.isascii() and b"\r" not in block else decoded(block).encode()


def _cells(block: bytes, delimiter: str, header: list[str], names: dict[int, str]) -> pl.DataFrame | None:
    titles = delimiter.join(names.get(i, f"_{i}") for i in range(len(header)))
    try:
        return pl.read_csv(
            f"{titles}\n".encode() + block, separator=delimiter, columns=list(names.values()), infer_schema=False
        )
    except pl.exceptions.PolarsError:
        return None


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
