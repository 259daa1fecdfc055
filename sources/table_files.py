"""Reading a file of tables: suggest a mapping for each, or take the stored one, and then load it."""

import json
from dataclasses import dataclass, field, replace

from fertility.schemas.errors import DataError
from fertility.schemas.origins import ORIGINS, OWN_ITEM
from fertility.sources.formats import Grid, UnclearError, first_rows, is_workbook
from fertility.sources.mapping import Mapping
from fertility.sources.opening import grids_in
from fertility.sources.reading import File, Note, NotNeeded, Options, Reading
from fertility.sources.suggest import crosstab, finding, phrases
from fertility.sources.suggest.questions import Question
from fertility.sources.suggest.suggestion import suggest
from fertility.sources.suggest.table import Header
from fertility.sources.tables import raw_rows
from fertility.sources.tables.cells import read_figures
from fertility.sources.tables.complete_mapping import TableMapping
from fertility.sources.tables.raw_rows import NoFiguresError, Result

POINTER = "`fertility inspect` on the file drafts a mapping."
#: In a shipped layout these are usual, and no cause for a warning.
_USUAL = ("missing_value", "ages_disagree", "unknown_age", "unknown_column", "forecast_left_out")


@dataclass
class _Tables:
    """What became of the tables of a file."""

    results: list[Result] = field(default_factory=list)
    #: The number of each result's grid.
    grids: list[int] = field(default_factory=list)
    #: Why others are not loaded, each with the size of its table.
    refusals: list[tuple[int, DataError]] = field(default_factory=list)
    is_on_subject: bool = False
    notes: list[Note] = field(default_factory=list)


def read(file: File, options: Options, sample: int | None = None) -> Reading | NotNeeded | None:
    """None for a file that holds no table, or in a folder none on our subject."""
    is_asked = file.named or options.mapping is not None
    try:
        grids = _grids(file, options, is_asked, sample)
        if isinstance(grids, NotNeeded):
            return grids
        tables = _as_stored(grids, file.stored_mapping) if file.stored_mapping else _suggested(grids, options, is_asked)
        return _reading(file, tables, is_asked)
    except DataError as error:
        if isinstance(error, UnclearError) and not is_asked and not isinstance(error, Question):
            return Reading(OWN_ITEM, {}, notes=[_skipped(file, error)], uses_options=True)
        raise DataError(error.file, _advised(error), error.line) from None


def _grids(file: File, options: Options, is_asked: bool, sample: int | None) -> list[Grid] | NotNeeded:
    """A file in a folder must show that it is on our subject, before a fault in it counts."""
    mapping = options.mapping or Mapping()
    if is_asked:
        return grids_in(file, mapping, sample)
    rows = first_rows(file, crosstab.TOP)
    is_ours = bool(rows) and (is_workbook(file) or finding.is_on_subject(rows))
    try:
        grids = grids_in(file, mapping, None if is_ours else crosstab.TOP)
    except DataError as error:
        if is_ours or isinstance(error, UnclearError) or not (rows or is_workbook(file)):
            raise
        return []
    if isinstance(grids, NotNeeded):
        return grids
    tops = [grid.head(crosstab.TOP) for grid in grids]
    is_stated = any(grid.about.roles for grid in grids)
    if not is_stated and (
        any(map(finding.is_exported, tops)) or not (is_ours or any(map(finding.is_on_subject, tops)))
    ):
        return []
    return grids_in(file, mapping) if any(grid.is_sample for grid in grids) else grids


def _as_stored(grids: list[Grid], stored: str) -> _Tables:
    kept = json.loads(stored)
    results = [
        raw_rows.load(read_figures(grids[one["grid"]], TableMapping.from_json(one["mapping"])))
        for one in kept["tables"]
    ]
    numbers = [one["grid"] for one in kept["tables"]]
    return _Tables(results, numbers, is_on_subject=True, notes=[Note(**note) for note in kept["notes"]])


