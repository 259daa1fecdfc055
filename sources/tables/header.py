"""A table's header: where it lies, the names of its columns, and the titles above it."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from itertools import groupby

from fertility.sources.grid import Sheet, first_rows
from fertility.sources.own.headers import squeezed
from fertility.sources.reading import File


@dataclass(frozen=True)
class Header:
    """Where a table lies in its sheet, and what its columns are."""

    sheet: Sheet
    #: The last row of the header, and the rows below it, counted from 0.
    row: int
    body: Sequence[int]
    #: A name for each column. That of a column with none is "column 3".
    names: list[str]
    #: The columns of figures, and those of labels.
    figures: list[int]
    keys: list[int]
    titles: Sequence[str] = ()
    is_own: bool = False
    #: The names of further columns, which are not read.
    ignored: Sequence[str] = ()

    @property
    def line(self) -> int:
        return self.sheet.lines[self.row]


def header_with(file: File, *names: str) -> tuple[int, list[str]] | None:
    """The first row near the top of a file that has these names, whatever their case and spacing, and its index."""
    rows = (one for one in enumerate(first_rows(file, 20)) if len(one[1]) >= len(names) and not one[1][-1].isdigit())
    return next(((i, row) for i, row in rows if set(map(squeezed, names)) <= set(map(squeezed, row))), None)


def names_of(texts: Iterable[str], width: int) -> list[str]:
    names = [text or f"column {i}" for i, text in enumerate(texts, 1)]
    return names + [f"column {i + 1}" for i in range(len(names), width)]


def titles_above(sheet: Sheet, end: int) -> list[str]:
    """Cells that touch are one title, which its commas have split."""
    runs = (", ".join(cells) for row in sheet.rows[:end] for is_filled, cells in groupby(row, bool) if is_filled)
    return [" ".join(title.replace("1, 000", "1,000").split()) for title in runs]


def distinct_cells(sheet: Sheet, body: Iterable[int], i: int) -> list[str]:
    """The filled cells of column `i` in these rows, each once."""
    rows = map(sheet.rows.__getitem__, body)
    return list(dict.fromkeys(row[i] for row in rows if i < len(row) and row[i]))
