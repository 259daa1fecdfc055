"""The unit, the year and the day of a table's figures, from all its labels together and from its titles."""

import re
from calendar import month_name

from fertility.sources.layouts import Layout
from fertility.sources.mapping import Mapping
from fertility.sources.reading import Note
from fertility.sources.suggest import labels, phrases
from fertility.sources.suggest.questions import BLANK, MEASURE_CHOICES, Answer, blank, offer, shown
from fertility.sources.suggest.table import Table
from fertility.sources.suggest.titles import SCALE, Titles, of_statement
from fertility.sources.tables.groups import TOTAL
from fertility.sources.tables.measures import COUNTS, NOTHING, Meaning, measure_of

#: What the labels of some figures say together, with a line that has them.
Kinds = dict[Meaning, int | None]
_OTHER_BASE = re.compile(r"(?i)\b(per|pour|por|je|par) (100|10[,. ]?000|100[,. ]?000)\b(?![,. ]?\d)")
_PER_CENT = re.compile(r"(?i)\W*(units?\W*)?(in )?(per ?cent(ages?)?|%)\W*")


def check_kinds(table: Table, kinds: Kinds, mapping: Mapping) -> None:
    """Labels that together make a figure which we cannot keep."""
    for said, line in kinds.items():
        if said.duration not in (None, TOTAL) and {said.age, said.parity} - {None, TOTAL}:
            cause = "a row can have a duration or an age, but not both. Give them in separate rows or tables."
            raise table.grid.error(cause, line)
        if said.parity not in (None, TOTAL) and said.age is None and said.measure == "population":
            raise table.grid.error("women by parity need an age, which gives their cohort.", line)
        if said.quarter and said.measure != "population":
            raise table.ask("its figures are by quarter, and we keep those of years and of months.", line=line)
        if said.month and mapping.year_ends not in (None, 12):
            raise table.ask("its figures are by month, so year_ends does not apply. Remove it.", line=line)
    if not any(map(measure_of, kinds)):
        if all(said.measure == "gfr" or (said.per == "women" and said.power and not said.age) for said in kinds):
            cause = "it holds the general fertility rate, which we compute and do not store. Load its births and women."
            raise table.ask(cause)
        raise table.ask("it holds only figures that no table of ours keeps.")


def check_titles(table: Table, titles: Titles, kinds: Kinds) -> None:
    """Unless the user names the measure, a word that we pass over could make the figures others."""
    unknown, only = dict(titles.unknown), titles.restriction
    if _names_column_of_women(table, kinds):
        only = only._replace(sex=None)
    has_only = all(
        getattr(one, trait) for one in kinds for trait in ("sex", "marital", "order") if getattr(only, trait)
    )
    if not (has_only or titles.default) or titles.unit is None:
        unknown.setdefault(next(filter(phrases.is_heading, table.titles), table.titles[0]), "whom or what it counts")
    if unknown:
        line, words = next(iter(unknown.items()))
        raise table.ask(
            f"the title {line[:200]!r} has words that could change what the figures mean: {words[:80]!r}. "
            "If they are all the place's, by calendar year and the mother's age, say what they are with measure in a "
            "mapping. If they are a subgroup's, give them a country of their own too.",
            blank("measure", "births", f"{MEASURE_CHOICES}, if {shown([words])} in the title changes nothing"),
        )


def _names_column_of_women(table: Table, kinds: Kinds) -> bool:
    """In "Births and women by age", the women are some of the figures, and do not make the births those of girls."""
    rest = (re.sub("women|female population", " ", labels.plain(title)) for title in table.titles)
    is_alone = not any(one.sex for words in rest for one in phrases.scan(words)[0])
    return is_alone and {one.sex for one in kinds if one.measure == "population"} == {"female"}


