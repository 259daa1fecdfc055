"""A long table's cells as series: for each variable, a schedule for each population and year."""

import re
from collections import defaultdict
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field
from datetime import date
from itertools import repeat
from typing import NamedTuple

from fertility.sources.mapping import Mapping
from fertility.sources.own.headers import YEARLY
from fertility.sources.reading import Note
from fertility.sources.tables import labels, meanings, measures, phrases, values
from fertility.sources.tables.groups import TOTAL, Group
from fertility.sources.tables.long import HEADING, LongTable
from fertility.sources.tables.phrases import Meaning
from fertility.sources.tables.selection import shown
from fertility.sources.tables.values import Unit
from fertility.sources.tables.variables import COUNTS, Series, Variable, variable

_MARKS = {"p": "provisional", "e": "estimated", "b": "break"}
_CHILD = re.compile("(?i)child|infant|baby|barnets")


@dataclass
class Figures:
    """What one table holds."""

    table: LongTable
    series: dict[Variable, Series] = field(default_factory=dict)
    #: The populations and years that have each mark, such as provisional.
    marks: dict[str, set[tuple[str, int]]] = field(default_factory=dict)
    #: The counts that the table gives in thousands or millions, with that power of ten.
    powers: dict[Variable, int | None] = field(default_factory=dict)
    is_scaled: bool = False
    has_ages: bool = False
    #: The headings that say `female` or `male` and not of what, by sex.
    bare_sexes: dict[str, str] = field(default_factory=dict)


class _Target(NamedTuple):
    """Where the cells of one kind go."""

    of: Variable
    age: Group
    flag: str
    unit: Unit


def collected(
    table: LongTable, roles: dict[str, str], mapping: Mapping, countries: Sequence[str], notes: list[Note]
) -> Figures:
    names = [name for name, role in roles.items() if role in meanings.MEANINGFUL]
    known = {name: meanings.of_labels(table, name, roles[name], mapping) for name in names}
    default = measures.default_measure(table, roles, mapping, known, notes)
    measures.note_unknown(table, roles, known, default, mapping, notes)
    said, kind_of = _kinds(table, known)
    completed = phrases.combined if mapping.measure else phrases.under_title
    said = [one and (one if one.measure else completed(one, default)) for one in said]
    measures.check_meanings(table, said, kind_of, mapping, roles)
    targets = _targets(table, said, mapping)
    if not any(targets):
        raise table.unclear(measures.what_it_lacks(roles, known, said))
    figures = Figures(table, is_scaled=bool(mapping.scale), has_ages=any(one and one.age for one in said))
    figures.powers = {one.of: one.unit.power for one in targets if one and (one.unit.power or 0) > 0}
    for text, one in known.get(HEADING, {}).items():
        if one and one.measure == "population" and re.match(r"(?i)\W*(fe)?male(?!s?[\W_]*(pop|exposure))", text):
            figures.bare_sexes[one.sex or ""] = text
    years = _years(table, known, mapping)
    units = [one and one.unit for one in targets]
    numbers = values.read(table, list(map(units.__getitem__, kind_of)), mapping, notes)
    _infer_units(table, targets, numbers)
    series = {one.of: defaultdict(dict) for one in targets if one}
    ways = [one and (series[one.of], numbers[one.unit], one.age, one.flag) for one in targets]
    flags, forecasts = table.flags or repeat(""), []
    for kind, country, year, text, line, apart in zip(
        kind_of, countries, years, table.values, table.lines, flags, strict=False
    ):
        if (way := ways[kind]) is None or year is None:
            continue
        schedules, numbered, age, flag = way
        value, beside = numbered[text]
        if value is not None and (flag or apart or beside):
            letters = flag + labels.flags(apart) + labels.flags(beside)
            for mark in filter(None, map(_MARKS.get, letters)):
                figures.marks.setdefault(mark, set()).add((country, year))
            if "f" in letters:
                value = None
                forecasts.append(line)
        schedule = schedules[country, year]
        if (earlier := schedule.get(age)) is None or earlier[0] is None:
            schedule[age] = (value, line)
        elif value is not None and (table.is_own or value != earlier[0]):
            where = "another cell" if earlier[1] in (None, line) else f"line {earlier[1]}"
            what = f"{next(one.unit.name for one in targets[kind:] if one)} for {country}, {year}, {age}"
            raise table.error(f"duplicate key: {where} has {what} too. Remove one.", line)
    figures.series = {of: dict(one) for of, one in series.items()}
    if forecasts:
        message = f"Figures flagged as forecasts are left out: {len(forecasts):,}, from {table.place(forecasts[0])} on."
        notes.append(Note("forecast_left_out", message, "note" if table.layout else "warning"))
    if not table.layout and any(role == "sex" and not _CHILD.search(name) for name, role in roles.items()):
        _read_as_mothers(figures, notes)
    return figures


