"""Which rows are read: `keep`, and what becomes of a column that has no role."""

import re
from itertools import compress

from fertility.sources.mapping import Mapping, listed
from fertility.sources.reading import Note
from fertility.sources.suggest import foreign_ages, headers, labels, marks, phrases, roles
from fertility.sources.suggest.given import IGNORE, key, relabelling
from fertility.sources.suggest.questions import BLANK, Answer, Question, offer, shown
from fertility.sources.suggest.table import Table
from fertility.sources.tables.complete_mapping import HEADING, SECTION

#: The names of columns that make a row stand for some of a place's people, even where they hold one value.
_SUBGROUPS = re.compile(
    r"(mothers?)?(citizenship|nationality|education(al)?(level|attainment)?|race|ethnicity|ethnicgroup|religion|origin|"
    r"(country|place)ofbirth|residence|urbanrural|ruralurban|area|quarter|quintile|wealthquintile|subgroup|"
    r"staatsangehörigkeit|nationalität|nacionalidad|nationalité|medborgarskap)(of(the)?mother)?|.*father.*"
)
_KINDS_OF_PLACES = re.compile(r"(?i)\b(regions|provinces|states|counties|districts|municipalities|boroughs|boards)\b")
_REMARKS = re.compile(r"(?i)(remark|note|footnote|comment|source)s?")
#: The roles that tell no rows apart.
_DESCRIBING = (IGNORE, "flag", "name", "part_of", "multiplier")
#: The roles that the headings of the figures can fill.
_OF_HEADINGS = ("year", "age", "measure")
#: With more columns than this that only divide the rows, the user is after their sum rather than their subgroups.
_MOST_SUBGROUP_COLUMNS = 2
#: A column with more labels than this is more likely the places than a trait of people.
_MOST_SUBGROUPS = 6


def check_names(table: Table, mapping: Mapping) -> None:
    """A slip in a user's `by` or `keep` would read the rows as something else."""
    names = {HEADING, *map(key, table.dimensions)}
    for part, given in (("by", mapping.by), ("keep", list(mapping.keep))):
        if absent := [name for name in given if key(name) not in names and name != roles.ALL_OTHERS]:
            have = shown(list(table.dimensions), 12)
            raise table.ask(f"{part} names the column {absent[0]!r}, but the columns of labels are {have}.")


def kept_labels(mapping: Mapping, name: str, texts: list[str]) -> list[str]:
    """The labels that `keep` wants, and that the mapping does not call ignore."""
    only = {key(str(text)) for one, kept in mapping.keep.items() if key(one) == key(name) for text in listed(kept)}
    ours = relabelling(mapping, name)
    spellings = {text: {key(text), key(ours(text) or text), *map(key, text.split("\n"))} for text in texts}
    return [text for text in texts if ours(text) != IGNORE and (not only or only & spellings[text])]


def apply_keep(table: Table, mapping: Mapping) -> None:
    for name in table.dimensions if mapping.keep or mapping.labels else ():
        texts = table.labels(name)
        if not (read := kept_labels(mapping, name, texts)) and texts:
            raise table.ask(f"keep leaves no rows: column {name} has {shown(texts, 8)}.")
        if len(read) < len(texts):
            table.keep(name, set(read))


