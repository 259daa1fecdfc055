"""What each label of each dimension means, by the mapping and else by its words."""

import re
from collections.abc import Callable
from functools import lru_cache

from fertility.sources.mapping import ROLES, Mapping
from fertility.sources.tables import foreign_ages, labels, phrases
from fertility.sources.tables.groups import TOTAL, UNKNOWN, Group, group
from fertility.sources.tables.long import HEADING, LongTable
from fertility.sources.tables.phrases import NOTHING, Meaning
from fertility.sources.tables.roles import key, looked_up

#: Our label for rows that are not to be read.
IGNORE = "ignore"
_MARITAL = {
    "married": "(currently )?married|marital|gifta?|(within|in) marriage",
    "unmarried": "unmarried|not married|non-?marital|outside marriage",
    "single": "single|never married|ogifta?",
    "widowed": "widowed|widow(er)?s( ?/ ?widow(er)?s)?|änkor/änklingar",
    "divorced": "divorced|skilda?",
}
#: The days that stand for a whole year, and when in it a population of that day was counted.
_YEARLY_DATES = {(1, 1): "start", (12, 31): "end", (6, 30): "average", (7, 1): "average"}


def relabelling(mapping: Mapping, dimension: str) -> Callable[[str], str | None]:
    """Our label for each of theirs, or None where the mapping has none."""
    tables = [ours for name, ours in mapping.labels.items() if isinstance(ours, dict) and key(name) == key(dimension)]
    exact = {
        theirs: str(ours) for one in (mapping.labels, *tables) for theirs, ours in one.items() if type(ours) is not dict
    }
    loose = {key(theirs): ours for theirs, ours in exact.items()}
    return (lambda text: exact.get(text) or loose.get(key(text))) if exact else lambda _: None


def of_heading(text: str, mapping: Mapping) -> Meaning | None:
    """The mapping can name a whole heading, or the part of it that stands in one row of the header."""
    if not mapping.columns and not mapping.labels:
        return phrases.meaning(text)
    relabelled = relabelling(mapping, HEADING)

    def ours(part: str) -> str | None:
        given = looked_up(mapping.columns, part)
        return given if given not in (None, *ROLES) or given == IGNORE else relabelled(part)

    if (whole := ours(text)) is not None:
        return phrases.meaning(whole)
    parts = {part: ours(part) for part in text.split("\n")}
    rest = phrases.meaning(" ".join(part for part, given in parts.items() if given is None))
    return phrases.combined(rest, *(phrases.meaning(given) for given in parts.values() if given is not None))


def of_labels(table: LongTable, dimension: str, role: str, mapping: Mapping) -> dict[str, Meaning | None]:
    """None for a label whose cells are left out. Only a measure may be unknown: any other such label is an error."""
    texts, relabelled = table.labels(dimension), relabelling(mapping, dimension)
    if dimension == HEADING:
        return {text: of_heading(text, mapping) for text in texts}
    found: dict[str, Meaning | None] = {}
    footnoted = {} if table.is_own else _footnoted(texts, role)
    is_called_age = looked_up(mapping.columns, dimension) == "age"
    unworded = foreign_ages.without_common_word(texts) if is_called_age else {}
    for text in texts:
        ours = relabelled(text) or footnoted.get(text) or unworded.get(text)
        try:
            found[text] = None if ours == IGNORE else _of_label(ours or text, role, ours is not None)
        except ValueError as error:
            advice = " Or give our label for it in labels of a mapping." * (bool(text) and "labels" not in str(error))
            cause = f"column {' '.join(dimension.split())} has {text[:60]!r}, {error}{advice}" if text else str(error)
            refusal = table.error if table.is_own else table.unclear
            raise refusal(cause, table.line_of(dimension, text)) from None
    if role == "year":
        return _of_dates(table, dimension, {text: relabelled(text) or text for text in texts}, found)
    return found


@lru_cache(maxsize=4096)
def _of_label(text: str, role: str, is_ours: bool) -> Meaning | None:
    if role == "measure":
        return phrases.meaning(text)
    try:
        return _READERS[role](text)
    except ValueError:
        # "Age of mother, 15 to 19 years" is an age, and a mapping can call the total of the rates the TFR.
        said = phrases.meaning(text)
        is_alone = said and said != NOTHING and said._replace(**{_FIELDS.get(role, role): None}) == NOTHING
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


def _of_dates(
    table: LongTable, dimension: str, texts: dict[str, str], found: dict[str, Meaning | None]
) -> dict[str, Meaning | None]:
    """Dates that all fall on one day, such as 1 January, stand for their years. Others stand for their months."""
    periods = {text: period for text, ours in texts.items() if found[text] and (period := labels.period(ours))}
    dashed = [
        text for text, one in periods.items() if one.month and not one.day and re.search(r"\d-\d\d$", texts[text])
    ]
    if dashed and all(periods[text].month == (periods[text].year + 1) % 100 for text in dashed):
        cause = f"column {dimension} has {dashed[0]!r}, which is not a calendar year. If it is a month, write 2010M11."
        raise table.error(cause, table.line_of(dimension, dashed[0]))
    days = {(period.month, period.day) for period in periods.values()}
    if len(days) != 1 or (timing := _YEARLY_DATES.get(days.pop())) is None:  # pyright: ignore[reportArgumentType]
        return found
    return found | {text: Meaning(year=period.year, day_timing=timing) for text, period in periods.items()}


def _month(text: str) -> Meaning:
    if not text or labels.is_everyone(text):
        return NOTHING
    if number := labels.month(text) or (labels.is_unknown(text) and labels.UNKNOWN_MONTH):
        return Meaning(month=number)
    raise ValueError("which is no month. Write 1 to 12, or its name.")


def _sex(text: str) -> Meaning:
    if (found := labels.sex(text) if text else "total") is None:
        raise ValueError("which is no sex that we know. Write female, male or total.")
    return NOTHING if found == "total" else Meaning(sex=found)


def _order(text: str) -> Meaning:
    if not text or labels.is_everyone(text):
        return NOTHING
    words = labels.plain(text)
    for number, ordinal in enumerate(phrases.ORDINALS, 1):
        words = re.sub(rf"\b({ordinal})\b", str(number), words)
    words = re.sub(r"\b(born alive to mother|(live )?births?|orders?)\b|(?<=\d)th\b", "", words)
    try:
        found = group(words, "parity")
    except ValueError:
        found = TOTAL
    if found != UNKNOWN and found.start < 1:
        raise ValueError("which is no birth order. Write 1, 2, 3, 4+, unknown or Total.")
    return Meaning(order=found)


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


_FIELDS = {"birth_order": "order", "marital_status": "marital"}
_READERS: dict[str, Callable[[str], Meaning]] = {
    "year": _year,
    "month": _month,
    "sex": _sex,
    "birth_order": _order,
    "marital_status": _marital,
    "age_definition": _definition,
    "flag": _flag,
    **{axis: _along(axis) for axis in ("age", "duration", "parity")},
}
#: The roles whose labels say something of a figure, where the others say whose it is.
MEANINGFUL = ("measure", *_READERS)
