"""Frames as Parquet, CSV and xlsx files in which text stays text."""

from collections.abc import Callable, Mapping
from pathlib import Path
from typing import TYPE_CHECKING

import polars as pl

from fertility.schemas.errors import FertilityError
from fertility.warehouse.spreadsheet_text import FORMULA_START, as_text_cell

if TYPE_CHECKING:
    from xlsxwriter.format import Format
    from xlsxwriter.worksheet import Worksheet

#: The rows of an Excel sheet, less the header.
SHEET_ROWS = 1_048_575
_CELL_CHARACTERS = 32_767

#: Small tables that travel inside the file, where its format has room for them.
Attached = Mapping[str, pl.DataFrame]


def _parquet(path: Path, rows: pl.DataFrame, attached: Attached) -> None:
    rows.write_parquet(path, metadata={name: table.write_json() for name, table in attached.items()})


def _csv(path: Path, rows: pl.DataFrame, attached: Attached) -> None:
    rows.with_columns(pl.col(pl.String).str.replace(FORMULA_START, "'${1}")).rename(as_text_cell).write_csv(path)


def _xlsx(path: Path, rows: pl.DataFrame, attached: Attached) -> None:
    import xlsxwriter
    from xlsxwriter.exceptions import FileCreateError

    sheets = {
        path.stem[:27] + (f"_{number}" if number > 1 else ""): rows.slice(start, SHEET_ROWS)
        for number, start in enumerate(range(0, max(rows.height, 1), SHEET_ROWS), 1)
    }
    options = {
        "constant_memory": True,
        "use_zip64": True,
        "default_date_format": "yyyy-mm-dd",
        "nan_inf_to_errors": True,
    }
    try:
        with xlsxwriter.Workbook(path, options) as book:
            bold = book.add_format({"bold": True})
            for name, table in (sheets | dict(attached)).items():
                sheet = book.add_worksheet(name)
                sheet.add_write_handler(str, write_text)
                sheet.freeze_panes(1, 0)
                for column, title in enumerate(table.columns):
                    sheet.set_column(column, column, max(12, len(title) + 2))
                    write_text(sheet, 0, column, title, bold)
                for number, row in enumerate(table.iter_rows(), 1):
                    sheet.write_row(number, 0, row)
    except FileCreateError as error:
        raise error.args[0] from None


def write_text(sheet: "Worksheet", row: int, column: int, text: str, style: "Format | None" = None) -> int:
    """Left to itself, the library makes formulas and links of some text."""
    if len(text) > _CELL_CHARACTERS:
        raise FertilityError(f"Row {row} of {sheet.name} has a text too long for Excel. Use --format csv or parquet.")
    if text.startswith("<r>") and text.endswith("</r>"):  # which it would take for its own markup
        return sheet.write_rich_string(row, column, "<", "r", text[2:], *([style] if style else []))
    return sheet.write_string(row, column, text, style)


WRITERS: dict[str, Callable[[Path, pl.DataFrame, Attached], None]] = {"parquet": _parquet, "csv": _csv, "xlsx": _xlsx}
