"""Deciding which of the files that were read the warehouse takes in, and in which rank."""

from collections import defaultdict
from collections.abc import Sequence
from datetime import date

from fertility.flows.load.identity import KnownFiles
from fertility.flows.load.listing import Listing
from fertility.flows.load.options import was_read_with
from fertility.flows.load.reading import ReadFile, ReadFiles
from fertility.flows.load.tally import Tally
from fertility.flows.staging import Staged
from fertility.schemas.errors import DataError, DataErrors, FertilityError
from fertility.schemas.table import Table
from fertility.sources.cut_off import cut_off_files
from fertility.sources.download.results import Downloads
from fertility.sources.inventory import path_text
from fertility.sources.reading import Note
from fertility.warehouse.state import State


def accept_files(
    results: Sequence[ReadFiles], listing: Listing, skip_bad: bool
) -> tuple[Tally, dict[type[Table], list[Staged]]]:
    """Stop at a bad file unless it is to be skipped, and number the others."""
    opened = [read for result in results for read in result.files]
    _mark_cut_off(opened)
    for read in opened:
        _keep_if_held(read, listing.known)
    opened, downloads = _without_bad_downloads(opened, listing.downloads)
    if not listing.roots and not listing.fetched:
        downloads.check_that_any_arrived()
    # Each task that shares a broken zip has found the same fault.
    errors = list({str(one): one for one in (*listing.errors, *(read.error for read in opened)) if one}.values())
    if errors and not skip_bad:
        raise DataErrors(errors)
    loaded = [read for read in opened if read.version.status == "loaded"]
    if not listing.state.exists and not loaded:
        raise _nothing_to_load(opened, [*downloads.failures, *errors])
    _check_simulated(loaded, listing.state)
    rows = defaultdict[type[Table], list[Staged]](list)
    for result in results:
        for table, staged in result.rows.items():
            rows[table].append(staged)
    return Tally(listing, downloads, errors, opened, _number(opened, listing)), dict(rows)


def _mark_cut_off(files: Sequence[ReadFile]) -> None:
    for place, fault in cut_off_files([read.extent for read in files]):
        if isinstance(fault, Note):
            files[place].notes.append(fault)
        else:
            files[place].refuse(fault)


def _keep_if_held(read: ReadFile, known: KnownFiles) -> None:
    """A file that an earlier release took in stays, even if today's reader refuses it or has a question."""
    version = read.version
    is_refused = read.error or version.status == "stray" or (version.status == "not_needed" and read.notes)
    if not is_refused:
        return
    is_held = read.same and was_read_with(read.same, known.options_for(read.file, version.path, version.sha256))
    if is_held or (read.file.is_read_again and read.error):
        cause = read.error.cause if read.error else " ".join(note.message for note in read.notes)
        message = f"Its figures are kept as they were, but this version cannot read it again: {cause}"
        read.record(status="unchanged", file_id=read.same.file_id if read.same else 0)
        read.error, read.notes = None, [Note("not_read_again", message)]


def _without_bad_downloads(files: Sequence[ReadFile], downloads: Downloads) -> tuple[list[ReadFile], Downloads]:
    errors = defaultdict[str, list[DataError]](list)
    for read in files:
        errors[read.file.key] += [read.error] if read.error else []
    good = downloads.without_bad_ones(errors)
    left_out = set(map(path_text, downloads.files)) - set(map(path_text, good.files))
    return [read for read in files if read.file.key not in left_out], good


def _nothing_to_load(files: Sequence[ReadFile], errors: Sequence[FertilityError]) -> FertilityError:
    said = [f"{read.label} is {read.version.item}." for read in files if read.version.status == "not_needed"]
    said += [f"{read.label}: {note.message}" for read in files for note in read.notes]
    seen = f"{len(files)} files, none of which a table needs" if len(files) > 1 else "no file that a table needs"
    causes = [*map(str, errors), *said[: DataErrors.SHOWN]]
    return FertilityError("\n".join([*causes, f"There is nothing to load: found {seen if files else 'no files'}."]))


def _check_simulated(loaded: Sequence[ReadFile], state: State) -> None:
    is_simulated = state.is_simulated if state.exists else loaded[0].is_simulated
    for read in loaded:
        if read.is_simulated != is_simulated:
            this, other = ("real", "simulated") if is_simulated else ("simulated", "real")
            cause = f"this is {this} data, which never shares a warehouse with {other} data. Name another with --db."
            raise DataError(read.label, cause)


def _is_recorded(read: ReadFile, known: KnownFiles) -> bool:
    """Whether meta.file already says all of a file without rows. A log that grows beside the data is no news."""
    new, old = read.version, known.history.last_seen(read.version.path)
    if not old or (old.path, old.status, old.read_by, old.options) != (new.path, new.status, new.read_by, new.options):
        return False
    return new.status == "stray" or old.sha256 == new.sha256


def _number(files: Sequence[ReadFile], listing: Listing) -> list[ReadFile]:
    """Give each file that is news its `file_id`, which is its rank among the files of its date.

    They are numbered by vintage, so that the order of the paths matters only between files of one date.
    """
    last = max((version.file_id for version in listing.state.files), default=0)
    new: list[ReadFile] = []
    read_again: set[int] = set()
    for read in sorted(files, key=lambda read: (read.version.vintage or date.min, read.last_day or date.min)):
        status = read.version.status
        if status != "loaded":
            read.earlier = []
        if status in ("unchanged", "rolled_back"):
            new += [read] if read.notes else []
        elif read.same and status in ("loaded", "not_needed"):
            if read.same.file_id not in read_again:  # a copy of it may be among the files too
                read_again.add(read.same.file_id)
                read.record(file_id=read.same.file_id)
                new.append(read)
        elif status == "loaded" or not _is_recorded(read, listing.known):
            last += 1
            read.same = None
            read.record(file_id=last)
            new.append(read)
    return new
