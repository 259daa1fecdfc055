"""Workbooks (xlsx, xls and ods) as text cells."""

import io
import re
import zipfile
from collections.abc import Iterator
from typing import TYPE_CHECKING, Literal

from fertility.schemas.errors import DataError
from fertility.sources import limits
from fertility.sources.grid.cells import Sheet, trimmed
from fertility.sources.reading import File

if TYPE_CHECKING:
    import fastexcel

_OLD_EXCEL = b"\xd0\xcf\x11\xe0"
_PARTS = re.compile(rb"\[Content_Types\]\.xml|xl/(workbook|worksheets|_rels)|opendocument\.spreadsheet|docProps/")
#: A cell that holds something. One that has only a format takes no room.
_FILLED = re.compile(rb"""[<:]c\s[^<>]*?\br=["']([A-Za-z]+)(\d+)["'][^<>]*(?<!/)>(?!</)""")
#: A row whose cells have no address.
_FILLED_ROW = re.compile(rb"""[<:]row\s[^<>]*?\br=["'](\d+)["'][^<>]*>\s*<(?:\w+:)?c(?![^<>]*\br=)""")
_THREE_DECIMALS = re.compile(r"-?[1-9]\d{0,2}\.\d{3}")


def is_workbook(file: File) -> bool:
    return file.head.startswith(_OLD_EXCEL) or (file.head.startswith(b"PK") and bool(_PARTS.search(file.head)))


def sheets(file: File, first_rows: int | None = None) -> list[Sheet]:
    """The sheets, hidden ones last. With `first_rows`, only so many rows, and no sheet after the first visible one."""
    import fastexcel

    content = file.read()
    try:
        # The library lays out a sheet's whole rectangle, and ends the process where that does not fit in memory.
        _check_span(file, sum(_spans(content)), len(content))
        book = fastexcel.read_excel(content)
        found, span = [], 0
        for name in book.sheet_names:
            texts = book.load_sheet(name, header_row=None, skip_rows=0, n_rows=first_rows, dtypes="string")
            span += texts.width * texts.height
            _check_span(file, span, len(content))
            found.append((_sheet(file, book, texts), texts.visible != "visible"))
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
    return [sheet for sheet, _ in sorted(found, key=lambda pair: pair[1])]


def _spans(content: bytes) -> Iterator[int]:
    """For each sheet of an xlsx file, the cells from A1 to its last filled row and column."""
    if not content.startswith(b"PK"):
        return
    with zipfile.ZipFile(io.BytesIO(content)) as archive:
        for name in archive.namelist():
            if b"sheetData" not in (part := archive.read(name)):
                continue
            cells = _FILLED.findall(part)
            last_row = max(map(int, {row for _, row in cells}.union(_FILLED_ROW.findall(part))), default=0)
            letters = {column.upper() for column, _ in cells}
            columns = (sum((code - 64) * 26**i for i, code in enumerate(reversed(one))) for one in letters)
            yield last_row * max(columns, default=1)


def _check_span(file: File, cells: int, size: int) -> None:
    if cells > (limit := max(limits.SHEET_CELLS, limits.CELLS_PER_BYTE * size)):
        raise file.error(
            f"its sheets span {cells:,} cells, nearly all empty, which is more than the limit of {limit:,} for a "
            "workbook of this size. Delete the stray cell far below or beside the table; Ctrl+End finds it."
        )


def _sheet(file: File, book: "fastexcel.ExcelReader", texts: "fastexcel.ExcelSheet") -> Sheet:
    def load(kind: Literal["float", "boolean"]) -> list[tuple]:
        sheet = book.load_sheet(texts.name, header_row=None, skip_rows=0, n_rows=texts.height or None, dtypes=kind)
        return sheet.to_polars().rows()

    # As text, numbers are rounded to nine decimals. As booleans, only true numbers are not NULL.
    views = zip(texts.to_polars().rows(), load("float"), load("boolean"), strict=True)
    rows = [trimmed(list(map(_cell, *view))) for view in views]
    return Sheet(file, texts.name, None, rows, range(1, len(rows) + 1), [texts.width] * len(rows))


def _cell(text: str | None, value: float | None, truth: bool | None) -> str:
    if text is None or truth is None or value is None or not text[-1:].isdigit() or ":" in text:
        return text or ""
    exact = repr(value).removesuffix(".0")
    # A true number is never ambiguous, and a fourth decimal keeps 1.884 from looking like a thousand and more.
    return f"{exact}0" if _THREE_DECIMALS.fullmatch(exact) else exact
