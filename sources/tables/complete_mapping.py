"""All that there is to know about one table, in our own labels. It is stored with the file, as JSON."""

from dataclasses import asdict, dataclass, field
from typing import Any

from fertility.sources.formats.grid import Place
from fertility.sources.reading import Note
from fertility.sources.tables.groups import Group
from fertility.sources.tables.measures import NOTHING, Meaning

#: Two columns that no grid has. The labels of the first are the columns of figures, and those of the second are the
#: lines that head a run of rows.
HEADING, SECTION = "heading", "section"


@dataclass
class Shape:
    """Where a table lies. Columns are those of its grid, such as `column_3`, and rows are counted from 0."""

    #: The last line of the header.
    line: int | None
    first_row: int
    end_row: int
    #: The names of the columns of labels, and of the columns of figures.
    names: dict[str, str]
    headings: dict[str, str]
    #: The rows between the first and the end that are no data.
    skipped: list[int] = field(default_factory=list)
    #: For a column of figures, the column of its flags.
    flags: dict[str, str] = field(default_factory=dict)
    #: A column repeats the label above it where all of these columns are empty, as merged cells leave them.
    merged: dict[str, list[str]] = field(default_factory=dict)
    #: The row at which each section starts, with its label.
    sections: list[tuple[int, str]] = field(default_factory=list)
    #: The row, the column and the label of the cells that a grand total leaves unsaid.
    implied: list[tuple[int, str, str]] = field(default_factory=list)


@dataclass
class TableMapping:
    shape: Shape
    source: str = "own"
    #: Whether its source is a provider's own, which the user cannot rename.
    is_provided: bool = False
    #: What precedes the names of its items. A provider keeps its datasets apart, as several can hold one measure.
    item_prefix: str = ""
    #: For the reader of the mapping: what each column of labels is, and the title of the shipped layout.
    roles: dict[str, str] = field(default_factory=dict)
    layout: str = ""

    #: For a column, what each of its labels says. The figures of a label that says None are left out.
    labels: dict[str, dict[str, Meaning | None]] = field(default_factory=dict)
    #: What holds for a figure whose labels name no measure, unless they say otherwise.
    default: Meaning = NOTHING
    #: What holds where no label gives the year, or the power of ten of a measure.
    year: int | None = None
    powers: dict[str, int] = field(default_factory=dict)
    timing: str | None = None
    is_age_reached: bool = False
    #: Whether the sex of a birth is the mother's, so that only females have any.
    is_sex_of_mother: bool = False
    year_ends: int = 12
    is_projection: bool = False

    #: The columns that say whose the figures are, and the population of their labels, which tabs join.
    place_columns: list[str] = field(default_factory=list)
    populations: dict[str, str] = field(default_factory=dict)
    places: dict[str, Place] = field(default_factory=dict)
    #: For each subgroup, its dimensions with the place and its label.
    subgroups: dict[str, list[tuple[str, str, str]]] = field(default_factory=dict)

    #: The cells that stand for a figure, such as a dash for 0. None is unknown.
    marks: dict[str, float | None] = field(default_factory=dict)
    #: Our letters for the flags in the columns of flags.
    flags: dict[str, str] = field(default_factory=dict)
    scale: float | None = None
    absent_is_zero: bool = False
    #: Whether ages such as 15, 20 and 25 are the starts of five-year groups.
    ages_start_groups: bool = False
    #: Whether figures with the same labels are added up.
    is_summed: bool = False
    #: Whether a figure may stand twice, or within a subtotal too, and is then taken once.
    has_repeats: bool = False
    #: The traits whose parts add up to a total that the table lacks: sex, order or marital.
    added_up: list[str] = field(default_factory=list)
    #: What the user should know of these choices.
    notes: list[Note] = field(default_factory=list)

    def to_json(self) -> dict[str, Any]:
        return vars(self) | {
            "shape": vars(self.shape),
            "labels": {column: {text: _said(one) for text, one in of.items()} for column, of in self.labels.items()},
            "default": _said(self.default),
            "places": {code: vars(place) for code, place in self.places.items()},
            "notes": list(map(asdict, self.notes)),
        }

    @classmethod
    def from_json(cls, stored: dict[str, Any]) -> "TableMapping":
        labels = stored["labels"].items()
        parts: dict[str, Any] = {
            "shape": Shape(**stored["shape"]),
            "labels": {column: {text: _meaning(one) for text, one in of.items()} for column, of in labels},
            "default": _meaning(stored["default"]),
            "places": {code: Place(**place) for code, place in stored["places"].items()},
            "notes": [Note(**note) for note in stored["notes"]],
        }
        return cls(**stored | parts)


def _said(meaning: Meaning | None) -> dict[str, Any] | None:
    return meaning and {name: value for name, value in meaning._asdict().items() if value is not None}


def _meaning(said: dict[str, Any] | None) -> Meaning | None:
    if said is None:
        return None
    fields: dict[str, Any] = {name: Group(*one) if isinstance(one, list) else one for name, one in said.items()}
    return Meaning(**fields)
