"""The tables of a project's models, in the schema `mart`, and the rows that its tests find."""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from typing import Any

import duckdb

from fertility.schemas.errors import DataError
from fertility.warehouse.connection import Connection, identifier, literal
from fertility.warehouse.definitions import MART
from fertility.warehouse.sql_errors import blamed_on
from fertility.warehouse.summary import counted

#: A row of meta.project_file.
ProjectFile = Mapping[str, Any]
_SHOWN = 5
#: The errors that may quote a value, such as one that cannot be converted.
_ABOUT_VALUES = (duckdb.DataError, duckdb.InvalidInputException, duckdb.IntegrityError)


def table_of(model: ProjectFile) -> str:
    return f"{MART}.{model['name']}"


def node_name(file: ProjectFile) -> str:
    """What meta.lineage calls a model or a test."""
    return table_of(file) if file["kind"] == "model" else f"test.{file['name']}"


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


def prepare(connection: Connection, files: Sequence[ProjectFile], earlier: Sequence[ProjectFile]) -> None:
    """Make room for today's models, and remove what a deleted model or test has left."""
    for file in (file for file in earlier if node_name(file) not in map(node_name, files)):
        drop(connection, [file] if file["kind"] == "model" else [])
        connection.execute("DELETE FROM meta.dictionary WHERE table_name = ?", [node_name(file)])
        connection.execute("DELETE FROM meta.finding WHERE found_by = ?", [node_name(file)])
    if any(file["kind"] == "model" for file in files):
        connection.execute(f"CREATE SCHEMA IF NOT EXISTS {MART}")


@contextmanager
def _running(connection: Connection, file: ProjectFile, prefix: str, may_quote: bool) -> Iterator[None]:
    """A user's SQL reads only the warehouse, since no refresh would notice that another file has changed.

    The setting holds for all connections to the draft and cannot be undone, so models and tests run last.
    """
    connection.execute("SET enable_external_access = false")
    with blamed_on(file["path"], prefix):
        try:
            yield
        except duckdb.PermissionException:
            cause = "it reads a file outside the warehouse, and no refresh could tell when that has changed"
            raise DataError(file["path"], f"{cause}. Load those rows into a table, and read that.") from None
        except _ABOUT_VALUES as error:
            if may_quote:
                raise
            cause = f"DuckDB refused a value ({type(error).__name__}), which may be confidential and is not shown."
            raise DataError(file["path"], cause) from None


def create(
    connection: Connection, model: ProjectFile, select: str | None = None, *, may_quote: bool = False
) -> list[dict[str, Any]]:
    """Make a model's table, from its own SELECT or another. Returns its rows of meta.dictionary."""
    if model["name"].lower() in _comments(connection):
        cause = f"{table_of(model)} exists, and no model made it, so it is not overwritten"
        raise DataError(model["path"], f"{cause}. Rename the model, or drop or rename that table.")
    prefix = f"CREATE TABLE {_quoted(model)} AS "
    with _running(connection, model, prefix, may_quote):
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


def _failure(connection: Connection, test: ProjectFile, may_quote: bool) -> tuple[int, list[str]]:
    """How many rows a test finds, and the first of them in words."""
    prefix = "CREATE TEMP TABLE failing_rows AS "
    with _running(connection, test, prefix, may_quote):
        connection.execute(prefix + test["sql"])
    found = connection.table("temp.main.failing_rows")
    first = found.limit(_SHOWN).select("COLUMNS(*)::VARCHAR").fetchall()
    cells = (zip(found.columns, row, strict=True) for row in first)
    return len(found), [", ".join(f"{name} {'NULL' if cell is None else cell}" for name, cell in row) for row in cells]


def run_test(connection: Connection, test: ProjectFile, *, may_quote: bool = False) -> list[dict[str, Any]]:
    """A test that finds rows is an error, or a row of meta.finding if it is only a warning."""
    count, first = _failure(connection, test, may_quote)
    if not count:
        return []
    cause = f"test {test['name']} found {counted(count, 'row')}"
    if not test["is_warning"] and not may_quote:
        advice = "Add `-- severity: warning` to it, refresh, and read them in meta.finding."
        raise DataError(test["path"], f"the test {test['name']} found rows that may be confidential. {advice}")
    cause += ", first" if count > len(first) else ""
    if not test["is_warning"]:
        raise DataError(test["path"], "\n    ".join([f"the {cause}:", *first]))
    finding = {"kind": test["name"], "severity": "warning", "about": "warehouse", "file": test["path"], "n": count}
    return [finding | {"message": f"The {cause}: {'; '.join(first)}."}]
