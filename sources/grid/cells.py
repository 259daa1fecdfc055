"""A sheet, or a delimited text, as rows of text cells."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from itertools import zip_longest

import polars as pl

from fertility.schemas.errors import DataError
from fertility.sources.reading import File

#: Trimmed from both ends of a cell. Copying from web pages and joining files leave the invisible ones.
PADDING = " \t\r\n\u00a0\u2007\u2009\u202f\u200b\u200e\u200f\ufeff\x1a"
_BOOKKEEPING = ("line", "fields")


@dataclass(frozen=True, eq=False)
class Grid:
    """Cells are trimmed, and NULL where empty."""

    file: File
    #: The sheet's name. None for a text file.
    sheet: str | None
    #: What separates the fields. None for a sheet.
    delimiter: str | None
    #: String columns, then `line` (where the row starts, from 1) and `fields` (how many it had, empty ones too).
    cells: pl.DataFrame
    #: Whether the text stops with no line end, as one that was cut off does.
    ends_abruptly: bool = False

    @property
    def columns(self) -> list[str]:
        """The columns of text: `column_0`, `column_1` and so on, until `below` names them."""
        return [name for name in self.cells.columns if name not in _BOOKKEEPING]

    def rows(self, n: int = 40) -> list[list[str]]:
        """The first rows, with "" for an empty cell and without the empty cells at their ends."""
        return [trimmed(row) for row in self.cells.head(n).drop(_BOOKKEEPING).rows()] if self.columns else []

    def below(self, header_row: int, names: Sequence[str | None] | None = None) -> "Grid":
        """The filled rows below a row, counted from 0, with the columns named by that row or by `names`.

        A column with no name is dropped. Of two columns with one name, the later must repeat the earlier.
        """
        labels = self.cells.select(self.columns).row(header_row) if names is None else names
        body = self.cells.slice(header_row + 1).filter(pl.any_horizontal(pl.col(self.columns).is_not_null()))
        named: dict[str, pl.Series] = {}
        for column, name in zip(self.columns, labels, strict=False):
            if not name or name in _BOOKKEEPING:
                continue
            if name in named and not named[name].equals(body[column]):
                raise self.error(f"two columns are named {name!r}. Remove one.", self.cells["line"][header_row])
            named[name] = body[column]
        return self.having(pl.DataFrame(named | {name: body[name] for name in _BOOKKEEPING}))

    def having(self, cells: pl.DataFrame) -> "Grid":
        """The same sheet with other cells, so that errors still name it."""
        return replace(self, cells=cells)

    def where(self, keep: pl.Expr) -> "Grid":
        """Only some rows."""
        return self.having(self.cells.filter(keep))

    def place(self, line: int) -> str:
        """A line, for a message that names the file elsewhere."""
        return f"line {line}" if self.sheet is None else f"sheet {self.sheet!r}, line {line}"

    def error(self, cause: str, line: int | None = None) -> DataError:
        sheet = "" if self.sheet is None else f", sheet {self.sheet!r}"
        return DataError(self.file.label + sheet, cause, line)

    def refuse(self, wrong: pl.Expr, cause: str | Callable[[dict], str]) -> None:
        """Raise for the first line of which `wrong` holds. `cause` names its cells in braces, or is given them."""
        if not (rows := self.cells.filter(wrong)).is_empty():
            row = rows.sort("line", maintain_order=True).row(0, named=True)
            cells = {name: "" if cell is None else cell for name, cell in row.items()}
            raise self.error(cause.format_map(cells) if isinstance(cause, str) else cause(row), row["line"])


@dataclass(frozen=True, eq=False)
class Sheet:
    """The same as plain lists, for tables that are read cell by cell."""

    file: File
    name: str | None
    delimiter: str | None
    #: With "" for an empty cell, and without the empty cells at their ends.
    rows: list[list[str]]
    lines: Sequence[int]
    fields: Sequence[int]
    ends_abruptly: bool = False

    @property
    def label(self) -> str:
        return self.file.label + ("" if self.name is None else f", sheet {self.name!r}")

    def error(self, cause: str, line: int | None = None) -> DataError:
        return DataError(self.label, cause, line)

    def grid(self) -> Grid:
        columns = list(zip_longest(*self.rows)) or [[None] * len(self.rows)]
        texts = [
            pl.Series(f"column_{i}", [cell or None for cell in cells], pl.String) for i, cells in enumerate(columns)
        ]
        counts = [pl.Series("line", self.lines, pl.Int32), pl.Series("fields", self.fields, pl.Int32)]
        return Grid(self.file, self.name, self.delimiter, pl.DataFrame(texts + counts), self.ends_abruptly)


def trimmed(row: Sequence[str | None]) -> list[str]:
    cells = [(cell or "").strip(PADDING) for cell in row]
    while cells and not cells[-1]:
        cells.pop()
    return cells


def tidied(cells: pl.DataFrame) -> pl.DataFrame:
    text = pl.col(pl.String).str.strip_chars(PADDING)
    return cells.with_columns(text).with_columns(pl.when(pl.col(pl.String) != "").then(pl.col(pl.String)).name.keep())
