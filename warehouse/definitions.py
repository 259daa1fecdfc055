"""Our objects in the file: making them from the declarations, and dropping them without touching an analyst's."""

from collections.abc import Iterator
from typing import Any

from fertility import sql
from fertility.schemas.catalog import LAYERS, stored_columns, tables
from fertility.schemas.table import Column
from fertility.warehouse.connection import Connection, identifier, literal

#: Ends the comment of each of our views and macros, which tells them from an analyst's of the same name.
_OURS = "Kept up by fertility."
#: Columns that keep a value for many rows, as flags do. Saying so spares DuckDB trying every other compression.
_STEADY = ("year", "age_width", "file_id", "vintage")


def _definition(label: str, column: Column) -> str:
    is_steady = label in _STEADY or column.type.startswith("BOOLEAN")
    return f"{identifier(label)} {column.type}" + (" USING COMPRESSION rle" if is_steady else "")


def create_tables(connection: Connection) -> None:
    statements = [f"CREATE SCHEMA IF NOT EXISTS {layer}" for layer in LAYERS]
    for name, table in tables().items():
        columns = stored_columns(table)
        # No PRIMARY KEY: validation has proved the key, and the index would nearly double the time to write.
        definitions = ", ".join(_definition(label, column) for label, column in columns.items())
        statements += [
            f"CREATE TABLE {name} ({definitions})",
            f"COMMENT ON TABLE {name} IS {literal(table.description())}",
        ]
        statements += [
            f"COMMENT ON COLUMN {name}.{identifier(label)} IS {literal(column.comment)}"
            for label, column in columns.items()
        ]
    connection.execute(";\n".join(statements))


def create_views_and_macros(connection: Connection) -> None:
    taken = connection.execute(
        "SELECT 'main.' || table_name FROM information_schema.tables "
        "WHERE table_catalog = current_database() AND table_schema = 'main'"
    ).fetchall()
    statements = []
    for macro in sql.macros():
        comment = literal(f"{macro.description} {_OURS}")
        statements += [macro.text, f"COMMENT ON MACRO TABLE {macro.name} IS {comment}"]
    for view in sql.views():
        if (view.name,) in taken:
            continue
        statements += [view.text, f"COMMENT ON VIEW {view.name} IS {literal(f'{view.description} {_OURS}')}"]
        (shown,) = (tables()[name] for name in view.mentions)
        statements += [
            f"COMMENT ON COLUMN {view.name}.{identifier(label)} IS {literal(column.comment)}"
            for label, column in stored_columns(shown).items()
        ]
    connection.execute("\n;\n".join(statements))


def table_names(connection: Connection, database: str) -> list[str]:
    """The tables that a file's own dictionary lists: those of the release that wrote it."""
    query = f"SELECT DISTINCT table_name FROM {identifier(database)}.meta.dictionary ORDER BY ALL"
    return [name for (name,) in connection.execute(query).fetchall()]


def quoted(name: str) -> str:
    return ".".join(map(identifier, name.split(".")))


def drop_ours(connection: Connection, database: str) -> None:
    statements = [f"DROP TABLE IF EXISTS {quoted(name)}" for name in table_names(connection, database)]
    marked = connection.execute(
        """
        SELECT 'VIEW', schema_name, view_name FROM duckdb_views() WHERE database_name = $1 AND suffix(comment, $2)
        UNION
        SELECT 'MACRO TABLE', schema_name, function_name FROM duckdb_functions()
        WHERE database_name = $1 AND suffix(comment, $2)
        """,
        [database, _OURS],
    ).fetchall()
    statements += [f"DROP {kind} {identifier(schema)}.{identifier(name)}" for kind, schema, name in marked]
    connection.execute(";\n".join(statements))


def dictionary() -> Iterator[dict[str, Any]]:
    """The rows of meta.dictionary."""
    for name, table in tables().items():
        about = {"meaning": table.description(), "method": table.formula or None, "filled_by": table.needs or None}
        yield {"table_name": name, **about}
        for position, (label, column) in enumerate(stored_columns(table).items(), 1):
            yield {
                "table_name": name,
                "column_name": label,
                "position": position,
                "type": column.type,
                "is_key": column.is_key,
                "unit": column.unit or None,
                "meaning": column.explanation,
            }
