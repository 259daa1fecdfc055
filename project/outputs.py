"""The exports and the report that follow a publication. A note beside the warehouse says which are up to date."""

import os
from contextlib import suppress
from pathlib import Path
from typing import Any

from fertility.project.pipeline import Export, Project, Report
from fertility.schemas.errors import FertilityError
from fertility.warehouse.location import Location

_NOTE = "outputs"


def write_outputs(project: Project, location: Location, *, only_stale: bool) -> tuple[list[str], list[str]]:
    """The folders and pages that were written, and why each of the others failed. One failure stops no other."""
    outputs = [output for output in (*project.exports, project.report) if output]
    warehouse = location.fingerprint()
    if not outputs or not warehouse:
        return [], []
    note = location.note(_NOTE)
    written, failures = [], []
    for output in outputs:
        key = _key(output.format, output.to) if isinstance(output, Export) else str(output.to)
        last, wanted = note.get(key, {}), {"warehouse": warehouse, "settings": repr(output)}
        if only_stale and _is_up_to_date(last, wanted):
            continue
        try:
            files = _export(output, project, location) if isinstance(output, Export) else _report(output, location)
            _remove_leftovers(last.get("files", {}), files)
            for earlier in _dropped_formats(output, project, note):
                _remove_leftovers(note.pop(earlier)["files"], files)
        except Exception as error:  # the warehouse is published by now, whatever went wrong here
            cause = str(error) if isinstance(error, FertilityError) else f"{type(error).__name__}: {error}"
            what = "export to" if isinstance(output, Export) else "report"
            failures.append(f"The {what} {_shown(output.to)} was not written. {cause}")
        else:
            note[key] = wanted | {"files": {str(file): _stamp(file) for file in files}}
            written.append(_shown(output.to))
    if written:
        with suppress(OSError):  # without the note they are only written once more
            location.write_note(_NOTE, **note)
    return list(dict.fromkeys(written)), failures


def _key(format: str, folder: Path) -> str:
    return f"{format} in {folder}"


def _dropped_formats(output: Export | Report, project: Project, note: dict[str, Any]) -> list[str]:
    """The keys of earlier exports to the same folder, in formats that the project no longer asks for."""
    wanted = {_key(export.format, export.to) for export in project.exports}
    return [key for key in note if key.partition(" in ")[2] == str(output.to) and key not in wanted]


def _export(wanted: Export, project: Project, location: Location) -> list[Path]:
    from fertility.warehouse.export import ABOUT, export, files_beside

    is_first_there = next(other for other in project.exports if other.to == wanted.to) == wanted
    about = ABOUT if is_first_there else f"ABOUT_{wanted.format}.txt"
    tables = export(
        location.file,
        wanted.to,
        wanted.format,
        wanted.tables,
        wanted.countries,
        wanted.years,
        sources=wanted.sources,
        about=about,
    )
    return [*(table.path for table in tables), *files_beside(wanted.to, wanted.format, about)]


def _report(wanted: Report, location: Location) -> list[Path]:
    from fertility.warehouse.report import write_report

    write_report(location.file, wanted.to, wanted.countries)
    return [wanted.to]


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
