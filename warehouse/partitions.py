"""Computing a SQL table for some of its countries or sources at a time: see `Table.partition`.

A small change then recomputes only its own rows, and the whole world never has to fit in memory at once.
"""

from collections.abc import Collection, Iterable, Iterator
from contextlib import contextmanager
from uuid import uuid4

from fertility.schemas.catalog import stored_columns, tables
from fertility.warehouse.connection import Connection, literal
from fertility.warehouse.draft import NEW, OLD, among

_AT_ONCE = 64


def _values(connection: Connection, column: str, places: str) -> set[str]:
    rows = connection.execute(f"SELECT DISTINCT {column} FROM ({places}) WHERE {column} IS NOT NULL").fetchall()
    return {value for (value,) in rows}


def held(connection: Connection, column: str) -> set[str]:
    """Every value that a column of core.country has in the draft."""
    return _values(connection, column, f"FROM {NEW}.core.country")


def touched(connection: Connection, column: str, countries: Collection[str]) -> set[str]:
    """The values that some countries have or had, and those of any source whose rank or nature has changed."""
    places = f"FROM {NEW}.core.country UNION ALL FROM {OLD}.core.country"
    sources = f"SELECT source FROM (FROM {NEW}.core.source EXCEPT FROM {OLD}.core.source)"
    return _values(connection, column, f"FROM ({places}) WHERE {among(countries)} OR source IN ({sources})")


def conditions(column: str, values: set[str]) -> list[str]:
    """The condition for the rows of each part."""
    ordered = sorted(values)
    return [among(ordered[start : start + _AT_ONCE], column) for start in range(0, len(ordered), _AT_ONCE)]


@contextmanager
def narrowed(connection: Connection, inputs: Iterable[str], column: str, condition: str) -> Iterator[None]:
    """Hide each input that has the column behind a view of its name, which shows only the rows of one part."""
    database, names = f"part_{uuid4().hex}", [name for name in inputs if column in stored_columns(tables()[name])]
    schemas = sorted({f"{database}.{name.partition('.')[0]}" for name in names})
    ((path,),) = connection.execute("SELECT current_setting('search_path')").fetchall()
    statements = [
        f"ATTACH ':memory:' AS {database}",
        *(f"CREATE SCHEMA {schema}" for schema in schemas),
        *(f"CREATE VIEW {database}.{name} AS FROM {NEW}.{name} WHERE {condition}" for name in names),
        f"SET search_path = {literal(','.join([*schemas, path]))}",
    ]
    connection.execute(";\n".join(statements))
    yield
    connection.execute(f"SET search_path = {literal(path)}; DETACH {database}")
