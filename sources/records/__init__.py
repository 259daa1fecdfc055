"""Files with one row for each birth. They are counted as they are read, and only the counts are kept."""

import hashlib
from dataclasses import replace
from datetime import date

from fertility.schemas.errors import DataError
from fertility.schemas.registers import RECORDS, RecordFiles
from fertility.sources.mapping import Mapping
from fertility.sources.reading import File, Note, Options, Reading
from fertility.sources.records import layouts
from fertility.sources.records.counting import Counted, counted
from fertility.sources.records.drafting import Draft, draft, looks_like_records
from fertility.sources.records.fields import NO_YEAR, NOT_KEPT, RUNNING_YEAR
from fertility.sources.records.raw_rows import raw_rows

__all__ = ["Draft", "draft", "looks_like_records", "read"]

_REASONS = {NOT_KEPT: "by keep", NO_YEAR: "with no year", RUNNING_YEAR: "of this year, with no month"}


def _tally(result: Counted) -> str:
    left_out = {reason: result.tally[fault] for fault, reason in _REASONS.items()} | {"impossible": result.impossible}
    total, reasons = sum(left_out.values()), ", ".join(f"{n:,} {reason}" for reason, n in left_out.items() if n)
    details = f" ({reasons})" if reasons else ""
    return f"{total + result.tally[0]:,} records read: {total:,} left out{details}, {result.tally[0]:,} counted."


def _item(file: File, mapping: Mapping, country: str | None) -> str:
    """A name of its own, so that the merge keeps every delivery, and a copy of one only once."""
    if (checksum := file.sha256) is None:
        with file.open() as stream:
            checksum = hashlib.file_digest(stream, "sha256").hexdigest()  # pyright: ignore[reportArgumentType]
    return f"{RECORDS}_{hashlib.sha256(repr((checksum, mapping.keep, country)).encode()).hexdigest()[:12]}"


def read(file: File, options: Options) -> Reading:
    if blank := file.blank_error():
        raise blank
    file = file.saved_as(options.mapping)
    layout = layouts.complete(file, options.mapping or Mapping(records=True), options.country)
    mapping = layout.mapping
    if "country" in mapping.columns.values():
        mapping = replace(mapping, part_of=mapping.part_of or layout.country)
    result = counted(file, mapping)
    notes = [Note("records_counted", _tally(result), "note")]
    if error := result.first_error:
        if not (file.skip_bad and result.tally[0]):
            more = f" It is the first of {result.impossible:,} impossible records." if result.impossible > 1 else ""
            way_out = (
                " With --skip-bad, impossible records are left out and the others counted." if result.tally[0] else ""
            )
            raise DataError(error.file, f"{error.cause}{more}{way_out}", error.line)
        where = f"line {error.line}" if error.line else error.file.rpartition(", ")[2]
        notes.append(Note("bad_records", f"{result.impossible:,} impossible, first at {where}: {error.cause}"))
    if not result.tally[0]:
        raise file.error(f"no record of it counts. {_tally(result)}")
    item = _item(file, mapping, layout.country)
    tables = raw_rows(file, result, mapping, options.source_or("own"), layout.country, item)
    days = tables[RecordFiles].select("last_birth", "last_registered").max().row(0)
    year, month = result.cells.select("year", "month").top_k(1, by=["year", "month"]).row(0)
    last_day = max(filter(None, days), default=date(year, month or 12, 1))
    what = f"birth records ({layout.title})" if layout.title else "birth records"
    return Reading(what, tables, notes=notes, uses_options=True, last_day=last_day)
