"""Running a user's SQL so that it can change nothing and touch no other file."""

import re
from collections.abc import Iterator
from contextlib import closing
from dataclasses import dataclass
from typing import Any

import duckdb

from fertility.schemas.errors import FertilityError, UsageError
from fertility.warehouse.connection import Connection, is_simulated, open_file
from fertility.warehouse.history import earlier
from fertility.warehouse.location import Location

#: CREATE serves temporary helpers; the read-only file refuses any other.
_READING = ("SELECT", "MULTI", "CREATE", "EXPLAIN", "SET", "VARIABLE_SET", "PRAGMA", "CALL")
#: DuckDB lets these reach the warehouse's own path even with external access off.
_WRITING = {"COPY", "ATTACH", "DETACH", "EXPORT"}


@dataclass(frozen=True)
class Answer:
    columns: list[str]
    rows: list[tuple[Any, ...]]
    is_simulated: bool


def _kinds(connection: Connection, sql: str) -> Iterator[str]:
    for statement in connection.extract_statements(sql):
        yield statement.type.name
        # EXPLAIN ANALYZE runs what it explains, and any statement with a PIVOT inside is a MULTI.
        if statement.type.name in ("EXPLAIN", "MULTI"):
            words = (re.match(rb"\w*", sql.encode()[start:]) for start, _ in duckdb.tokenize(sql))
            yield from {word.group().decode().upper() for word in words if word} & _WRITING


def query(location: Location, sql: str, as_of: str | None = None) -> Answer:
    """The rows of the last statement."""
    file = earlier(location, as_of) if as_of else location.file
    name = location.file.name.partition(".")[0]
    with closing(open_file(file, location.label, name, as_stored=True)) as connection:
        simulated = is_simulated(connection)
        connection.execute("SET temp_directory = ''; SET enable_external_access = false; SET lock_configuration = true")
        try:
            kinds = list(_kinds(connection, sql))
            if not kinds:
                raise UsageError("The query is empty.")
            if refused := [kind for kind in kinds if kind not in _READING]:
                raise FertilityError(
                    f"`fertility sql` is read-only, so it refuses {refused[0]}. "
                    "Use `fertility export` to write files, or open the warehouse in DuckDB."
                )
            cursor = connection.execute(sql)
            return Answer([column[0] for column in cursor.description or ()], cursor.fetchall(), simulated)
        except duckdb.Error as error:
            raise FertilityError(str(error)) from None
