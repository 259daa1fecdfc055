"""Our objects in the file: making them from the declarations, and dropping them without touching an analyst's."""

from collections.abc import Collection, Iterator
from typing import Any

from fertility import sql
from fertility.schemas.catalog import stored_columns, tables
from fertility.schemas.table import Column
from fertility.warehouse.connection import Connection, identifier, literal
from fertility.warehouse.contents import OURS
from fertility.warehouse.sql_errors import blamed_on

#: The schema of the tables that a project's models make.
MART = "mart"
#: Columns that keep a value for many rows, as flags do. Saying so spares DuckDB trying every other compression.
_STEADY = ("year", "age_width", "file_id", "vintage")
#: A table of more rows is dropped sooner than it is emptied.
_SMALL = 100_000


def _definition(label: str, column: Column) -> str:
    is_steady = label in _STEADY or column.type.startswith("BOOLEAN")
    return f"{identifier(label)} {column.type}" + (" USING COMPRESSION rle" if is_steady else "")


def _create_tables(connection: Connection, kept: Collection[str]) -> None:
    statements = []
    for name in (name for name in tables() if name not in kept):
        columns = stored_columns(tables()[name])
        # No PRIMARY KEY: validation has proved the key, and the index would nearly double the time to write.
        definitions = ", ".join(_definition(label, column) for label, column in columns.items())
        statements += [
            f"CREATE TABLE {name} ({definitions})",
            f"COMMENT ON TABLE {name} IS {literal(tables()[name].description())}",
        ]
        statements += [
            f"COMMENT ON COLUMN {name}.{identifier(label)} IS {literal(column.comment)}"
            for label, column in columns.items()
        ]
    connection.execute(";\n".join(statements))


def _create_views_and_macros(connection: Connection, *, is_copy: bool) -> None:
    taken = connection.execute(
        "SELECT table_name FROM information_schema.tables "
        "WHERE table_catalog = system.main.current_database() AND table_schema = 'main'"
    ).fetchall()
    macros = (
        connection.execute(
            "SELECT schema_name, function_name FROM duckdb_functions() "
            "WHERE NOT internal AND database_name = system.main.current_database()"
        ).fetchall()
        if is_copy
        else []
    )
    theirs = {f"main.{name}".lower() for (name,) in taken} | {".".join(names).lower() for names in macros}
    for macro in (macro for macro in sql.macros() if macro.name not in theirs):
        with blamed_on(macro.path):
            connection.execute(macro.text)
        connection.execute(f"COMMENT ON MACRO TABLE {macro.name} IS {literal(f'{macro.description} {OURS}')}")
    for view in (view for view in sql.views() if view.name not in theirs):
        with blamed_on(view.path):
            connection.execute(view.text)
        # A view shows the table of its name in `report`.
        columns = stored_columns(tables()[view.name.replace("main.", "report.")])
        comments = [f"COMMENT ON VIEW {view.name} IS {literal(f'{view.description} {OURS}')}"]
        comments += [
            f"COMMENT ON COLUMN {view.name}.{identifier(label)} IS {literal(column.comment)}"
            for label, column in columns.items()
        ]
        connection.execute(";\n".join(comments))


def create_ours(connection: Connection, kept: Collection[str], *, is_copy: bool) -> None:
    """All but the tables that were `kept`. An analyst's view or macro keeps a name that one of ours would have."""
    connection.execute("SET enable_optimizer = false; BEGIN")  # it would go over a thousand comments
    _create_tables(connection, kept)
    _create_views_and_macros(connection, is_copy=is_copy)
    connection.execute("COMMIT; RESET enable_optimizer")


def table_names(connection: Connection, database: str) -> list[str]:
    """The tables that a file's own dictionary lists: those of the release that wrote it, and of its models."""
    query = f"SELECT DISTINCT table_name FROM {identifier(database)}.meta.dictionary ORDER BY ALL"
    return [name for (name,) in connection.execute(query).fetchall()]


def quoted(name: str) -> str:
    return ".".join(map(identifier, name.split(".", 1)))


def _as_declared(connection: Connection, database: str) -> list[str]:
    """The small tables whose columns and comments are those of today's declarations."""
    held = connection.execute(
        """
        SELECT t.schema_name || '.' || t.table_name, t.comment,
               list((column_name, if(is_nullable AND column_default IS NULL, data_type, ''), c.comment)
                    ORDER BY column_index)
        FROM duckdb_tables() AS t JOIN duckdb_columns() AS c USING (database_name, table_oid)
        WHERE database_name = ? AND estimated_size < ?
        GROUP BY ALL
        """,
        [database, _SMALL],
    ).fetchall()
    declared = {
        name: (table.description(), [(label, one.type, one.comment) for label, one in stored_columns(table).items()])
        for name, table in tables().items()
    }
    return [name for name, comment, columns in held if declared.get(name) == (comment, columns)]


def clear_ours(connection: Connection, database: str, *, is_same_code: bool) -> list[str]:
    """Drop our tables, views and macros. Returns the tables that were only emptied, which spares 0.7 s of comments."""
    ours = [name for name in table_names(connection, database) if not name.startswith(f"{MART}.")]
    kept = [name for name in _as_declared(connection, database) if name in ours] if is_same_code else []
    statements = [
        f"{'TRUNCATE' if name in kept else 'DROP TABLE IF EXISTS'} {database}.{quoted(name)}" for name in ours
    ]
    marked = connection.execute(
        """
        SELECT 'VIEW', schema_name, view_name FROM duckdb_views() WHERE database_name = $1 AND suffix(comment, $2)
        UNION
        SELECT 'MACRO TABLE', schema_name, function_name FROM duckdb_functions()
        WHERE database_name = $1 AND suffix(comment, $2)
        """,
        [database, OURS],
    ).fetchall()
    statements += [f"DROP {kind} {database}.{identifier(schema)}.{identifier(name)}" for kind, schema, name in marked]
    connection.execute(";\n".join(statements))
    return kept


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
