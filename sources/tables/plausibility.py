"""Figures that cannot be what their header says, and units that nothing states."""

import re
from collections.abc import Iterator

from fertility.sources.reading import Note
from fertility.sources.tables import phrases
from fertility.sources.tables.body import SCALE
from fertility.sources.tables.groups import TOTAL, Group
from fertility.sources.tables.long import Place
from fertility.sources.tables.series import Figures
from fertility.sources.tables.variables import COUNTS, Series, Variable

_NO_COUNTS = re.compile(r"(?i)\b((mean|average|median) ages?|per ?cent\w*|proportions?|rates?|ratios?)\b|%")
_PER_THOUSAND = re.compile(r"(?i)\bper (1[,. ]?000|thousand)\b|‰")
#: No country has had half as many births in a year, or the world.
_MOST_BIRTHS, _MOST_IN_WORLD = 70e6, 300e6
_RANGES = {"tfr": (0, 15), "cbr": (0, 0.2), "mean_age": (12, 55), "srb": (0.5, 2), "nrr": (0, 8)}


def _cells(series: Series) -> Iterator[tuple[tuple[str, int], Group, float, int | None]]:
    for key, schedule in series.items():
        yield from ((key, age, value, line) for age, (value, line) in schedule.items() if value is not None)


def check_units(figures: Figures, notes: list[Note]) -> None:
    table = figures.table
    for of, series in list(figures.series.items()):
        if of.measure == "asfr" or of.is_fraction:
            advice = "Write 45 percent as 0.45 or as 45%."
            advice = "If it is per 1,000 women, name it asfr_per_1000." if of.measure == "asfr" else advice
            for _, age, value, line in _cells(series):
                if value > 1 and (age != TOTAL or of.is_fraction):
                    raise table.error(f"{of.name} is {value:g}, above 1. {advice}", line)
        elif of.measure in _RANGES:
            _drop_impossible(figures, of, notes)
    counted = any(of.measure in COUNTS for of in figures.series)
    said = next((text for text in (*table.titles, *table.remarks) if SCALE.search(text)), None)
    if said and (counted or table.is_own) and not figures.powers and not figures.is_scaled:
        advice = "If a column is in thousands, end its name with (thousands), or give scale in a mapping."
        notes.append(Note("unit_in_title", f"The file says {said[:80]!r}, but counts are read as written. {advice}"))


def _drop_impossible(figures: Figures, of: Variable, notes: list[Note]) -> None:
    low, high = _RANGES[of.measure]
    series = figures.series[of]
    if wrong := [cell for cell in _cells(series) if not low <= cell[2] <= high]:
        cause = f"{of.measure} is {wrong[0][2]:g} ({figures.table.place(wrong[0][3])}), which it cannot be"
        is_all = 10 * len(wrong) > len(series)
        notes.append(
            Note("impossible_value", f"{cause}. {'All its figures' if is_all else 'Such figures'} are ignored.")
        )
        for key in list(series) if is_all else {key for key, *_ in wrong}:
            del series[key]


def question(figures: Figures, places: dict[str, Place], is_mapped: bool, notes: list[Note]) -> None:
    table = figures.table
    births = {of: series for of, series in figures.series.items() if of.measure == "births"}
    for of, series in births.items():
        if of not in figures.powers and not is_mapped:
            _question_fractions(figures, of, notes)
        for (country, year), _, value, line in _cells(series):
            if value > _MOST_BIRTHS and (value > _MOST_IN_WORLD or places[country].iso_code):
                cause = (
                    f"{country} has {value:,.0f} births in {year} ({table.place(line)}), and no country has so many."
                )
                notes.append(Note("impossible_value", f"{cause} Check the unit that the column's name states."))
                break
    all_births = next((series for of, series in births.items() if of.name == "births" and not of.month), {})
    for of, people in figures.series.items():
        if of.name in ("women", "men") and not of.parity and of.axis == "age" and all_births:
            _compare(figures, of, all_births, people, notes)


def _question_fractions(figures: Figures, of: Variable, notes: list[Note]) -> None:
    counts = [value for _, _, value, _ in _cells(figures.series[of])]
    if 2 * sum(not value.is_integer() for value in counts) <= len(counts):
        return
    table = figures.table

    def says_otherwise(title: str) -> bool:
        is_about_them = phrases.is_heading(title) or max(counts) < 101
        return bool(_PER_THOUSAND.search(title) or (_NO_COUNTS.search(title) and is_about_them))

    could_be_ages = min(counts) > 15 and max(counts) < 45
    if max(counts) < 1000 and (title := next(filter(says_otherwise, table.titles), None)):
        cause = f"{of.name} are no whole numbers, and its title is {title[:100]!r}"
        if not table.is_own or (could_be_ages and re.search(r"(?i)(mean|average|median) age", title)):
            advice = "Say what they are with measure or columns in a mapping."
            raise table.unclear(f"its {cause}, so they are no counts. {advice}")
        notes.append(Note("impossible_value", f"Its {cause}. They are read as counts; check that they are."))
    elif could_be_ages:
        message = f"The {of.name} are fractions near {counts[0]:g}. They are read as counts, but look like mean ages."
        notes.append(Note("impossible_value", message))


def _compare(figures: Figures, of: Variable, births: Series, people: Series, notes: list[Note]) -> None:
    """Beside births, `female` and `male` are as often the babies as the population, which is far more numerous."""
    table = figures.table
    pairs = [
        (key, born, count, line)
        for key, age, count, line in _cells(people)
        if (born := births.get(key, {}).get(age, (None,))[0]) is not None
    ]
    heading = figures.bare_sexes.get(of.sex or "")
    if heading and 0 < sum(pair[2] for pair in pairs) <= sum(pair[1] for pair in pairs):
        raise table.error(
            f"the column {heading!r} is no larger than births, so it may count babies rather than {of.name}. "
            "Name such columns female_births and male_births, or else women and men.",
            table.header_line,
        )
    if of.name == "women" and (found := next((pair for pair in pairs if pair[1] > max(pair[2], 5)), None)):
        (country, year), born, count, line = found
        message = f"{country} {year} has {born:,.15g} births to {count:,.15g} women ({table.place(line)})."
        notes.append(Note("impossible_value", f"{message} Check the columns' names and units."))
