"""The tables that a SELECT reads, as DuckDB's parser sees them, with views and macros followed."""

import json
import re
from collections.abc import Iterator, Mapping, Set
from dataclasses import dataclass
from difflib import get_close_matches
from typing import Any

import duckdb

from fertility import sql
from fertility.schemas.catalog import tables
from fertility.schemas.errors import DataError
from fertility.warehouse.connection import Connection
from fertility.warehouse.sql_errors import blamed_on

#: They take the names of tables as text, so the graph cannot know what they read.
_HIDE_THEIR_INPUTS = ("query", "query_table")
_CATALOGUES = ("information_schema.", "pg_catalog.", "main.duckdb_", "main.sqlite_")


@dataclass(frozen=True)
class Names:
    """What a query may name. Each name is in lower case, with its schema."""

    #: With its name as it is spelt.
    tables: Mapping[str, str]
    #: With its SELECT, or those of a macro's forms.
    views: Mapping[str, str]
    macros: Mapping[str, list[str]]


def body_of(create: str) -> str:
    """What follows the AS of a CREATE VIEW or CREATE MACRO, as a SELECT."""
    text = create.encode()
    start = next(at for at, _ in duckdb.tokenize(create) if re.match(rb"(?i)as\b", text[at : at + 3]))
    body = text[start + 2 :].decode().strip()
    if re.match(r"(?i)table\b", body):
        return body[len("table") :]
    return body if re.search(r"(?im)^create view\b", create) else f"SELECT {body}"


def our_names() -> Names:
    return Names(
        {name: name for name in tables()},
        {view.name: body_of(view.text) for view in sql.views()},
        {macro.name: [body_of(macro.text)] for macro in sql.macros()},
    )


def names_in(connection: Connection, database: str) -> Names:
    """Ours as they are declared today, and all else that a file holds."""

    def listed(kind: str, columns: str, where: str = "true") -> list[Any]:
        name = f"schema_name || '.' || {kind}_name"
        query = f"SELECT {name}, {columns} FROM duckdb_{kind}s() WHERE database_name = ? AND NOT internal AND {where}"
        return connection.execute(query, [database]).fetchall()

    ours, macros = our_names(), dict[str, list[str]]()
    for name, kind, body in listed("function", "function_type, macro_definition", "macro_definition IS NOT NULL"):
        macros.setdefault(name.lower(), []).append(body if kind == "table_macro" else f"SELECT {body}")
    return Names(
        {name.lower(): name for name, _ in listed("table", "sql")} | dict(ours.tables),
        dict(ours.views) | {name.lower(): body_of(create) for name, create in listed("view", "sql")},
        macros | dict(ours.macros),
    )


def _name(schema: str | None, name: str) -> str:
    return f"{schema or 'main'}.{name}".lower()


def _mentions(tree: Any, local: Set[str] = frozenset()) -> Iterator[tuple[str, str]]:
    """Each `table` and `function` in a parsed statement, without the `local` names that a WITH gives."""
    if isinstance(tree, dict):
        for defined in tree.pop("cte_map", {}).get("map", ()):
            yield from _mentions(defined["value"], local)
            local = local | {defined["key"].lower()}
        if "cte_name" in tree:  # a recursive one reads itself
            local = local | {tree["cte_name"].lower()}
        if tree.get("type") == "BASE_TABLE" and (tree.get("schema_name") or tree["table_name"].lower() not in local):
            yield "table", _name(tree.get("schema_name"), tree["table_name"])
        if "function_name" in tree:
            yield "function", _name(tree.get("schema"), tree["function_name"])
    for branch in tree.values() if isinstance(tree, dict) else tree:
        if isinstance(branch, dict | list):
            yield from _mentions(branch, local)


def _words(text: str, names: Names) -> Iterator[tuple[str, str]]:
    """For a PIVOT that finds its own columns, of which DuckDB gives no tree: every token that may be a name."""
    word, data = r'(\w+|"[^"]+")', text.encode()
    for start, kind in duckdb.tokenize(text):
        found = re.match(rf"(?:{word}\s*\.\s*)?{word}(\s*\()?", data[start : start + 999].decode(errors="ignore"))
        if found and kind.name in ("identifier", "keyword") and data[start - 1 : start] != b".":
            name = _name(found[1] and found[1].strip('"'), found[2].strip('"'))
            if found[3] or name in names.tables or name in names.views:
                yield "function" if found[3] else "table", name


def _named(parser: Connection, text: str, names: Names) -> set[tuple[str, str]]:
    ((serialised,),) = parser.execute("SELECT json_serialize_sql(?, skip_null := true)", [text]).fetchall()
    tree = json.loads(serialised)
    return set(_words(text, names) if tree["error"] else _mentions(tree))


def tables_read(parser: Connection, path: str, text: str, names: Names) -> set[str]:
    """The tables that a file reads. It must be one SELECT, of tables that exist."""
    with blamed_on(path):
        kinds = [statement.type.name for statement in parser.extract_statements(text)]
    if kinds not in (["SELECT"], ["MULTI"]):
        held = f"{len(kinds)} statements" if len(kinds) != 1 else f"a statement of the kind {kinds[0]}"
        raise DataError(path, f"it must be one SELECT, but it holds {held}.")
    read, seen, pending = set[str](), set[tuple[str, str]](), _named(parser, text, names)
    while pending:
        seen.add(mention := pending.pop())
        kind, name = mention
        bodies: list[str] = []
        if kind == "function":
            bodies = names.macros.get(name, [])
            if not bodies and (function := name.partition(".")[2]) in _HIDE_THEIR_INPUTS:
                cause = f"no refresh could tell when what {function}() reads has changed"
                raise DataError(path, f"{cause}. Name the table itself.")
        elif name in names.tables:
            read.add(names.tables[name])
        elif name in names.views:
            bodies = [names.views[name]]
        elif not name.startswith(_CATALOGUES):
            raise DataError(path, _unknown(name, names))
        pending |= {found for body in bodies for found in _named(parser, body, names)} - seen
    return read


def _unknown(name: str, names: Names) -> str:
    known = [*names.tables, *names.views]
    bare = name.removeprefix("main.")
    near = [one for one in known if one.endswith(f".{bare}")] or get_close_matches(name, known, 1)
    return f"there is no table {bare}." + (f" Did you mean {near[0].removeprefix('main.')}?" if near else "")
