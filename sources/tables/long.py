"""The one table that every format's parser gives: labelled dimensions, a value, a flag and a line."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from datetime import date
from itertools import compress
from typing import TypeVar

from fertility.schemas.errors import DataError
from fertility.sources.reading import File, Note

#: The dimension whose labels are the names of the columns of figures.
HEADING = "heading"
_T = TypeVar("_T")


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


@dataclass(frozen=True, eq=False)
class LongTable:
    """One entry for each cell in each list. They are plain lists, since polars costs 0.1 ms a call on 7 rows too."""

    file: File
    #: Each cell's label in each dimension, "" where it has none.
    dimensions: dict[str, list[str]]
    #: Text as it is written, with any flag or mark, or a number that the parser has read. None or "" is unknown.
    values: Sequence[str | float | None]
    lines: Sequence[int | None]
    #: Flags that stand apart from their figures, such as "bp".
    flags: Sequence[str] | None = None
    sheet: str | None = None
    #: What separates the fields of a text, which hints at its decimal mark.
    delimiter: str | None = None
    #: The lines above the table, which may name its measure, unit and year.
    titles: Sequence[str] = ()
    #: The name of its layout in `sources/formats`, and of the dataset within that.
    layout: str | None = None
    dataset: str | None = None
    vintage: date | None = None
    #: What the parser knows of the labels of places. An entry that no cell has may be the parent of others.
    places: dict[str, Place] = field(default_factory=dict)
    #: What the format itself says that a dimension is, such as "year".
    roles: dict[str, str] = field(default_factory=dict)
    #: The unit and the date that the format gives for one label, such as one of a table's contents.
    label_titles: dict[str, list[str]] = field(default_factory=dict)
    notes: Sequence[Note] = ()
    header_line: int | None = None
    #: The text below the table, and the names of columns that the parser left out.
    remarks: Sequence[str] = ()
    ignored: Sequence[str] = ()
    #: Whether it is in the layout of own tables, in which names are taken at their word and nothing is guessed.
    is_own: bool = False

    def where(self, kept: Sequence[bool]) -> "LongTable":
        """Only some cells."""

        def some(cells: Sequence[_T]) -> list[_T]:
            return list(compress(cells, kept))

        dimensions = {name: some(labels) for name, labels in self.dimensions.items()}
        flags = None if self.flags is None else some(self.flags)
        return replace(self, dimensions=dimensions, values=some(self.values), lines=some(self.lines), flags=flags)

    def labels(self, dimension: str) -> list[str]:
        """The distinct labels, in the order of the file."""
        return list(dict.fromkeys(self.dimensions[dimension]))

    def headings(self) -> list[str]:
        """Those of its columns of figures, if it has any."""
        return self.labels(HEADING) if HEADING in self.dimensions else []

    def line_of(self, dimension: str, label: str) -> int | None:
        return self.lines[self.dimensions[dimension].index(label)]

    def place(self, line: int | None) -> str:
        """A line, for a message that names the file elsewhere."""
        parts = [f"sheet {self.sheet!r}"] * (self.sheet is not None) + [f"line {line}"] * (line is not None)
        return ", ".join(parts) or "the table"

    @property
    def label(self) -> str:
        return self.file.label + ("" if self.sheet is None else f", sheet {self.sheet!r}")

    def error(self, cause: str, line: int | None = None) -> DataError:
        return DataError(self.label, cause, line)

    def unclear(self, cause: str, line: int | None = None) -> UnclearError:
        return UnclearError(self.label, cause, line or self.header_line)
