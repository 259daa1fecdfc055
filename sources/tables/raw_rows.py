"""The figures of a file's tables as rows of the raw tables."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace

import polars as pl

from fertility.schemas import frames, raw
from fertility.schemas.errors import DataError
from fertility.schemas.table import Table
from fertility.sources.formats.grid import Grid, Place
from fertility.sources.reading import Note
from fertility.sources.tables import schedules, special_measures, sums
from fertility.sources.tables.cells import Figures
from fertility.sources.tables.complete_mapping import TableMapping
from fertility.sources.tables.items import Item, items_of


class NoFiguresError(DataError):
    """A table whose cells are all empty."""


@dataclass(frozen=True)
class Result:
    """What one table gives."""

    grid: Grid
    mapping: TableMapping
    items: list[Item]
    marks: dict[str, set[tuple[str, int]]]
    notes: list[Note]


def load(figures: Figures) -> Result:
    """The items of one table. It uses the figures up."""
    grid, mapping, notes = figures.grid, figures.mapping, list(figures.notes)
    special_measures.drop_impossible(figures, notes)
    if mapping.ages_start_groups:
        schedules.widen_lower_bounds(figures.series)
    if mapping.absent_is_zero:
        sums.fill_absent(figures)
    sums.add_totals(figures, notes)
    sums.settle_orders(figures, notes)
    sums.settle_months(figures, notes)
    items = [item for item in items_of(figures, notes) if item.rows]
    if not items:
        raise NoFiguresError(grid.label, "there are no figures to load below the header.", mapping.shape.line)
    for mark in grid.about.marks:
        figures.marks[mark] = {row[:2] for item in items for row in item.rows}
    if mapping.year_ends != 12:
        figures.marks["not_calendar_year"] = {row[:2] for item in items for row in item.rows}
    return Result(grid, mapping, items, figures.marks, notes)


def _name(result: Result, item: Item) -> str:
    return result.mapping.item_prefix + item.name


def without_repeats(results: list[Result]) -> tuple[list[Result], list[tuple[Result, DataError]]]:
    """Tables may each repeat a column, such as women. They must then agree on every year that they share."""
    if len(results) < 2:
        return results, []
    seen: dict[tuple, tuple[Grid, list[tuple]]] = {}
    kept, clashes = [], []
    for result in results:
        years: dict[tuple, list[tuple]] = {}
        for item in result.items:
            name = _name(result, item)
            for row in item.rows:
                years.setdefault((name, *row[:2], row[2] if item.table is raw.Monthly else None), []).append(row)
        shared = [key for key in years if key in seen]
        for key in shared:
            grid, rows = seen[key]
            if [row[:-1] for row in rows] != [row[:-1] for row in years[key]]:
                other = f"the table at {grid.place(rows[0][-1])} has other {key[0].split('_by_')[0]}"
                cause = f"duplicate key: {other} for {key[1]}, {key[2]}."
                clashes.append((result, result.grid.error(cause, years[key][0][-1])))
                break
        else:
            repeated = {id(row) for key in shared for row in years[key]}
            items = [replace(item, rows=[row for row in item.rows if id(row) not in repeated]) for item in result.items]
            kept.append(replace(result, items=[item for item in items if item.rows]))
            seen |= {key: (result.grid, rows) for key, rows in years.items() if key not in seen}
    return kept, clashes


def raw_frames(results: Sequence[Result]) -> dict[type[Table], pl.DataFrame]:
    tables: dict[type[Table], dict[str, list]] = {}
    described: dict[str, dict[str, Place]] = {}
    subgroups, marks = {}, {}
    for result in results:
        name = result.mapping.source
        countries: dict[str, None] = {}
        for item in result.items:
            cells = dict(zip(("country", "year", *item.columns, "line"), zip(*item.rows, strict=True), strict=True))
            constants = item.constants | {"source": name, "item": _name(result, item)}
            _append(
                tables.setdefault(item.table, {}),
                cells | {key: [one] * len(item.rows) for key, one in constants.items()},
            )
            countries |= dict.fromkeys(cells["country"])
            for mark, keys in result.marks.items():
                marked = keys.intersection(zip(cells["country"], cells["year"], strict=True))
                marks |= dict.fromkeys((name, constants["item"], *key, mark) for key in sorted(marked))
        _describe(result, list(countries), described.setdefault(name, {}))
        for country in countries:
            for dimension, place, value in result.mapping.subgroups.get(country, ()):
                subgroups[name, "subgroup", country, dimension] = (place, value)
    # The parent that a file of women gives is kept apart, so that a namesake of the births' place shows.
    parent_item = "women_part_of" if raw.Population in tables and raw.Births not in tables else "part_of"
    listings = {
        raw.Places: (
            ("source", "item", "country", "name", "iso_code", "kind", "part_of"),
            _places(described, parent_item),
        ),
        raw.Marks: (("source", "item", "country", "year", "mark"), list(marks)),
        raw.Subgroups: (
            ("source", "item", "country", "dimension", "place", "value"),
            [(*key, *rest) for key, rest in subgroups.items()],
        ),
    }
    for table, (columns, rows) in listings.items():
        if rows:
            tables[table] = dict(zip(columns, map(list, zip(*rows, strict=True)), strict=True))
    return {table: _frame(table, columns) for table, columns in tables.items()}


def _append(columns: dict[str, list], more: Mapping[str, Sequence]) -> None:
    before, added = len(columns.get("country", ())), len(more["country"])
    for name in columns.keys() | more.keys():
        if name not in columns:
            columns[name] = [None] * before
        columns[name] += more.get(name) or [None] * added


def _frame(table: type[Table], columns: dict[str, list]) -> pl.DataFrame:
    types = frames.dtypes(table)
    return pl.DataFrame([pl.Series(name, cells, types.get(name, pl.Int32)) for name, cells in columns.items()])


def _describe(result: Result, countries: list[str], known: dict[str, Place]) -> None:
    """Add the populations that have figures, and those that they are parts of."""
    places, done = result.mapping.places, set(countries)
    for country in countries:
        place, earlier = places[country], known.get(country)
        if earlier and earlier.part_of and place.part_of not in (None, earlier.part_of):
            raise result.grid.error(f"{country} is part_of both {earlier.part_of} and {place.part_of}.")
        if earlier:
            place = replace(earlier if earlier.part_of or not place.part_of else place, name=earlier.name or place.name)
        known[country] = place
        if place.part_of in places and place.part_of not in done:
            done.add(place.part_of)
            countries.append(place.part_of)


def _places(described: dict[str, dict[str, Place]], parent_item: str) -> list[tuple]:
    """A name and a parent are items of their own, so that a later file without them keeps them."""
    rows = []
    for source, places in described.items():
        for country, place in sorted(places.items()):
            rows.append(
                (source, "country", country, None, place.iso_code, None if place.kind == "part" else place.kind, None)
            )
            if place.name:
                rows.append((source, "name", country, place.name, None, None, None))
            if place.part_of or place.kind == "part":
                rows.append((source, parent_item, country, None, None, "part", place.part_of))
    return rows
