"""Making a schedule's groups into one run of ages: no overlaps, a width for the open end, and no unknown age."""

from collections.abc import Iterable
from dataclasses import dataclass, field
from functools import lru_cache
from itertools import pairwise

from fertility.sources.reading import Note
from fertility.sources.tables.cells import Figures
from fertility.sources.tables.groups import OPEN_END, TOTAL, UNKNOWN, Group, spans_childbearing
from fertility.sources.tables.measures import COUNTS, Schedule, Series, Variable

#: Offices round or perturb small counts, so groups need add up only to within so many, or this share.
_SLACK, _SLACK_SHARE = 15, 0.02
_NO_AGE = ("total", "unknown")


def where(keys: Iterable[tuple[str, int]]) -> str:
    (country, year), *more = dict.fromkeys(keys)
    return f"{country} {year}" + (f" and {len(more):,} more" if more else "")


def lower_bounds(all_series: dict[Variable, Series]) -> dict[tuple[str, int], frozenset[int]]:
    """The single ages of each population and year in which they are multiples of five. A life table has 1 too."""
    starts: dict[tuple[str, int], frozenset[int]] = {}
    for series in (series for of, series in all_series.items() if of.axis == "age"):
        for key, schedule in series.items():
            if singles := _singles(tuple(schedule)):
                starts[key] = starts[key] | singles if starts.get(key, singles) != singles else singles
    spaced = {ages for ages in set(starts.values()) if len(ages - {1}) > 1 and not any(age % 5 for age in ages - {1})}
    return {key: ages for key, ages in starts.items() if ages in spaced}


def widen_lower_bounds(all_series: dict[Variable, Series]) -> None:
    """Make five-year groups of the ages 15, 20, 25."""
    for key, ages in lower_bounds(all_series).items():
        widths = {0: 1, 1: 4} if 1 in ages else {}
        for series in (series for of, series in all_series.items() if of.axis == "age" and key in series):
            series[key] = {
                Group("range", age.start, widths.get(age.start, 5)) if age.kind == "single" else age: cell
                for age, cell in series[key].items()
            }


@lru_cache(maxsize=1024)
def _singles(groups: tuple[Group, ...]) -> frozenset[int]:
    return frozenset(age.start for age in groups if age.kind == "single")


@dataclass(frozen=True)
class _Plan:
    """What to do with the schedules that have the same groups."""

    #: The groups to read, in order, each with its final start and width.
    kept: list[tuple[Group, Group]]
    #: The groups that hold others, with those, and whether they fill it.
    sums: list[tuple[Group, list[Group], bool]]
    clash: tuple[Group, Group] | None


def _holds(outer: Group, inner: Group) -> bool:
    return outer != inner and outer.bounds[0] <= inner.bounds[0] and inner.bounds[1] <= outer.bounds[1]


def _tiles(outer: Group, inner: list[Group]) -> list[Group] | None:
    """Some of the inner groups that fill the outer one, with no gap."""
    runs: dict[int, list[Group]] = {outer.bounds[0]: []}
    for one in sorted(inner, key=lambda one: one.bounds):
        if one.bounds[0] in runs:
            runs.setdefault(one.bounds[1], [*runs[one.bounds[0]], one])
    return runs.get(outer.bounds[1])


@lru_cache(maxsize=4096)
def _plan(known: tuple[Group, ...], blank: tuple[Group, ...]) -> _Plan:
    """Single ages are taken where they fill their group, and else the group."""
    groups = sorted((age for age in known if age != OPEN_END), key=lambda age: (age.bounds[0], -age.bounds[1]))
    sums = []
    for outer in list(groups):
        if inner := [age for age in groups if _holds(outer, age)]:
            tiles = _tiles(outer, inner)
            is_wide = outer.width > 10 or (outer.kind == "above" and outer.start < 40)
            widest = [age for age in inner if not any(_holds(other, age) for other in inner)]
            sums.append((outer, tiles or widest, bool(tiles)))
            if outer in groups:
                groups = [age for age in groups if (age != outer if tiles or is_wide else age not in inner)]
    clash = next(((a, b) for a, b in pairwise(groups) if a.bounds[1] > b.bounds[0]), None)
    for age in sorted(blank, key=lambda age: -age.width):
        if not any(age.bounds[0] < other.bounds[1] and other.bounds[0] < age.bounds[1] for other in groups):
            groups.append(age)
    kept: list[tuple[Group, Group]] = []
    for age in (*sorted(groups, key=lambda age: age.bounds), *(age for age in known if age == OPEN_END)):
        below = kept[-1][1] if kept else None
        if age != OPEN_END or (below and below.kind != "above"):
            start = below.end if below and age == OPEN_END else age.start
            kept.append((age, Group(age.kind, start, age.width or min(below.width if below else 5, 150 - start))))
    return _Plan(kept, sums, clash)


