"""Finding the tables of a file, and reading each. It is the reader of own tables and of all offices' formats."""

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
from fertility.sources.reading import File, Note, NotNeeded, Options, Reading
from fertility.sources.tables import body, crosstab, engine, layouts, phrases, raw_rows, roles
from fertility.sources.tables.engine import Result
from fertility.sources.tables.long import LongTable, UnclearError
from fertility.sources.tables.places import NoCountryError


@dataclass
class Contents:
    """What a file's tables gave."""

    results: list[Result] = field(default_factory=list)
    #: The tables that gave nothing, each with the reason. One whose rows could not be parsed is None.
    refusals: list[tuple[LongTable | None, DataError]] = field(default_factory=list)
    empty_sheets: list[str] = field(default_factory=list)


def read(file: File, options: Options) -> Reading | NotNeeded | None:
    is_asked = file.named or options.mapping is not None
    try:
        found = contents(file, options)
        if not isinstance(found, Contents):
            return found
        # The largest table is the one that the file is about.
        errors = [error for _, error in sorted(found.refusals, key=lambda one: -len(one[0].values) if one[0] else 1)]
        fatal = [error for table, error in found.refusals if _is_fatal(table, error, is_asked)]
        if fatal or (errors and is_asked and not found.results):
            raise _most_telling(fatal or errors)
        if not found.results and not any(
            isinstance(error, NoCountryError) or _is_known(table) for table, error in found.refusals
        ):
            return None
        notes = [_skipped(file, error) for error in errors] + [
            Note(
                "unused_sheet",
                f"Sheet {name!r} has no table that we know, and is ignored.",
                "note" if is_office else "warning",
            )
            for is_office in [any(not one.table.is_own for one in found.results)]
            for name in found.empty_sheets
        ]
        return raw_rows.reading(found.results, options.source_or("own"), notes)
    except DataError as error:
        raise DataError(error.file, f"{error.cause} {_pointer(file)}", error.line) from None


def _pointer(file: File) -> str:
    return "`fertility inspect` on the file shows how it is read, and drafts a mapping."


def _is_known(table: LongTable | None) -> bool:
    """Whether it is on our subject, so that a folder's refresh should say why it is skipped."""
    return table is not None and bool(table.layout or table.is_own or any(map(phrases.is_heading, table.titles)))


def _is_fatal(table: LongTable | None, error: DataError, is_asked: bool) -> bool:
    """A fault in an own table or in a known format stops a refresh. Another table may just not be meant for us."""
    if table is None or not (table.is_own or table.layout):
        return False
    return not isinstance(error, UnclearError) or (is_asked and table.is_own)


def _most_telling(errors: list[DataError]) -> DataError:
    error = next((one for one in errors if isinstance(one, NoCountryError)), errors[0])
    more = f" {len(errors) - 1} other tables of the file are not read either." * (len(errors) > 1)
    return DataError(error.file, error.cause + more, error.line)


def _skipped(file: File, error: DataError) -> Note:
    sheet = error.file.removeprefix(file.label).removeprefix(", ")
    place = ", ".join(filter(None, (sheet, error.line and f"line {error.line}")))
    kind = "no_country" if isinstance(error, NoCountryError) else "not_loaded"
    return Note(kind, f"Not loaded{f' ({place})' * bool(place)}: {error.cause} {_pointer(file)}")


@cache
def _parsers() -> list[Callable]:
    modules = (
        importlib.import_module(f"{formats.__name__}.{one.name}") for one in pkgutil.iter_modules(formats.__path__)
    )
    return [parser for module in modules if callable(parser := getattr(module, "tables", None))]


def contents(file: File, options: Options) -> Contents | NotNeeded | None:
    """None for a file that holds no table."""
    mapping, found = options.mapping or Mapping(), Contents()
    try:
        parsed = next((tables for parser in _parsers() if (tables := parser(file, mapping)) is not None), None)
    except UnclearError as error:
        return Contents(refusals=[(LongTable(file, {}, [], [], layout="unread"), error)])
    if isinstance(parsed, NotNeeded):
        return parsed
    if parsed is None and not _may_hold_tables(file, options):
        return None
    for table in _tables(file, mapping, found) if parsed is None else parsed:
        try:
            result = engine.interpreted(table, options)
            if not result.items:
                raise table.unclear("there are no figures to load below the header.")
            found.results.append(result)
        except DataError as error:
            is_blank = "no figures" in error.cause and table.is_own
            if not is_blank or not found.refusals:
                found.refusals.append((table, _titled(table, error)))
    if found.results:
        found.refusals = [(table, error) for table, error in found.refusals if "no figures" not in error.cause]
    found.results, clashes = raw_rows.without_repeats(found.results)
    found.refusals += clashes
    return found if found.results or found.refusals else None


