"""Series as rows of the raw tables. Each variable is an item, so that tables with other columns join it."""

from collections.abc import Iterator
from dataclasses import dataclass, field

from fertility.schemas import raw
from fertility.schemas.table import Table
from fertility.sources.reading import Note
from fertility.sources.tables import special_measures
from fertility.sources.tables.cells import Figures
from fertility.sources.tables.groups import TOTAL
from fertility.sources.tables.measures import DETERMINANTS, YEARLY, Series, Variable
from fertility.sources.tables.schedules import Tidier

_MARITAL = ("married_women", "marital_births", "nonmarital_births")
#: In a table by duration of marriage, all women are married and all births are marital.
_OF_MARRIAGES = {"women": "married_women", "births": "marital_births"}
_ONLY_BY_AGE = ("asfr", "Lx", "mean_parity", *DETERMINANTS)


@dataclass
class Item:
    """Rows of one raw table that measure one thing."""

    name: str
    table: type[Table]
    #: The columns that the rows have between the population and year at their start, and the line at their end.
    columns: tuple[str, ...]
    rows: list[tuple]
    #: The columns that are the same in all rows.
    constants: dict[str, str | int | None] = field(default_factory=dict)


def items_of(figures: Figures, notes: list[Note]) -> Iterator[Item]:
    grid = figures.grid
    if rows := special_measures.parities(figures, notes):
        columns = ("age", "age_width", "parity", "is_open", "women", "mean_parity")
        yield Item("women_by_parity", raw.Parity, columns, rows)
    special_measures.divide_by_radix(figures)
    special_measures.divide_children(figures)
    for of, series in figures.series.items():
        if (name := of.name) is None:
            continue
        if of.axis == "duration":
            meant = _OF_MARRIAGES.get(name, name)
            is_taken = meant != name and any(other.name == meant for other in figures.series)
            if is_taken or meant not in _OF_MARRIAGES.values():
                if any(value is not None for schedule in series.values() for value, _ in schedule.values()):
                    notes.append(Note("unused_column", f"{name} is ignored in rows with a duration."))
                continue
            name = meant
        if name in YEARLY:
            yield Item(name, raw.Totals, ("value",), special_measures.yearly(grid, name, series), _of_total(of, name))
        elif of.month:
            rows = [(*key, of.month, *schedule[TOTAL]) for key, schedule in series.items()]
            yield Item(f"{name}_by_month", raw.Monthly, ("month", name), rows)
        else:
            yield from _by_age_and_in_all(figures, of, name, series, notes)


def _by_age_and_in_all(figures: Figures, of: Variable, name: str, series: Series, notes: list[Note]) -> Iterator[Item]:
    grid = figures.grid
    tidier = Tidier(figures, of, name)
    completed = figures.series.get(of._replace(is_reached=False), {}) if of.is_reached else {}
    groups, totals = [], []
    for key, schedule in series.items():
        if any(value is not None for value, _ in completed.get(key, {}).values()):
            continue
        closed = tidier.closed(key, schedule)
        if name == "Lx":
            closed = special_measures.life_table(grid, closed)
        if total := tidier.total(key, schedule, closed):
            totals.append((*key, *total))
        country, year = key
        groups += [
            (country, year, age.start, age.width, age.is_open, value, line)
            for age, (value, line) in tidier.spread(key, schedule, closed).items()
        ]
    notes += tidier.notes()
    if name in ("asfr", "Lx") and totals and not figures.has_ages:
        raise grid.error(f"{name} needs an age. Add a column age.", totals[0][-1])
    if of.timing in ("start", "end"):
        totals = special_measures.mid_year(totals, of.timing)
        groups = special_measures.mid_year(groups, of.timing) if name in _MARITAL else groups
    if groups and (item := _by_age(figures, of, name, groups)):
        yield item
    is_low_open = of.order and of.order.kind == "above" and of.order.start < 5
    if of.measure not in _ONLY_BY_AGE and of.axis == "age" and not is_low_open:
        yield Item(name, raw.Totals, ("value",), totals, _of_total(of, name))


def _of_total(of: Variable, name: str) -> dict[str, str | int | None]:
    return {"measure": of.measure if of.order else name, "birth_order": of.order.start if of.order else 0}


def _by_age(figures: Figures, of: Variable, name: str, rows: list[tuple]) -> Item | None:
    item, ages = f"{name}_by_{of.axis}", ("age", "age_width", "is_open")
    if name in _MARITAL:
        return Item(item, raw.Marital, ("start", "width", "is_open", name), rows, {"axis": of.axis})
    if name == "Lx":
        return Item(item, raw.LifeTable, (*ages, "person_years"), rows)
    if name == "mean_parity":
        return Item(item, raw.MeanParity, (*ages, name), rows)
    if name in DETERMINANTS:
        return Item(item, raw.Determinants, (*ages, name), rows)
    if of.measure == "population" and (of.timing in ("start", "end") or not of.is_reached):
        if of.timing == "end":
            rows = [(row[0], row[1] + 1, *row[2:]) for row in rows]
        elif of.is_reached:
            # On 1 January, people are a year younger than the age that they reach in the year.
            rows = [
                (*row[:2], max(row[2] - 1, 0), row[3] - (row[2] == 0), *row[4:]) for row in rows if row[2] + row[3] > 1
            ]
        timing = "start" if of.timing in ("start", "end") else "average"
        return Item(item, raw.Population, (*ages, name), rows, {"timing": timing})
    if of.measure == "population":
        table, column = raw.Exposure, "exposure"
    else:
        table, column = raw.Rates if of.measure == "asfr" else raw.Births, name
    if of.measure not in ("births", "asfr") and name != "women":
        return None
    constants: dict[str, str | int | None] = {"shape": "age_reached" if of.is_reached else "square"}
    if of.order:
        tops = (one.order for one in figures.series if one.measure == of.measure and one.order)
        constants["open_order"] = next((top.start for top in tops if top.kind == "above" and top.start < 5), None)
    if not of.is_reached:
        return Item(item, table, (*ages, column), rows, constants)
    rows = [(*row[:2], row[1] - row[2] if row[3] == 1 else None, *row[2:]) for row in rows]
    return Item(item, table, ("cohort", *ages, column), rows, constants)
