"""Adding the tables and columns that a file lacks. They are empty until the next refresh computes them."""

import json
from typing import Any

from fertility.schemas.catalog import LAYERS, tables
from fertility.warehouse import definitions
from fertility.warehouse.analysts import built_ins_first
from fertility.warehouse.connection import Connection, identifier, literal
from fertility.warehouse.contents import OURS


def unlisted(connection: Connection, database: str) -> list[dict[str, Any]]:
    """The rows of today's dictionary that the file's lacks."""
    query = f"SELECT table_name, column_name FROM {identifier(database)}.meta.dictionary"
    listed = set(connection.execute(query).fetchall())
    return [row for row in definitions.dictionary() if (row["table_name"], row.get("column_name")) not in listed]


def add(connection: Connection) -> None:
    stored = dict(
        connection.execute(
            """
            SELECT schema_name || '.' || table_name, list(column_name)
            FROM duckdb_columns() SEMI JOIN duckdb_tables() USING (database_oid, table_oid)
            WHERE database_name = current_database() GROUP BY ALL
            """
        ).fetchall()
    )
    for row in definitions.dictionary():
        name, column = row["table_name"], row.get("column_name")
        if column and name in stored and column not in stored[name]:
            connection.execute(f"ALTER TABLE {name} ADD COLUMN {identifier(column)} {row['type']}")
            connection.execute(f"COMMENT ON COLUMN {name}.{identifier(column)} IS {literal(row['meaning'])}")
    for layer in LAYERS:
        connection.execute(f"CREATE SCHEMA IF NOT EXISTS {layer}")
    _drop_our_views_and_macros(connection)
    definitions.create_ours(connection.execute("USE copy.main"), stored, is_copy=True)
    built_ins_first(connection)
    _list(connection, unlisted(connection, "copy"))


def _drop_our_views_and_macros(connection: Connection) -> None:
    ours = connection.execute(
        """
        SELECT 'VIEW', schema_name, view_name FROM duckdb_views()
        WHERE database_name = current_database() AND (suffix(comment, $1) OR schema_name || '.' || view_name IN $2)
        UNION
        SELECT 'MACRO TABLE', schema_name, function_name FROM duckdb_functions()
        WHERE database_name = current_database() AND suffix(comment, $1)
        """,
        [OURS, list(tables())],
    ).fetchall()
    for kind, schema, name in ours:
        connection.execute(f"DROP {kind} {identifier(schema)}.{identifier(name)}")


def _list(connection: Connection, rows: list[dict[str, Any]]) -> None:
    """A column that was added stands last in its table."""
    types = {name: column.type for name, column in tables()["meta.dictionary"].columns.items()}
    connection.execute(
        "INSERT INTO meta.dictionary BY NAME SELECT unnest(from_json(?, ?), recursive := true)",
        [json.dumps(rows), json.dumps([types])],
    )
    connection.execute(
        """
        UPDATE meta.dictionary AS listed SET position = stored.column_index FROM duckdb_columns() AS stored
        WHERE database_name = current_database() AND schema_name || '.' || stored.table_name = listed.table_name
            AND stored.column_name = listed.column_name
        """
    )
