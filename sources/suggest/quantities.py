"""What a table measures: the measure, the unit and the date of every figure are stated, or they are a question."""

import re
from dataclasses import dataclass

from fertility.sources import layouts
from fertility.sources.layouts import Layout
from fertility.sources.mapping import Mapping
from fertility.sources.reading import Note
from fertility.sources.suggest import foreign_ages, phrases
from fertility.sources.suggest.given import relabelling
from fertility.sources.suggest.meanings import Said
from fertility.sources.suggest.questions import BLANK, MEASURE_CHOICES, Answer, Question, blank, blank_labels, shown
from fertility.sources.suggest.table import Table
from fertility.sources.suggest.titles import Titles, of_statement
from fertility.sources.tables.groups import TOTAL
from fertility.sources.tables.measures import COUNTS, NOTHING, Meaning, combined

_ASK_MEASURE = blank("measure", "births", MEASURE_CHOICES)
_NO_MEASURE = 'nothing says what its figures are. Give it in a mapping, as in measure = "births" or "women".'
#: Headings that are surely not the figure itself.
_ASIDE = re.compile(r"(?i).*(\b|_)(lower|upper|low|high|ci|se|sd|error|share|percent\w*|ratio)(\b|_).*|.*%.*")
#: A column of shares, which yearbooks put beside each column of counts.
_SHARE = r"(?im)^(%|per ?cent(age)?)$"


@dataclass
class Measures:
    """A column whose labels may name the measure: the headings of the figures, or a column such as Indicator."""

    #: None for the headings.
    name: str | None
    #: What each label says, in the order of the file, without those that the mapping leaves out.
    said: Said

    @property
    def named(self) -> set[str]:
        return {one.measure for one in self.said.values() if one and one.measure}


def add_statements(table: Table, column: Measures, mapping: Mapping) -> None:
    """The unit and the date that the format gives for each measure."""
    about, relabelled = table.grid.about, relabelling(mapping, column.name or "")
    for text, said in column.said.items():
        for statement in filter(None, (about.units.get(text), about.periods.get(text))):
            if not said or relabelled(text):
                continue
            if not (stated := combined(said, of_statement(statement))) and not mapping.measure:
                cause = f"{text!r} is given in {statement[:80]!r}, which is not understood. Say what it is in labels."
                raise table.ask(cause, blank_labels([text], "a measure such as births or women (thousands)"))
            column.said[text] = said = stated or said


def settle(table: Table, columns: list[Measures], titles: Titles, mapping: Mapping, layout: Layout) -> Meaning:
    """What the cells hold whose labels do not say. Labels such as Male and Female then name its sexes."""
    default = phrases.meaning(mapping.measure) if mapping.measure else titles.default
    bare = [
        (column, text, said)
        for column in columns
        for text, one in column.said.items()
        if one and one.measure and (said := phrases.phrase(text)) and not said.measure
        if not relabelling(mapping, column.name or "")(text) and text not in mapping.columns
    ]
    worded = {text for _, text, _ in bare}
    others = {one.measure for column in columns for text, one in column.said.items() if one and text not in worded}
    others -= {None}
    has_ages = any(name.lower().startswith("age") for name in table.dimensions)
    sexes = {text: said.sex for _, text, said in bare if said.sex}
    speaks_of_births = any(one.measure == "births" for line in table.titles for one in phrases.scan(line.lower())[0])
    may_be_babies = speaks_of_births or (not has_ages and all("male" in text.lower() for text in sexes))
    is_doubtful = len(set(sexes.values())) > 1 and not others and may_be_babies
    if is_doubtful and default is None:
        cause = f"{shown(sorted(sexes))} may count babies or people."
        raise table.ask(f'{cause} Give measure = "births" or "population" in a mapping.', _ASK_MEASURE)
    if table.has_our_names and not (mapping.measure or is_doubtful):
        default = default if default and not others and not bare else None
    for column, text, said in bare:
        # In a column of units, "Persons" is that of births too.
        is_unit = column.name and not said.sex and any(other.named for other in columns if other is not column)
        if (default and not others) or is_unit:
            column.said[text] = said
    if default and mapping.measure and not mapping.columns and len(columns) == len(columns[0].said) == 1:
        _overrule(columns[0], default)
    for column in columns:
        _complete_labels(column, default, may_restrict=not table.has_our_names)
    has_measure = default is not None or sum(bool(column.named) for column in columns) > 1
    for column in columns:
        is_supplied = has_measure or (not column.named and any(other.named for other in columns))
        _account_for_unknown(table, column, is_supplied, mapping, layout)
    return default or NOTHING


def _overrule(headings: Measures, default: Meaning) -> None:
    """The user knows better than the one column's name, as where "Number of Births" are those outside marriage."""
    for text, said in headings.said.items():
        if said:
            headings.said[text] = Meaning(
                year=said.year, age=said.age, power=said.power if default.power is None else None
            )


def _complete_labels(column: Measures, default: Meaning | None, may_restrict: bool) -> None:
    named = column.named
    for text, said in column.said.items():
        if said and default and may_restrict and said.measure == default.measure and not (said.is_rate or said.per):
            # "Births by age (thousands)" holds for a column Births too.
            column.said[text] = combined(said, default) or said
        elif said and not default and said.sex and not said.measure and len(named) == 1 and named < set(COUNTS):
            # Below "Population", the labels "Male" and "Female" are its parts.
            column.said[text] = said._replace(measure=min(named))


