"""How the sheets look on screen and on paper. Each has its title in A1, and a named table with one row of headings."""

import textwrap
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cache
from pathlib import Path
from typing import TYPE_CHECKING, Any

import polars as pl

from fertility.schemas.errors import FertilityError
from fertility.warehouse.file_formats import SHEET_ROWS, write_text
from fertility.warehouse.workbook.edition import Edition

if TYPE_CHECKING:
    from xlsxwriter import Workbook
    from xlsxwriter.format import Format
    from xlsxwriter.worksheet import Worksheet

_A4 = 9
_FONT = {"font_name": "Arial", "font_size": 10}
#: The height of a line of text, in points.
_LINE = 13.5
_COVER_WIDTH = 80
#: How many characters of a table take the room of one in its title.
_TITLE_LETTER = 1.4
#: Beyond this many characters across, a sheet is printed lying on its side.
_PORTRAIT_WIDTH = 124


@dataclass(frozen=True)
class Column:
    name: str
    heading: str
    width: int = 11
    #: For figures: their decimals, or the column that gives each row's. None for words, codes and years.
    decimals: int | str | None = None
    #: Whether each cell names a sheet, and leads to it.
    is_link: bool = False


@dataclass(frozen=True)
class Sheet:
    """A figure that is NULL is shown as [c] where the column `NAME_hidden` says so, and else as [x].

    A row's `depth` indents its `name`, a row that `has_parts` is bold, and a line follows one that `ends_year`.
    """

    name: str
    title: str
    columns: Sequence[Column]
    rows: pl.DataFrame
    #: The lines between the title and the table.
    remarks: Sequence[str] = ()


#: Gives the format with these properties.
_Style = Callable[..., "Format"]


def write(path: Path, edition: Edition, cover: Sequence[tuple[str, str]], sheets: Sequence[Sheet]) -> None:
    """`cover` has a heading and a paragraph for each of its parts."""
    import xlsxwriter
    from xlsxwriter.exceptions import FileCreateError

    try:
        with xlsxwriter.Workbook(path, {"use_zip64": True, "default_format_properties": _FONT}) as book:
            book.set_properties({"title": edition.title, "author": edition.office or "", "created": edition.made_at})
            style = cache(lambda **properties: book.add_format({"valign": "top", **properties}))
            _cover(_page(book, "Cover", edition, _COVER_WIDTH), style, edition.title, cover)
            for sheet in sheets:
                _table(_page(book, sheet.name, edition, sum(one.width for one in sheet.columns)), style, sheet)
    except FileCreateError as error:
        raise error.args[0] from None


def _page(book: "Workbook", name: str, edition: Edition, width: int) -> "Worksheet":
    page = book.add_worksheet(name)
    page.hide_gridlines(2)
    page.set_paper(_A4)
    page.fit_to_pages(1, 0)
    page.set_margins(0.6, 0.6, 0.7, 0.8)
    if width > _PORTRAIT_WIDTH:
        page.set_landscape()
    # A footer takes & for a code, and holds 255 characters.
    words = ". ".join(filter(None, (edition.office or edition.title, edition.name)))[:100].replace("&", "&&")
    page.set_footer(f'&L&8&"Arial,Regular"{words}&R&8&"Arial,Regular"&A, page &P of &N')
    return page


def _height(text: str, width: float) -> float:
    """Spreadsheets do not all fit a row to its wrapped text when they open a file."""
    return _LINE * sum(len(textwrap.wrap(line, int(width))) or 1 for line in text.split("\n")) + 3


def _cover(page: "Worksheet", style: _Style, title: str, parts: Sequence[tuple[str, str]]) -> None:
    page.set_column(0, 0, _COVER_WIDTH)
    page.set_row(0, 2.2 * _height(title, _COVER_WIDTH / 2.2))
    write_text(page, 0, 0, title, style(bold=True, font_size=22, text_wrap=True))
    for number, (heading, text) in enumerate(parts):
        page.set_row(1 + 2 * number, 2.4 * _LINE)
        write_text(page, 1 + 2 * number, 0, heading, style(bold=True, font_size=12, valign="bottom"))
        page.set_row(2 + 2 * number, _height(text, _COVER_WIDTH))
        write_text(page, 2 + 2 * number, 0, text, style(text_wrap=True))


def _table(page: "Worksheet", style: _Style, sheet: Sheet) -> None:
    top, columns = 1 + len(sheet.remarks), sheet.columns
    if sheet.rows.height > SHEET_ROWS - top:
        raise FertilityError(f"{sheet.name} has more rows than a sheet can hold. Publish it with an [[export]].")
    page.set_row(0, 2 * _LINE)
    write_text(page, 0, 0, sheet.title, style(bold=True, font_size=14))
    for number, remark in enumerate(sheet.remarks, 1):
        page.set_row(number, _LINE * (1.7 if number == top - 1 else 1.05))
        write_text(page, number, 0, remark, style())
    # A title that reaches beyond the table is cut off in print.
    needed = max(_TITLE_LETTER * len(sheet.title), *map(len, sheet.remarks), 0)
    stretch = max(needed / sum(one.width for one in columns), 1)
    for number, one in enumerate(columns):
        page.set_column(number, number, one.width * stretch)
    if sheet.rows.is_empty():
        return
    headings = [
        {
            "header": one.heading,
            "header_format": style(
                bold=True, text_wrap=True, valign="bottom", top=1, bottom=1, bg_color="#E8ECF0", **_aligned(one)
            ),
        }
        for one in columns
    ]
    table = {"name": sheet.name.replace(" ", "_"), "columns": headings, "style": None, "autofilter": False}
    page.add_table(top, 0, top + sheet.rows.height, len(columns) - 1, table)
    page.set_row(top, max(_height(one.heading, one.width) for one in columns))
    page.repeat_rows(0, top)
    for number, row in enumerate(sheet.rows.iter_rows(named=True), top + 1):
        _row(page, style, columns, number, row)


def _aligned(column: Column) -> dict[str, Any]:
    if column.decimals is not None:
        return {"align": "right"}
    return {"align": "left", "indent": int(column.name == "notes")}


def _row(page: "Worksheet", style: _Style, columns: Sequence[Column], number: int, row: dict[str, Any]) -> None:
    line = "#000000" if row.get("ends_year") else "#D9D9D9"
    shared = {"bold": bool(row.get("has_parts")), "bottom": 1, "bottom_color": line}
    height = 0.0
    for place, column in enumerate(columns):
        value, look = row[column.name], shared | _aligned(column)
        if column.decimals is not None:
            decimals = row[column.decimals] if isinstance(column.decimals, str) else column.decimals
            look["num_format"] = f"#,##0.{'0' * decimals}".rstrip(".")
            if value is None:
                value = "[c]" if row.get(f"{column.name}_hidden") else "[x]"
        elif isinstance(value, str):
            look |= {"text_wrap": True} | ({"indent": row.get("depth", 0)} if column.name == "name" else {})
            height = max(height, _height(value, column.width - look["indent"]))
        if column.is_link:
            link = style(**look, underline=1, font_color="#0B5394")
            page.write_url(number, place, f"internal:'{value}'!A1", link, value)
        elif isinstance(value, str):
            write_text(page, number, place, value, style(**look))
        else:
            page.write(number, place, value, style(**look))
    if height > 2 * _LINE:
        page.set_row(number, height)
