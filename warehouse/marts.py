"""The tables of a project's models, in the schema `mart`, and the rows that its tests find."""

from collections.abc import Iterable, Mapping
from typing import Any

from fertility.schemas.errors import DataError
from fertility.warehouse.connection import Connection, identifier, literal
from fertility.warehouse.definitions import MART
from fertility.warehouse.sql_errors import blamed_on

#: A row of meta.project_file.
ProjectFile = Mapping[str, Any]
_SHOWN = 5


def table_of(model: ProjectFile) -> str:
    return f"{MART}.{model['name']}"


def _quoted(model: ProjectFile) -> str:
    return f"{MART}.{identifier(model['name'])}"


def _comment(model: ProjectFile) -> str:
    return model["meaning"] or f"Made by {model['path']}."


def _comments(connection: Connection) -> dict[str, str | None]:
    """The tables and views of the schema, whoever made them. A view is never a model's."""
    here = f"database_name = system.main.current_database() AND schema_name ILIKE '{MART}'"
    query = f"SELECT table_name, comment FROM duckdb_tables() WHERE {here}"
    query += f" UNION ALL SELECT view_name, NULL FROM duckdb_views() WHERE {here}"
    return {name.lower(): comment for name, comment in connection.execute(query).fetchall()}


def drop(connection: Connection, models: Iterable[ProjectFile]) -> None:
    """Drop the tables that these models made. One that has lost its comment is an analyst's, made in its place."""
    comments = _comments(connection)
    for model in models:
        if comments.get(model["name"].lower()) == _comment(model):
            connection.execute(f"DROP TABLE {_quoted(model)}")


def taken(connection: Connection) -> set[str]:
    """The names in the schema, in lower case."""
    return set(_comments(connection))


def create(connection: Connection, model: ProjectFile, select: str | None = None) -> list[dict[str, Any]]:
    """Make a model's table, from its own SELECT or another. Returns its rows of meta.dictionary."""
    if model["name"].lower() in taken(connection):
        cause = f"{table_of(model)} exists, and no model made it, so it is not overwritten"
        raise DataError(model["path"], f"{cause}. Rename the model, or drop or rename that table.")
    prefix = f"CREATE TABLE {_quoted(model)} AS "
    with blamed_on(model["path"], prefix):
        connection.execute(prefix + (select or model["sql"]))
    connection.execute(f"COMMENT ON TABLE {_quoted(model)} IS {literal(_comment(model))}")
    columns = connection.execute(f"DESCRIBE {_quoted(model)}").fetchall()
    return [
        {"table_name": table_of(model), "meaning": _comment(model), "method": model["path"]},
        *(
            {"table_name": table_of(model), "column_name": name, "position": position, "type": kind, "is_key": False}
            for position, (name, kind, *_) in enumerate(columns, 1)
        ),
    ]


def failure(connection: Connection, test: ProjectFile) -> tuple[int, list[str]]:
    """How many rows a test finds, and the first of them in words."""
    prefix = "CREATE TEMP TABLE failing_rows AS "
    with blamed_on(test["path"], prefix):
        connection.execute(prefix + test["sql"])
    found = connection.table("temp.main.failing_rows")
    first = found.limit(_SHOWN).select("COLUMNS(*)::VARCHAR").fetchall()
    cells = (zip(found.columns, row, strict=True) for row in first)
    return len(found), [", ".join(f"{name} {'NULL' if cell is None else cell}" for name, cell in row) for row in cells]
