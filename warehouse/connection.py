"""Opening a warehouse."""

import os
import re
import time
from pathlib import Path
from typing import TYPE_CHECKING, Any

import duckdb

from fertility.schemas.catalog import LAYERS
from fertility.schemas.errors import BusyError, FertilityError
from fertility.warehouse.location import Location, PathLike
from fertility.warehouse.settings import setting

if TYPE_CHECKING:
    from polars import DataFrame

#: The layout of the file. `migrations` says when to raise it.
FORMAT_VERSION = 2

Connection = duckdb.DuckDBPyConnection
_RESERVED = (*LAYERS, "main", "memory", "system", "temp", "information_schema", "pg_catalog")


def literal(text: object) -> str:
    """Text as a SQL string, for the statements that take no parameters."""
    return "'" + str(text).replace("'", "''") + "'"


def identifier(name: str) -> str:
    return '"' + name.replace('"', '""') + '"'


def records(connection: Connection, query: str, *parameters: object) -> list[dict[str, Any]]:
    cursor = connection.execute(query, list(parameters))
    names = [column[0] for column in cursor.description]
    return [dict(zip(names, row, strict=True)) for row in cursor.fetchall()]


def frame(connection: Connection, query: str, **parameters: Any) -> "DataFrame":
    """A query's result. Parameters that it does not use are passed over."""
    from polars import DataFrame

    used = {name: value for name, value in parameters.items() if f"${name}" in query}
    return DataFrame(connection.sql(query, params=used or None))


def is_simulated(connection: Connection) -> bool:
    return bool(connection.execute("SELECT 1 FROM meta.format WHERE is_simulated").fetchall())


def patience() -> float:
    """Seconds to wait for another writer."""
    return setting("FERTILITY_WAIT_SECONDS", 5)


def blank() -> Connection:
    """A connection with no file. Files are attached to it: `duckdb.connect(path)` would keep serving a replaced one."""
    connection = duckdb.connect(config={"autoinstall_known_extensions": False})
    connection.execute("SET enable_progress_bar = false")
    return connection


def attach(connection: Connection, file: Path, alias: str, label: str) -> None:
    """Attach a warehouse for reading, with today's tables. For an older file, that is a migrated copy."""
    from fertility.warehouse import migrations

    _attach_as_stored(connection, file, alias, label, read_only=True)
    if migrations.is_outdated(connection, alias):
        copy = migrations.migrated_copy(file, label)
        connection.execute(f"DETACH {identifier(alias)}")
        _attach_as_stored(connection, copy, alias, label, read_only=True)


def _attach_as_stored(connection: Connection, file: Path, alias: str, label: str, *, read_only: bool) -> None:
    """A file that is not ours is refused, untouched."""
    if not file.exists():
        raise FertilityError(
            f"There is no warehouse at {label}. Make one with `fertility refresh PATH…`, "
            "or try `fertility demo` and add `--db demo.duckdb`."
        )
    not_ours = FertilityError(f"{label} is not a fertility warehouse, and was left untouched. Name another with --db.")
    if not file.is_file() or file.stat().st_size == 0:
        raise not_ours
    deadline = time.monotonic() + patience()
    mode = "READ_ONLY" if read_only else "READ_WRITE"
    while True:
        try:
            connection.execute(f"ATTACH {literal(file)} AS {identifier(alias)} (TYPE DUCKDB, {mode})")
            break
        except duckdb.Error as error:
            problem = _explained(error, label, not_ours)
            if not isinstance(problem, BusyError) or time.monotonic() > deadline:
                raise problem from None
            time.sleep(0.1)
    try:
        rows = connection.execute(f"SELECT format_version, package_version FROM {identifier(alias)}.meta.format")
        ((version, package),) = rows.fetchall()
    except (duckdb.Error, ValueError):
        raise not_ours from None
    if version > FORMAT_VERSION:
        raise FertilityError(
            f"{label} has format {version}, written by fertility {package}; this version knows format "
            f"{FORMAT_VERSION}. Upgrade fertility. The file was left untouched."
        )


def _explained(error: duckdb.Error, label: str, not_ours: FertilityError) -> FertilityError:
    text = str(error)
    if "Could not set lock" in text or "being used by another process" in text:
        found = re.search(r"(?:held|open) in\s+(.*?\(PID \d+\))", text)
        holder = found.group(1) if found else "another process"
        return BusyError(f"{label} is held by {holder}. Close that connection and try again.")
    if "file handle conflict" in text or "already attached" in text:
        return BusyError(f"{label} is held by this process (PID {os.getpid()}). Close that connection and try again.")
    if "not a valid DuckDB" in text:
        return not_ours
    return FertilityError(f"{label} cannot be opened, and was left untouched: {text.splitlines()[0]}")


def open_file(file: Path, label: str, name: str, *, read_only: bool = True, as_stored: bool = False) -> Connection:
    """A connection whose default database is the file. A name such as `period` would hide the schema of that name."""
    alias = "warehouse" if not name or name.lower() in _RESERVED else name
    connection = blank()
    try:
        if as_stored or not read_only:
            _attach_as_stored(connection, file, alias, label, read_only=read_only)
        else:
            attach(connection, file, alias, label)
        # USE does not reach the cursors that pandas and polars open. They start in the database attached longest.
        connection.execute(f"USE {identifier(alias)}; DETACH memory; ATTACH ':memory:' AS memory")
    except BaseException:
        connection.close()
        raise
    return connection


def connect(db: PathLike | None = None, *, read_only: bool = True, as_stored: bool = False) -> Connection:
    """The warehouse as it is now, even while an older connection of this process still reads the file it replaced.

    A user's own SQL sees an older file `as_stored`, as every other DuckDB client does.
    """
    location = Location.of(db)
    if not read_only:
        connect(db, as_stored=True).close()  # refuses a foreign file before anything can write to it
    name = location.file.name.partition(".")[0]
    return open_file(location.file, location.label, name, read_only=read_only, as_stored=as_stored)
