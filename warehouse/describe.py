"""Explaining a table from the warehouse's own dictionary."""

import difflib
from contextlib import closing
from typing import Any

from fertility import sql
from fertility.schemas.catalog import LAYERS
from fertility.schemas.errors import UsageError
from fertility.warehouse.connection import Connection, connect, records
from fertility.warehouse.definitions import quoted
from fertility.warehouse.location import Location


def _tables(connection: Connection) -> dict[str, dict[str, Any]]:
    rows = records(
        connection, "SELECT table_name, meaning, method, filled_by FROM meta.dictionary WHERE column_name IS NULL"
    )
    rows.sort(key=lambda row: LAYERS.index(row["table_name"].partition(".")[0]))
    return {row["table_name"]: row for row in rows}


def _count(connection: Connection, name: str) -> int:
    return connection.execute(f"SELECT count(*) FROM {quoted(name)}").fetchall()[0][0]


def contents(location: Location) -> list[dict[str, Any]]:
    """Every table and macro, with the first sentence of its meaning."""
    with closing(connect(location.label)) as connection:
        listed = [(name, _count(connection, name), row["meaning"]) for name, row in _tables(connection).items()]
    listed += [(f"{macro.name}()", None, macro.description) for macro in sql.macros()]
    return [{"table": name, "rows": rows, "meaning": text.split(". ")[0].rstrip(".")} for name, rows, text in listed]


def _resolved(connection: Connection, asked: str, names: list[str]) -> str:
    wanted = asked.lower().removeprefix("main.").removesuffix("()")
    short = {name: name.partition(".")[2] for name in names}
    fitting = [name for name in names if wanted in (name, name.replace(".", "_"))] or [
        name for name in names if wanted == short[name]
    ]
    if len(fitting) == 1:
        return fitting[0]
    having = connection.execute("SELECT table_name FROM meta.dictionary WHERE column_name = ?", [wanted]).fetchall()
    if having and not fitting:
        raise UsageError(f"{asked} is a column of {', '.join(name for (name,) in having[:8])}. Describe one of them.")
    alike = difflib.get_close_matches(wanted, list(short.values()), 1, 0.7)
    near = (
        fitting or difflib.get_close_matches(wanted, names, 1, 0.7) or [name for name in names if short[name] in alike]
    )
    advice = f"Did you mean {' or '.join(near)}?" if near else "`fertility describe` lists them."
    raise UsageError(f"There is no table named {asked}. {advice}")


def describe(location: Location, asked: str) -> dict[str, Any]:
    """A table's meaning, formula, columns and inputs, and the files of the raw tables upstream of it."""
    macros = {macro.name: macro for macro in sql.macros()}
    with closing(connect(location.label)) as connection:
        tables = _tables(connection)
        name = _resolved(connection, asked, [*tables, *macros])
        if name in macros:
            return {"table_name": f"{name}()", "meaning": macros[name].description}
        columns = records(
            connection,
            "SELECT column_name, type, is_key, unit, meaning FROM meta.dictionary "
            "WHERE table_name = ? AND column_name IS NOT NULL ORDER BY position",
            name,
        )
        lineage = records(
            connection, "SELECT input_name, computed_by FROM meta.lineage WHERE table_name = ? ORDER BY 1", name
        )
        has_source = any(column["column_name"] == "source" for column in columns)
        own_sources = f"SELECT source FROM {quoted(name)}" if has_source else "SELECT source FROM core.source"
        files = records(
            connection,
            f"""
            WITH RECURSIVE upstream (name) AS (
                SELECT $1 UNION SELECT input_name FROM meta.lineage JOIN upstream ON table_name = name
            ),
            used AS (FROM core.source WHERE source IN ({own_sources}))
            SELECT DISTINCT dataset.source, dataset.item, file.vintage, path, sha256
            FROM meta.dataset JOIN meta.file USING (file_id)
            WHERE raw_table IN (FROM upstream) AND (raw_table <> 'raw.places' OR $1 IN ('core.country', 'raw.places'))
              AND dataset.source IN (
                  SELECT source FROM used UNION SELECT borrows_from FROM used
                  WHERE (SELECT bool_or(name IN ('raw.population', 'raw.life_table')) FROM upstream)
              )
            ORDER BY ALL
            """,
            name,
        )
        return tables[name] | {
            "rows": _count(connection, name),
            "computed_by": lineage[0]["computed_by"] if lineage else None,
            "inputs": [row["input_name"] for row in lineage],
            "columns": columns,
            "files": files,
        }
