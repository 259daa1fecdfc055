"""One writer at a time, and the atomic swap."""

import os
import shutil
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path

import duckdb
import filelock

from fertility.schemas.errors import BusyError, FertilityError
from fertility.schemas.folders import staging_folder
from fertility.warehouse.analysts import built_ins_first
from fertility.warehouse.connection import Connection, connect, patience
from fertility.warehouse.location import Location
from fertility.warehouse.replacing import copy_access, copy_owner, flush
from fertility.warehouse.state import State, read_state


def was_edited(location: Location) -> bool:
    """Whether someone else wrote to the file after we published it, perhaps to our tables."""
    return location.note("published").get("fingerprint") != location.fingerprint() or location.wal.exists()


class Writer:
    """The right to replace a warehouse.

    It keeps the current file open for reading, which stops anyone from writing to it and losing that work in the swap.
    """

    def __init__(self, location: Location, scratch: Path) -> None:
        self.location, self.scratch = location, scratch
        self.draft = self.scratch / "draft.duckdb"
        #: What `current` reads: the warehouse, or the migrated copy of an older one.
        self.current_file = location.file
        self._current: Connection | None = None
        self._connections = ExitStack()
        self._fingerprint: list[int] = []
        self.state = State()
        self.was_edited = False

    @property
    def current(self) -> Connection:
        assert self._current is not None
        return self._current

    def _start(self) -> None:
        location = self.location
        shutil.rmtree(self.scratch, ignore_errors=True)
        self.scratch.mkdir()
        if not location.file.exists():
            return
        if location.wal.exists():  # an analyst's program crashed: its committed work is still in the log
            with connect(location.label, read_only=False) as connection:
                connection.execute("CHECKPOINT")
        self._fingerprint = location.fingerprint()
        self._open()
        self.state, self.was_edited = read_state(self.current), was_edited(location)

    def _open(self) -> None:
        self._current = built_ins_first(self._connections.enter_context(connect(self.location.label)))
        query = "SELECT path FROM duckdb_databases() WHERE database_name = current_database()"
        self.current_file = Path(self._current.execute(query).fetchall()[0][0])
        if self.current_file != self.location.file:
            self._connections.enter_context(connect(self.location.label, as_stored=True))

    def close(self) -> None:
        self._connections.close()
        self._current = None

    def copy_current(self, target: Path) -> None:
        # Closing any descriptor of a file drops all of this process's locks on it, so the lock is taken again.
        self.close()
        shutil.copyfile(self.current_file, target)
        copy_access(self.location.file, target)
        self._open()
        self._check_untouched()

    def _check_untouched(self) -> None:
        if self.location.fingerprint() != self._fingerprint or self.location.wal.exists():
            raise BusyError(f"{self.location.label} was written to during this run. Try again.")

    def swap(self, keep_as_before: int | None) -> None:
        """Make the draft the warehouse, keeping the old file as the state before that run."""
        location = self.location
        flush(self.draft)
        copy_access(location.file, self.draft)
        if not self.state.exists and location.wal.exists():  # a deleted file's log would make the new one unopenable
            location.wal.replace(location.store / "orphan.wal")
        self._check_untouched()
        kept = location.before(keep_as_before) if keep_as_before and self.state.exists else None
        if kept:
            kept.unlink(missing_ok=True)
            try:
                kept.hardlink_to(location.file)
            except OSError:  # a file system without hard links
                self.copy_current(kept)
                flush(kept)
        if os.name == "nt":  # Windows cannot replace an open file
            self.close()
        self.draft.replace(location.file)
        with suppress(OSError):  # the run has happened; these only tidy up and speed up the next one
            flush(location.file.parent)
            for file in location.store.glob("before-run-*.duckdb") if keep_as_before else ():
                if file != kept:
                    file.unlink()
            location.write_note("published", fingerprint=location.fingerprint())


@contextmanager
def _explained(location: Location) -> Iterator[None]:
    try:
        yield
    except (OSError, duckdb.IOException, duckdb.FatalException, duckdb.TransactionException) as error:
        cause = getattr(error, "strerror", None) or str(error).splitlines()[0]
        advice = "Check that the folder can be written and that its disk has room."
        raise FertilityError(f"Cannot write in {location.file.parent}: {cause}. {advice}") from error


@contextmanager
def _locked(location: Location) -> Iterator[None]:
    """The system releases the lock of a process that is killed."""
    is_new = not location.store.exists()
    location.store.mkdir(parents=True, exist_ok=True)
    lock = filelock.FileLock(location.store / "lock", thread_local=False)
    try:
        lock.acquire(timeout=patience())
    except filelock.Timeout:
        holder = location.note("writer").get("pid", "unknown")
        raise BusyError(f"Another run (PID {holder}) is writing {location.label}. Try again when it ends.") from None
    try:
        if location.file.exists():  # after a run by root, the warehouse's owner must still be able to take the lock
            for path in (location.store, location.store / "lock") if is_new else (location.store / "lock",):
                copy_owner(location.file, path)
        location.write_note("writer", pid=os.getpid())
        yield
    finally:
        lock.release()


def clear_abandoned_scratch(location: Location) -> None:
    """Remove the files of a run that was killed. Those of a run that still holds the lock stay."""
    if location.scratch.exists():
        with suppress(OSError), filelock.FileLock(location.store / "lock", timeout=0):
            shutil.rmtree(location.scratch)


@contextmanager
def writing(location: Location, *, dry_run: bool = False) -> Iterator[Writer]:
    """Become the one writer. A dry run leaves nothing behind, so it makes no store to take the lock in."""
    if location.file.exists() and not location.store.exists():
        connect(location.label, as_stored=True).close()  # refuses a foreign file before anything is made beside it
    with _explained(location), ExitStack() as stack:
        if dry_run and not location.store.exists():
            scratch = Path(stack.enter_context(staging_folder())) / "scratch"
        else:
            stack.enter_context(_locked(location))
            scratch = location.scratch
        writer = Writer(location, scratch)
        stack.callback(shutil.rmtree, writer.scratch, ignore_errors=True)
        stack.callback(writer.close)
        writer._start()
        yield writer