def _account_for_unknown(table: Table, column: Measures, has_measure: bool, mapping: Mapping, layout: Layout) -> None:
    """Another measure beside those that we know is left out and reported. Any other unknown label is a question."""
    unknown = [text for text, said in column.said.items() if said is None]
    unnamed = [text for text, said in column.said.items() if said and not said.measure and not has_measure]
    is_across = sum(bool((said := column.said[text]) and (said.age or said.year)) for text in unnamed) > 2
    if unknown and len(unknown) == len(column.said):
        raise _ask_for_figures(table, column, unknown, mapping)
    may_go = table.grid.about.layout and column.named
    doubtful = [text for text in unknown if not may_go and not re.search(layout.leave_out or _SHARE, text)]
    doubtful += [text for text in unnamed if column.named and not is_across and text[:1].isdigit()]
    if doubtful := [text for text in doubtful if not column.named or _is_in_run(column, text)]:
        raise _ask_for_labels(table, column, doubtful, mapping)
    if unnamed and (is_across or not column.named):
        if column.name is None or is_across:
            raise table.ask(_NO_MEASURE + _title_hint(table), _ASK_MEASURE)
        return
    if left_out := unknown + unnamed:
        column.said |= dict.fromkeys(left_out)
        what = f"In column {column.name}, unknown measures" if column.name else "Unknown columns"
        table.notes.append(Note("unknown_column", f"{what} are ignored: {shown(left_out, 8)}."))


def ask_for_measure(table: Table) -> Question:
    return table.ask(_NO_MEASURE + _title_hint(table), _ASK_MEASURE)


def _title_hint(table: Table) -> str:
    title = next(filter(phrases.is_heading, table.titles), next(iter(table.titles), None))
    return f" Its title is {title[:120]!r}." if title else ""


def _is_in_run(column: Measures, text: str) -> bool:
    """Whether it may be one of the ages, years or months that its neighbours are."""

    def is_step(said: Meaning | None) -> bool:
        return bool(said and (said.age not in (None, TOTAL) or said.year or said.month))

    texts, has_digit = list(column.said), any(map(str.isdigit, text))
    if column.name:
        return has_digit and any(map(is_step, column.said.values()))
    at = texts.index(text)
    sides = [next(filter(None, map(column.said.get, side)), None) for side in (texts[:at][::-1], texts[at + 1 :])]
    steps = [said for said in sides if said and is_step(said)]
    before, after = (said.age if said and said.age != TOTAL else None for said in sides)
    is_unfinished = (before and before.bounds[1] < 50) or (after and after.bounds[0] > 15)
    return (
        len(steps) == 2
        or bool(is_unfinished)
        or any(has_digit or not said.measure or phrases.is_heading(text) for said in steps)
    )


def _ask_for_labels(table: Table, column: Measures, texts: list[str], mapping: Mapping) -> Question:
    if column.name is None:
        # One row of the header may hold all that is unknown.
        relabelled = relabelling(mapping, "heading")
        parts = [part for text in texts for part in text.split("\n") if not (relabelled(part) or phrases.meaning(part))]
        texts = list(dict.fromkeys(parts)) or texts
    choices = "what it holds, such as 15-19, 50+, Total, 2024, female, value or ignore"
    answer, ages = blank_labels(texts[:200], choices), foreign_ages.without_common_word(texts)
    if ages and foreign_ages.look_like_ages(list(ages)):
        remark = f"the ages are a guess; {answer.remark}"
        answer = Answer("labels", answer.value | ages, remark, stand_in=answer.stand_in | ages)
    elif column.name is None and len(texts) == 1 and all(texts[0] in text for text in column.said):
        answer = Answer("labels", answer.value, answer.remark, stand_in={texts[0]: "value"})
    place = f"column {column.name} has" if column.name else "among the figures is the heading"
    cause = (
        f"{place} {shown(texts)}, which is not understood. Say what it is in labels of a mapping, or call it ignore."
    )
    return table.ask(cause, answer, line=(column.name and table.line_of(column.name, texts[0])) or None)


def _ask_for_figures(table: Table, column: Measures, texts: list[str], mapping: Mapping) -> Question:
    """None of the column's labels is understood."""
    ages = foreign_ages.without_common_word(texts)
    shared = set.intersection(*(set(text.split("\n")) for text in texts))
    if column.name is None and (foreign_ages.look_like_ages(list(ages) or [""]) or (shared and len(texts) > 1)):
        return _ask_for_labels(table, column, texts, mapping)
    figures = [text for text in texts if not _ASIDE.fullmatch(text)] or texts
    stand_in = dict.fromkeys(texts, "ignore") | {figures[-1]: "value"}
    part, remark = "labels" if column.name else "columns", f'replace each "{BLANK}" with value, a measure or ignore'
    answer = Answer(part, stand_in | dict.fromkeys(figures, BLANK), remark, stand_in=stand_in)
    if len(figures) == 1 and not column.name:
        answer = Answer(part, stand_in)
    stated = table.grid.about.layout
    whose = f" of this table of {layouts.layout(stated).title}" if stated else ""
    cause = f"no column{whose} holds a known measure, such as births, women or asfr. Unknown are {shown(texts)}."
    advice = f"Name them in {part} of a mapping, unless they are figures that no table of ours keeps."
    return table.ask(f"{cause} {advice}{_title_hint(table)}", answer)
