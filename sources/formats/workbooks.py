"""Workbooks (xlsx, xls and ods) as text cells."""

import re
from decimal import Decimal
from typing import TYPE_CHECKING, Literal

import polars as pl

from fertility.schemas.errors import DataError
from fertility.sources import limits
from fertility.sources.formats import workbook_parts
from fertility.sources.formats.grid import Grid, number_text, tidied
from fertility.sources.formats.workbook_parts import CellFormats
from fertility.sources.reading import File

if TYPE_CHECKING:
    import fastexcel

_PARTS = re.compile(rb"\[Content_Types\]\.xml|xl/(workbook|worksheets|_rels)|opendocument\.spreadsheet|docProps/")


def is_workbook(file: File) -> bool:
    is_zip = file.head.startswith(b"PK")
    return bool(_PARTS.search(file.head)) if is_zip else file.head.startswith(workbook_parts.XLS)


def grids(file: File, first_rows: int | None = None) -> list[Grid]:
    """The sheets, hidden ones last. With `first_rows`, only so many rows, and no sheet after the first visible one."""
    import fastexcel

    content = file.read()
    try:
        # The library lays out a sheet's whole rectangle, and ends the process where that does not fit in memory.
        _check_span(file, workbook_parts.span(content), len(content))
        book = fastexcel.read_excel(content)
        formats = {} if first_rows else workbook_parts.telling_formats(content)
        found, span = [], 0
        for name in book.sheet_names:
            texts = book.load_sheet(name, header_row=None, skip_rows=0, n_rows=first_rows, dtypes="string")
            span += texts.width * texts.height
            _check_span(file, span, len(content))
            cells = _cells(book, texts, formats.get(name, {}))
            found.append(Grid(file, name, None, cells, is_hidden=texts.visible != "visible"))
            if first_rows and texts.visible == "visible":
                break
    except DataError:
        raise
    except BaseException as error:
        # The library's Rust code panics on some damaged files, and a panic is no Exception.
        if not isinstance(error, Exception) and type(error).__name__ != "PanicException":
            raise
        cause = "this workbook is damaged, has a password, or spans too many cells. Open it and save it again as xlsx."
        raise file.error(cause) from None
    return sorted(found, key=lambda grid: grid.is_hidden)


def _check_span(file: File, cells: int, size: int) -> None:
    if cells > (limit := max(limits.SHEET_CELLS, limits.CELLS_PER_BYTE * size)):
        raise file.error(
            f"its sheets span {cells:,} cells, nearly all empty, which is more than the limit of {limit:,} for a "
            "workbook of this size. Delete the stray cell far below or beside the table; Ctrl+End finds it."
        )


def _cells(book: "fastexcel.ExcelReader", texts: "fastexcel.ExcelSheet", formats: CellFormats) -> pl.DataFrame:
    height, width = texts.height, texts.width
    if not height or not width:
        return pl.DataFrame(schema={"column_0": pl.String, "line": pl.Int32, "fields": pl.Int32})

    def stacked(kind: Literal["float", "boolean"] | None) -> pl.Series:
        """All cells, column after column."""
        sheet = book.load_sheet(texts.name, header_row=None, skip_rows=0, n_rows=height, dtypes=kind) if kind else texts
        return pl.concat(sheet.to_polars().get_columns())

    # As text, numbers are rounded to nine decimals. As booleans, only true numbers are not NULL.
    views = pl.DataFrame({"text": stacked(None), "value": stacked("float"), "truth": stacked("boolean")})
    is_number = pl.col("truth").is_not_null() & pl.col("text").str.contains("^[^:]*[0-9]$")
    number = pl.when(is_number).then(number_text(pl.col("value")))
    cells, numbers = views.select(cell=pl.coalesce(number, "text"), number=number)
    # The library leaves out the empty columns at the left.
    left = texts.available_columns()[0].absolute_index
    codes = {(column - left) * height + row: code for (row, column), code in formats.items() if row < height}
    shown = {at: _as_shown(text, code) for at, code in codes.items() if 0 <= at < len(cells) and (text := numbers[at])}
    if shown:
        cells = cells.scatter(sorted(shown), [shown[at] for at in sorted(shown)])
    columns = pl.DataFrame({f"column_{at}": cells.slice(at * height, height) for at in range(width)})
    lines = pl.int_range(1, height + 1, dtype=pl.Int32)
    return tidied(columns).with_columns(line=lines, fields=pl.lit(width, pl.Int32))


def _as_shown(number: str, code: str) -> str:
    """A number with the per cent sign or the leading zeros of its format, and still with all its digits."""
    if code.isdigit():
        return number.zfill(len(code)) if number.isdigit() else number
    shown = f"{Decimal(number).scaleb(2 if code == workbook_parts.PER_CENT else 0).normalize():f}"
    return f"{shown}0%" if re.search(r"\.\d{3}$", shown) else f"{shown}%"