def account_for_others(
    table: Table, found: dict[str, str], mapping: Mapping, has_country: bool, is_named: bool
) -> None:
    """A column with no role repeats another, or only its total is read, or it is a question.

    Where the user has named the measure (`is_named`), one that tells no rows apart is reported and ignored.
    """
    settled = {key(name) for name, texts in mapping.keep.items() if len(listed(texts)) == 1}
    known = [name for name, role in found.items() if role not in _DESCRIBING]
    others = [name for name in table.dimensions if name not in found and key(name) not in settled]
    others = [name for name in others if not all(not text or labels.is_everyone(text) for text in table.labels(name))]
    if others and (question := _role_question(table, found, others, known, has_country, is_named)):
        raise question
    dividing, open_columns, ignored = [], [], []
    for name in sorted(others, key=lambda name: (not _totals(table, name), not _is_worded(table, name))):
        is_dividing = _tells_apart(table, name, known + dividing)
        is_trait = _is_subgroup(name) or (name == SECTION and "country" not in found.values())
        if len(totals := _totals(table, name)) == 1 and (is_dividing or is_trait or totals == [""]):
            table.keep(name, totals)
            message = f"Of the column {shown([name])}, only {totals[0]!r} is read. {_advice(table, name)}"
            table.notes.append(Note("total_only", message))
        elif is_dividing or (is_trait and len(table.labels(name)) > 1):
            dividing.append(name)
        elif name == SECTION and not is_trait and _only_sorts_places(table):
            ignored.append(name)
        elif is_trait or not (is_named or _REMARKS.fullmatch(name) or _is_twin(table, name, found, dividing)):
            open_columns.append(name)
        elif table.has_our_names or not _is_twin(table, name, found, dividing):
            ignored.append(name)
    if dividing or open_columns:
        raise _column_question(table, dividing, open_columns, mapping)
    if mapping.sum:
        _check_sum(table, [name for name, role in found.items() if role == IGNORE], known)
    if ignored:
        table.notes.append(Note("unknown_column", _ignored_message(table, ignored)))


def _only_sorts_places(table: Table) -> bool:
    """Whether each section is headed by a word for places, as in "Districts of the North"."""
    texts = filter(None, table.labels(SECTION))
    return all(_KINDS_OF_PLACES.search(text) for text in texts)


def _is_subgroup(name: str) -> bool:
    return bool(_SUBGROUPS.fullmatch(headers.squeezed(name)))


def _totals(table: Table, name: str) -> list[str]:
    texts = table.labels(name)
    if totals := [text for text in texts if labels.is_everyone(text)]:
        return totals
    # A title among the sections starts another table, so the rows above it are the first.
    is_untitled = name == SECTION and any(phrases.title_variables(text) for text in texts)
    return [""] if "" in texts and (is_untitled or _is_subgroup(name)) else []


def _is_worded(table: Table, name: str) -> bool:
    return any(" " in text or text.isalpha() for text in table.labels(name)[:1000])


def _tells_apart(table: Table, name: str, known: list[str]) -> bool:
    """Whether two figures differ in this label and in none of the known ones."""
    texts = table.labels(name)
    is_many = 2 * len(texts) > len(table.lines) > _MOST_SUBGROUPS and name != next(iter(table.dimensions))
    is_figures = marks.are_figures(texts) and (is_many or any("." in text for text in texts))
    if len(texts) < 2 or (is_figures and not roles.guessed(texts)):
        return False
    rows = list(zip(*(table.dimensions[other] for other in known), strict=True)) or [()] * len(table.lines)
    if len(set(rows)) == len(rows):
        return False
    for column in table.shape.headings:
        cells = table.figures[column]
        # An office's table may list one place in two sections.
        traits = cells if name == SECTION else table.dimensions[name]
        if len(set(compress(zip(rows, traits, strict=True), cells))) > len(set(compress(rows, cells))):
            return True
    return False


def _is_twin(table: Table, name: str, found: dict[str, str], dividing: list[str]) -> bool:
    """Whether it only repeats a known column in other words, as its code does."""
    count, claim = len(table.labels(name)), roles.by_name(name)
    rivals = (one for one in (*found, *dividing) if count > 1 or (claim and claim[0] == found.get(one)))
    return name != SECTION and any(
        len(table.labels(one)) == count == len(table.combinations([name, one])) for one in rivals
    )


