"""Delivering an export to PostgreSQL, in one transaction and only into tables that an earlier delivery made."""

import os
from collections.abc import Iterable, Mapping
from typing import TYPE_CHECKING, Any

import polars as pl

from fertility.schemas.errors import FertilityError
from fertility.warehouse.connection import connect
from fertility.warehouse.extract import LISTS, Choice, Extract
from fertility.warehouse.location import PathLike

if TYPE_CHECKING:
    from psycopg import Cursor

#: Ends the comment of each table that we make. A table without it is someone else's.
OURS = "Delivered by fertility."
_LONGEST_NAME = 63
_ROWS_AT_ONCE = 50_000
#: In seconds. A server that has gone silent, or a lock that is never let go, must not hold up the next refresh.
_PATIENCE = {"connect_timeout": 30, "keepalives_idle": 30, "keepalives_interval": 10, "keepalives_count": 3}
_SECONDS_FOR_LOCK = 60
#: As PostgreSQL spells them when it is asked for a column's type.
_TYPES: dict[Any, str] = {
    **dict.fromkeys((pl.Int8, pl.UInt8, pl.Int16), "smallint"),
    **dict.fromkeys((pl.UInt16, pl.Int32), "integer"),
    **dict.fromkeys((pl.UInt32, pl.Int64), "bigint"),
    **dict.fromkeys((pl.UInt64, pl.Int128, pl.Decimal), "numeric"),
    pl.Float32: "real",
    pl.Float64: "double precision",
    pl.Boolean: "boolean",
    pl.Date: "date",
    pl.Datetime: "timestamp without time zone",
}


def deliver(db: PathLike, variable: str, schema: str, choice: Choice, earlier: Iterable[str] = ()) -> list[str]:
    """Write the tables, and drop those of the `earlier` delivery that are no longer wanted. Returns their names.

    `variable` holds the address, of which no message repeats any part.
    """
    try:
        import psycopg
    except ImportError:
        raise FertilityError("It needs a driver: pip install 'fertility-warehouse[postgres]'.") from None
    if not (address := os.environ.get(variable, "").strip()):
        raise FertilityError(f"The environment variable {variable} is not set. Set it to postgresql://USER@HOST/NAME.")
    with connect(db) as warehouse:
        extract = Extract.of(warehouse, choice, lambda message: None)
        try:
            patience: dict[str, Any] = _PATIENCE | {"tcp_user_timeout": 1000 * _SECONDS_FOR_LOCK}
            server = psycopg.connect(address, client_encoding="utf8", **patience)
        except psycopg.Error as error:
            if "password" in str(error) or "authentication" in str(error):
                raise FertilityError("It refused the login.") from None
            raise FertilityError("It cannot be reached. Check the address, and that it is running.") from None
        try:
            with server, server.cursor() as cursor:
                return _deliver(extract, cursor, schema, earlier, even_empty=bool(choice.tables))
        except psycopg.Error as error:
            # The server's words on a fault in the data may quote a cell.
            said = None if isinstance(error, psycopg.DataError) else error.diag.message_primary
            cause = said or (
                "the connection was lost" if server.closed and not error.sqlstate else type(error).__name__
            )
            raise FertilityError(f"The delivery failed ({cause}), so the database keeps its earlier tables.") from None


def _run(cursor: "Cursor", statement: str, *names: str | tuple[str, ...], **texts: str | None) -> None:
    """`{}` stands for each of the names, and `{word}` for one of the texts."""
    from psycopg import sql

    parts = [(name,) if isinstance(name, str) else name for name in names]
    if too_long := [part for name in parts for part in name if len(part.encode()) > _LONGEST_NAME]:
        raise FertilityError(f"The name {too_long[0]} is too long for PostgreSQL. Give it a shorter one.")
    literals = {word: sql.Literal(text) for word, text in texts.items()}
    cursor.execute(sql.SQL(statement).format(*(sql.Identifier(*name) for name in parts), **literals))  # pyright: ignore[reportArgumentType]


