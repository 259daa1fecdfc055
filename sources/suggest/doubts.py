"""Figures that cannot be what their mapping says, or that could well be something else."""

import re
from collections.abc import Collection, Iterator
from datetime import date
from itertools import pairwise
from statistics import median

from fertility.sources.mapping import Mapping
from fertility.sources.suggest import phrases
from fertility.sources.suggest.questions import MEASURE_CHOICES, Answer, blank, blank_labels, offer
from fertility.sources.suggest.table import Table
from fertility.sources.tables.cells import Figures
from fertility.sources.tables.groups import TOTAL, Group
from fertility.sources.tables.measures import COUNTS, Series, Variable

_NO_COUNTS = re.compile(r"(?i)\b((mean|average|median) ages?|per ?cent\w*|proportions?|rates?|ratios?)\b|%")
_PER_THOUSAND = re.compile(r"(?i)\bper (1[,. ]?000|thousand)\b|‰")
#: No country has had half as many births in a year, or the world.
_MOST_BIRTHS, _MOST_IN_WORLD = 70e6, 300e6
#: Births at a single age outside these are those of a code, such as 99 for unknown.
_MOTHERS_AGES = range(8, 75)
_ASK_SCALE = blank("scale", 0.001, "fill it in: the factor that gives our unit, such as 0.001")


def cells(series: Series) -> Iterator[tuple[tuple[str, int], Group, float, int | None]]:
    for key, schedule in series.items():
        yield from ((key, age, value, line) for age, (value, line) in schedule.items() if value is not None)


def check_ranges(table: Table, figures: Figures) -> None:
    for of, series in figures.series.items():
        if of.measure == "asfr" or of.is_fraction:
            advice = "Write 45 percent as 0.45 or as 45%."
            if of.measure == "asfr":
                advice = "If it is per 1,000 women, name it asfr_per_1000. For another unit, give a scale in a mapping."
            for _, age, value, line in cells(series):
                if value > 1 and (age != TOTAL or of.is_fraction):
                    remark = "fill it in: 0.1 beside asfr_per_1000, or 0.0001 beside asfr, for rates per 10,000"
                    answer = blank("scale", 0.0001, remark)
                    raise table.ask(f"{of.name} is {value:g}, above 1. {advice}", answer, line=line)
        elif of.measure == "tfr" and (found := list(cells(series))) and min(cell[2] for cell in found) > 300:
            cause = (
                f'tfr is {found[0][2]:g}. If it is per 1,000 women, call it "tfr per 1000" in a mapping, or give scale.'
            )
            raise table.ask(cause, _ASK_SCALE, line=found[0][3])


def check_years(table: Table, figures: Figures, mapping: Mapping) -> None:
    today = date.today()
    begun = today.year + (today.month > (mapping.year_ends or 12))
    later = ({key: one for key, one in series.items() if key[1] > begun} for series in figures.series.values())
    if not mapping.projection and (found := next((cell for series in later for cell in cells(series)), None)):
        raise table.ask(
            f"it has figures for {found[0][1]}, a year that has not begun. Correct the year, choose the past ones with "
            "keep, or give projection = true in a mapping if the table is a projection.",
            offer("projection", True, "if the table is a projection, which loads under a source of its own"),
            line=found[3],
        )


def check_counts(
    table: Table, figures: Figures, mapping: Mapping, scaled: Collection[str], bare: dict[str, str]
) -> None:
    """`scaled` are the measures with a stated unit, and `bare` the labels that say only female or male, by sex."""
    births = {of: series for of, series in figures.series.items() if of.measure == "births"}
    for of, series in figures.series.items():
        if of.measure in COUNTS and of.measure not in scaled and not (of.parity or mapping.scale or mapping.decimal):
            _check_fractions(table, of, series, mapping)
    for series in births.values():
        for (country, year), _, value, line in cells(series):
            if value > _MOST_BIRTHS and (value > _MOST_IN_WORLD or figures.mapping.places[country].iso_code):
                cause = f"{country} has {value:,.0f} births in {year}, and no country has so many."
                raise table.ask(f"{cause} Check the unit that the column's name states.", _ASK_SCALE, line=line)
    all_births = next((series for of, series in births.items() if of.name == "births" and not of.month), {})
    for of, people in figures.series.items():
        if of.name in ("women", "men") and not of.parity and of.axis == "age" and all_births:
            _compare(table, of, all_births, people, bare.get(of.sex or ""))


def _check_fractions(table: Table, of: Variable, series: Series, mapping: Mapping) -> None:
    fractions = [(value, line) for _, _, value, line in cells(series) if not value.is_integer()]
    if not fractions:
        return
    counts = [value for _, _, value, _ in cells(series)]
    wholes, (first, line) = [value for value in counts if value and value.is_integer()], fractions[0]
    # A spreadsheet makes 1.15 of 1.150.
    is_like_thousands = all(1 <= value < 1000 and round(value, 3) == value for value, _ in fractions)
    if is_like_thousands and 3 * len(wholes) >= len(fractions):
        typical = median(value for value, _ in fractions)
        is_lone = 4 * len(fractions) <= len(wholes) and 20 * typical < max(wholes)
        if is_lone or (max(counts) < 1000 and 4 * typical < median(wholes)):
            raise table.ask(
                f"{of.name} is {first:g} among whole counts, so its point may once have separated thousands. "
                "Correct it, or give decimal in a mapping if it is a fraction.",
                offer("decimal", ".", 'if the counts can have fractions; "," if the comma is the decimal mark'),
                line=line,
            )
    if of.measure != "births" or mapping.measure or 2 * len(fractions) <= len(counts) or max(counts) >= 1000:
        return
    titles = (one for one in table.titles if _NO_COUNTS.search(one) and (phrases.is_heading(one) or max(counts) < 101))
    title = next(filter(_PER_THOUSAND.search, table.titles), None) or next(titles, None)
    cause = None
    if title and (not table.has_our_names or _PER_THOUSAND.search(title) or "age" in title):
        cause = f"its {of.name} are no whole numbers, and its title is {title[:100]!r}, so they are no counts."
    elif min(counts) > 15 and max(counts) < 45:
        cause = f"its {of.name} are fractions near {first:g}, and look like mean ages."
    if cause:
        answer = blank("measure", "births", MEASURE_CHOICES)
        raise table.ask(f"{cause} Say what they are with measure in a mapping.", answer, line=line)