@dataclass
class Tidier:
    """Tidies the schedules of one variable, and gathers what the user should know of them."""

    figures: Figures
    of: Variable
    name: str
    #: For each kind of note, its schedules, and the first one's details.
    _seen: dict[str, tuple[list[tuple[str, int]], str]] = field(default_factory=dict)
    _unknown: dict[str, float] = field(default_factory=dict)

    def closed(self, key: tuple[str, int], schedule: Schedule, axis: str | None = None) -> Schedule:
        """Its groups alone. An unknown count of births in the years of childbearing stays, to show the gap."""
        known = tuple(age for age, (value, _) in schedule.items() if value is not None and age.kind not in _NO_AGE)
        blank = ()
        if known and len(known) < len(schedule) and axis is None and self.of.axis == "age":
            blank = tuple(age for age, (value, _) in schedule.items() if value is None and 15 <= age.start < 50)
        plan = _plan(known, blank)
        for outer, inner, is_filled in plan.sums:
            self._check_sum(key, schedule, outer, inner, is_filled, axis)
        if plan.clash:
            self._refuse_overlap(key, schedule, *plan.clash, axis)
        closed = {final: schedule[age] for age, final in plan.kept}
        if blank and (gap := next((age for age, final in plan.kept if age in blank), None)):
            if self.name in ("births", "asfr", "Lx", "women"):
                self._see("missing_value", key, f"{self.figures.grid.place(schedule[gap][1])}, age {gap}")
            if self.of.measure != "births" or self.of.marital:
                return {final: schedule[age] for age, final in _plan(known, ()).kept}
        return closed

    def _check_sum(
        self,
        key: tuple[str, int],
        schedule: Schedule,
        outer: Group,
        inner: list[Group],
        is_filled: bool,
        axis: str | None,
    ) -> None:
        if axis == "parity" or not (is_filled or self.figures.mapping.has_repeats):
            self._refuse_overlap(key, schedule, outer, inner[0], axis)
        if self.of.measure not in COUNTS:
            return
        whole, parts = schedule[outer][0] or 0, sum(schedule[age][0] or 0 for age in inner)
        if (abs(parts - whole) if is_filled else parts - whole) > _SLACK + _SLACK_SHARE * whole:
            if not self.figures.mapping.has_repeats:
                self._refuse_overlap(key, schedule, outer, inner[0], axis)
            self._see("ages_disagree", key, f"{outer} has {whole:,.15g}, and the ages inside it have {parts:,.15g}")

    def _refuse_overlap(
        self, key: tuple[str, int], schedule: Schedule, one: Group, other: Group, axis: str | None
    ) -> None:
        cause = (
            f"the {axis or self.of.axis} {other} overlaps {one} on {self.figures.grid.place(schedule[one][1])}, for "
            f"{key[0]}, {key[1]}. Remove a subtotal, and write groups like 15-19 and 20-24."
        )
        raise self.figures.grid.error(cause, schedule[other][1])

    def spread(self, key: tuple[str, int], schedule: Schedule, closed: Schedule) -> Schedule:
        """Those of unknown age, shared out in proportion. People are, too, where the table has all ages."""
        unknown, line = schedule.get(UNKNOWN, (None, None))
        if not unknown or self.of.measure not in COUNTS:
            return closed
        known = sum(value or 0 for value, _ in closed.values())
        if self.of.measure == "births" and schedule.keys() == {UNKNOWN}:
            cause = f"all {self.name} of {key[0]}, {key[1]} are of unknown {self.of.axis}. Give them as a Total."
            raise self.figures.grid.error(cause, line)
        if self.name == "births" and self.of.axis == "age" and unknown > known:
            self.figures.marks.setdefault("mostly_unknown_age", set()).add(key)
        can_spread = known and (self.of.measure == "births" or _spans_life(closed))
        if can_spread and self.of.measure == "births" and self.of.axis == "age":
            # The ages that an extract lacks have their share too, which only its total tells.
            total = schedule.get(TOTAL, (None, None))[0]
            if total and not spans_childbearing(age for age, (value, _) in closed.items() if value is not None):
                known = max(known, total - unknown)
            else:
                can_spread = spans_childbearing(closed)
        fate = "spread over the known ones in proportion" if can_spread else "left out"
        self._see(fate, key, "")
        self._unknown[fate] = self._unknown.get(fate, 0) + unknown
        if not can_spread:
            return closed if known or self.of.measure != "births" else {}
        return {age: (value and value * (1 + unknown / known), line) for age, (value, line) in closed.items()}

    def total(self, key: tuple[str, int], schedule: Schedule, closed: Schedule) -> tuple[float, int | None] | None:
        value, line = schedule.get(TOTAL, (None, None))
        if value is None:
            return None
        if self.of.measure == "population" and closed and not _spans_life(closed):
            # The sum of the ages 15 to 49 would pass for the whole population, and quadruple the crude birth rate.
            is_partial = abs(value - sum(one or 0 for one, _ in closed.values())) <= 0.001 * value
            if is_partial and self.name == "population":
                self._see("partial_total", key, "")
            return None if is_partial else (value, line)
        return value, line

    def _see(self, kind: str, key: tuple[str, int], details: str) -> None:
        self._seen.setdefault(kind, ([], details))[0].append(key)

    def notes(self) -> Iterable[Note]:
        for kind, (keys, details) in self._seen.items():
            if kind == "missing_value":
                advice = ' If a mark means nil, give it in a mapping, as in zero = ["-"].'
                message = f"No figure for {self.name} on {details} ({where(keys)}). It is unknown, not 0.{advice}"
                yield Note(kind, message)
            elif kind == "ages_disagree":
                yield Note(kind, f"The {self.name} do not add up ({where(keys)}): {details}.")
            elif kind == "partial_total":
                yield Note(kind, "A total of population is the sum of only some ages, and is ignored.")
            elif self.name in ("births", "women", "population") or not self.figures.mapping.has_repeats:
                count = f"{self._unknown[kind]:,.15g} {self.name} of unknown {self.of.axis}"
                yield Note("unknown_age", f"{count} ({where(keys)}) are {kind}.")


def _spans_life(closed: Schedule) -> bool:
    """Whether its groups run from birth to old age."""
    ages = list(closed)
    return bool(ages) and ages[0].bounds[0] == 0 and ages[-1].start >= 60
