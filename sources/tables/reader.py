"""The reader of own tables and of all offices' formats: which tables of a file load, and which faults stop it."""

from dataclasses import dataclass, field

from fertility.schemas.errors import DataError
from fertility.sources.grid import first_rows, is_workbook
from fertility.sources.mapping import Mapping
from fertility.sources.reading import File, Note, NotNeeded, Options, Reading
from fertility.sources.tables import crosstab, engine, locating, phrases, raw_rows
from fertility.sources.tables.engine import NoFiguresError, Result
from fertility.sources.tables.locating import Found
from fertility.sources.tables.long import HEADING, LongTable, UnclearError
from fertility.sources.tables.places import NoCountryError

POINTER = "`fertility inspect` on the file drafts a mapping."


@dataclass
class Outcome:
    results: list[Result] = field(default_factory=list)
    #: The tables that gave nothing, each with the reason.
    refusals: list[tuple[LongTable, DataError]] = field(default_factory=list)


def looks_like_table(file: File) -> bool:
    """Whether a file that nothing read has rows of figures under a header, and so may need only a mapping."""
    return is_workbook(file) or bool(crosstab.header_rows(first_rows(file, crosstab.TOP)))


def read(file: File, options: Options) -> Reading | NotNeeded | None:
    is_asked = file.named or options.mapping is not None
    try:
        found = locating.tables_of(file, options.mapping or Mapping(), is_asked)
        return found if isinstance(found, NotNeeded) else _reading(file, found, options, is_asked)
    except DataError as error:
        raise DataError(error.file, f"{error.cause} {POINTER}", error.line) from None


def _outcome(found: Found, options: Options) -> Outcome:
    results, refusals = [], []
    for table in found.tables:
        try:
            results.append(engine.interpreted(table, options))
        except DataError as error:
            refusals.append((table, _titled(table, error)))
    results, clashes = raw_rows.without_repeats(results)
    if results:
        refusals = [(table, error) for table, error in refusals if not isinstance(error, NoFiguresError)]
    return Outcome(results, refusals + clashes)


def _reading(file: File, found: Found, options: Options, is_asked: bool) -> Reading | None:
    read = _outcome(found, options)
    if fatal := next((error for table, error in read.refusals if _is_fatal(table, error, options, is_asked)), None):
        raise fatal
    # The largest table is the one that the file is about.
    by_size = sorted(read.refusals, key=lambda one: (not isinstance(one[1], NoCountryError), -len(one[0].values)))
    errors = [*found.refusals, *(error for _, error in by_size), *found.faults]
    if errors and is_asked and not read.results:
        more = f" The other {len(errors) - 1} tables of the file are not read either." * (len(errors) > 2)
        raise DataError(errors[0].file, errors[0].cause + more, errors[0].line)
    if not (read.results or found.refusals or any(_is_on_subject(*one) for one in read.refusals)):
        return None
    severity = "warning" if all(one.table.is_own for one in read.results) else "note"
    notes = [_skipped(file, error) for error in errors] + [
        Note("unused_sheet", f"Sheet {name!r} has no table that we know, and is ignored.", severity)
        for name in found.sheets_without_table
    ]
    return raw_rows.reading(read.results, options, notes)


def _is_fatal(table: LongTable, error: DataError, options: Options, is_asked: bool) -> bool:
    """A fault in an own table or in a known format stops a refresh. Another table may just not be meant for us."""
    if options.mapping and options.mapping.sheet:
        return True
    if isinstance(error, UnclearError):
        return table.is_own and (is_asked or isinstance(error, NoFiguresError))
    return table.is_own or bool(table.layout)


def _is_on_subject(table: LongTable, error: DataError) -> bool:
    is_known = table.is_own or table.layout or isinstance(error, NoCountryError) or not isinstance(error, UnclearError)
    return bool(is_known) or any(map(phrases.is_heading, table.titles))


def _titled(table: LongTable, error: DataError) -> DataError:
    """A refusal says what the table is."""
    title = next(filter(phrases.is_heading, table.titles), next(iter(table.titles), None))
    if not isinstance(error, UnclearError) or table.is_own or not title or title[:60] in error.cause:
        return error
    return type(error)(error.file, f"{error.cause} Its title is {title[:120]!r}.", error.line)


def _skipped(file: File, error: DataError) -> Note:
    sheet = error.file.removeprefix(file.label).removeprefix(", ")
    place = ", ".join(filter(None, (sheet, f"line {error.line}" if error.line else None)))
    kind = "no_country" if isinstance(error, NoCountryError) else "not_loaded"
    return Note(kind, f"Not loaded{f' ({place})' * bool(place)}: {error.cause} {POINTER}")


def described(file: File, options: Options) -> list[str]:
    """A line for each table that is read: where its header is, and what its columns are taken for."""
    found = locating.tables_of(file, options.mapping or Mapping(), is_asked=True)
    lines = []
    for one in [] if isinstance(found, NotNeeded) else _outcome(found, options).results:
        roles = {name: "subgroup" if role == "by" else role for name, role in one.roles.items() if role != "ignore"}
        named = (f"{' '.join(name.split())!r} is the {role}" for name, role in roles.items() if name != HEADING)
        layout = f", in the layout of {one.layout.title}" * bool(one.layout.title)
        start = f"Header on {one.table.place(one.table.header_line)}" if one.table.header_line else "Dimensions"
        lines.append(f"{start}{layout}: {', '.join(named) or 'figures only'}.")
    return lines
