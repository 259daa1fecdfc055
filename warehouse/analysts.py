"""Keeping what analysts made in the file from being lost in a refresh, and from changing our figures."""

from collections.abc import Iterator
from dataclasses import dataclass, field

import duckdb

from fertility.schemas.catalog import LAYERS, tables
from fertility.warehouse.connection import Connection, identifier, literal
from fertility.warehouse.definitions import quoted, table_names

_ASIDE = " set aside"


@dataclass(frozen=True)
class SetAside:
    #: The indexes on tables that a run may replace: each one's name, table and CREATE statement.
    indexes: list[tuple[str, str, str]] = field(default_factory=list)
    #: Their tables and views under a name that a later release gave to one of ours, with TABLE or VIEW.
    namesakes: dict[str, str] = field(default_factory=dict)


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
    """Move out of a run's way what `give_names_back` and `restore_indexes` put back."""
    listed = {name.lower() for name in table_names(connection, database)}
    indexes = connection.execute(
        "SELECT schema_name, index_name, lower(schema_name || '.' || table_name) AS name, sql FROM duckdb_indexes() "
        "WHERE database_name = ? AND name IN ?",
        [database, sorted(listed | tables().keys())],
    ).fetchall()
    for schema, index, _, _ in indexes:
        connection.execute(f"DROP INDEX {database}.{identifier(schema)}.{identifier(index)}")
    namesakes = connection.execute(
        "SELECT lower(table_schema || '.' || table_name) AS name, if(table_type = 'VIEW', 'VIEW', 'TABLE') "
        "FROM information_schema.tables WHERE table_catalog = ? AND name IN ?",
        [database, sorted(tables().keys() - listed) or [""]],
    ).fetchall()
    for name, kind in namesakes:
        connection.execute(f"ALTER {kind} {name} RENAME TO {identifier(name.partition('.')[2] + _ASIDE)}")
    return SetAside([row[1:] for row in indexes], dict(namesakes))


def give_names_back(connection: Connection, aside: SetAside) -> None:
    """Drop our table of each name that was taken, once ours have been computed from it."""
    for name, kind in aside.namesakes.items():
        connection.execute(f"DROP TABLE {name}; DELETE FROM meta.dictionary WHERE table_name = {literal(name)}")
        connection.execute(f"ALTER {kind} {quoted(name + _ASIDE)} RENAME TO {identifier(name.partition('.')[2])}")


def restore_indexes(connection: Connection, aside: SetAside) -> Iterator[dict[str, str]]:
    """Make the indexes again. Each that no longer fits its table gives a row of meta.finding."""
    for index, table, statement in aside.indexes:
        try:
            connection.execute(statement)
        except duckdb.Error as error:
            message = f"Your index {index} on {table} is gone ({str(error).splitlines()[0]}). It was: {statement}"
            yield {"kind": "index_dropped", "severity": "warning", "about": "load", "message": message}
