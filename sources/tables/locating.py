"""Locating the long tables of a file: by a format's parser, else as own tables, else as offices lay them out."""

import importlib
import pkgutil
import re
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field
from functools import cache

from fertility.schemas.errors import DataError
from fertility.sources import formats, limits
from fertility.sources.grid import Sheet, first_rows, is_workbook, sheets
from fertility.sources.mapping import Mapping, listed
from fertility.sources.own import headers
from fertility.sources.own import tables as own_tables
from fertility.sources.reading import File, NotNeeded
from fertility.sources.tables import body, crosstab, layouts, phrases, roles
from fertility.sources.tables.long import LongTable, UnclearError

_JSON = re.compile(rb'(\xef\xbb\xbf)?\s*(\[\s*)?\{\s*"')


@dataclass
class Found:
    tables: list[LongTable] = field(default_factory=list)
    #: Why a format that we know is of no use, and why the rows of other sheets could not be parsed.
    refusals: list[DataError] = field(default_factory=list)
    faults: list[DataError] = field(default_factory=list)
    sheets_without_table: list[str] = field(default_factory=list)


@cache
def _parsers() -> list[Callable]:
    names = (f"{formats.__name__}.{module.name}" for module in pkgutil.iter_modules(formats.__path__))
    return [parser for name in names if callable(parser := getattr(importlib.import_module(name), "tables", None))]


def tables_of(file: File, mapping: Mapping, is_asked: bool) -> Found | NotNeeded:
    """`is_asked` is whether the user named the file or mapped it. Another must show that it is on our subject."""
    try:
        parsed = next((tables for parser in _parsers() if (tables := parser(file, mapping)) is not None), None)
    except UnclearError as error:
        return Found(refusals=[error])
    if parsed is not None:
        return parsed if isinstance(parsed, NotNeeded) else Found(parsed)
    found, others = Found(), []
    chosen = _chosen(file, mapping) if _may_hold_tables(file, is_asked) else []
    if not is_asked and any(_is_exported(row) for sheet in chosen for row in sheet.rows[:3]):
        return found
    # Own tables come first, since they win where another table of the file says otherwise.
    for sheet in chosen:
        own = [] if mapping.header else list(own_tables.found_in(sheet, mapping))
        found.tables += (body.long_table(header, mapping) for header in own)
        others += [sheet] * (not own and any(sheet.rows))
    for sheet in others:
        try:
            tables = list(_crossed(sheet, mapping))
        except DataError as error:
            (found.refusals if isinstance(error, UnclearError) else found.faults).append(error)
            continue
        found.tables += tables
        found.sheets_without_table += [sheet.name] if sheet.name is not None and not tables else []
    return found


def _may_hold_tables(file: File, is_asked: bool) -> bool:
    if is_workbook(file):
        return is_asked or bool(first_rows(file)) or _opens(file)
    if _JSON.match(file.head):
        if is_asked:
            raise file.error("this is JSON, but neither JSON-stat nor a reply that we know. Export it as CSV or px.")
        return False
    rows = first_rows(file, crosstab.TOP)
    if is_asked:
        return any(len(row) > 1 for row in rows)
    if any(map(_is_exported, rows[:3])):
        return False
    if any(map(own_tables.is_header, rows)):
        return True
    if not (top := crosstab.header_rows(rows)):
        return False
    cells = {cell for row in rows[: top[-1] + 1] for cell in row}
    texts = [*cells, *(cell for row in rows[top[-1] : top[-1] + 20] for cell in row[:8] if cell[:1].isalpha())]
    is_ours = any(phrases.is_heading(text) or headers.heading(text).column in headers.MEASURES for text in texts)
    return is_ours or bool(layouts.recognised(cells, texts))


def _is_exported(row: list[str]) -> bool:
    """What `fertility export` wrote would come back as the user's own data."""
    places = {"country", "iso3"} & set(row)
    return "source" in row and (len(places) == 2 or (bool(places) and not own_tables.is_header(row)))


def _opens(file: File) -> bool:
    try:
        return bool(sheets(file))
    except DataError:
        return False


def _chosen(file: File, mapping: Mapping) -> list[Sheet]:
    found = sheets(file)
    if mapping.sheet is None or not is_workbook(file):
        return found
    by_name = {roles.key(sheet.name or ""): sheet for sheet in found}
    for name in listed(mapping.sheet):
        if roles.key(name) not in by_name:
            raise file.error(f"it has no sheet {name!r}, but {', '.join(repr(sheet.name) for sheet in found[:30])}.")
    return [by_name[roles.key(name)] for name in listed(mapping.sheet)]


def _crossed(sheet: Sheet, mapping: Mapping) -> Iterator[LongTable]:
    top = [cell for row in sheet.rows[:20] for cell in row]
    if name := layouts.recognised(top, top):
        if refusal := layouts.layout(name).refuse:
            raise UnclearError(sheet.label, refusal)
        mapping = mapping.over(layouts.layout(name).mapping)
    if header := crosstab.found_in(sheet, mapping):
        if len(header.body) * len(header.figures) > limits.CELLS:
            raise sheet.error(f"the table has more than the limit of {limits.CELLS:,} cells.", header.line)
        yield body.long_table(header, mapping)
