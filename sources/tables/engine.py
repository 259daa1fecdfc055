"""One long table through its mapping, to the items that it holds."""

import re
import unicodedata
from dataclasses import dataclass, replace

from fertility.sources.mapping import Mapping
from fertility.sources.reading import Note, Options
from fertility.sources.tables import (
    layouts,
    measures,
    places,
    plausibility,
    roles,
    schedules,
    selection,
    series,
    sums,
)
from fertility.sources.tables.items import Item, items_of
from fertility.sources.tables.layouts import Layout
from fertility.sources.tables.long import LongTable, UnclearError
from fertility.sources.tables.places import Populations

#: The roles whose labels are added up where a table has no total, and their fields of a variable.
_ADDED_UP = {"sex": "sex", "birth_order": "order", "marital_status": "marital"}


class NoFiguresError(UnclearError):
    """A table whose cells are all empty."""


@dataclass(frozen=True)
class Result:
    table: LongTable
    layout: Layout
    roles: dict[str, str]
    populations: Populations
    items: list[Item]
    marks: dict[str, set[tuple[str, int]]]
    notes: list[Note]


def country_of(options: Options) -> str | None:
    return unicodedata.normalize("NFC", options.country or "").strip() or None


def layout_of(table: LongTable, options: Options) -> Layout:
    name = table.layout
    if name is None and not table.is_own:
        first = (cells[0] for cells in table.dimensions.values() if cells)
        header = [*table.dimensions, *table.headings()]
        name = layouts.recognised(
            header, table.titles, [places.iso_code(text) for text in (country_of(options), *first)]
        )
    if name is None:
        return Layout()
    pattern = layouts.layout(name).dataset_in_name
    in_name = pattern and re.search(pattern, table.file.name)
    return layouts.layout(name, table.dataset or (in_name[0].replace("-", "") if in_name else None))


def roles_of(table: LongTable, mapping: Mapping) -> dict[str, str]:
    found = roles.roles(table, mapping)
    if selection.ALL_OTHERS in mapping.by:
        chosen = set(map(roles.key, mapping.keep))
        found |= {name: "by" for name in table.dimensions if name not in found and roles.key(name) not in chosen}
    return found


def _no_figures(table: LongTable) -> NoFiguresError:
    return NoFiguresError(table.label, "there are no figures to load below the header.", table.header_line)


def interpreted(table: LongTable, options: Options) -> Result:
    layout, given = layout_of(table, options), options.mapping or Mapping()
    if layout.refuse:
        raise table.unclear(layout.refuse)
    mapping = given.over(layout.mapping) if layout.title else given
    if layout.title and not table.layout:
        table = replace(table, layout=layout.title)
    notes = list(table.notes)
    if layout.note and not (given.timing or given.age):
        notes.append(Note("layout", layout.note, "note"))
    selection.check_names(table, given)
    measures.check_headings(table, mapping)
    found = roles_of(table, mapping)
    table = selection.without_unknown(
        selection.kept(table, mapping), found, mapping, options.mapping is not None, notes
    )
    if not table.values:
        raise _no_figures(table)
    is_plain = table.is_own and options.mapping is None
    try:
        whose = places.populations(table, found, mapping, country_of(options), layout.strip, is_plain)
    except places.NoCountryError:
        # What the table holds is the first thing to know.
        series.collected(table, found, mapping, list(map(str, range(len(table.values)))), [])
        raise
    figures = series.collected(table, found, mapping, whose.of_cells, notes)
    plausibility.check_units(figures, notes)
    if not layout.source:
        schedules.widen_lower_bounds(figures.series, notes)
        plausibility.question(figures, whose.places, bool(given.measure or given.scale), notes)
    if mapping.absent_is_zero:
        sums.fill_absent(figures)
    is_crossed = not is_plain and (not table.is_own or given.measure)
    sums.add_totals(figures, [field for role, field in _ADDED_UP.items() if is_crossed or role in found.values()])
    sums.settle_orders(figures, notes)
    sums.settle_months(figures, notes)
    is_people = all(of.measure == "population" for of in figures.series)
    if not table.is_own and is_people and not all(of.timing for of in figures.series):
        advice = 'If it is that of 1 January or 31 December, give timing = "start" or "end" in a mapping.'
        notes.append(Note("timing", f"The population is read as that of the middle of the year. {advice}"))
    items = [item for item in items_of(figures, notes) if item.rows]
    if not items:
        raise _no_figures(table)
    return Result(table, layout, found, whose, items, figures.marks, notes)
