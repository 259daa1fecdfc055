"""The files of a refresh, and which of them have to be read. No library is loaded, so that no news takes no time."""

import os
from collections.abc import Sequence
from dataclasses import dataclass, replace
from pathlib import Path, PurePath

from fertility.flows.digest import code_digest
from fertility.flows.load.identity import KnownFiles
from fertility.flows.request import Request
from fertility.project import Project
from fertility.project.inputs import list_inputs, missing_inputs
from fertility.schemas.errors import DataError, DataErrors
from fertility.sources.download.results import Downloads
from fertility.sources.inventory import InputFile, inventory, path_text
from fertility.warehouse.files import FileVersion
from fertility.warehouse.location import Location
from fertility.warehouse.moves import moved_files
from fertility.warehouse.publish import was_edited
from fertility.warehouse.state import State, current_state


@dataclass(frozen=True)
class Listing:
    """The files of a refresh, held against a state of the warehouse."""

    state: State
    known: KnownFiles
    downloads: Downloads
    #: What the queries of databases gave.
    fetched: Sequence[InputFile | DataError]
    files: list[InputFile]
    to_read: list[InputFile]
    #: The files that stay out, since the run that read them was rolled back.
    rolled_back: list[InputFile]
    #: The files that today's data came from, and that are gone.
    vanished: list[FileVersion]
    errors: list[DataError]
    #: The paths under which files were looked for.
    roots: list[Path]
    #: Whether there is something to compute or to record, even if no file has changed.
    is_outdated: bool

    @property
    def has_news(self) -> bool:
        return bool(self.to_read) or self.is_outdated


def list_files(
    request: Request,
    project: Project | None,
    downloads: Downloads,
    fetched: Sequence[InputFile | DataError],
    location: Location,
    state: State | None = None,
) -> Listing:
    """Take the checksum of every file, and compare it with those of the warehouse."""
    state = state or current_state(location)
    files, roots, errors = list_inputs(request.roots, project, request.options, downloads.files, location)
    files = [replace(file, asked_for=False) if request.is_repeat else file for file in files]
    files += [result for result in fetched if isinstance(result, InputFile)]
    errors += [result for result in fetched if isinstance(result, DataError)]
    paths = {file.key for file in files}
    versions = moved_files(state, location, project.file if project else None, paths)
    has_moved, state = versions != state.files, replace(state, files=versions)
    errors += missing_inputs(request.roots, project, state, is_repeat=request.is_repeat)
    if not roots and not fetched:
        downloads.check_that_any_arrived()
    if errors and not request.skip_bad:
        raise DataErrors(errors)

    known = KnownFiles(state, request, files, location.note("copies"))
    changed, rolled_back = [], []
    for file in files:
        if not known.is_unchanged(file, file.key, file.sha256):
            (rolled_back if known.is_rolled_back(file, file.key, file.sha256) else changed).append(file)
    vanished = _vanished(state, known, files, roots)
    is_outdated = has_moved or bool(unreported(vanished, state)) or _is_redefined(state, project, location)
    to_read = [*changed, *_to_read_again(state, known, changed)]
    return Listing(state, known, downloads, fetched, files, to_read, rolled_back, vanished, errors, roots, is_outdated)


def _is_redefined(state: State, project: Project | None, location: Location) -> bool:
    """Whether the code, the project, or a table of an analyst's that a model may read has changed."""
    if state.code_digest != code_digest():
        return True
    if project and project.checksums != {file["path"]: file["sha256"] for file in state.project_files}:
        return True
    return any(file["kind"] != "project" for file in state.project_files) and was_edited(location)


def _to_read_again(state: State, known: KnownFiles, changed: Sequence[InputFile]) -> list[InputFile]:
    """The unchanged files, anywhere on disk, whose rows may now differ.

    Those are the files that other code has read, and those that lost figures to a file whose new version may lack them.
    """
    paths = {file.key for file in changed}
    outdated = {version.file_id for version in state.files if version.path_on_disk in paths}
    losers = {loser for loser, winner in state.superseded if winner in outdated}
    wanted: dict[str, FileVersion] = {}
    for version in state.files:
        if version.status != "loaded" or version.path_on_disk in paths or known.history.has_later_version(version):
            continue
        if version.read_by != code_digest() or version.file_id in losers:
            wanted |= {one.path: one for one in known.history.versions(version.path_on_disk)[-1:]}
    found, _ = inventory([Path(path) for path, version in wanted.items() if _size(path) == version.bytes])
    return [replace(file, named=False, is_read_again=True) for file in found if file.sha256 == wanted[file.key].sha256]


def _size(path: str) -> int | None:
    try:
        return Path(path).stat().st_size
    except OSError:
        return None


def _vanished(state: State, known: KnownFiles, files: Sequence[InputFile], roots: Sequence[Path]) -> list[FileVersion]:
    """The last version of each file under `roots` that is in use and has gone."""
    folders = [path_text(os.path.abspath(root)) for root in roots]  # noqa: PTH100
    paths, checksums = {file.key for file in files}, {file.sha256 for file in files}
    in_use = {version.path_on_disk: version for version in state.files if version.file_id in state.files_in_use}
    last = [
        replace((known.history.versions(path) or [version])[-1], path=path)
        for path, version in in_use.items()
        if path not in paths and any(PurePath(path).is_relative_to(folder) for folder in folders)
    ]
    return [version for version in last if version.sha256 not in checksums and not Path(version.path).exists()]


def unreported(vanished: Sequence[FileVersion], state: State) -> list[FileVersion]:
    """The vanished files that no finding names yet."""
    return [version for version in vanished if state.vanished.get(version.path, 0) < version.run_id]


def note_copies(listing: Listing, location: Location) -> None:
    """A file that was only renamed is no news, but its next version must find the versions of its old name."""
    same = ((file, listing.known.same_version(file, file.key, file.sha256)) for file in listing.files)
    copies = {file.key: file.sha256 for file, version in same if version and version.path != file.key}
    if copies:
        location.write_note("copies", **location.note("copies") | copies)