def _titled(table: LongTable, error: DataError) -> DataError:
    """A refusal says what the table is."""
    title = next((title for title in table.titles if phrases.is_heading(title)), next(iter(table.titles), None))
    if not isinstance(error, UnclearError) or table.is_own or not title or title[:60] in error.cause:
        return error
    return type(error)(error.file, f"{error.cause} Its title is {title[:120]!r}.", error.line)


def _may_hold_tables(file: File, options: Options) -> bool:
    if is_workbook(file):
        try:
            return bool(sheets(file))
        except DataError:
            if file.named or options.mapping:
                raise
            return False
    rows = first_rows(file, crosstab.TOP)
    is_asked = file.named or options.mapping is not None
    if header := next((row for row in rows if own_tables.is_header(row)), None):
        # What `fertility export` wrote would come back as the user's own data.
        return is_asked or not {"source", "country", "iso3"} <= set(header)
    if re.match(rb'\W{0,3}\s*(\[\s*)?\{\s*"', file.head):
        if is_asked:
            raise file.error(
                "this is JSON, but not JSON-stat, nor a reply that we know. Export the table as CSV or px."
            )
        return False
    if is_asked:
        return any(len(row) > 1 for row in rows)
    top = crosstab.header_rows(rows)
    cells = [cell for row in rows[: top[-1] + 1] for cell in row] if top else []
    if {"source", "country", "iso3"} <= set(cells):
        return False
    return bool(layouts.recognised(cells, cells)) or (
        any(map(_speaks_of_us, {*cells, *(cell for row in rows[:20] for cell in row[:8])})) and bool(top)
    )


def _speaks_of_us(text: str) -> bool:
    return (not text[:1].isdigit() and phrases.is_heading(text)) or headers.heading(text).column in headers.MEASURES


def _tables(file: File, mapping: Mapping, found: Contents) -> Iterator[LongTable]:
    """Own tables come first, since they win where another table of the file says otherwise."""
    others = []
    for sheet in _chosen(file, mapping):
        own = [] if mapping.header else list(own_tables.found_in(sheet, mapping))
        yield from (body.long_table(header, mapping) for header in own)
        others += [sheet] * (not own and any(sheet.rows))
    for sheet in others:
        try:
            if table := _crossed(sheet, mapping):
                yield table
            elif sheet.name is not None:
                found.empty_sheets.append(sheet.name)
        except DataError as error:
            found.refusals.append((None, error))


def _crossed(sheet: Sheet, mapping: Mapping) -> LongTable | None:
    top = [cell for row in sheet.rows[:20] for cell in row]
    if name := layouts.recognised(top, top):
        if refusal := layouts.layout(name).refuse:
            return LongTable(sheet.file, {}, [], [], sheet=sheet.name, layout=name, notes=[Note("layout", refusal)])
        mapping = mapping.over(layouts.layout(name).mapping)
    if (header := crosstab.found_in(sheet, mapping)) is None:
        return None
    if len(header.body) * len(header.figures) > limits.CELLS:
        raise sheet.error(f"the table has more than the limit of {limits.CELLS:,} cells.", header.line)
    return body.long_table(header, mapping)


def _chosen(file: File, mapping: Mapping) -> list[Sheet]:
    found = sheets(file)
    if mapping.sheet is None or not is_workbook(file):
        return found
    by_name = {roles.key(sheet.name or ""): sheet for sheet in found}
    for name in listed(mapping.sheet):
        if roles.key(name) not in by_name:
            raise file.error(f"it has no sheet {name!r}, but {', '.join(repr(sheet.name) for sheet in found[:30])}.")
    return [by_name[roles.key(name)] for name in listed(mapping.sheet)]


def looks_like_table(file: File) -> bool:
    """Whether a file that nothing read has rows of figures under a header, and so may need only a mapping."""
    return is_workbook(file) or bool(crosstab.header_rows(first_rows(file, crosstab.TOP)))
