"""The one place that knows older warehouses. All other code sees today's tables.

An older file is never changed here. A private copy of it is migrated, which commands read and from which the next
refresh starts its draft. New tables and nullable columns are added by `additions`. Any other change of what is stored
raises `FORMAT_VERSION`, and gets a step in `_STEPS` and a test.
"""

import atexit
import shutil
import tempfile
import threading
from contextlib import ExitStack, closing
from pathlib import Path

import duckdb

from fertility.schemas.errors import FertilityError
from fertility.schemas.folders import staging_folder
from fertility.warehouse.analysts import built_ins_first
from fertility.warehouse.connection import FORMAT_VERSION, Connection, blank, identifier, literal
from fertility.warehouse.migrations import additions, format_2, namesakes

#: By the format that each leads to. A step finds today's tables and columns already there.
_STEPS = {2: format_2.migrate}

#: The copies that this process has made, by the state of their originals. They last until it ends.
_copies: dict[tuple[Path, str], Path] = {}
_folders = ExitStack()
_lock = threading.Lock()
atexit.register(_folders.close)


def _format(connection: Connection, database: str) -> int:
    return connection.execute(f"SELECT format_version FROM {identifier(database)}.meta.format").fetchall()[0][0]


def is_outdated(connection: Connection, database: str) -> bool:
    return _format(connection, database) < FORMAT_VERSION or bool(additions.unlisted(connection, database))


def migrate(file: Path) -> None:
    """Bring a file up to date, in place."""
    with closing(blank()) as connection:
        # A vacuum would rewrite every table to pack its rows closer.
        connection.execute("SET storage_compatibility_version = 'v1.0.0'; SET max_vacuum_tasks = 0")
        connection.execute(f"ATTACH {literal(file)} AS copy (TYPE DUCKDB, RECOVERY_MODE no_wal_writes); USE copy")
        built_ins_first(connection)
        namesakes.rename(connection)
        additions.add(connection)
        for version in range(_format(connection, "copy") + 1, FORMAT_VERSION + 1):
            _STEPS[version](connection)
        connection.execute(f"UPDATE meta.format SET format_version = {FORMAT_VERSION}; CHECKPOINT")


def migrated_copy(file: Path, label: str) -> Path:
    # The log holds what a crashed program had committed.
    parts = [part for part in (file, file.with_name(f"{file.name}.wal")) if part.exists()]
    state = repr([(stat.st_ino, stat.st_size, stat.st_mtime_ns) for stat in map(Path.stat, parts)])
    with _lock:
        if (file, state) not in _copies:
            try:
                folder = _folders.enter_context(staging_folder())
                for part in parts:
                    shutil.copyfile(part, folder / part.name)
                migrate(folder / file.name)
            except (OSError, duckdb.Error) as error:
                raise FertilityError(
                    f"{label} was written by an earlier version, and a copy of it in {tempfile.gettempdir()} could "
                    f"not be brought up to date: {str(error).splitlines()[0].rstrip('.')}. The file was left untouched."
                ) from error
            _copies[file, state] = folder / file.name
        return _copies[file, state]
