"""What each label of each dimension means, by the mapping and else by its words."""

import re
from collections.abc import Callable
from functools import lru_cache

from fertility.sources.mapping import ROLES, Mapping
from fertility.sources.suggest import foreign_ages, labels, phrases
from fertility.sources.suggest.ages import group
from fertility.sources.suggest.given import IGNORE, column_role, relabelling
from fertility.sources.suggest.questions import Answer, Question, blank, blank_labels, offer
from fertility.sources.suggest.table import Table
from fertility.sources.tables.complete_mapping import HEADING
from fertility.sources.tables.groups import Group
from fertility.sources.tables.measures import NOTHING, UNKNOWN_MONTH, Meaning, combined

#: What each label of a column says. None is not understood, or left out.
Said = dict[str, Meaning | None]
_CHOICES = {
    "age": "an age such as 15-19, <15 or 50+, or with Total, unknown or ignore",
    "sex": "female, male, total, unknown or ignore",
    "year": "a year such as 2024, or ignore",
    "birth_order": "an order such as 1 or 4+, or with Total, unknown or ignore",
    "marital_status": "married, unmarried, Total, unknown or ignore",
}
_TWO_YEARS = re.compile(r"([12]\d{3}) ?[-/] ?(\d\d)?(\d\d)")
_MARITAL = {
    "married": "(currently )?married|marital|gifta?|(within|in) marriage",
    "unmarried": "unmarried|not married|non-?marital|outside marriage",
    "single": "single|never married|ogifta?",
    "widowed": "widowed|widow(er)?s( ?/ ?widow(er)?s)?|änkor/änklingar",
    "divorced": "divorced|skilda?",
}
#: The days that stand for a whole year, and when in it a population of that day was counted.
_YEARLY_DATES = {(1, 1): "start", (12, 31): "end", (6, 30): "average", (7, 1): "average"}


def _our_parts(text: str, mapping: Mapping) -> dict[str, str | None]:
    """The mapping can name a whole heading, or the part of it that stands in one row of the header."""
    relabelled = relabelling(mapping, HEADING)

    def ours(part: str) -> str | None:
        given = column_role(mapping, part)
        return given if given not in (None, *ROLES) or given == IGNORE else relabelled(part)

    whole = ours(text)
    return {text: whole} if whole else {part: ours(part) for part in text.split("\n")}


def is_ignored(heading: str, mapping: Mapping) -> bool:
    return IGNORE in _our_parts(heading, mapping).values()


def of_heading(text: str, mapping: Mapping) -> Meaning | None:
    if not mapping.columns and not mapping.labels:
        return phrases.meaning(text)
    parts = _our_parts(text, mapping)
    rest = phrases.meaning(" ".join(part for part, given in parts.items() if given is None))
    return combined(rest, *(phrases.meaning(given) for given in parts.values() if given is not None))


def of_labels(table: Table, name: str, role: str, mapping: Mapping) -> Said:
    """Only a measure may stay unknown. Any other label that is not understood is a question."""
    texts, relabelled = table.labels(name), relabelling(mapping, name)
    plain = {} if table.has_our_names else _footnoted(texts, role)
    if column_role(mapping, name) == "age":
        plain = foreign_ages.without_common_word(texts) | plain
    elif role == "flag" and name == "OBS_STATUS":
        plain = {text: text.lower() for text in texts}
    if role == "year" and mapping.year_ends not in (None, 12):
        plain |= {text: str(year) for text in texts if (year := _second_year(text))}
    ours = {text: relabelled(text) or plain.get(text) for text in texts}
    found: Said = {}
    faults: dict[str, ValueError] = {}
    for text in texts:
        try:
            found[text] = _of_label(ours[text] or text, role, ours[text] is not None)
        except ValueError as error:
            faults[text] = error
    if faults:
        raise _not_understood(table, name, role, faults, mapping)
    return _of_dates(table, name, {text: ours[text] or text for text in texts}, found) if role == "year" else found


def _not_understood(table: Table, name: str, role: str, faults: dict[str, ValueError], mapping: Mapping) -> Question:
    text, error = next(iter(faults.items()))
    line = table.line_of(name, text)
    if not text:
        return table.ask(str(error), line=line)
    cause = f"column {' '.join(name.split())} has {text[:60]!r}, {error}"
    if role == "year" and _second_year(text):
        return _ask_for_year_end(table, name, text)
    if "labels" not in cause:
        cause += " Or give our label for it in labels of a mapping."
    answer = blank_labels([one for one in faults if one][:200], _CHOICES.get(role, "our label for it, or ignore"))
    first = table.dimensions[name].index(text)
    before = table.lines[first - 1]
    # What is not understood may all stand apart, below the table.
    if first and line and before and line > before + 1 and set(table.dimensions[name][first:]) <= faults.keys():
        cause += " If the table ends above it, give last_line."
        answer = offer("last_line", before, "if the table ends here") if mapping.last_line is None else answer
    elif len(faults) == len(table.labels(name)):
        stand_in = {"sex": "total", "year": "2000"}.get(role, "Total")
        answer = Answer("labels", answer.value, answer.remark, stand_in=answer.stand_in | {text: stand_in})
    return table.ask(cause, answer, line=line)


def _second_year(text: str) -> int | None:
    """Of a year such as 2017/18."""
    found = _TWO_YEARS.fullmatch(labels.plain(text))
    return int(found[1]) + 1 if found and (int(found[1]) + 1) % 100 == int(found[3]) else None


def _ask_for_year_end(table: Table, name: str, text: str) -> Question:
    return table.ask(
        f"column {name} has {text!r}, which is not a calendar year. Give the month in which such years end, "
        "as in year_ends = 3, in a mapping. If it is a month, write it like 2010M11.",
        blank("year_ends", 6, "fill it in: the number of the month in which the years end"),
        line=table.line_of(name, text),
    )