def _suggested(grids: list[Grid], options: Options, is_asked: bool) -> _Tables:
    tables, mapping = _Tables(), options.mapping or Mapping()
    found: list[tuple[int, Header]] = []
    unused: list[Grid] = []
    for number, grid in enumerate(grids):
        try:
            headers = finding.headers_in(grid, mapping)
        except UnclearError as error:
            tables.refusals.append((grid.cells.height, error))
            tables.is_on_subject = True
            continue
        found += [(number, header) for header in headers]
        if not headers and grid.sheet is not None:
            tables.notes += grid.about.notes
            unused += [grid] * any(grid.head(crosstab.TOP))
    # Own tables come first, since they win where another table of the file says otherwise.
    for number, header in sorted(found, key=lambda one: not one[1].has_our_names):
        is_sure = header.has_our_names or bool(header.sheet.grid.about.layout)
        try:
            result = raw_rows.load(suggest(header, options))
        except DataError as error:
            if isinstance(error, NoFiguresError) and len(found) > 1:
                tables.refusals.append((0, error))
            elif mapping.sheet or _stops_the_file(error, header, is_asked):
                raise
            else:
                tables.refusals.append(((header.end - header.row) * len(header.figures), error))
            is_about_us = is_sure or not isinstance(error, Question) or error.asks_for_country
            tables.is_on_subject |= is_about_us or any(map(phrases.is_heading, header.titles))
            continue
        tables.results.append(result)
        tables.grids.append(number)
    severity = "warning" if all(header.has_our_names for _, header in found) else "note"
    for grid in unused:
        tables.notes.append(
            Note("unused_sheet", f"Sheet {grid.sheet!r} has no table that we know, and is ignored.", severity)
        )
    return tables


def _stops_the_file(error: DataError, header: Header, is_asked: bool) -> bool:
    """A fault in an own table or a provider's stops a refresh. An office's table may just not be meant for us."""
    if isinstance(error, Question) and error.asks_for_country:
        return is_asked and header.has_our_names
    return header.has_our_names or (bool(header.sheet.grid.about.layout) and not isinstance(error, UnclearError))


def _reading(file: File, tables: _Tables, is_asked: bool) -> Reading | None:
    # The largest table is the one that the file is about.
    errors = [error for _, error in sorted(tables.refusals, key=lambda one: (not _lacks_country(one[1]), -one[0]))]
    if errors and is_asked and not tables.results:
        more = f" The other {len(errors) - 1} tables of the file are not read either." * (len(errors) > 2)
        raise DataError(errors[0].file, _advised(errors[0]) + more, errors[0].line)
    if not (tables.results or tables.is_on_subject):
        return None
    results, clashes = raw_rows.without_repeats(tables.results)
    if fatal := next((error for result, error in clashes if not result.mapping.has_repeats), None):
        raise fatal
    errors = [error for error in errors if not (results and isinstance(error, NoFiguresError))]
    notes = [*(_skipped(file, error) for error in errors), *tables.notes]
    if any(one.grid.is_sample for one in results):
        notes.append(Note("sample", "Only a sample of its rows is read here. A refresh reads them all.", "note"))
    stored = [
        {"grid": at, "mapping": one.mapping.to_json()} for at, one in zip(tables.grids, tables.results, strict=True)
    ]
    # A provider's layout ships with the release, and so does any correction of it.
    is_provided = bool(results) and all(one.mapping.is_provided for one in results)
    named = next((one for one in results if one.mapping.layout and one.mapping.source in ORIGINS), None)
    return Reading(
        f"{named.mapping.layout} {named.grid.about.dataset or ''}".strip() if named else OWN_ITEM,
        raw_rows.raw_frames(results),
        vintage=max((one.grid.about.vintage for one in results if one.grid.about.vintage), default=None),
        notes=list(dict.fromkeys([*notes, *(_skipped(file, one) for _, one in clashes), *_notes_of(results)])),
        uses_options=not is_provided,
        mapping=json.dumps({"tables": stored, "notes": list(map(vars, notes))}) if stored and not is_provided else None,
    )


def _notes_of(results: list[Result]) -> list[Note]:
    return [
        replace(note, severity="note") if one.mapping.layout and note.kind in _USUAL else note
        for one in results
        for note in (*one.mapping.notes, *one.notes)
    ]


def _lacks_country(error: DataError) -> bool:
    return isinstance(error, Question) and error.asks_for_country


def _skipped(file: File, error: DataError) -> Note:
    sheet = error.file.removeprefix(file.label).removeprefix(", ")
    place = ", ".join(filter(None, (sheet, f"line {error.line}" if error.line else None)))
    kind = "no_country" if _lacks_country(error) else "not_loaded"
    return Note(kind, f"Not loaded{f' ({place})' if place else ''}: {_advised(error)}")


def _advised(error: DataError) -> str:
    """A draft helps only where a key of a mapping is the answer."""
    return f"{error.cause} {POINTER}" if isinstance(error, Question) and error.answers else error.cause


def mappings_of(reading: Reading) -> list[TableMapping]:
    """The complete mapping of each table that a file gave."""
    parts = (json.loads(part) for part in (reading.mapping or "").splitlines() if part)
    return [TableMapping.from_json(one["mapping"]) for part in parts for one in part["tables"]]
