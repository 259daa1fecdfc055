"""Deciding which of the files that were read the warehouse takes in, and in which rank."""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import replace

from fertility.flows.load.changed_files import FileHistory
from fertility.flows.load.reading import Load
from fertility.schemas.errors import DataError, DataErrors, FertilityError
from fertility.sources.download.results import Downloads
from fertility.sources.inventory import path_text
from fertility.sources.reading import Note
from fertility.warehouse.state import State


def spared(load: Load) -> Load:
    """A file that nobody asked for must not stop a refresh by failing to be read again."""
    if not (load.is_remembered and load.error):
        return load
    message = f"Its figures are kept as they were, but this version cannot read it again: {load.error.cause}"
    return replace(load, status="known", error=None, is_reread=False, notes=[Note("not_read_again", message)])


def without_bad_downloads(loads: Sequence[Load], downloads: Downloads) -> tuple[list[Load], Downloads]:
    errors = defaultdict[str, list[DataError]](list)
    for load in loads:
        errors[load.archive or load.path] += [load.error] if load.error else []
    good = downloads.without_bad_ones(errors)
    left_out = set(map(path_text, downloads.files)) - set(map(path_text, good.files))
    return [load for load in loads if (load.archive or load.path) not in left_out], good


def nothing_to_load(loads: Sequence[Load], errors: Sequence[FertilityError]) -> FertilityError:
    said = [f"{load.label} is {load.item}." for load in loads if load.status == "not_needed"]
    said += [f"{load.label}: {note.message}" for load in loads for note in load.notes]
    seen = f"{len(loads)} files, none of which a table needs" if len(loads) > 1 else "no file that a table needs"
    causes = [*map(str, errors), *said[: DataErrors.SHOWN]]
    return FertilityError("\n".join([*causes, f"There is nothing to load: found {seen if loads else 'no files'}."]))


def check_simulated(loads: Sequence[Load], state: State) -> None:
    loaded = [load for load in loads if load.status == "loaded"]
    is_simulated = state.is_simulated if state.exists else loaded[0].is_simulated
    for load in loaded:
        if load.is_simulated != is_simulated:
            this, other = ("real", "simulated") if is_simulated else ("simulated", "real")
            cause = f"this is {this} data, which never shares a warehouse with {other} data. Name another with --db."
            raise DataError(load.label, cause)


def numbered(loads: Sequence[Load], history: FileHistory, state: State) -> list[Load]:
    """The loads that are news, each with its `file_id`.

    They are in order of vintage, so that the order of the paths matters only between files of one date.
    """
    last, seen = max((file["file_id"] for file in state.files), default=0), set[int]()
    new: list[Load] = []
    for load in sorted(loads, key=lambda load: load.vintage.toordinal() if load.vintage else 0):
        gives_rows = load.status == "loaded"
        load = load if gives_rows else replace(load, earlier_versions=[], renamed_from=[])
        if load.is_reread and load.status in ("loaded", "not_needed"):
            new += [] if load.file_id in seen else [load]  # a copy of it may be among the files too
            seen.add(load.file_id)
        elif load.status == "known":
            new += [replace(load, file_id=0)] if load.notes else []
        elif gives_rows or not history.is_recorded_as(load.path, load.sha256, load.status, load.options):
            new.append(replace(load, file_id=(last := last + 1), is_reread=False))
    return new
