"""Groups of ages, durations, parities and birth orders."""

from collections.abc import Iterable
from itertools import pairwise
from typing import Literal, NamedTuple


class Group(NamedTuple):
    """`above` with no width takes that of the group below, and with no start begins where the others end."""

    kind: Literal["single", "range", "below", "above", "total", "unknown"]
    start: int = 0
    width: int = 0

    @property
    def is_open(self) -> bool:
        return self.kind in ("below", "above")

    @property
    def end(self) -> int:
        return self.start + self.width

    @property
    def bounds(self) -> tuple[int, int]:
        """All the ages that it holds, where `start` and `width` are those that its rate stands for."""
        return 0 if self.kind == "below" else self.start, 999 if self.kind == "above" else self.end

    def __str__(self) -> str:
        closed = str(self.start) if self.width == 1 else f"{self.start}-{self.end - 1}"
        others = {"below": f"<{self.end}", "above": f"{self.start}+", "total": "Total", "unknown": "unknown"}
        return others.get(self.kind, closed)


TOTAL, UNKNOWN, OPEN_END = Group("total"), Group("unknown"), Group("above", -1)


def have_no_gap(groups: Iterable[Group]) -> bool:
    """Whether each of these ages, in their order, starts where the one before it ends."""
    return all(one.bounds[1] == later.bounds[0] for one, later in pairwise(groups))


def spans_childbearing(groups: Iterable[Group]) -> bool:
    """Whether these ages have all from 15 to 44. Offices leave out a younger or older age that had no births."""
    bounds = [group.bounds for group in groups]
    return all(any(first <= age < end for first, end in bounds) for age in range(15, 45))
