"""Explaining a table from the warehouse's own dictionary, and a macro from its file."""

import difflib
import re
from contextlib import closing
from typing import Any

import duckdb

from fertility import sql
from fertility.schemas.errors import UsageError
from fertility.warehouse.connection import Connection, connect, records
from fertility.warehouse.contents import Held, called, held_tables
from fertility.warehouse.location import Location

#: A line of a macro's head: `name := default,  -- What it means.`
_PARAMETER = re.compile(r"(?m)^    (?P<name>\w+)(?: := (?P<default>[^,\s]+))?,?  +-- (?P<meaning>.+)$")
_COLUMN_FACTS = ("column_name", "type", "is_key", "unit", "meaning")


def _count(connection: Connection, table: Held) -> int:
    return connection.execute(f"SELECT count(*) FROM {table.sql}").fetchall()[0][0]


def _meaning(table: Held) -> str:
    if table.is_refreshed:
        return table.entries[0]["meaning"] or "A model of the project."
    return table.entries[0]["meaning"] or f"Your own {'view' if table.is_view else 'table'}."


def _parameters(macro: sql.Statement) -> list[dict[str, Any]]:
    return [found.groupdict() for found in _PARAMETER.finditer(macro.text.partition(") AS TABLE")[0])]


def contents(location: Location) -> list[dict[str, Any]]:
    """Every table and macro, with the first sentence of its meaning. An analyst's view is not run to count it."""
    with closing(connect(location.label)) as connection:
        listed = [
            (table.name, None if table.is_view else _count(connection, table), _meaning(table))
            for table in held_tables(connection)
        ]
    listed += [(f"{macro.name}()", None, macro.description) for macro in sql.macros()]
    return [{"table": name, "rows": rows, "meaning": text.split(". ")[0].rstrip(".")} for name, rows, text in listed]


def _unknown(asked: str, tables: list[Held]) -> UsageError:
    wanted = asked.lower().removeprefix("main.").removesuffix("()")
    fitting = [table.name for table in called(tables, asked)]
    having = [table.name for table in tables if wanted in (column["column_name"] for column in table.columns)]
    if having and not fitting:
        return UsageError(f"{asked} is a column of {', '.join(having[:8])}. Describe one of them.")
    short = {name: name.partition(".")[2] for name in (one.name for one in (*tables, *sql.macros()))}
    alike = difflib.get_close_matches(wanted, list(short.values()), 1, 0.7)
    near = fitting or difflib.get_close_matches(wanted, short, 1, 0.7) or [one for one in short if short[one] in alike]
    advice = f"Did you mean {' or '.join(near)}?" if near else "`fertility describe` lists them."
    return UsageError(f"There is no table named {asked}. {advice}")


def describe(location: Location, asked: str) -> dict[str, Any]:
    """A table's meaning, formula, columns and inputs, and the files of the raw tables upstream of it."""
    with closing(connect(location.label)) as connection:
        tables = held_tables(connection)
        meant = called(tables, asked)
        for macro in sql.macros():
            spellings = (macro.name, macro.name.replace(".", "_"), macro.name.partition(".")[2])
            if not meant and asked.lower().removesuffix("()") in spellings:
                return {"table_name": f"{macro.name}()", "meaning": macro.description, "parameters": _parameters(macro)}
        if len(meant) != 1:
            raise _unknown(asked, tables)
        return _described(connection, meant[0])


def _described(connection: Connection, table: Held) -> dict[str, Any]:
    lineage = records(
        connection, "SELECT input_name, computed_by FROM meta.lineage WHERE table_name = ? ORDER BY 1", table.name
    )
    try:
        size: dict[str, Any] = {"rows": _count(connection, table)}
    except duckdb.Error as error:
        if table.is_ours:
            raise
        size = {"rows": None, "problem": str(error).splitlines()[0]}
    return {
        "table_name": table.name,
        "meaning": _meaning(table),
        "method": table.entries[0]["method"] if table.is_ours else None,
        "filled_by": table.entries[0]["filled_by"],
        **size,
        "computed_by": lineage[0]["computed_by"] if lineage else None,
        "inputs": [row["input_name"] for row in lineage],
        "columns": [{fact: column[fact] for fact in _COLUMN_FACTS} for column in table.columns],
        "files": _files_upstream(connection, table) if table.is_refreshed else [],
    }


def _files_upstream(connection: Connection, table: Held) -> list[dict[str, Any]]:
    # A model's column of this name can hold anything.
    has_source = table.is_ours and any(column["column_name"] == "source" for column in table.columns)
    own_sources = f"SELECT source FROM {table.sql if has_source else 'core.source'}"
    return records(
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
        table.name,
    )
