"""What the columns and labels of a table mean: the keys of an `[[input]]`, and of the built-in layouts."""

from dataclasses import dataclass, field
from typing import Literal


@dataclass(frozen=True)
class Mapping:
    """A key that is None or empty says nothing, and leaves it to the file. It loads no library."""

    sheet: str | None = None
    header: int | list[int] | None = None
    columns: dict[str, str] = field(default_factory=dict)
    measure: str | None = None
    year: int | None = None
    part_of: str | None = None
    labels: dict[str, str | int] = field(default_factory=dict)
    keep: dict[str, str | int | list[str | int]] = field(default_factory=dict)
    by: list[str] = field(default_factory=list)
    timing: Literal["average", "start", "end"] | None = None
    age: Literal["completed", "reached"] | None = None
    zero: list[str] = field(default_factory=list)
    missing: list[str] = field(default_factory=list)
    absent_is_zero: bool | None = None
    scale: float | None = None
