"""From format 1 to 2: a source says whether it is confidential, and a provider's name is the provider's alone."""

import json
from typing import Any

from fertility.schemas.catalog import tables
from fertility.schemas.origins import OWN_ITEM
from fertility.warehouse.connection import Connection, records
from fertility.warehouse.migrations.renaming import free_name, name_taken

#: The providers whose names format 1 allowed for a user's own data.
_PROVIDERS = ("eurostat", "hfc", "owid", "statistics_canada", "stff", "undata", "world_bank_projection")
_STORED = "SELECT schema_name || '.' || table_name FROM duckdb_tables() WHERE database_name = current_database()"


def migrate(connection: Connection) -> None:
    connection.execute("UPDATE core.source SET is_confidential = false")
    for name in sorted({part.get("source") or "" for file in _files(connection) for part in _parts(file)}):
        if name.strip().lower().replace("-", "_") in _PROVIDERS:
            _free(connection, name)


def _files(connection: Connection) -> list[dict[str, Any]]:
    """Each file with the options that it was read with. It `is_own` if it is no provider's file."""
    query = """
        SELECT file_id, options,
               item = ? OR file_id IN (SELECT file_id FROM meta.dataset WHERE raw_table LIKE 'raw.survey%') AS is_own
        FROM meta.file WHERE options IS NOT NULL
    """
    return [file | {"options": json.loads(file["options"])} for file in records(connection, query, OWN_ITEM)]


def _parts(file: dict[str, Any]) -> list[dict[str, Any]]:
    """Several inputs may each read a part of one file."""
    return file["options"] if isinstance(file["options"], list) else [file["options"]]


def _free(connection: Connection, name: str) -> None:
    """Move the user's files from a provider's name to a new one. The provider's own files need no name."""
    taken = {source.lower() for (source,) in connection.execute("SELECT source FROM core.source").fetchall()}
    old = name.strip()
    new, own = free_name(old, {*taken, old.lower()}), []
    for file in _files(connection):
        for part in (part for part in _parts(file) if part.get("source") == name):
            part["source"] = new if file["is_own"] else None
            own += [file["file_id"]] if file["is_own"] else []
            connection.execute(
                "UPDATE meta.file SET options = ? WHERE file_id = ?", [json.dumps(file["options"]), file["file_id"]]
            )
    connection.execute(
        "UPDATE meta.run SET request = json_merge_patch(request, json_object('source', ?)) "
        "WHERE (request ->> 'source') = ?",
        [new, name],
    )
    if own:
        _move_rows(connection, old, new, own)
        name_taken(
            connection,
            f"{old} is a provider's name, so your own data of that name is now the source {new}. "
            "Change the name in fertility.toml, and in your commands and queries.",
        )


def _move_rows(connection: Connection, old: str, new: str, files: list[int]) -> None:
    """Where the provider's own files are in the source too, only the next refresh can part the results."""
    query = "FROM meta.dataset WHERE source = ? AND file_id NOT IN ?"
    stored = {name for (name,) in connection.execute(_STORED).fetchall()}
    is_shared = bool(connection.execute(query, [old, files]).fetchall())
    connection.execute(
        "UPDATE meta.file SET source = array_to_string([if(one = $1, $2, one) FOR one IN split(source, ', ')], ', ') "
        "WHERE file_id IN $3",
        [old, new, files],
    )
    for name, table in tables().items():
        if "source" not in table.columns or name == "meta.file" or name not in stored:
            continue
        if not is_shared:
            connection.execute(f"UPDATE {name} SET source = ? WHERE source = ?", [new, old])
        elif name.startswith("raw.") or name == "meta.dataset":
            connection.execute(f"UPDATE {name} SET source = ? WHERE source = ? AND file_id IN ?", [new, old, files])
