"""Reading a very large text a piece at a time, without the lines that cannot matter."""

from collections.abc import Iterator
from dataclasses import replace
from itertools import islice

import polars as pl

from fertility.schemas.errors import DataError
from fertility.sources.archives import size_of
from fertility.sources.formats.grid import Grid
from fertility.sources.formats.opening import grids
from fertility.sources.formats.text import text_of
from fertility.sources.formats.workbooks import is_workbook
from fertility.sources.reading import File

PIECE_BYTES = 8 << 20
#: A line of a large file, for `pieces`.
TEXT = pl.col("text")
#: The last lines of a large file are always read: they hold its footer, or show where it was cut.
_TAIL_LINES = 8


def pieces(file: File, header_row: int, may_matter: pl.Expr | None) -> Iterator[Grid]:
    """A workbook's visible sheets, or a text. A large text comes as several grids that each start with its header.

    Only there are the lines left out of whose `TEXT` `may_matter` is false, so the caller must still filter the rows.
    """
    if size_of(file.content) <= PIECE_BYTES or is_workbook(file) or b"\x00" in file.head or b"\n" not in file.head:
        yield from (grid for grid in grids(file) if not grid.is_hidden)
        return
    with file.open() as stream:
        # Excel's line `sep=;` is no row.
        top = _lines(file, b"".join(islice(stream, header_row + 1 + (b"sep=" in file.head[:8].lower()))), 1)
        kept = tail = top.clear()
        line = top.height + 1
        while block := stream.read(PIECE_BYTES) + stream.readline():
            lines = pl.concat([tail, _lines(file, block, line)])
            line, tail, earlier = lines["line"][-1] + 1, lines.tail(_TAIL_LINES), lines.head(-_TAIL_LINES)
            kept = pl.concat([kept, earlier if may_matter is None else earlier.filter(may_matter)])
            if kept.select(TEXT.str.len_bytes().sum()).item() > PIECE_BYTES / 2:
                yield _grid(file, pl.concat([top, kept]))
                kept = top.clear()
        yield _grid(file, pl.concat([top, kept, tail]))


def _lines(file: File, block: bytes, first: int) -> pl.DataFrame:
    """`text`, with its line end, and `line`."""
    texts = pl.Series("text", [text_of(file, block)]).str.split("\n", inclusive=True).explode()
    return texts.to_frame().with_columns(line=pl.int_range(first, first + len(texts), dtype=pl.Int32))


def _grid(file: File, lines: pl.DataFrame) -> Grid:
    numbers = lines["line"]
    try:
        (grid,) = grids(replace(file, content=lines["text"].str.join("").item().encode(), encoding="utf-8"))
    except DataError as error:
        raise file.error(error.cause, error.line and numbers[min(error.line, len(numbers)) - 1]) from None
    line = numbers.gather((grid.cells["line"] - 1).clip(0, len(numbers) - 1))
    return replace(grid, file=file, cells=grid.cells.with_columns(line=line))