@lru_cache(maxsize=4096)
def _of_label(text: str, role: str, is_ours: bool) -> Meaning | None:
    if role == "measure":
        return phrases.meaning(text)
    try:
        return _READERS[role](text)
    except ValueError:
        # "Age of mother, 15 to 19 years" is an age, and a mapping can call the total of the rates the TFR.
        said = phrases.meaning(text)
        is_alone = said and said != NOTHING and said._replace(**{FIELDS.get(role, role): None}) == NOTHING
        if is_alone or (said and is_ours and said.measure):
            return said
        raise


def _footnoted(texts: list[str], role: str) -> dict[str, str]:
    """Among plain years, "1981 1" is a year with a footnote, and no month of it. So is the age "14 3"."""
    pattern = {"year": r"([12]\d{3}) ?\d(, ?\d)*", "age": r"(\d\d) \d(, ?\d)*"}.get(role)
    marked = {text: found[1] for text in texts if pattern and (found := re.fullmatch(pattern, text))}
    is_alone = len({marked.get(text, text) for text in texts}) == len(texts) > 2 * len(marked)
    return marked if is_alone else {}


def _year(text: str) -> Meaning:
    if period := labels.period(text):
        return phrases.of_period(period)
    if not text:
        raise ValueError("the year is missing. Fill it in.")
    if years := re.fullmatch(r"([12]\d{3}) ?(?:[-/ ]|to) ?([12]\d{3})", labels.plain(text)):
        middle = (int(years[1]) + int(years[2])) // 2
        raise ValueError(
            "which is not a calendar year but a period of several, and is never taken for one year. To file its "
            f'rates under the middle year, give labels = {{ "{text}" = {middle} }} in a mapping, '
            "and a scale that turns any counts for the whole period into yearly ones."
        )
    raise ValueError("which is not a calendar year. Write one year with four digits, such as 1985.")


def _of_dates(table: Table, name: str, texts: dict[str, str], found: Said) -> Said:
    """Dates that all fall on one day, such as 1 January, stand for their years. Others stand for their months."""
    periods = {text: period for text, ours in texts.items() if (period := labels.period(ours))}
    dated = {text: period for text, period in periods.items() if period.month}
    dashed = [text for text, one in dated.items() if not one.day and re.search(r"\d-\d\d$", texts[text])]
    if dashed and all(_second_year(texts[text]) for text in dashed):
        raise _ask_for_year_end(table, name, dashed[0])
    days = {(period.month or 0, period.day or 0) for period in dated.values()}
    if len(days) == 1 and (timing := _YEARLY_DATES.get(min(days))):
        timing = timing if len(dated) == len(periods) else None
        return found | {text: Meaning(year=period.year, timing=timing) for text, period in dated.items()}
    if len(dated) < min(12, len(periods)) and (odd := [text for text, period in dated.items() if period.day]):
        cause = f"column {name} has the date {odd[0]!r} among plain years. Correct it, or give its year in labels."
        raise table.ask(cause, blank_labels(odd, _CHOICES["year"]), line=table.line_of(name, odd[0]))
    return found


def _multiplier(text: str) -> Meaning:
    if not re.fullmatch(r"-?\d?", text):
        raise ValueError("which is no power of ten, such as 0 for units and 3 for thousands.")
    return Meaning(multiplier=int(text.rstrip("-") or 0) or None)


def _month(text: str) -> Meaning:
    if not text or labels.is_everyone(text):
        return NOTHING
    if number := labels.month(text) or (labels.is_unknown(text) and UNKNOWN_MONTH):
        return Meaning(month=number)
    raise ValueError("which is no month. Write 1 to 12, or its name.")


def _sex(text: str) -> Meaning:
    if (found := labels.sex(text) if text else "total") is None:
        raise ValueError("which is no sex that we know. Write female, male or total.")
    return NOTHING if found == "total" else Meaning(sex=found)


def _order(text: str) -> Meaning:
    if (found := phrases.order_of(text)) is None:
        raise ValueError("which is no birth order. Write 1, 2, 3, 4+, unknown or Total.")
    return found


def _marital(text: str) -> Meaning:
    if not text or labels.is_everyone(text):
        return NOTHING
    statuses = (name for name, pattern in _MARITAL.items() if re.fullmatch(pattern, labels.plain(text)))
    if found := next(statuses, "unknown" if labels.is_unknown(text) else None):
        return Meaning(marital=found)
    raise ValueError("which is no marital status that we know. Write married, unmarried, unknown or Total.")


def _definition(text: str) -> Meaning:
    if text not in ("completed", "reached"):
        raise ValueError("which is neither completed nor reached.")
    return Meaning(age_definition=text)


def _flag(text: str) -> Meaning:
    return Meaning(flag=labels.flags(text) or None)


def _along(axis: str) -> Callable[[str], Meaning]:
    def read(text: str) -> Meaning:
        found: Group | None = group(text, axis) if text else None
        return NOTHING._replace(**{axis: found})

    return read


FIELDS = {"birth_order": "order", "marital_status": "marital"}
_READERS: dict[str, Callable[[str], Meaning]] = {
    "year": _year,
    "month": _month,
    "sex": _sex,
    "birth_order": _order,
    "marital_status": _marital,
    "age_definition": _definition,
    "flag": _flag,
    "multiplier": _multiplier,
    **{axis: _along(axis) for axis in ("age", "duration", "parity")},
}
#: The roles whose labels say something of a figure, where the others say whose it is.
MEANINGFUL = ("measure", *_READERS)
