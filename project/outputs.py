"""The exports, the workbook and the report after a refresh. A note beside the warehouse says which are current."""

import hashlib
import os
import re
from collections.abc import Callable, Iterator
from contextlib import suppress
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import Any

from fertility.project.pipeline import Export, Project, Report
from fertility.schemas.errors import FertilityError
from fertility.warehouse.location import Location

_NOTE = "outputs"
#: What the note keeps of one output: its `files` with their stamps, or its `tables` in a database.
_Made = dict[str, Any]


@dataclass(frozen=True)
class _Output:
    #: Its name in the note.
    key: str
    #: What it is and where it goes, for messages.
    kind: str
    place: str
    #: Whatever, apart from the warehouse, makes it out of date when it changes.
    settings: str
    #: Writes it, given what was made the last time.
    write: Callable[[_Made], _Made]


def write_outputs(project: Project, location: Location, *, only_stale: bool) -> tuple[list[str], list[str]]:
    """The outputs that were written, and why each of the others failed. One failure stops no other."""
    note, warehouse = location.note(_NOTE), location.fingerprint()
    written, failures = [], []
    for output in _outputs(project, location, note) if warehouse else ():
        last, wanted = note.get(output.key, {}), {"warehouse": warehouse, "settings": output.settings}
        if only_stale and _is_up_to_date(last, wanted):
            continue
        try:
            note[output.key] = wanted | output.write(last)
            written.append(output.place)
        except Exception as error:  # the warehouse is published by now, whatever went wrong here
            cause = str(error) if isinstance(error, FertilityError) else f"{type(error).__name__}: {error}"
            failures.append(f"The {output.kind} {output.place} was not written. {cause}")
    if written:
        with suppress(OSError):  # without the note they are only written once more
            location.write_note(_NOTE, **note)
    return list(dict.fromkeys(written)), failures


def _outputs(project: Project, location: Location, note: dict[str, Any]) -> Iterator[_Output]:
    if book := project.workbook:
        yield _Output(str(book), "workbook", _shown(book), "", partial(_workbook, book, location))
    for one in project.exports:
        if one.to:
            write = partial(_export, one, one.to, project, location, note)
            yield _Output(_key(one), "export to", _shown(one.to), repr(one), write)
        elif one.database:
            write = partial(_deliver, one, one.database, location)
            place = f"schema {one.schema} of {one.database}"
            yield _Output(place, "export to", place, f"{one!r} {_server(one.database)}", write)
    if page := project.report:
        yield _Output(str(page.to), "report", _shown(page.to), repr(page), partial(_report, page, location))


def _key(export: Export) -> str:
    return f"{export.format} in {export.to}"


def _server(variable: str) -> str:
    """A fingerprint of the address without its password, so that another server gets its tables too."""
    address = re.sub(r"(?<=://)([^:/@]*):.*@|password\s*=\s*('.*'|[^\s&]*)", r"\1", os.environ.get(variable, ""))
    return hashlib.sha256(os.fsencode(address)).hexdigest()[:8]


def _export(wanted: Export, to: Path, project: Project, location: Location, note: dict[str, Any], last: _Made) -> _Made:
    from fertility.warehouse.export import ABOUT, export, files_beside

    is_first_there = next(other for other in project.exports if other.to == to) == wanted
    about = ABOUT if is_first_there else f"ABOUT_{wanted.format}.txt"
    chosen = (wanted.tables, wanted.countries, wanted.years)
    tables = export(
        location.file, to, wanted.format, *chosen, sources=wanted.sources, about=about, unprotected=wanted.unprotected
    )
    files = [*(table.path for table in tables), *files_beside(to, wanted.format, about)]
    # Earlier exports to the same folder, in formats that the project no longer asks for.
    dropped = [key for key in note if key.partition(" in ")[2] == str(to) and key not in map(_key, project.exports)]
    for earlier in (last, *map(note.pop, dropped)):
        _remove_leftovers(earlier.get("files", {}), files)
    return _stamped(*files)


def _deliver(wanted: Export, variable: str, location: Location, last: _Made) -> _Made:
    from fertility.warehouse.delivery import deliver
    from fertility.warehouse.extract import Choice

    choice = Choice(wanted.tables, wanted.countries, wanted.sources, wanted.years, wanted.unprotected)
    return _stamped() | {"tables": deliver(location.file, variable, wanted.schema, choice, last.get("tables", ()))}


def _workbook(file: Path, location: Location, last: _Made) -> _Made:
    from fertility.warehouse.workbook import write_workbook

    write_workbook(location, file)
    return _stamped(file)


def _report(wanted: Report, location: Location, last: _Made) -> _Made:
    from fertility.warehouse.report import write_report

    write_report(location.file, wanted.to, wanted.countries)
    return _stamped(wanted.to)


def _stamped(*files: Path) -> _Made:
    return {"files": {str(file): _stamp(file) for file in files}}


def _stamp(file: Path) -> list[int]:
    try:
        stat = file.stat()
    except OSError:
        return []
    return [stat.st_size, stat.st_mtime_ns]


def _is_up_to_date(last: dict[str, Any], wanted: dict[str, Any]) -> bool:
    return wanted.items() <= last.items() and all(_stamp(Path(file)) == was for file, was in last["files"].items())


def _remove_leftovers(earlier: dict[str, list[int]], files: list[Path]) -> None:
    """The file of a table that is no longer exported would pass for current. It stays if someone has changed it."""
    for name, stamp in earlier.items():
        if Path(name) not in files and _stamp(Path(name)) == stamp:
            Path(name).unlink(missing_ok=True)


def _shown(path: Path) -> str:
    here = Path.cwd()
    return os.path.relpath(path) if path.is_relative_to(here) and here != here.parent else str(path)
