"""The one thing that every file format gives: rows of text cells, and what the file says about them."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from datetime import date
from functools import cached_property
from typing import Literal

import polars as pl

from fertility.schemas.errors import DataError
from fertility.sources.reading import File, Note

#: Trimmed from both ends of a cell. Copying from web pages and joining files leave the invisible ones.
PADDING = " \t\r\n\u00a0\u2007\u2009\u202f\u200b\u200e\u200f\ufeff\x1a"
#: How many stretches of rows a sample has, from the first rows to the last.
STRETCHES = 8
_BOOKKEEPING = ("line", "fields")

#: What a format can say of a column. An attribute describes a figure, and does not tell it from another.
Role = Literal["value", "flag", "time", "geo", "metric", "attribute"]


class UnclearError(DataError):
    """A table that may be sound, but needs a mapping or is of no use. It does not stop the refresh of its folder."""


@dataclass(frozen=True)
class Place:
    """A population, as raw.places describes it."""

    country: str
    name: str | None = None
    iso_code: str | None = None
    kind: str | None = None
    part_of: str | None = None


@dataclass(frozen=True)
class About:
    """What a file's format or its provider states beside the cells. A plain text or sheet states nothing."""

    #: Whether the first row is the header and all others are data.
    is_tidy: bool = False
    titles: Sequence[str] = ()
    roles: Mapping[str, Role] = field(default_factory=dict)
    #: The unit and the reference period of each label of the metric column.
    units: Mapping[str, str] = field(default_factory=dict)
    periods: Mapping[str, str] = field(default_factory=dict)
    #: Headings in plain words, where the provider wraps them in its own.
    names: Mapping[str, str] = field(default_factory=dict)
    vintage: date | None = None
    #: The name of its shipped layout, and of the dataset within that.
    layout: str | None = None
    dataset: str | None = None
    #: What the labels of places stand for. An entry that no row has may be the parent of others.
    places: Mapping[str, Place] = field(default_factory=dict)
    #: Marks of raw.marks that hold for every place and year of its figures by age.
    marks: Sequence[str] = ()
    notes: Sequence[Note] = ()


