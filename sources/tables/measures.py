"""What a table measures where its labels do not say, and why one is of no use."""

import re

from fertility.sources.mapping import Mapping
from fertility.sources.reading import Note
from fertility.sources.tables import meanings, phrases
from fertility.sources.tables.groups import TOTAL
from fertility.sources.tables.long import HEADING, LongTable
from fertility.sources.tables.phrases import Meaning
from fertility.sources.tables.roles import UNNAMED
from fertility.sources.tables.selection import shown

_FATHER = re.compile(r"(?i)father|paternal|fader|vater|padre|père")
_MOTHER = re.compile(r"(?i)mother|maternal|moder|mutter|madre|mère")
_OTHER_GROUPS = re.compile(r"(?i)gestation|duration|interval|weight")
_COHORT = re.compile(r"(?i)year of marriage|mother'?s'? year of birth|year of birth of (the )?(mother|wom[ae]n)")


def default_measure(
    table: LongTable, roles: dict[str, str], mapping: Mapping, known: dict[str, dict], notes: list[Note]
) -> Meaning | None:
    """What the cells hold whose labels do not say. Labels such as Male and Female then name its sexes."""
    titled = next(
        ((title, said) for title in table.titles if (said := phrases.title_meaning(title, table.titles))), None
    )
    default = phrases.meaning(mapping.measure) if mapping.measure else titled and titled[1]
    stated = [(name, text) for name in known if roles[name] == "measure" for text, said in known[name].items() if said]
    bare = {
        (name, text): said
        for name, text in stated
        if known[name][text].measure and (said := phrases.phrase(text)) and said.sex and not said.measure
    }
    others = {known[name][text].measure for name, text in stated if (name, text) not in bare} - {None}
    is_by_sex = {said.sex for said in bare.values()} == {"male", "female"} and "age" not in roles.values()
    # In an own table, a title outweighs only the names male and female.
    is_doubtful = is_by_sex and all("male" in text.lower() for _, text in bare)
    if is_doubtful and not others and default is None:
        advice = 'If they are babies, give measure = "births" in a mapping.'
        notes.append(Note("measure_assumed", f"{shown([text for _, text in bare])} are read as people. {advice}"))
    if default is None:
        return None
    if not others and (mapping.measure or is_doubtful or not table.is_own):
        for (name, text), said in bare.items():
            known[name][text] = said
    headings = known.get(HEADING, {})
    if mapping.measure and len(headings) == 1 and not mapping.columns and list(roles.values()).count("measure") == 1:
        # The user knows better than the one column's name, as where "Number of Births" are those outside marriage.
        for text, said in headings.items():
            headings[text] = said and Meaning(
                year=said.year, age=said.age, power=said.power if default.power is None else None
            )
    if titled and not mapping.measure and not others and (is_doubtful or not table.is_own):
        name = default.measure if not (default.sex or default.marital or default.order) else "the measure"
        notes.append(Note("measure_in_title", f"Read as {name}, since the title is {titled[0][:100]!r}.", "note"))
    if not table.is_own:
        # "Births by age (thousands)" holds for a column Births too.
        for name, text in stated:
            if (said := known[name][text]) and said.measure == default.measure and not (said.is_rate or said.per):
                known[name][text] = phrases.combined(said, default) or said
    return default


def note_unknown(
    table: LongTable,
    roles: dict[str, str],
    known: dict[str, dict],
    default: Meaning | None,
    mapping: Mapping,
    notes: list[Note],
) -> None:
    alone = list(roles.values()).count("measure") == 1 and default is None
    for name in (name for name in known if roles[name] == "measure"):
        ignored = {theirs for theirs, ours in mapping.columns.items() if ours == meanings.IGNORE}
        unknown = [text for text, said in known[name].items() if not said or (alone and not said.measure)]
        if unknown := [text for text in unknown if text not in ignored]:
            what = (
                "Unknown columns are ignored" if name == HEADING else f"In column {name}, unknown measures are ignored"
            )
            severity = "warning" if table.layout is None else "note"
            notes.append(Note("unknown_column", f"{what}: {shown(unknown, 8)}.", severity))


def check_headings(table: LongTable, mapping: Mapping) -> None:
    """Where no column of figures is understood, that is the first thing to say."""
    headings = table.headings()
    if headings and not any(meanings.of_heading(text, mapping) for text in headings):
        raise table.unclear(_unknown_measures(headings))


def _unknown_measures(texts: list[str]) -> str:
    advice = (
        "Name them in columns or labels of a mapping, "
        "unless they are figures that no table of ours keeps, such as the general fertility rate."
    )
    return f"no column holds a known measure, such as births, women or asfr. Unknown are {shown(texts)}. {advice}"


def check_meanings(
    table: LongTable, said: list[Meaning | None], kind_of: list[int], mapping: Mapping, roles: dict[str, str]
) -> None:
    for kind, one in enumerate(said):
        if not one or not one.measure:
            continue
        if one.duration not in (None, TOTAL) and {one.age, one.parity} - {None, TOTAL}:
            cause = "a row can have a duration or an age, but not both. Give them in separate rows or tables."
            raise table.error(cause, table.lines[kind_of.index(kind)])
        if one.parity not in (None, TOTAL) and one.age is None and one.measure == "population":
            raise table.error(
                "women by parity need an age, which gives their cohort.", table.lines[kind_of.index(kind)]
            )
        if one.quarter and one.measure != "population":
            raise table.unclear("its figures are by quarter, and we keep those of years and of months.")
    if not mapping.columns:
        _check_titles(table, [one for one in said if one], roles)


def _check_titles(table: LongTable, said: list[Meaning], roles: dict[str, str]) -> None:
    """Only its title may tell that a table's ages are not the mother's, or that its years are not calendar years."""
    named = {role: name for name, role in roles.items() if not UNNAMED.fullmatch(name)}
    names = " ".join([named.get("age", ""), *table.dimensions.get(HEADING, [])[:1]])
    has_ages = any(one.age not in (None, TOTAL) and one.measure != "population" for one in said)
    are_ages_guessed = has_ages and not table.is_own and "age" not in named
    # The year of birth of a birth is its calendar year.
    has_births = any(one.measure == "births" and not one.is_rate for one in said)
    for title in filter(phrases.is_heading, table.titles):
        words = title.lower()
        is_by_other = are_ages_guessed and _OTHER_GROUPS.search(title) and not re.search(r"\bby age\b", words)
        is_other_age = _FATHER.search(title) or is_by_other
        if has_ages and is_other_age and not _MOTHER.search(f"{names} {title}"):
            raise table.unclear(f"its title is {title[:100]!r}, and we keep births by the age of the mother only.")
        is_by_cohort = _COHORT.search(title) or ("year of birth" in words and not has_births and "child" not in words)
        if is_by_cohort and not table.is_own and "year" not in named:
            raise table.unclear(f"its title is {title[:100]!r}, and we keep figures by calendar year only.")


def what_it_lacks(roles: dict[str, str], known: dict[str, dict], said: list[Meaning | None]) -> str:
    measured = [one for one in said if one and one.measure]
    if measured and all(one.measure == "gfr" or (one.per == "women" and one.power and not one.age) for one in measured):
        return "it holds the general fertility rate, which we compute and do not store. Load its births and women."
    if measured:
        return "it holds only figures that no table of ours keeps."
    unknown = [text for name in known if roles[name] == "measure" for text, one in known[name].items() if one is None]
    if unknown and not any(one is not None for one in said):
        return _unknown_measures(unknown)
    return 'nothing says what its figures are. Give it in a mapping, as in measure = "births" or "women".'
