"""Comparing the headline figures of two warehouses."""

from collections.abc import Mapping

from fertility.schemas.catalog import tables
from fertility.schemas.table import Table
from fertility.warehouse.connection import Connection, identifier

#: A smaller relative change is the noise of floating-point sums.
_TOLERANCE = 1e-10
#: The parts of a key that meta.revision has a column for.
_NAMED = ("source", "country", "year", "cohort")


def revised_tables() -> list[str]:
    """The tables whose changes are kept."""
    return [name for name, table in tables().items() if table.headline and "country" in table.key]


def _pairs(table: type[Table], columns: list[str], old: str, new: str, condition: str) -> str:
    """The old and the new value of each figure, for the populations that `old` knows."""
    name = table.full_name
    known = f"SELECT source, country FROM {old}.core.country UNION SELECT source, country FROM {old}.meta.forgotten"
    key = {part: f"coalesce(n.{identifier(part)}, o.{identifier(part)})" for part in table.key}
    named = ", ".join(f"{key.get(part, 'NULL::INTEGER')} AS {part}" for part in _NAMED)
    rest = ", ".join(f"'{part} ' || {value}" for part, value in key.items() if part not in _NAMED)
    same = " AND ".join(f"n.{part} IS NOT DISTINCT FROM o.{part}" for part in map(identifier, table.key))
    pairs = ", ".join(f"{{indicator: '{one}', old_value: o.{one}, new_value: n.{one}}}" for one in columns)
    return f"""
        SELECT '{name}' AS table_name, {named}, coalesce(n.iso3, o.iso3) AS iso3,
               nullif(concat_ws(', ', {rest or "NULL"}), '') AS cell, unnest([{pairs}], recursive := true)
        FROM (FROM {old}.{name} WHERE {condition}) o
        FULL JOIN (FROM {new}.{name} SEMI JOIN ({known}) USING (source, country) WHERE {condition}) n ON {same}
    """


def changes(connection: Connection, old: str, new: str, conditions: Mapping[str, str] | None = None) -> str:
    """The SELECT of each figure that differs between two attached files. A table's condition narrows its rows."""
    stored = connection.execute(
        f"""
        SELECT schema_name || '.' || table_name AS name, column_name FROM duckdb_columns()
        WHERE database_name IN ($1, $2) AND name IN (SELECT table_name FROM {identifier(old)}.meta.dictionary)
        GROUP BY ALL HAVING count(*) = 2
        """,
        [old, new],
    ).fetchall()
    parts = [
        _pairs(tables()[name], columns, identifier(old), identifier(new), (conditions or {}).get(name, "true"))
        for name in revised_tables()
        if (columns := [column for column in tables()[name].headline if (name, column) in stored])
    ]
    return f"""
        FROM ({" UNION ALL ".join(parts)})
        WHERE (old_value IS NULL) <> (new_value IS NULL)
           OR abs(new_value - old_value) > {_TOLERANCE} * greatest(abs(old_value), abs(new_value))
    """