def _kinds(table: LongTable, known: dict[str, dict]) -> tuple[list[Meaning | None], list[int]]:
    """The distinct meanings of the cells, their years aside, and the number of each cell's."""
    meant: dict[Meaning | None, int] = {}
    columns = []
    for name, of_labels in known.items():
        numbers = {
            text: meant.setdefault(one and one._replace(year=None), len(meant)) for text, one in of_labels.items()
        }
        columns.append(map(numbers.__getitem__, table.dimensions[name]))
    kinds: dict[tuple[int, ...], int] = {}
    cells = zip(*columns, strict=True) if columns else [()] * len(table.values)
    kind_of = [kinds.setdefault(cell, len(kinds)) for cell in cells]
    parts = list(meant)
    return [phrases.combined(*map(parts.__getitem__, kind)) for kind in kinds], kind_of


def _years(table: LongTable, known: dict[str, dict], mapping: Mapping) -> Iterable[int | None]:
    """Each cell's year, from its labels, or else from the mapping or the title."""
    dated = {name: {text: one and one.year for text, one in said.items()} for name, said in known.items()}
    dated = {name: years for name, years in dated.items() if any(years.values())}
    if len(dated) > 1:
        raise table.unclear(
            f"years stand in both {shown(list(dated))}. Call one of them ignore in columns of a mapping."
        )
    for name, years in dated.items():
        last = max(filter(None, years.values()))
        if last > date.today().year + 1 and not (table.is_own or table.layout or mapping != Mapping()):
            raise table.unclear(f"it runs to {last}, so it holds a projection. Choose the past years with keep.")
        return map(years.__getitem__, table.dimensions[name])
    in_titles = {year for title in table.titles if phrases.is_heading(title) for year in phrases.title_years(title)}
    if (year := mapping.year or (min(in_titles) if len(in_titles) == 1 else None)) is None:
        raise table.unclear("the table has no column year. Add one, or give year in a mapping.")
    return repeat(year)


def _targets(table: LongTable, said: list[Meaning | None], mapping: Mapping) -> list[_Target | None]:
    days = {one.day_timing for one in said if one}
    # A date such as 1 January is the day of a population, unless it stands beside births for their year.
    timing = days.pop() if len(days) == 1 and {one.measure for one in said if one} <= {"population", None} else None
    has_parities = any(one and one.parity not in (None, TOTAL) for one in said)
    has_durations = any(one and one.duration not in (None, TOTAL) for one in said)

    def target(one: Meaning) -> _Target | None:
        if not (found := variable(one, mapping.age == "reached", mapping.timing or one.timing or timing)):
            return None
        of, age = found
        # Beside rows by parity, a Total of women is their sum, which may be 100 percent or the size of a sample.
        if (has_parities and one.parity == TOTAL and of.name == "women") or (
            has_durations and one.duration == age == TOTAL and of.measure not in YEARLY
        ):
            return None
        is_rate = of.measure in ("cbr", "tfr") or (of.measure == "asfr" and age != TOTAL and not table.is_own)
        power = None if one.power is None and is_rate and not mapping.scale else one.power or 0
        is_count = of.measure in (*COUNTS, "radix", "children")
        return _Target(of, age, one.flag or "", Unit(of.name or of.measure, power, is_count, of.is_fraction))

    return [one and target(one) for one in said]


def _infer_units(table: LongTable, targets: list[_Target | None], numbers: dict[Unit, dict]) -> None:
    """Where nothing states their unit, rates above 1 are per 1,000, and so is a TFR in the hundreds."""
    for measure, most in (("asfr", 1), ("cbr", 1), ("tfr", 300)):
        unitless = [one for one in targets if one and one.of.measure == measure and one.unit.power is None]
        units = {one.unit for one in unitless}
        if any((value or 0) > most for unit in units for value, _ in numbers[unit].values()):
            for unit in units:
                numbers[unit] = {
                    text: (value and values.scaled(value, -3), flags) for text, (value, flags) in numbers[unit].items()
                }
        elif measure == "asfr" and unitless and not any(20 <= one.age.start < 40 for one in unitless):
            raise table.unclear("nothing says whether its rates are per woman or per 1,000. Give measure in a mapping.")


def _read_as_mothers(figures: Figures, notes: list[Note]) -> None:
    """Beside births, sex is the child's. But in a table of births and people where no male has any, it is theirs."""
    births = [of for of in figures.series if of.measure == "births"]
    others = (schedule for of in births if of.sex != "female" for schedule in figures.series[of].values())
    has_people = any(of.measure == "population" for of in figures.series)
    if not births or not has_people or any(value for schedule in others for value, _ in schedule.values()):
        return
    taken = {of: figures.series.pop(of) for of in births}
    figures.series |= {of._replace(sex=None): series for of, series in taken.items() if of.sex == "female"}
    notes.append(Note("sex_of_mother", "Only females have births, so sex is read as that of the mothers.", "note"))
