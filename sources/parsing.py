"""Finding the provider of a file, and validating what its reader gives."""

from collections.abc import Sequence
from dataclasses import replace

import polars as pl

from fertility.schemas import frames
from fertility.schemas.errors import DataError
from fertility.sources import limits, records, table_files
from fertility.sources.formats import is_workbook
from fertility.sources.providers import registry
from fertility.sources.reading import SIMULATED_MARK, File, Note, NotNeeded, Options, Reading
from fertility.sources.suggest.finding import looks_like_table

_RECORDS = (
    "it looks like one row for each birth. Give it an [[input]] with records = true, which `fertility inspect` drafts."
)


def _must_be_understood(file: File) -> bool:
    return file.named or registry.expects(file.name)


def parse(file: File, options: Options | None = None, sample: int | None = None) -> Reading | NotNeeded | None:
    """The file's rows, not yet validated. None for a stray, which the user did not name and no provider expects.

    With `sample`, only about so many rows of a long table are read.
    """
    options = options or Options()
    try:
        result = _parsed(file.saved_as(options.mapping), options, sample)
        if not isinstance(result, Reading):
            return result
        typed = {table: frames.typed(table, rows, keep=["line"]) for table, rows in result.frames.items()}
        return replace(result, frames=typed, is_simulated=SIMULATED_MARK.encode() in file.head[:1000])
    except frames.CastError as error:
        raise file.error(f"{error.cause}.", error.line) from None


def _parsed(file: File, options: Options, sample: int | None) -> Reading | NotNeeded | None:
    if options.mapping and options.mapping.records:
        return records.read(file, options)
    blank = file.blank_error()
    too_long = None if blank else limits.long_line(file)
    if too_long and _must_be_understood(file):
        raise too_long
    if not blank and (result := registry.read(file, options) or _as_tables(file, options, sample)):
        if too_long and isinstance(result, Reading):
            raise too_long
        return result
    if not _must_be_understood(file):
        return None
    raise blank or file.error(
        "this is no provider's file that fertility knows, nor a table that says what it holds. "
        "`fertility inspect FILE` drafts a mapping for a table, and `fertility template` prints an example."
    )


def _as_tables(file: File, options: Options, sample: int | None) -> Reading | NotNeeded | None:
    """A message about a table quotes its cells, and those of a register are a person's."""
    if file.stored_mapping or not records.looks_like_records(file):
        return table_files.read(file, options, sample)
    if file.named or options.mapping:
        raise file.error(_RECORDS)
    return None


def parse_parts(file: File, options: Sequence[Options]) -> Reading | NotNeeded | None:
    """A file that several inputs of a project each read a part of, such as a sheet, as one reading."""
    if len(options) == 1:
        return parse(file, options[0])
    # The stored mapping has a line for each part.
    stored = file.stored_mapping.split("\n") if file.stored_mapping else [""] * len(options)
    results = [
        parse(replace(file, stored_mapping=part or None), one) for one, part in zip(options, stored, strict=True)
    ]
    mapping = "\n".join((isinstance(one, Reading) and one.mapping) or "" for one in results)
    readings = [result for result in results if isinstance(result, Reading)]
    if len(readings) <= 1:
        return replace(readings[0], mapping=mapping) if readings else results[0]
    tables = dict.fromkeys(table for reading in readings for table in reading.frames)
    joined = {
        table: pl.concat((one.frames[table] for one in readings if table in one.frames), how="diagonal_relaxed")
        for table in tables
    }
    return replace(
        readings[0],
        mapping=mapping,
        # Every part describes its places, and marks its years, for itself.
        frames={table: rows.unique(list(table.columns), maintain_order=True) for table, rows in joined.items()},
        notes=list(dict.fromkeys(note for one in readings for note in one.notes)),
    )


def notes_on_stray(file: File) -> list[Note]:
    """A table that is passed over may need only a mapping, so the user hears of it."""
    if not file.blank_error() and records.looks_like_records(file):
        return [Note("skipped_table", _RECORDS.capitalize(), "note")]
    if file.blank_error() or not (is_workbook(file) or looks_like_table(file)):
        return []
    return [Note("skipped_table", "It looks like a table. `fertility inspect` drafts a mapping for it.", "note")]


def validate(readings: Sequence[tuple[str, Reading]]) -> list[Reading | DataError]:
    """For each file's label and reading: the reading without its line numbers, or the first fault in it."""
    from fertility.schemas.validation import all_valid, violation  # pandera loads while the first files are parsed

    bare = [{table: rows[list(table.columns)] for table, rows in one.frames.items()} for _, one in readings]
    results: list[Reading | DataError] = [
        replace(reading, frames=tables) for (_, reading), tables in zip(readings, bare, strict=True)
    ]
    for table in dict.fromkeys(table for tables in bare for table in tables):
        if all_valid(table, [tables[table] for tables in bare if table in tables]):
            continue
        for place, (label, reading) in enumerate(readings):
            rows = reading.frames.get(table)
            if rows is not None and isinstance(results[place], Reading) and (found := violation(table, rows)):
                lines = rows.get_column("line", default=None)
                twin = "" if lines is None or found.twin is None else f", which line {lines[found.twin]} has too"
                results[place] = DataError(label, f"{found.cause}{twin}.", None if lines is None else lines[found.row])
    return results