def powers(
    table: Table, titles: Titles, kinds: Kinds, mapping: Mapping, layout: Layout, is_named: bool
) -> dict[str, int]:
    """The power of ten of each measure whose labels state none."""
    if mapping.scale:
        return {}
    found: dict[str, int] = {}
    counts = [said for said in kinds if measure_of(said) in COUNTS]
    rates = [said for said in kinds if measure_of(said) == "asfr"]
    stated = (titles.unit or NOTHING).power
    if not any(said.power or said.multiplier for said in counts) and (counts or table.has_our_names):
        measures = {said.measure or "" for said in counts}
        if stated and stated > 0 and len(measures) == 1 and not is_named:
            found[measures.pop()] = stated
        elif text := next(filter(SCALE.search, (*table.titles, *table.remarks)), None):
            raise table.ask(
                f"the file says {text[:80]!r}, and its columns state no unit. In a mapping, give scale for all its "
                'figures, or name one column like "women (thousands)". scale = 1 reads them as they are written.',
                _ask_for_scale(table, len(measures)),
            )
    contrary = [text for text in table.titles if rates and _OTHER_BASE.search(text)]
    contrary += [text for text in table.titles if len(counts) == len(kinds) and _is_unit_of_rates(text)]
    if contrary:
        cause = f"the title {contrary[0][:100]!r} states another unit than the figures are read in."
        advice = "Give their measure in a mapping, and a scale such as 0.0001 for rates per 10,000."
        raise table.ask(f"{cause} {advice}", blank("scale", 0.0001, "fill it in: the factor that gives our unit"))
    if any(said.power is None and said.age for said in rates):
        found["asfr"] = _power_of_rates(table, stated, mapping, layout)
    return found


def _ask_for_scale(table: Table, measures: int) -> Answer:
    headings = list(table.shape.headings.values())
    if measures < 2 or len(headings) < 2:
        return blank("scale", 1, "fill it in: 1000 if all figures are in thousands, or 1")
    remark = f'replace each "{BLANK}" with a measure and its unit, such as births or women (thousands)'
    return Answer("columns", dict.fromkeys(headings, BLANK), remark, stand_in={headings[-1]: "women (thousands)"})


def _is_unit_of_rates(text: str) -> bool:
    if _PER_CENT.fullmatch(text):
        return True
    return not phrases.is_heading(text) and bool((said := of_statement(text)) and (said.power or 0) < 0)


def _power_of_rates(table: Table, in_titles: int | None, mapping: Mapping, layout: Layout) -> int:
    given = phrases.meaning(mapping.measure or "")
    if given and given.measure == "asfr" and given.power is not None:
        return given.power
    if layout.rates_per_1000 or in_titles == -3:
        return -3
    if table.has_our_names or in_titles == 0:
        return 0
    raise table.ask(
        "nothing says whether its rates are per woman or per 1,000, and of one year. "
        'Give measure = "asfr" or "asfr_per_1000" in a mapping, and scale = 0.2 for sums over five years of age.',
        blank("measure", "asfr_per_1000", "fill it in: asfr_per_1000, or asfr for rates per woman"),
    )


def timing(table: Table, titles: Titles, kinds: Kinds, mapping: Mapping, is_named: bool) -> str | None:
    """When the people were counted whose labels do not say."""
    undated = [
        said for said in kinds if measure_of(said) == "population" and not (said.timing or said.month or said.quarter)
    ]
    if mapping.timing or not undated:
        return mapping.timing
    if titles.timing and not any(said.timing for said in kinds):
        return titles.timing
    # Beside births, an office gives the women that it relates them to.
    if table.has_our_names or any(said.measure != "population" for said in kinds):
        return None
    if not is_named:
        raise table.ask(
            "nothing says on which day of the year its people were counted. "
            'Give timing = "start", "end" or "average" in a mapping.',
            blank("timing", "average", "fill it in: start (1 January), end (31 December) or average (mid-year)"),
        )
    advice = 'If they are those of 1 January or 31 December, give timing = "start" or "end".'
    table.notes.append(Note("timing", f"The mapping gives no timing, so the people are those of mid-year. {advice}"))
    return None


def year(table: Table, titles: Titles, dated: list[str], mapping: Mapping) -> int | None:
    """That of all figures, where no label gives it. `dated` are the columns that have years."""
    if titles.year_end and titles.year_end[0] != 12 and mapping.year_ends is None:
        month, line = titles.year_end
        raise table.ask(
            f"the title {line[:100]!r} says that its years end in {month_name[month]}, so they are no calendar years. "
            f"Give year_ends = {month} in a mapping.",
            offer("year_ends", month, f"its years end in {month_name[month]}, and load under a source of their own"),
        )
    if len(dated) > 1:
        raise table.ask(f"years stand in both {shown(dated)}. Call one of them ignore in columns of a mapping.")
    if dated:
        return None
    if found := mapping.year or (min(titles.years) if len(titles.years) == 1 else None):
        return found
    cause = "the table has no column year. Add one, or give year in a mapping."
    raise table.ask(cause, blank("year", 2000, "fill it in: the year of the figures"))


def place_names(table: Table, roles: dict[str, str], country: str | None) -> set[str]:
    """The places that a title may name: those of the table."""
    texts = (text for name, role in roles.items() if role in ("country", "name") for text in table.labels(name))
    return set(map(labels.plain, (*texts, country or ""))) - {""} if table.titles else set()
