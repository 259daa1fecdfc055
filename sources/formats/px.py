"""PC-Axis files: statements such as `VALUES[en]("age")="15","16";`, and then `DATA=` with the cells in row order."""

import math
import re
from collections.abc import Collection
from contextlib import suppress
from datetime import date, datetime

import polars as pl

from fertility.schemas.text import decoded
from fertility.sources.formats import cubes
from fertility.sources.formats.grid import About, Grid, Role, UnclearError, named_grid, number_text
from fertility.sources.formats.text import text_of
from fertility.sources.reading import File

_START = re.compile(
    rb"[\s\xef\xbb\xbf\xff\xfe]*"
    rb"(CHARSET|AXIS-VERSION|CODEPAGE|LANGUAGES?|CREATION-DATE|DECIMALS|MATRIX|SUBJECT-\w+|TITLE)\s*="
)
_CODEPAGE = re.compile(rb'CODEPAGE\s*=\s*"((?i:windows-|iso-|cp)[\d-]+)"')
_KEY = re.compile(r'[\s;]*+([\w-]++)\s*+(?:\[([\w-]*+)\])?\s*+(?:\(((?:"[^"]*+"|[^")])*+)\))?\s*+=')
#: Some offices end each paragraph of a note with a semicolon.
_VALUE = re.compile(r'((?:"[^"]*+"|[^";]|;(?=\s*+"))*+);')
#: Texts in quotes with no comma between them are one text, broken over lines.
_ITEM = re.compile(r'(?:"[^"]*+"\s*+)++|[^",;\s]++')
_CELL = re.compile(r"[^\s,;]+")

#: The items of each keyword, by the keyword, its language and the variable that it is about.
_Statements = dict[tuple[str, str, str], list[str]]


def is_px(file: File) -> bool:
    return bool(_START.match(file.head[:400].replace(b"\x00", b"")))


def grid(file: File, wanted: Collection[str] = ()) -> Grid:
    """A row for each cell, in the language in which most variables have a name in `wanted`."""
    text = _text(file)
    statements, data_start = _statements(file, text)
    if any(keyword == "KEYS" for keyword, _, _ in statements):
        raise UnclearError(file.label, "this PC-Axis file lists its rows by KEYS. Save the table as CSV instead.")
    language = _language(statements, wanted)

    def said(keyword: str, variable: str = "") -> list[str]:
        return statements.get((keyword, language, variable)) or statements.get((keyword, "", variable), [])

    variables = _variables(statements, language)
    if not variables or len(set(variables)) < len(variables):
        raise file.error("STUB and HEADING must name each of the table's variables once.")
    dimensions = {name: cubes.told_apart(said("VALUES", name), said("CODES", name)) for name in variables}
    if bare := [name for name, labels in dimensions.items() if not labels]:
        raise file.error(f"the variable {bare[0]!r} has no VALUES.")
    count = cubes.cell_count(file, map(len, dimensions.values()))
    values, lines = _cells(file, text, data_start, count)

    roles: dict[str, Role] = {name: "geo" for name in variables if said("MAP", name)}
    roles |= {name: "time" for name in variables if said("TIMEVAL", name)}
    metric = next((name for name in said("CONTVARIABLE") if name in dimensions), "")
    roles |= {metric: "metric"} if metric else {}
    roles = {cubes.column_name(name): role for name, role in roles.items()}
    roles[cubes.VALUE] = "value"

    def by_content(keyword: str) -> dict[str, str]:
        """A content that has none of its own takes the table's, unless no content has one."""
        own = {label: said(keyword, label) for label in dimensions.get(metric, [])}
        texts = {label: " ".join(items or said(keyword)) for label, items in own.items()}
        return {label: text for label, text in texts.items() if text} if any(own.values()) else {}

    stated = {keyword: by_content(keyword) for keyword in ("UNITS", "REFPERIOD")}
    general = ("TITLE", "CONTENTS", *(keyword for keyword, contents in stated.items() if not contents))
    about = About(
        titles=[title for keyword in general for title in said(keyword) if title],
        roles=roles,
        units=stated["UNITS"],
        periods=stated["REFPERIOD"],
        vintage=_last_update(statements),
    )
    figures = pl.select(number_text(pl.lit(pl.Series(values, dtype=pl.Float64)))).to_series()
    return named_grid(file, cubes.labels_at(dimensions, range(count)) | {cubes.VALUE: figures}, lines).tidy(about)


def _text(file: File) -> str:
    """Offices save files as UTF-8 and leave their old CODEPAGE, so the file may have either."""
    stated = None if file.encoding else _CODEPAGE.search(file.head)
    text = stated and decoded(file.read(), ("utf_8", stated[1].decode()))
    return text or text_of(file, file.read())


def _items(text: str) -> list[str]:
    return [re.sub(r'"\s*"', "", item).strip().strip('"').strip() for item in _ITEM.findall(text)]


def _statements(file: File, text: str) -> tuple[_Statements, int]:
    """All that stands before the data, and where the data starts."""
    statements: _Statements = {}
    at = 0
    while key := _KEY.match(text, at):
        if key[1].upper() == "DATA":
            return statements, key.end()
        if not (value := _VALUE.match(text, key.end())):
            break
        statements[key[1].upper(), key[2] or "", ",".join(_items(key[3] or ""))] = _items(value[1])
        at = value.end()
    line = text.count("\n", 0, len(text) - len(text[at:].lstrip())) + 1
    raise file.error('this is no KEYWORD="value"; of a PC-Axis file. It is damaged or cut off; get it again.', line)


def _variables(statements: _Statements, language: str) -> list[str]:
    return [name for axis in ("STUB", "HEADING") for name in statements.get((axis, language, ""), []) if name]


def _language(statements: _Statements, wanted: Collection[str]) -> str:
    """That in which most variables are wanted, else English, else the file's first, which is ""."""
    named = {name.casefold() for name in wanted}
    languages = dict.fromkeys(language for keyword, language, _ in statements if keyword == "VALUES") or [""]
    return max(
        languages,
        key=lambda one: (sum(name.casefold() in named for name in _variables(statements, one)), one == "en"),
    )


def _cells(file: File, text: str, start: int, count: int) -> tuple[list[float | None], list[int]]:
    values: list[float | None] = []
    lines: list[int] = []
    line = text.count("\n", 0, start)
    data = re.sub(r"\bEND\s*;?\s*$", "", text[start:].rstrip("\x1a"))
    for line, row in enumerate(data.split("\n"), line + 1):  # noqa: B020
        cells = _CELL.findall(row)
        values += (_number(file, cell, line) for cell in cells)
        lines += [line] * len(cells)
    if len(values) != count or data[-1:].isalnum():
        found = f"DATA has {len(values):,} cells where the variables make {count:,}"
        cause = found if len(values) != count else "DATA does not end with a semicolon"
        raise file.error(f"{cause}. The file is damaged or cut off; get it again.", lines[-1] if lines else line)
    return values, lines


def _number(file: File, cell: str, line: int) -> float | None:
    """The format writes an exact zero as "-", and an unknown figure as dots."""
    bare = cell.strip('"')
    if bare == "-":
        return 0.0
    if not bare.strip(".…:"):
        return None
    with suppress(ValueError):
        if math.isfinite(number := float(bare)):
            return number
    raise file.error(f"DATA has {cell[:40]!r}, which is not a number.", line)


def _last_update(statements: _Statements) -> date | None:
    days = []
    for (keyword, _, _), items in statements.items():
        if keyword == "LAST-UPDATED" and items:
            with suppress(ValueError):
                days.append(datetime.strptime(items[0][:8], "%Y%m%d").date())
    return max(days, default=None)
