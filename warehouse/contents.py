"""All that a warehouse holds: our tables and the project's models, from its dictionary, and what analysts have made."""

from collections.abc import Iterable
from dataclasses import dataclass
from itertools import groupby
from typing import Any

from fertility.schemas.catalog import LAYERS
from fertility.warehouse.connection import Connection, identifier, records

#: Ends the comment of each of our views and macros, which tells them from an analyst's of the same name.
OURS = "Kept up by fertility."
#: The tables that most questions start from.
LEADING = ("report.yearbook", "report.indicator")


@dataclass(frozen=True)
class Held:
    """A table or a view."""

    schema: str
    short_name: str
    #: Its rows as meta.dictionary has them: first that of the table, then those of its columns.
    entries: list[dict[str, Any]]
    #: Whether a refresh makes it, as one of ours or as a model.
    is_refreshed: bool = True
    is_view: bool = False

    @property
    def name(self) -> str:
        return f"{self.schema}.{self.short_name}"

    @property
    def sql(self) -> str:
        return f"{identifier(self.schema)}.{identifier(self.short_name)}"

    @property
    def is_ours(self) -> bool:
        return self.is_refreshed and self.schema in LAYERS

    @property
    def columns(self) -> list[dict[str, Any]]:
        return self.entries[1:]


_REFRESHED = """
SELECT table_name, column_name, type, is_key, unit, meaning, method, filled_by
FROM meta.dictionary ORDER BY table_name, position NULLS FIRST
"""
_ANALYSTS = """
WITH theirs AS (
    FROM (
        SELECT database_name, schema_name, table_name, comment, false AS is_view FROM duckdb_tables()
        UNION ALL
        SELECT database_name, schema_name, view_name, comment, true FROM duckdb_views() WHERE NOT internal
    )
    WHERE database_name = current_database() AND NOT suffix(coalesce(comment, ''), $1)
        AND schema_name || '.' || table_name NOT IN (SELECT table_name FROM meta.dictionary)
)
SELECT schema_name, table_name, is_view, theirs.comment AS about, column_name, data_type, columns.comment
FROM theirs LEFT JOIN duckdb_columns() AS columns USING (database_name, schema_name, table_name)
ORDER BY schema_name, table_name, column_index
"""


def _analysts(connection: Connection) -> Iterable[Held]:
    for (schema, name, is_view, about), columns in groupby(
        connection.execute(_ANALYSTS, [OURS]).fetchall(), lambda row: row[:4]
    ):
        blank = {"table_name": f"{schema}.{name}"} | dict.fromkeys(
            ("column_name", "type", "is_key", "unit", "meaning", "method", "filled_by")
        )
        entries = [blank | {"meaning": about}] + [
            blank | {"column_name": column, "type": type, "is_key": False, "meaning": comment}
            for *_, column, type, comment in columns
            if column is not None
        ]
        yield Held(schema, name, entries, is_refreshed=False, is_view=is_view)


def held_tables(connection: Connection) -> list[Held]:
    """The yearbook first, then our other tables by layer, the models, and the analysts' tables and views."""
    refreshed = []
    for name, entries in groupby(records(connection, _REFRESHED), lambda row: row["table_name"]):
        schema, _, short_name = name.partition(".")
        refreshed.append(Held(schema, short_name, list(entries)))

    def order(table: Held) -> int:
        if table.name in LEADING:
            return LEADING.index(table.name) - len(LEADING)
        return LAYERS.index(table.schema) if table.is_ours else len(LAYERS)

    return [*sorted(refreshed, key=order), *_analysts(connection)]


def called(tables: list[Held], word: str) -> list[Held]:
    """The tables that a name can mean: period.summary or period_summary, or else a last name such as latest.

    A last name keeps its meaning when a model, an analyst's table or a table of `forecast` comes to share it.
    """
    name = word.lower()
    last_name = [table for table in tables if table.short_name.lower() == name.removeprefix("main.")]
    return (
        [table for table in tables if table.name.lower() == name]
        or [table for table in tables if table.name.lower().replace(".", "_") == name]
        or [table for table in last_name if table.is_ours and table.schema != "forecast"]
        or last_name
    )
