"""Knowing a file of records when we see one, and drafting its mapping. A draft shows no cell but a short code."""

import re
from contextlib import suppress
from dataclasses import dataclass, field
from datetime import datetime

from fertility.schemas.errors import DataError
from fertility.sources.mapping import Mapping
from fertility.sources.reading import File
from fertility.sources.records import opening
from fertility.sources.records.fields import OLDEST, YOUNGEST
from fertility.sources.records.layouts import layout_of

_MOTHER = "(mother|mothers|mum|mom|maternal|m)"
_BORN = "(born|dob|birth_?date|date_of_birth)"
#: A heading has the first role that it matches, once it is in small letters with _ between its words.
_HEADINGS = {
    "mother_born": rf"{_MOTHER}_?(s_)?{_BORN}|{_BORN}_(of_)?mother",
    "registered": r"(date_)?(of_)?(registered|registration|reg)(_?date|_on|_at)?",
    "date": r"(child_|baby_)?(date|born|born_on|dob|birth_?date|date_(of_)?birth|delivery_date)",
    "year": r"(birth_)?year(_of_birth)?",
    "month": r"(birth_)?month(_of_birth)?",
    "age": rf"({_MOTHER}_?(s_)?)?age|age_(of_)?mother",
    "previous_births": r"(previous|prev|prior)_?(live_)?(births|children)",
    "birth_order": r"(live_)?(birth_?)?order",
    "sex": r"(child_|baby_)?(sex|gender)(_of_child)?",
    "country": r".*residence.*|(district|municipality|county|commune|region|province|state|place|country)(_code|_id)?",
    "weight": r"(record|sample|sampling)_weight",
}
#: A table of figures has such a column, and a file of records has none.
_FIGURES = re.compile(r"(live_|number_of_|n_)?births|count|n|total|(obs_)?value|women|population|freq(uency)?|\d+")
_DATE_FORMATS = ("%Y-%m-%d", "%Y%m%d", "%d%m%Y", "%d/%m/%Y", "%m/%d/%Y", "%d.%m.%Y", "%d-%m-%Y")
_USUAL = {"sex": re.compile("(?i)m|f|male|female|unknown"), "birth_order": re.compile(r"0?[1-9]|[12]\d")}


@dataclass(frozen=True)
class Draft:
    mapping: Mapping
    #: What the file is taken for.
    lines: list[str]
    #: What the user has to settle before it can be read.
    questions: list[str] = field(default_factory=list)


def _words(heading: str) -> str:
    return re.sub(r"[\W_]+", "_", re.sub("(?<=[a-z])(?=[A-Z])", "_", heading).lower()).strip("_")


def _roles(header: list[str]) -> dict[str, list[str]]:
    """The headings that could have each role."""
    found: dict[str, list[str]] = {}
    for name in header:
        if role := next((role for role, pattern in _HEADINGS.items() if re.fullmatch(pattern, _words(name))), None):
            found.setdefault(role, []).append(name)
    return found


def _parsed(cell: str, pattern: str) -> datetime:
    return datetime.strptime(re.split("[ T]", cell)[0], pattern)


def _fits(cell: str, pattern: str) -> bool:
    with suppress(ValueError):
        return _parsed(cell, pattern).year > 1800
    return False


def _formats(cells: list[str]) -> list[str]:
    """The formats that nearly all the cells have."""
    return [one for one in _DATE_FORMATS if cells and sum(_fits(cell, one) for cell in cells) >= 0.9 * len(cells)]


def _is_code(role: str, cell: str) -> bool:
    if role == "sex":
        return not _USUAL["sex"].fullmatch(cell)
    number = cell.removesuffix(".0")
    low, high = {"age": (YOUNGEST, OLDEST), "birth_order": (1, 30), "previous_births": (0, 30)}[role]
    return number.removeprefix("-").isdecimal() and not low <= int(number) <= high


def _drafted(header: list[str], rows: list[list[str]]) -> Draft | None:
    roles = _roles(header)
    named = {name for names in roles.values() for name in names}
    if any(_FIGURES.fullmatch(_words(name)) for name in header if name not in named):
        return None
    if not (roles.keys() & {"age", "mother_born"} and roles.keys() & {"date", "year"}):
        return None
    chosen = {role: names[0] for role, names in roles.items() if "date" not in roles or role not in ("year", "month")}
    at = {role: header.index(name) for role, name in chosen.items()}
    cells = {role: [row[i].strip() for row in rows if i < len(row) and row[i].strip()] for role, i in at.items()}
    formats = _formats([cell for role in ("date", "mother_born", "registered") for cell in cells.get(role, ())])
    # Without a column that only a person has, a file is of records only if its rows repeat, as a table's never do.
    days = {_parsed(cell, formats[0]).day for cell in cells.get("date", ()) if formats and _fits(cell, formats[0])}
    repeats = len(set(map(tuple, rows))) < 0.95 * len(rows) and all(map(any, rows))
    if not (len(days) > 10 or repeats or "mother_born" in roles or ("date" in roles and named == set(header))):
        return None
    questions = [
        f"Which column is the {role}: {' or '.join(names)}? The draft takes {names[0]}."
        for role, names in roles.items()
        if len(names) > 1 and role in chosen
    ]
    if len(formats) != 1 and chosen.keys() & {"date", "mother_born", "registered"}:
        questions.append(f"How are the dates written? Give date_format, such as {' or '.join(formats) or '%d/%m/%Y'}.")
    if "country" not in chosen:
        questions.append('Where were the mothers living? Give a column the role country, or add country = "CODE".')
    for role in (one for one in ("age", "birth_order", "previous_births", "sex") if one in chosen):
        if codes := sorted({cell for cell in cells[role] if len(cell) <= 3 and _is_code(role, cell)}):
            example = f'labels.{chosen[role]} = {{ "{codes[0]}" = "{"male" if role == "sex" else "unknown"}" }}'
            questions.append(
                f"What do the codes {', '.join(codes[:6])} of {chosen[role]} mean? Say so as in {example}."
            )
    date_format = formats[0] if len(formats) == 1 and formats[0] != "%Y-%m-%d" else None
    mapping = Mapping(records=True, columns={name: role for role, name in chosen.items()}, date_format=date_format)
    taken = ", ".join(f"{name!r} is the {role}" for role, name in chosen.items())
    return Draft(mapping, [f"One row is one birth: {taken}.", "No other column will be read."], questions)


def draft(file: File) -> Draft | None:
    """None for a file that does not look like one row a birth."""
    # Every table is asked, so the usual ones are told by their first bytes.
    first_line = file.head.partition(b"\n")[0].strip()
    if any(map(_FIGURES.fullmatch, re.split("[,;\t]", first_line.decode("latin-1").lower()))):
        return None
    given = Mapping(encoding=file.encoding, delimiter=file.delimiter)
    try:
        if layout := layout_of(file, given):
            read = ", ".join([*layout.mapping.columns, *layout.mapping.keep])
            return Draft(
                Mapping(records=True),
                [f"One row is one birth, in the layout of {layout.title}.", f"Only {read} will be read."],
            )
        header, *rows = opening.sample(file, given)
    except DataError:
        return None
    return _drafted(header, rows)


def looks_like_records(file: File) -> bool:
    return draft(file) is not None
