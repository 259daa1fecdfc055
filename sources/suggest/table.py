"""A sheet, a header in it, and the table below that header, as the steps of a suggestion look at them."""

from collections.abc import Collection, Iterable, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from itertools import compress, groupby

from fertility.sources.formats.grid import Grid, as_list
from fertility.sources.reading import Note
from fertility.sources.suggest.questions import Answer, Question
from fertility.sources.tables.complete_mapping import Shape


@dataclass(frozen=True, eq=False)
class Sheet:
    """A grid as plain lists, with "" for an empty cell."""

    grid: Grid

    @cached_property
    def columns(self) -> list[list[str]]:
        return [as_list(self.grid.cells[name].fill_null("")) for name in self.grid.columns]

    @property
    def height(self) -> int:
        return self.grid.cells.height

    def row(self, index: int) -> list[str]:
        """Without the empty cells at its end."""
        cells = [column[index] for column in self.columns]
        while cells and not cells[-1]:
            cells.pop()
        return cells

    def rows(self, indexes: Iterable[int]) -> list[list[str]]:
        return [self.row(index) for index in indexes if index < self.height]

    def distinct(self, i: int, indexes: Iterable[int]) -> list[str]:
        """The filled cells of a column in these rows, each once."""
        return [cell for cell in dict.fromkeys(map(self.columns[i].__getitem__, indexes)) if cell]

    def rows_with(self, i: int, texts: Collection[str]) -> list[int]:
        return list(compress(range(self.height), map(texts.__contains__, self.columns[i])))

    def titles_above(self, end: int) -> list[str]:
        """Cells that touch are one title, which its commas have split."""
        runs = (", ".join(run) for row in self.rows(range(end)) for is_filled, run in groupby(row, bool) if is_filled)
        return [" ".join(title.replace("1, 000", "1,000").replace("10, 000", "10,000").split()) for title in runs]


@dataclass(frozen=True)
class Header:
    """Where a table lies in its sheet, and what its columns are. Rows and columns are counted from 0."""

    sheet: Sheet
    #: The last row of the header, and the row before which the table ends.
    row: int
    end: int
    #: A name for each column. That of a column with none is "column 3".
    names: list[str]
    #: The columns of figures, and those of labels.
    figures: list[int]
    keys: list[int]
    titles: Sequence[str] = ()
    #: Whether it has the names of own tables, which are taken at their word.
    has_our_names: bool = False
    #: For a column of figures, the column of its flags.
    flags: dict[int, int] = field(default_factory=dict)

    @property
    def line(self) -> int | None:
        return self.sheet.grid.lines[self.row]


def names_of(texts: Iterable[str], width: int) -> list[str]:
    names = [text or f"column {i}" for i, text in enumerate(texts, 1)]
    return names + [f"column {i + 1}" for i in range(len(names), width)]


@dataclass
class Table:
    """The rows of data that are still to be read."""

    grid: Grid
    shape: Shape
    #: The cells of each column of labels by its name, and of the columns of figures and flags by that in the grid.
    dimensions: dict[str, list[str]]
    figures: dict[str, list[str | None]]
    lines: list[int | None]
    titles: Sequence[str]
    #: The text around the rows.
    remarks: Sequence[str]
    has_our_names: bool
    notes: list[Note]
    #: For a column of labels, whether each of its labels is read.
    choices: dict[str, dict[str, bool]] = field(default_factory=dict)

    def __post_init__(self) -> None:
        self.all_labels = {name: list(dict.fromkeys(cells)) for name, cells in self.dimensions.items()}
        self._labels = self.all_labels
        self.column_of = {name: column for column, name in self.shape.names.items()}

    def labels(self, name: str) -> list[str]:
        """The distinct labels, in the order of the file."""
        return self._labels[name]

    def keep(self, name: str, texts: Collection[str]) -> None:
        """Leave out the rows that have another label."""
        self.choices[name] = {text: text in texts for text in self.all_labels[name]}
        kept = list(map(self.choices[name].__getitem__, self.dimensions[name]))
        self.dimensions = {one: list(compress(cells, kept)) for one, cells in self.dimensions.items()}
        self.figures = {one: list(compress(cells, kept)) for one, cells in self.figures.items()}
        self.lines = list(compress(self.lines, kept))
        self._labels = {one: list(dict.fromkeys(cells)) for one, cells in self.dimensions.items()}

    def combinations(self, names: Sequence[str]) -> dict[tuple[str, ...], int | None]:
        """The labels that occur together in these columns, each with a line that has them."""
        if not names:
            return {(): self.lines[0]} if self.lines else {}
        return dict(zip(zip(*(self.dimensions[name] for name in names), strict=True), self.lines, strict=True))

    def line_of(self, name: str, label: str) -> int | None:
        return self.lines[self.dimensions[name].index(label)]

    def ask(self, text: str, *answers: Answer, line: int | None = None) -> Question:
        return Question(self.grid, text, line or self.shape.line, answers)