def _deliver(extract: Extract, cursor: "Cursor", schema: str, earlier: Iterable[str], *, even_empty: bool) -> list[str]:
    _run(cursor, "SET LOCAL lock_timeout = {wait}", wait=f"{_SECONDS_FOR_LOCK}s")
    cursor.execute("SELECT pg_advisory_xact_lock(hashtext(%s))", [f"{OURS} {schema}"])
    # Even `IF NOT EXISTS` needs the right to make schemas, which a reporting login seldom has.
    if not cursor.execute("SELECT FROM pg_namespace WHERE nspname = %s", [schema]).fetchall():
        _run(cursor, "CREATE SCHEMA {}", schema)
    is_ours = dict(
        cursor.execute(
            """
            SELECT relname, relkind = 'r' AND right(coalesce(obj_description(pg_class.oid, 'pg_class'), ''), %s) = %s
            FROM pg_class JOIN pg_namespace ON pg_namespace.oid = relnamespace WHERE nspname = %s
            """,
            [len(OURS), OURS, schema],
        ).fetchall()
    )
    done: dict[str, Any] = {}
    populations: set[tuple[str, str]] = set()

    def write(name: str, rows: pl.DataFrame, about: str | None, comments: Mapping[str, str]) -> None:
        if not is_ours.get(name, True):
            raise FertilityError(
                f"It has a table {schema}.{name} that fertility did not make, so nothing was changed. "
                "Rename that table, or give the export another `schema`."
            )
        comment = " ".join(filter(None, (about, extract.credits.made_by, OURS)))
        _replace(cursor, (schema, name), rows, comment, comments)

    for name, table in extract.tables.items():
        taken = extract.take(table, flat=True)
        if even_empty or not taken.rows.is_empty() or not table.is_ours or is_ours.get(name):
            write(name, taken.rows, table.entries[0]["meaning"], dict(map(_column_comment, table.columns)))
            done[name], populations = table, populations | taken.populations
    for name, rows in extract.lists(done.values(), populations).items():
        write(name, extract.labelled(rows), LISTS[name], {})
    for name in earlier:
        if is_ours.get(name) and name not in done:
            _run(cursor, "DROP TABLE {}", (schema, name))
    return list(done)


def _column_comment(entry: Mapping[str, Any]) -> tuple[str, str]:
    return entry["column_name"], (entry["meaning"] or "") + (f" Unit: {entry['unit']}." if entry["unit"] else "")


def _replace(
    cursor: "Cursor", table: tuple[str, str], rows: pl.DataFrame, about: str, comments: Mapping[str, str]
) -> None:
    """The table itself stays, with the grants and views that others have put on it.

    Its rows go by DELETE, since after TRUNCATE a reader in the middle of a transaction would find it empty.
    """
    from psycopg import sql

    _run(cursor, "CREATE TABLE IF NOT EXISTS {} ()", table)
    _run(cursor, "DELETE FROM {}", table)
    wanted = {name: _TYPES.get(dtype.base_type(), "text") for name, dtype in rows.schema.items()}
    held = cursor.execute(
        "SELECT attname, format_type(atttypid, atttypmod) FROM pg_attribute "
        "WHERE attrelid = %s::regclass AND attnum > 0 AND NOT attisdropped",
        [sql.Identifier(*table).as_string()],
    ).fetchall()
    for name, type in held:
        if wanted.get(name) != type:
            _run(cursor, "ALTER TABLE {} DROP COLUMN {}", table, name)
    for name, type in wanted.items():
        if (name, type) not in held:
            _run(cursor, f"ALTER TABLE {{}} ADD COLUMN {{}} {type}", table, name)
        _run(cursor, "COMMENT ON COLUMN {} IS {text}", (*table, name), text=comments.get(name))
    _run(cursor, "COMMENT ON TABLE {} IS {text}", table, text=about)
    columns = sql.SQL(", ").join(map(sql.Identifier, wanted))
    with cursor.copy(sql.SQL("COPY {} ({}) FROM STDIN (FORMAT csv)").format(sql.Identifier(*table), columns)) as copy:
        for part in rows.iter_slices(_ROWS_AT_ONCE):
            copy.write(part.write_csv(include_header=False, quote_style="non_numeric"))
