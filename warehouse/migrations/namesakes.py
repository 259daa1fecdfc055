"""An analyst's table or view under a name that one of ours now has gets the ending `_own`."""

import json
from collections.abc import Iterator
from typing import Any

import duckdb

from fertility.schemas.catalog import tables
from fertility.schemas.errors import FertilityError
from fertility.warehouse.analysts import built_ins_first
from fertility.warehouse.connection import Connection, identifier, literal
from fertility.warehouse.migrations.renaming import free_name, name_taken
from fertility.warehouse.selects import body_of


def rename(connection: Connection) -> None:
    listed = {name for (name,) in connection.execute("SELECT DISTINCT table_name FROM meta.dictionary").fetchall()}
    query = "SELECT lower(table_schema || '.' || table_name), table_type FROM information_schema.tables"
    held = dict(connection.execute(f"{query} WHERE table_catalog = current_database()").fetchall())
    for name in sorted((tables().keys() - listed) & held.keys()):
        new = free_name(name, {*held, *tables()})
        try:
            _rename(connection, "VIEW" if held[name] == "VIEW" else "TABLE", name, new)
        except duckdb.DependencyException:
            raise FertilityError(
                f"fertility now has a table {name}, and DuckDB cannot rename yours while a foreign key refers to it. "
                "Copy it and the tables that refer to it to other names, and drop them. The file was left untouched."
            ) from None
        _redirect_views(connection, name, new)
        name_taken(
            connection,
            f"fertility now has a table {name}, so yours is renamed to {new}. Your views follow it. "
            "Change the name in your models, macros and queries.",
        )


def _rename(connection: Connection, kind: str, name: str, new: str) -> None:
    """DuckDB renames no table that has an index, so those are made again."""
    indexes = connection.execute(
        "SELECT schema_name, index_name, is_unique, expressions::VARCHAR[] FROM duckdb_indexes() "
        "WHERE database_name = current_database() AND lower(schema_name || '.' || table_name) = ?",
        [name],
    ).fetchall()
    for schema, index, _, _ in indexes:
        connection.execute(f"DROP INDEX {identifier(schema)}.{identifier(index)}")
    connection.execute(f"ALTER {kind} {name} RENAME TO {new.partition('.')[2]}")
    for _, index, is_unique, parts in indexes:
        unique = "UNIQUE" if is_unique else ""
        connection.execute(f"CREATE {unique} INDEX {identifier(index)} ON {new} ({', '.join(parts)})")


def _redirect_views(connection: Connection, name: str, new: str) -> None:
    """A view names its tables in text, so it would silently turn to ours."""
    views = connection.execute(
        "SELECT schema_name, view_name, sql, comment FROM duckdb_views() WHERE database_name = current_database()"
    ).fetchall()
    for schema, view, create, comment in views:
        select = body_of(create)
        tree = json.loads(connection.execute("SELECT json_serialize_sql(?)", [select]).fetchall()[0][0])
        mentions = [
            table
            for table in _tables_in(tree)
            if f"{table['schema_name'] or schema}.{table['table_name']}".lower() == name
        ]
        for table in mentions:
            table["alias"] = table["alias"] or table["table_name"]
            table["schema_name"], _, table["table_name"] = new.partition(".")
            table["qualified_name"] = {"path": new.split(".")}
        if mentions:
            ((changed,),) = connection.execute("SELECT json_deserialize_sql(?)", [json.dumps(tree)]).fetchall()
            head = create[: create.rindex(select)].replace("CREATE", "CREATE OR REPLACE", 1)
            built_ins_first(connection.execute("USE copy.main").execute(head + changed))
            if comment:
                connection.execute(f"COMMENT ON VIEW {identifier(schema)}.{identifier(view)} IS {literal(comment)}")


def _tables_in(tree: Any) -> Iterator[dict[str, Any]]:
    if isinstance(tree, dict) and tree.get("type") == "BASE_TABLE":
        yield tree
    for branch in tree.values() if isinstance(tree, dict) else tree if isinstance(tree, list) else ():
        yield from _tables_in(branch)