def _role_question(
    table: Table, found: dict[str, str], others: list[str], known: list[str], has_country: bool, is_named: bool
) -> Question | None:
    """The columns whose labels look like the ages, the years or the places that the table still lacks."""
    measures = (text for name, role in found.items() if role == "measure" for text in table.labels(name))
    headings = [said for text in (*table.shape.headings.values(), *measures) if (said := phrases.meaning(text))]
    taken = set(found.values()) - {"measure"}
    taken |= {role for role in _OF_HEADINGS if any(getattr(one, role) for one in headings)}
    dividing = [name for name in others if name != SECTION and _tells_apart(table, name, known)]
    guesses: dict[str, str] = {}
    for name in others:
        texts = table.labels(name)
        role = roles.guessed(texts) or ("age" if foreign_ages.look_like_ages(texts) else None)
        is_needed = name in dividing or role == "year" or (role == "age" and not marks.are_figures(texts))
        is_needed |= role == "measure" and not is_named
        if role and is_needed and role not in taken and not _is_subgroup(name):
            taken.add(role)
            guesses[name] = role
    places = [name for name in dividing if not _is_subgroup(name) and _tells_apart(table, name, [*known, *guesses])]
    places = [name for name in places if not foreign_ages.look_like_ages(table.labels(name))]
    if outer := next((name for name, role in found.items() if role == "country"), None):
        inner = (name for name in places if (roles.by_name(name) or ("",))[0] == "country")
        if name := next((one for one in inner if len(table.labels(one)) > len(table.labels(outer))), None):
            guesses |= {name: "country", outer: "part_of"}
    elif not has_country and (places := [one for one in places if _may_be_places(table, one)]):
        worded = [name for name in places if _is_worded(table, name)] or places
        guesses[max(worded, key=lambda name: min(len(table.labels(name)), _MOST_SUBGROUPS))] = "country"
    if not guesses:
        return None
    name, role = next(iter(guesses.items()))
    cause = f"the column {shown([name])} holds {shown(table.labels(name))}, and its name does not say what they are."
    advice = f'If it is the {role}, give columns = {{ "{" ".join(name.split())}" = "{role}" }} in a mapping.'
    return table.ask(f"{cause} {advice}", Answer("columns", guesses))


def _may_be_places(table: Table, name: str) -> bool:
    """A total with a few parts is as likely a trait of one place's people."""
    if 2 * sum(bool(labels.period(text)) for text in table.labels(name)) > len(table.labels(name)):
        return False
    return not _totals(table, name) or len(table.labels(name)) > 2 * _MOST_SUBGROUPS


def _advice(table: Table, name: str) -> str:
    column, text = " ".join(name.split()), next(filter(None, table.all_labels[name]))
    return (
        f'In a mapping, by = ["{column}"] reads each as a subgroup, keep = {{ "{column}" = "{text}" }} reads '
        f'one as the place, and columns = {{ "{column}" = "{BLANK}" }} says what else it is.'
    )


def _column_question(table: Table, dividing: list[str], open_columns: list[str], mapping: Mapping) -> Question:
    name = (dividing or open_columns)[0]
    answers = []
    if len(dividing) > _MOST_SUBGROUP_COLUMNS or (dividing and mapping.sum):
        answers.append(Answer("columns", dict.fromkeys(dividing, IGNORE)))
        answers.append(offer("sum", True, "if the rows that differ only in the ignored columns are to be added up"))
    elif dividing:
        answers.append(Answer("by", dividing, "each value is read as a subgroup; keep = { … } would read only one"))
    if constant := {one: table.labels(one)[0] for one in open_columns if len(table.labels(one)) == 1}:
        answers.append(offer("keep", constant, "if these labels leave the figures those of the whole place"))
    if varied := [one for one in open_columns if one not in constant and not dividing]:
        answers.append(Answer("columns", dict.fromkeys(varied, IGNORE)))
    cause = f"the column {shown([name])} holds {shown(table.labels(name))}"
    return table.ask(f"{cause}, and ignoring it could change what the rows mean. {_advice(table, name)}", *answers)


def _check_sum(table: Table, ignored: list[str], known: list[str]) -> None:
    """A total among the rows that are added up would count its parts twice."""
    for name in ignored:
        if (totals := list(filter(labels.is_everyone, table.labels(name)))) and _tells_apart(table, name, known):
            raise table.ask(
                f"sum would add the {totals[0]!r} of the column {shown([name])} to its parts. Choose it with keep.",
                Answer("keep", {name: totals[0]}),
                line=table.line_of(name, totals[0]),
            )


def _ignored_message(table: Table, names: list[str]) -> str:
    constant = {name: texts for name in names if len(texts := table.labels(name)) == 1 and texts[0][:1].isalpha()}
    listing = (shown([name]) + (f" (always {shown(constant[name])})" if name in constant else "") for name in names)
    advice = " If one makes the rows a subgroup, name it in by of a mapping." * bool(constant)
    return f"Unknown columns are ignored: {', '.join(listing)}.{advice}"
