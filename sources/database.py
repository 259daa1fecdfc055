"""An input from PostgreSQL: the result of its query, as a file that is then read like any other."""

import os
from pathlib import Path
from typing import TYPE_CHECKING, BinaryIO

from fertility.schemas.errors import DataError
from fertility.sources.mapping import Mapping
from fertility.sources.reading import File

if TYPE_CHECKING:
    import psycopg

_SECONDS_TO_CONNECT = 30


def _named(label: str, names: list[str], mapping: Mapping | None) -> list[str]:
    """Of records, only the columns that are named leave the server."""
    if not (mapping and mapping.records):
        return names
    from fertility.sources.records import layouts
    from fertility.sources.records.counting import named_columns

    header = ",".join('"' + name.replace('"', '""') + '"' for name in names)
    # With no country given, a ready layout keeps all the columns that it is known by.
    whole = layouts.mapping_of(File(label, label, f"{header}\n".encode()), mapping, None).mapping
    named = {name.casefold() for name in named_columns(whole)}
    if not (kept := [name for name in names if name.casefold() in named]):
        raise DataError(label, f"`columns` names none of the query's: {', '.join(names)}.")
    return kept


def _copy(connection: "psycopg.Connection", label: str, query: str, mapping: Mapping | None, file: BinaryIO) -> None:
    from psycopg import sql

    connection.read_only = True
    connection.execute("SET DateStyle = ISO")
    result = sql.SQL("(\n{}\n) AS result").format(sql.SQL(query.strip().rstrip(";")))  # pyright: ignore[reportArgumentType]
    # A prepared statement is one statement, so a query with several is refused here.
    described = connection.execute(sql.SQL("SELECT * FROM {} LIMIT 0").format(result), prepare=True).description or []
    columns = sql.SQL(", ").join(map(sql.Identifier, _named(label, [one.name for one in described], mapping)))
    # In one order, so that the same rows have the same checksum.
    statement = sql.SQL("COPY (SELECT {0} FROM {1} ORDER BY {0}) TO STDOUT (FORMAT csv, HEADER)").format(
        columns, result
    )
    with connection.cursor().copy(statement) as rows:
        file.writelines(rows)


def fetch(variable: str, query: str, mapping: Mapping | None, folder: Path) -> Path:
    """Write the result as CSV. `variable` holds the address, of which no message repeats any part."""
    label, path = f"The database in {variable}", folder / f"{variable}.csv"
    try:
        import psycopg
    except ImportError:
        raise DataError(label, "reading it needs a driver: pip install 'fertility-warehouse[postgres]'.") from None
    if not (address := os.environ.get(variable, "").strip()):
        raise DataError(
            label, f"the environment variable {variable} is not set. Set it to postgresql://USER@HOST/NAME."
        )
    try:
        connection = psycopg.connect(address, connect_timeout=_SECONDS_TO_CONNECT, client_encoding="utf8")
    except psycopg.Error as error:
        is_refused = "password" in str(error) or "authentication" in str(error)
        cause = (
            "it refused the login."
            if is_refused
            else "it cannot be reached. Check the address, and that it is running."
        )
        raise DataError(label, cause) from None
    try:
        with connection, path.open("wb") as file:
            _copy(connection, label, query, mapping, file)
    except psycopg.ProgrammingError as error:
        raise DataError(label, f"the query is wrong: {error.diag.message_primary}.") from None
    except psycopg.Error as error:
        # The server's own words may quote a cell.
        raise DataError(label, f"the query failed ({type(error).__name__}). Try it in the database.") from None
    return path
