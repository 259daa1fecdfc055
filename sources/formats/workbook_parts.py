"""What fastexcel does not tell of a workbook: how far its cells reach, and the formats that change what they mean."""

import io
import re
import struct
from collections import defaultdict
from collections.abc import Iterator
from pathlib import PurePosixPath
from xml.etree import ElementTree
from zipfile import ZipFile

XLS = b"\xd0\xcf\x11\xe0"
#: A format that shows a hundred times the number, and one that only writes the sign after it.
PER_CENT, PER_CENT_SIGN = "%", '"%"'
#: For a row and a column, from 0: one of those two, or the zeros that a code is padded to.
CellFormats = dict[tuple[int, int], str]

#: A cell of an xlsx file that holds something. One that has only a format takes no room.
_FILLED = re.compile(rb"""[<:]c\s[^<>]*?\br=["']([A-Za-z]+)(\d+)["'][^<>]*(?<!/)>(?!</)""")
#: A row whose cells have no address.
_FILLED_ROW = re.compile(rb"""[<:]row\s[^<>]*?\br=["'](\d+)["'][^<>]*>\s*<(?:\w+:)?c(?![^<>]*\br=)""")
_STYLE = re.compile(rb"""\bs=["'](\d+)["']""")
_BUILT_IN = {"9": "0%", "10": "0.00%"}
_TABLE = "{urn:oasis:names:tc:opendocument:xmlns:table:1.0}"
_VALUE_TYPE = "{urn:oasis:names:tc:opendocument:xmlns:office:1.0}value-type"


def span(content: bytes) -> int:
    """The cells from A1 to the last filled row and column, in all sheets. An xls file cannot have too many."""
    if content.startswith(XLS):
        return 0
    with ZipFile(io.BytesIO(content)) as archive:
        if "content.xml" in archive.namelist():
            return _ods_span(archive)
        return sum(_xlsx_span(part) for name in archive.namelist() if b"sheetData" in (part := archive.read(name)))


def telling_formats(content: bytes) -> dict[str, CellFormats]:
    """For each sheet's name, the cells that are shown as per cent or with leading zeros."""
    found: dict[str, CellFormats] = defaultdict(dict)
    for sheet, row, column, code in _xls_formats(content) if content.startswith(XLS) else _zipped_formats(content):
        found[sheet][row, column] = code
    return found


def _telling(code: str) -> str | None:
    """What one of Excel's format codes does to a positive number, if it matters."""
    code = code.split(";")[0]
    if re.fullmatch("00+", code):
        return code
    if "%" in re.sub(r'"[^"]*"|[\\_*].', "", code):
        return PER_CENT
    return PER_CENT_SIGN if "%" in re.sub(r"[_*].", "", code) else None


def _zipped_formats(content: bytes) -> Iterator[tuple[str, int, int, str]]:
    with ZipFile(io.BytesIO(content)) as archive:
        if "content.xml" in archive.namelist():
            yield from _ods_formats(archive)
        elif "xl/styles.xml" in archive.namelist():
            yield from _xlsx_formats(archive)


def _xls_formats(content: bytes) -> Iterator[tuple[str, int, int, str]]:
    import xlrd
    from xlrd.biffh import XLRDError
    from xlrd.compdoc import CompDocError

    try:
        book = xlrd.open_workbook(file_contents=content, formatting_info=True, ragged_rows=True, logfile=io.StringIO())
    except (XLRDError, CompDocError, AssertionError, LookupError, ValueError, struct.error):
        return  # xlrd is stricter than the reader of the cells, with files of programs other than Excel
    codes = {number: style.format_str or "" for number, style in book.format_map.items()}
    kinds = {number: _telling(codes.get(style.format_key, "")) for number, style in enumerate(book.xf_list)}
    for sheet in book.sheets() if any(kinds.values()) else ():
        for row in range(sheet.nrows):
            cells = enumerate(sheet.row(row))
            yield from (
                (sheet.name, row, column, kind) for column, cell in cells if (kind := kinds.get(cell.xf_index or 0))
            )


def _column_number(letters: bytes) -> int:
    return sum((code - 64) * 26**i for i, code in enumerate(reversed(letters.upper())))


def _xlsx_span(part: bytes) -> int:
    cells = _FILLED.findall(part)
    last_row = max(map(int, {row for _, row in cells}.union(_FILLED_ROW.findall(part))), default=0)
    return last_row * max(map(_column_number, {column for column, _ in cells}), default=1)


def _xlsx_formats(archive: ZipFile) -> Iterator[tuple[str, int, int, str]]:
    def elements(part: str, path: str) -> list[ElementTree.Element]:
        return ElementTree.fromstring(archive.read(f"xl/{part}")).findall(path)

    own = {one.get("numFmtId"): one.get("formatCode", "") for one in elements("styles.xml", "{*}numFmts/*")}
    codes = ((_BUILT_IN | own).get(style.get("numFmtId"), "") for style in elements("styles.xml", "{*}cellXfs/*"))
    if not (telling := {number: kind for number, code in enumerate(codes) if (kind := _telling(code))}):
        return
    targets = {link.get("Id"): link.get("Target", "") for link in elements("_rels/workbook.xml.rels", "*")}
    for sheet in elements("workbook.xml", "{*}sheets/*"):
        link = next(value for key, value in sheet.items() if key.endswith("}id"))
        part = str(PurePosixPath("/xl", targets[link])).lstrip("/")
        for cell in _FILLED.finditer(archive.read(part) if targets[link] else b""):
            style = _STYLE.search(cell[0])
            if kind := telling.get(int(style[1]) if style else 0):
                yield sheet.get("name", ""), int(cell[2]) - 1, _column_number(cell[1]) - 1, kind


def _ods_cells(archive: ZipFile) -> Iterator[tuple[str, range, range, ElementTree.Element]]:
    """Each filled cell with its sheet, and the rows and columns that it is repeated in."""
    sheet, rows = "", range(0)
    with archive.open("content.xml") as stream:
        for event, element in ElementTree.iterparse(stream, ("start", "end")):
            if event == "start" and element.tag == f"{_TABLE}table":
                sheet, rows = element.get(f"{_TABLE}name", ""), range(0)
            elif event == "end" and element.tag == f"{_TABLE}table-row":
                rows = range(rows.stop, rows.stop + int(element.get(f"{_TABLE}number-rows-repeated", 1)))
                columns = range(0)
                for cell in element:
                    columns = range(columns.stop, columns.stop + int(cell.get(f"{_TABLE}number-columns-repeated", 1)))
                    if cell.get(_VALUE_TYPE):
                        yield sheet, rows, columns, cell
                element.clear()


def _ods_span(archive: ZipFile) -> int:
    corners: dict[str, tuple[int, int]] = {}
    for sheet, rows, columns, _ in _ods_cells(archive):
        corners[sheet] = rows.stop, max(columns.stop, corners.get(sheet, (0, 0))[1])
    return sum(height * width for height, width in corners.values())


def _ods_formats(archive: ZipFile) -> Iterator[tuple[str, int, int, str]]:
    """An ods file keeps each cell's text as it is shown."""
    for sheet, rows, columns, cell in _ods_cells(archive):
        shown = "".join(cell.itertext()).strip()
        if cell.get(_VALUE_TYPE) == "percentage":
            kind = PER_CENT
        elif shown.endswith("%"):
            kind = PER_CENT_SIGN
        elif re.fullmatch("0[0-9]+", shown):
            kind = "0" * len(shown)
        else:
            continue
        yield from ((sheet, row, column, kind) for row in rows for column in columns)
