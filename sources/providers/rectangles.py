"""A provider's rectangular table: its headings, and its rows, none of them shifted or cut short."""

import re
import unicodedata
from collections.abc import Sequence

import polars as pl

from fertility.sources.formats import Grid, first_rows
from fertility.sources.reading import File, Note

CUT_OFF = "The file looks cut off; download it again."


def plain(heading: str) -> str:
    """A heading without its case, blanks and punctuation, which R, Stata and people change."""
    return re.sub(r"[\W_]+", "", unicodedata.normalize("NFKC", heading)).lower()


def mentions(file: File, *headings: str) -> bool:
    """Whether the first rows hold one of these plain headings: a quick first test, as every reader sees every file."""
    text = plain("".join(map("".join, first_rows(file))))
    return any(heading in text for heading in headings)


def header_with(file: File, *headings: str) -> tuple[int, list[str]]:
    """The first row near the top that has these plain headings, and its index. The row is empty if there is none."""
    rows = (one for one in enumerate(first_rows(file, 20)) if len(one[1]) >= len(headings))
    return next(((at, row) for at, row in rows if set(headings) <= set(map(plain, row))), (0, []))


def some_of(names: Sequence[str], most: int = 5) -> str:
    """The first of many names, for a message."""
    more = f" and {len(names) - most:,} more" if len(names) > most else ""
    return ", ".join(map(repr, names[:most])) + more


def body(grid: Grid, header_row: int, names: Sequence[str | None]) -> Grid:
    """The rows below the header, in the columns that `names` gives a name. Footers and repeated headers are left out.

    A row with too few or too many fields is an error, since its figures may stand under the wrong headings.
    """
    header = grid.cells.select(grid.columns).row(header_row)
    width = max(i for i, heading in enumerate(header) if heading) + 1
    inside, outside = grid.columns[:width], grid.columns[width:]
    is_header = pl.all_horizontal(pl.col(name).eq_missing(text) for name, text in zip(inside, header, strict=False))
    filled = pl.sum_horizontal(pl.col(grid.columns).is_not_null())
    rows = grid.cells.slice(header_row + 1).filter(filled > 0, ~is_header)
    end = rows["line"].max() or 0
    is_cut = (pl.col("line") == end) & pl.lit(grid.ends_abruptly)
    # A lone cell is a note or a footer, unless the text breaks off there and it is the start of a row.
    rows = rows.filter((filled > 1) | (is_cut & ~_is_prose(inside[0])))
    if rows.is_empty():
        raise grid.error(f"there are no rows below the header. {CUT_OFF}", grid.cells["line"][header_row])
    if outside and not (long := rows.filter(pl.any_horizontal(pl.col(outside).is_not_null()))).is_empty():
        cause = f"there are cells beyond the header's {width} columns. Put a name or a number with a comma in quotes."
        raise grid.error(cause, long["line"][0])
    short = rows.filter(pl.col("fields") < width)
    # Some programs drop the empty cells at the end of every row.
    is_trimmed = short.height > 1 and rows.filter(pl.col("fields") >= width)[inside[-1]].null_count() == 0
    if is_trimmed:
        short = short.filter(is_cut)
    if not short.is_empty():
        line, fields = short.select("line", "fields").row(0)
        advice = CUT_OFF if line == end else "Restore the missing cells, or download the file again."
        raise grid.error(f"{fields} fields where the header has {width}. {advice}", line)
    return grid.having(pl.concat([grid.cells.slice(header_row, 1), rows])).below(0, names)


def refuse_lost_years(grid: Grid, header_row: int, names: Sequence[str | None], years: Sequence[str]) -> None:
    """A column of figures whose year was mistyped or erased would be passed over unnoticed."""
    header = grid.cells.row(header_row, named=True)
    last = max(at for at, name in enumerate(names) if name in years)
    first = next(at for at, name in enumerate(names) if name)  # row numbers may stand before it
    for at, (column, name) in enumerate(zip(grid.columns, names, strict=False)):
        heading = header[column] or ""
        if name is None and (first < at < last or re.match(r"X?\d{3}", heading)):
            cells = grid.cells[column].slice(header_row + 1).drop_nulls()
            if cells.str.contains(r"^[0-9][0-9.,eE+ -]*$").sum() * 2 > len(cells):
                cause = f"column {at + 1} has figures, but its heading {heading!r} is no year. Correct or remove it."
                raise grid.error(cause, header["line"])


def _is_prose(column: str) -> pl.Expr:
    return pl.col(column).fill_null("").str.contains(r"[:.]|^#")


def unfinished(grid: Grid) -> list[Note]:
    """A warning for a text that stops in a figure, which may then have lost digits."""
    if not grid.ends_abruptly or grid.cells.is_empty():
        return []
    last = grid.cells.row(-1, named=True)
    cell = last.get(f"column_{last['fields'] - 1}") or ""
    if not re.fullmatch(r"[0-9.,]*[0-9][.,]?", cell):
        return []
    message = f"Line {last['line']} stops at {cell} with no line end. If the file was cut off, digits are missing."
    return [Note("no_line_end", message)]