def _compare(table: Table, of: Variable, births: Series, people: Series, bare: str | None) -> None:
    """Beside births, `female` and `male` are as often the babies as the population, which is far more numerous."""
    pairs = [
        (key, born, count, line)
        for key, age, count, line in cells(people)
        if (born := births.get(key, {}).get(age, (None,))[0]) is not None
    ]
    born, counted = sum(pair[1] for pair in pairs), sum(pair[2] for pair in pairs)
    if bare and 0 < counted <= born:
        raise table.ask(
            f"the column {bare!r} is no larger than births, so it may count babies rather than {of.name}. "
            "Name such columns female_births and male_births, or else women and men.",
            blank_labels([bare], f"{of.sex}_births or {of.name}"),
        )
    if of.name == "women" and born > max(counted, 5) and counted:
        (country, year), born, count, line = next(pair for pair in pairs if pair[1] > pair[2])
        cause = f"{country} {year} has {born:,.15g} births to {count:,.15g} women."
        advice = 'Check the columns\' names and units: a mapping can call one "women (thousands)".'
        raise table.ask(f"{cause} {advice}", line=line)


def check_ages(table: Table, figures: Figures, written: dict[Group, str]) -> None:
    """`written` is the file's own label of each age that the mapping does not give."""
    for of, series in figures.series.items():
        ages = (
            {age for schedule in series.values() for age in schedule if age in written} if of.axis == "age" else set()
        )
        codes = {age for age in ages if age.kind in ("single", "range") and not _can_be_mothers(age)}
        if (
            of.measure == "births"
            and codes
            and (found := next((c for c in cells(series) if c[1] in codes and c[2]), None))
        ):
            text = written[found[1]]
            if len(codes) > 2:
                cause = f"it has births at ages such as {text!r}, which no mother has. Check its measure."
                raise table.ask(cause, blank("measure", "population", MEASURE_CHOICES), line=found[3])
            cause = f"{found[2]:,.15g} births have the age {text!r}, which no mother has."
            advice = f'If it is a code, give labels = {{ "{text}" = "unknown" }} in a mapping.'
            raise table.ask(f"{cause} {advice}", blank_labels([text], "unknown, Total or ignore"), line=found[3])
        if of.name in ("women", "married_women") and not of.parity:
            for age in sorted(age for age in ages if age.is_open and 15 <= age.start < 50):
                _check_open_group(table, of, series, age, written[age])


def check_totals(table: Table, figures: Figures) -> None:
    """A figure with no age is the total of the ages. One below their sum has rather lost its age."""
    for of, series in figures.series.items():
        for (country, year), schedule in series.items() if of.measure in COUNTS and of.axis == "age" else ():
            total, line = schedule.get(TOTAL, (None, None))
            ages = sorted((age for age in schedule if age.kind in ("single", "range")), key=lambda age: age.bounds)
            has_subtotals = any(one.end > later.start for one, later in pairwise(ages))
            counts = [schedule[age][0] or 0 for age in ages]
            if total is not None and total < 0.9 * (max(counts) if has_subtotals else sum(counts)):
                cause = (
                    f"{of.name} of {country}, {year} has {total:,.15g} with no age, too few for the total of its ages."
                )
                raise table.ask(f"{cause} Fill in the age, or write Total.", line=line)


def _can_be_mothers(age: Group) -> bool:
    return age.end > _MOTHERS_AGES.start and age.start < _MOTHERS_AGES.stop


def _check_open_group(table: Table, of: Variable, series: Series, age: Group, text: str) -> None:
    """If "40+" counts the women of 80 too, or "<20" the girls of 2, its rate is far too low."""
    for schedule in series.values():
        count, line = schedule.get(age, (None, None))
        known = [(one, value) for one, (value, _) in schedule.items() if value and one.kind in ("single", "range")]
        if not count or any(age.bounds[0] <= one.start < age.bounds[1] for one, _ in known):
            continue
        if age.kind == "below":
            following = (value / one.width for one, value in known if one.start == age.end)
            if not any(count / age.width > 2 * women for women in following):
                continue
        elif age.width:
            continue
        closed = f"{age.start}-{age.start + (age.width or 5) - 1}"
        remark = f'replace "…" with the ages that the women have, such as {closed}, or with ignore'
        raise table.ask(
            f"the {of.name} of age {text!r} are an open group, and a rate needs the ages that they have. "
            f'If they are aged {closed}, give labels = {{ "{text}" = "{closed}" }} in a mapping.',
            Answer("labels", {text: "…"}, remark, stand_in={text: closed}),
            line=line,
        )
