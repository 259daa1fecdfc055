"""The measures with rules of their own: life tables, parities, yearly constants, and people counted on one day."""

from fertility.sources.formats.grid import Grid
from fertility.sources.reading import Note
from fertility.sources.tables.cells import Figures
from fertility.sources.tables.groups import OPEN_END, TOTAL, UNKNOWN, Group
from fertility.sources.tables.measures import Schedule, Series, Variable
from fertility.sources.tables.schedules import Tidier, where

_WOMEN = Variable("population", "female")
_RANGES = {"tfr": (0, 15), "cbr": (0, 0.2), "mean_age": (12, 55), "srb": (0.5, 2), "nrr": (0, 8)}


def drop_impossible(figures: Figures, notes: list[Note]) -> None:
    """Where many of a published measure's figures are impossible, it is another measure, and none of them counts."""
    for of, series in figures.series.items():
        low, high = _RANGES.get(of.measure, (0, None))
        cells = ((key, *cell) for key, schedule in series.items() for cell in schedule.values())
        if high and (wrong := [cell for cell in cells if cell[1] is not None and not low <= cell[1] <= high]):
            cause = f"{of.measure} is {wrong[0][1]:g} ({figures.grid.place(wrong[0][2])}), which it cannot be"
            is_all = 10 * len(wrong) > len(series)
            notes.append(Note("impossible_value", f"{cause}. {'All its' if is_all else 'Such'} figures are ignored."))
            for key in list(series) if is_all else {key for key, *_ in wrong}:
                del series[key]


def yearly(grid: Grid, name: str, series: Series) -> list[tuple]:
    """A yearly figure, which a table by age can give once or repeat on each row."""
    rows = []
    for (country, year), schedule in series.items():
        known = {age: cell for age, cell in schedule.items() if cell[0] is not None}
        cells = [known[TOTAL]] if TOTAL in known else list(known.values())
        if other := next((cell for cell in cells if cell[0] != cells[0][0]), None):
            cause = f"{name} has two values for {country}, {year}. Give one, for all ages together."
            raise grid.error(cause, other[1])
        rows += [(country, year, *cell) for cell in cells[:1]]
    return rows


def mid_year(rows: list[tuple], timing: str) -> list[tuple]:
    """The mean of the people at the start and at the end of each year for which the rows have both."""
    counts = {row[:-2]: row[-2] for row in rows}
    step = 1 if timing == "start" else -1
    pairs = ((row, counts.get((row[0], row[1] + step, *row[2:-2]))) for row in rows)
    return [(*row[:-2], (row[-2] + other) / 2, row[-1]) for row, other in pairs if other is not None]


def divide_by_radix(figures: Figures) -> None:
    grid, lives = figures.grid, figures.series.get(Variable("Lx"), {})
    given = figures.series.pop(Variable("radix"), {})
    cells = [(key, age, cell) for key, one in given.items() for age, cell in one.items() if cell[0] is not None]
    # A Total row may hold the sum of the column.
    cells = [one for one in cells if one[1] not in (TOTAL, UNKNOWN)] or cells
    radixes: dict[tuple[str, int], float | None] = {}
    for key, _, (radix, line) in cells if lives else ():
        if radixes.setdefault(key, radix) != radix:
            raise grid.error("the radix changes inside one life table.", line)
    distinct = set(radixes.values())
    for key, schedule in lives.items():
        radix = radixes.get(key, next(iter(distinct)) if len(distinct) == 1 else None)
        for age, (value, line) in schedule.items():
            if value is not None and not radix:
                raise grid.error(
                    "Lx needs the life table's radix, such as 100000 or 1. Give it in a column radix.", line
                )
            schedule[age] = (value and value / (radix or 1), line)


def life_table(grid: Grid, closed: Schedule) -> Schedule:
    """Without the open top group, whose person-years belong to no width."""
    closed = {age: cell for age, cell in closed.items() if age.kind != "above"}
    for age, (value, line) in closed.items():
        if value is not None and value > age.width * (1 + 1e-9):
            cause = f"Lx / radix is {value:.6g}, more than the years in the age group {age}. Check the radix."
            raise grid.error(cause, line)
        if value is not None and age.start <= 20 and age.width >= 5 and value <= 1:
            raise grid.error(
                f"Lx / radix is only {value:.6g} years in the age group {age}. "
                "Check the radix, and that the column holds person-years (Lx), not survivors (lx).",
                line,
            )
    return closed


def divide_children(figures: Figures) -> None:
    """The children ever born to the women of an age give their mean parity."""
    children = figures.series.pop(Variable("children"), {})
    women = next((one for of, one in figures.series.items() if of._replace(timing=None) == _WOMEN), {})
    for key, schedule in children.items():
        means = figures.series.setdefault(Variable("mean_parity"), {}).setdefault(key, {})
        for age, (count, line) in schedule.items():
            if count is not None and (mothers := women.get(key, {}).get(age, (None,))[0]):
                means.setdefault(age, (count / mothers, line))


def parities(figures: Figures, notes: list[Note]) -> list[tuple]:
    """Take the series by parity out of the figures, and give them as rows of raw.parity."""
    grid = figures.grid
    taken = {of: figures.series.pop(of) for of in list(figures.series) if of.parity}
    women: dict[tuple[str, int], dict[Group, Schedule]] = {}
    means = {}
    for of, series in taken.items():
        cells = [(key, age, cell) for key, schedule in series.items() for age, cell in schedule.items()]
        if of.name == "women":
            for key, age, cell in cells:
                women.setdefault(key, {}).setdefault(age, {})[of.parity or TOTAL] = cell
        elif of.name == "mean_parity":
            means |= {(key, age, (of.parity or TOTAL).start): cell for key, age, cell in cells}
        elif any(cell[0] is not None for *_, cell in cells):
            notes.append(
                Note("unused_column", f"{of.name} is ignored in rows with a parity, which only women can have.")
            )
    if unknown := [key for key, ages in women.items() if any(UNKNOWN in one for one in ages.values())]:
        notes.append(Note("unknown_parity", f"Women of unknown parity ({where(unknown)}) are left out."))
    for of, series in figures.series.items():
        for key in women.keys() & series.keys() if of.name == "women" else ():
            series[key].pop(TOTAL, None)
    tidier, rows = Tidier(figures, _WOMEN, "women"), []
    for key, ages in women.items():
        known = {age: one for age, one in ages.items() if any(value is not None for value, _ in one.values())}
        lines: Schedule = {age: (0.0, next(iter(one.values()))[1]) for age, one in known.items()}
        for age in tidier.closed(key, lines, "age"):
            given = next((one for one in known if one[:2] == age[:2] and one.width in (0, age.width)), OPEN_END)
            counts = known[given]
            present: Schedule = {parity: (0.0, line) for parity, (_, line) in counts.items()}
            for parity in tidier.closed(key, present, "parity"):
                value, line = counts[Group("above", parity.start) if parity.kind == "above" else parity]
                mean = means.get((key, given, parity.start), (None,))[0] if parity.kind == "above" else None
                if mean is not None and mean < parity.start:
                    cause = f"mean_parity is {mean:g}, but it is the mean of the women of parity {parity}."
                    raise grid.error(cause, line)
                rows.append((*key, age.start, age.width, parity.start, parity.is_open, value, mean, line))
    return rows
