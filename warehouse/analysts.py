"""Keeping what analysts made in the file from being lost in a refresh, and from changing our figures."""

from collections.abc import Iterator
from dataclasses import dataclass, field

import duckdb

from fertility.schemas.catalog import LAYERS
from fertility.warehouse.connection import Connection, identifier, literal
from fertility.warehouse.definitions import table_names


@dataclass(frozen=True)
class SetAside:
    #: The indexes on tables that a run may replace: each one's name, table and CREATE statement.
    indexes: list[tuple[str, str, str]] = field(default_factory=list)


def built_ins_path(connection: Connection) -> str:
    """The statement after which a connection takes DuckDB's own function where an analyst's macro has its name."""
    held = connection.execute(
        "SELECT database_name, schema_name FROM system.main.duckdb_schemas() "
        "WHERE database_name = system.main.current_database()"
    ).fetchall()
    ours = [f"{identifier(database)}.{schema}" for database, schema in held if schema.lower() in ("main", *LAYERS)]
    # The first entry sets the default database, and analysts keep no macros in meta.
    path = [*(name for name in ours if name.endswith(".meta")), "system.main", *ours]
    return f"SET search_path = {literal(','.join(path))}"


def built_ins_first(connection: Connection) -> Connection:
    return connection.execute(built_ins_path(connection))


def set_aside(connection: Connection, database: str) -> SetAside:
    """Move out of a run's way what `restore_indexes` puts back."""
    listed = {name.lower() for name in table_names(connection, database)}
    indexes = connection.execute(
        "SELECT schema_name, index_name, lower(schema_name || '.' || table_name) AS name, sql FROM duckdb_indexes() "
        "WHERE database_name = ? AND name IN ?",
        [database, sorted(listed)],
    ).fetchall()
    for schema, index, _, _ in indexes:
        connection.execute(f"DROP INDEX {database}.{identifier(schema)}.{identifier(index)}")
    return SetAside([row[1:] for row in indexes])


def restore_indexes(connection: Connection, aside: SetAside) -> Iterator[dict[str, str]]:
    """Make the indexes again. Each that no longer fits its table gives a row of meta.finding."""
    for index, table, statement in aside.indexes:
        try:
            connection.execute(statement)
        except duckdb.Error as error:
            message = f"Your index {index} on {table} is gone ({str(error).splitlines()[0]}). It was: {statement}"
            yield {"kind": "index_dropped", "severity": "warning", "about": "load", "message": message}
