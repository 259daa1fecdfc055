"""What the columns and labels of a table mean: the keys of an `[[input]]`, and of the built-in layouts."""

import codecs
import math
from dataclasses import dataclass, field, fields, replace
from typing import Literal

from fertility.schemas.errors import UsageError

#: What a column of labels can be. A column of figures is `value`, or named by its measure.
ROLES = (
    *("country", "name", "part_of", "year", "month", "age", "age_definition", "duration", "parity"),
    *("sex", "birth_order", "marital_status", "measure", "multiplier", "flag", "ignore"),
)
#: What else a column can be where one row is one birth.
RECORD_ROLES = ("date", "mother_born", "previous_births", "registered", "weight")
_MEASURES = "births, women, population, asfr, asfr_per_1000, tfr, cbr_per_1000 or another column of own tables"
_CHOICES = {
    "timing": ("average", "start", "end"),
    "age": ("completed", "reached"),
    "decimal": (".", ","),
    "overlap": ("add", "replace"),
}


@dataclass(frozen=True)
class Mapping:
    """A key that is None or empty says nothing, and leaves it to the file. It loads no library."""

    #: How the text was saved, where the file does not tell.
    encoding: str | None = None
    delimiter: str | None = None
    decimal: Literal[".", ","] | None = None
    sheet: str | list[str] | None = None
    header: int | list[int] | None = None
    last_line: int | None = None
    columns: dict[str, str] = field(default_factory=dict)
    measure: str | None = None
    year: int | None = None
    part_of: str | None = None
    #: Their label and ours. A table under the name of a column holds for that column alone.
    labels: dict[str, str | int | dict[str, str | int]] = field(default_factory=dict)
    keep: dict[str, str | int | list[str | int]] = field(default_factory=dict)
    by: list[str] = field(default_factory=list)
    timing: Literal["average", "start", "end"] | None = None
    age: Literal["completed", "reached"] | None = None
    zero: list[str] = field(default_factory=list)
    missing: list[str] = field(default_factory=list)
    absent_is_zero: bool | None = None
    scale: float | None = None
    #: Whether rows that differ only in ignored columns are added up.
    sum: bool | None = None
    #: The month in which the table's years end.
    year_ends: int | None = None
    #: Whether the figures are the office's projection.
    projection: bool | None = None
    #: Whether one row is one birth. The next three keys are for such files alone.
    records: bool | None = None
    date_format: str | None = None
    #: The first and the last character of each column in a file of fixed width, counted from 1.
    positions: dict[str, list[int]] = field(default_factory=dict)
    overlap: Literal["add", "replace"] | None = None
    confidential: bool | None = None

    def __post_init__(self) -> None:
        if self.header is not None and min(listed(self.header), default=0) < 1:
            raise UsageError(f"header is {self.header}. Give the line or lines of the header, counted from 1.")
        if self.year is not None and not 1000 <= self.year <= 2999:
            raise UsageError(f"year is {self.year}. Give a calendar year, such as 2024.")
        if self.scale is not None and not (math.isfinite(self.scale) and self.scale > 0):
            raise UsageError(f"scale is {self.scale}. Give a factor above 0, such as 1000.")
        for name, allowed in _CHOICES.items():
            if getattr(self, name) not in (None, *allowed):
                raise UsageError(f"{name} is {getattr(self, name)!r}. Give one of {', '.join(allowed)}.")
        if both := set(self.zero) & set(self.missing):
            raise UsageError(f"{min(both)!r} is in both zero and missing. Remove it from one.")
        if self.part_of is not None and not self.part_of.strip():
            raise UsageError("part_of is empty.")
        if empty := [column for column, kept in self.keep.items() if kept == []]:
            raise UsageError(f"keep lists no value for {empty[0]!r}.")
        if self.measure is not None or self.columns:
            self._check_names()
        self._check_layout()
        self._check_records()

    def _check_layout(self) -> None:
        if self.encoding is not None:
            try:
                codecs.lookup(self.encoding)
            except LookupError:
                raise UsageError(f'encoding is {self.encoding!r}. Give one such as "cp1250" or "shift_jis".') from None
        if self.delimiter is not None and len(self.delimiter) != 1:
            raise UsageError(f'delimiter is {self.delimiter!r}. Give one character, such as ";" or "\\t".')
        if self.last_line is not None and self.last_line <= max(listed(self.header or 1)):
            raise UsageError(f"last_line is {self.last_line}. Give the table's last line, which lies below its header.")
        if self.year_ends is not None and not 1 <= self.year_ends <= 12:
            raise UsageError(f"year_ends is {self.year_ends}. Give the number of a month, such as 3 for March.")

    def _check_records(self) -> None:
        given = [name for name in ("date_format", "positions", "overlap") if getattr(self, name)]
        given += [f"the role {ours}" for ours in self.columns.values() if ours in RECORD_ROLES]
        if given and not self.records:
            raise UsageError(f"{given[0]} is for files with one row for each birth. Add records = true, or remove it.")
        for name, span in self.positions.items():
            if len(span) != 2 or not 1 <= span[0] <= span[1]:
                raise UsageError(f"positions gives {name!r} as {span}. Give its first and last character, as [9, 12].")

    def _check_names(self) -> None:
        from fertility.sources.suggest.phrases import meaning

        if self.measure is not None and not ((said := meaning(self.measure)) and said.measure):
            raise UsageError(f"measure is {self.measure!r}, which is none of {_MEASURES}.")
        for theirs, ours in self.columns.items():
            if ours not in (*ROLES, *RECORD_ROLES, "…") and (not ours.strip() or meaning(ours) is None):
                raise UsageError(
                    f"columns gives {theirs!r} as {ours!r}, which is none of {', '.join(ROLES)}, value, {_MEASURES}."
                )

    def over(self, other: "Mapping") -> "Mapping":
        """This mapping, and what the other says where this one is silent."""
        merged = {}
        for name in (one.name for one in fields(self)):
            mine, theirs = getattr(self, name), getattr(other, name)
            if isinstance(mine, dict):
                merged[name] = _merged(theirs, mine)
            elif mine is None or mine == []:
                merged[name] = theirs
        return replace(self, **merged)


def listed(value: object) -> list:
    return value if isinstance(value, list) else [value]


def _merged(below: dict, above: dict) -> dict:
    nested = {key: below[key] | value for key, value in above.items() if type(value) is type(below.get(key)) is dict}
    return below | above | nested