@dataclass(frozen=True, eq=False)
class Grid:
    """Cells are trimmed, and NULL where empty."""

    file: File
    #: The sheet's name. None outside a workbook.
    sheet: str | None
    #: What separates the fields of a text. None for other formats.
    delimiter: str | None
    #: String columns, then `line` (where the row starts, from 1, if it has one) and `fields` (how many cells it had).
    cells: pl.DataFrame
    #: Whether the text stops with no line end, as one that was cut off does.
    ends_abruptly: bool = False
    is_hidden: bool = False
    #: Whether rows were left out, to look at a large file quickly.
    is_sample: bool = False
    about: About = field(default_factory=About)

    @property
    def decimal(self) -> str | None:
        """The decimal mark, if the user gave it."""
        return self.file.decimal

    @property
    def columns(self) -> list[str]:
        """The columns of text: `column_0`, `column_1` and so on, until `below` names them."""
        return [name for name in self.cells.columns if name not in _BOOKKEEPING]

    def head(self, n: int = 40) -> list[list[str]]:
        """The first rows, with "" for an empty cell and without the empty cells at their ends."""
        return [trimmed(row[:-2]) for row in self.cells.head(n).select(*self.columns, *_BOOKKEEPING).rows()]

    @cached_property
    def rows(self) -> list[list[str]]:
        """All rows, as `head` gives them."""
        return self.head(self.cells.height)

    @cached_property
    def lines(self) -> list[int]:
        return self.cells["line"].to_list()

    @cached_property
    def fields(self) -> list[int]:
        return self.cells["fields"].to_list()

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

    def tidy(self, about: About, header_line: int | None = None) -> "Grid":
        """The reverse of `below`: the names of the columns become the first row."""
        header = pl.DataFrame({"line": [header_line]} | {name: [name] for name in self.columns})
        cells = pl.concat([header, self.cells.select("line", *self.columns)], how="vertical_relaxed")
        numbered = (pl.nth(at + 1).cast(pl.String).alias(f"column_{at}") for at in range(len(self.columns)))
        cells = cells.select(*numbered, pl.col("line").cast(pl.Int32), fields=pl.lit(len(self.columns), pl.Int32))
        return replace(self, cells=tidied(cells), ends_abruptly=False, about=replace(about, is_tidy=True))

    def sampled(self, rows: int | None) -> "Grid":
        """About so many rows, in stretches from the first to the last. None keeps all."""
        parts = [self.cells.slice(*stretch) for stretch in stretches(self.cells.height, rows)]
        return replace(self, cells=pl.concat(parts), is_sample=True) if len(parts) > 1 else self

    def having(self, cells: pl.DataFrame) -> "Grid":
        """The same sheet with other cells, so that errors still name it."""
        return replace(self, cells=cells)

    def where(self, keep: pl.Expr) -> "Grid":
        """Only some rows."""
        return self.having(self.cells.filter(keep))

    @property
    def label(self) -> str:
        return self.file.label + ("" if self.sheet is None else f", sheet {self.sheet!r}")

    def place(self, line: int | None) -> str:
        """A line, for a message that names the file elsewhere."""
        parts = (self.sheet is not None and f"sheet {self.sheet!r}", line is not None and f"line {line}")
        return ", ".join(part for part in parts if part) or "the table"

    def error(self, cause: str, line: int | None = None) -> DataError:
        return DataError(self.label, cause, line)

    def unclear(self, cause: str, line: int | None = None) -> UnclearError:
        return UnclearError(self.label, cause, line)

    def refuse(self, wrong: pl.Expr, cause: str | Callable[[dict], str]) -> None:
        """Raise for the first line of which `wrong` holds. `cause` names its cells in braces, or is given them."""
        if not (rows := self.cells.filter(wrong)).is_empty():
            row = rows.sort("line", maintain_order=True).row(0, named=True)
            cells = {name: "" if cell is None else cell for name, cell in row.items()}
            raise self.error(cause.format_map(cells) if isinstance(cause, str) else cause(row), row["line"])


def named_grid(file: File, columns: Mapping[str, pl.Series], lines: Iterable[int] | None = None) -> Grid:
    """A grid as `below` gives it, for a format that names its columns."""
    # Our own two names must stay free.
    cells = pl.DataFrame({name.title() if name in _BOOKKEEPING else name: cells for name, cells in columns.items()})
    line = pl.lit(None, pl.Int32) if lines is None else pl.Series(lines, dtype=pl.Int32)
    return Grid(file, None, None, cells.with_columns(line=line, fields=pl.lit(len(columns), pl.Int32)))


def stretches(total: int, sample: int | None) -> list[tuple[int, int]]:
    """The start and the length of each stretch of a sample. A short table is one stretch."""
    if sample is None or total <= 2 * sample:
        return [(0, total)]
    length = sample // STRETCHES + 1
    return [(start, length) for start in stretch_starts(total, length)]


def stretch_starts(total: int, length: int) -> list[int]:
    return [(total - length) * number // (STRETCHES - 1) for number in range(STRETCHES)]


def as_list(cells: pl.Series) -> list:
    """With one object for all equal cells. A long table repeats few labels, and copies would double its memory."""
    distinct: dict = {}
    texts = cells.to_list()
    return list(map(distinct.setdefault, texts, texts))


def trimmed(row: Sequence[str | None]) -> list[str]:
    cells = [(cell or "").strip(PADDING) for cell in row]
    while cells and not cells[-1]:
        cells.pop()
    return cells


def tidied(cells: pl.DataFrame) -> pl.DataFrame:
    text = pl.col(pl.String).str.strip_chars(PADDING)
    return cells.with_columns(text).with_columns(pl.when(pl.col(pl.String) != "").then(pl.col(pl.String)).name.keep())


def number_text(number: pl.Expr) -> pl.Expr:
    """A true number as a cell, to its last digit. A fourth decimal keeps 1.884 from looking like 1884."""
    text = number.cast(pl.String).str.strip_suffix(".0")
    return text.str.replace(r"^(-?[1-9][0-9]{0,2}\.[0-9]{3})$", "${1}0")
