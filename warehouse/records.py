"""The rows of meta.run and meta.file."""

import json
from collections.abc import Iterable, Mapping, Set
from datetime import datetime
from typing import Any

from fertility.schemas import meta
from fertility.warehouse.connection import Connection
from fertility.warehouse.state import now

_Row = dict[str, Any]
#: A file that is read again keeps these.
_FIRST_SEEN = ("run_id", "path", "archive", "replaced_by")


def run(run_id: int, command: str, started_at: datetime, request: Mapping[str, Any], version: str | None) -> _Row:
    """A run that has gone through and rebuilt everything."""
    return {
        "run_id": run_id,
        "command": command,
        "started_at": started_at,
        "finished_at": now(),
        "status": "ok",
        "package_version": version,
        "changed_data": True,
        "share_recomputed": 1.0,
        "request": json.dumps(request),
    }


def revisions_in(connection: Connection, run_id: int) -> int:
    return connection.execute("SELECT count(*) FROM meta.revision WHERE run_id = ?", [run_id]).fetchall()[0][0]


def has_changed_data(connection: Connection, run_id: int) -> bool:
    return connection.execute("SELECT changed_data FROM meta.run WHERE run_id = ?", [run_id]).fetchall()[0][0]


def feeds(file: _Row, source: str) -> bool:
    """A source's name may itself have a comma."""
    return f", {source}, " in f", {file['source']}, "


def files(
    old: Iterable[_Row],
    new: Iterable[_Row],
    opened: Set[str],
    restored: Set[str],
    replaced: Mapping[int, int],
    digest: str,
) -> list[_Row]:
    """All of meta.file after a run that the code of `digest` made.

    It has `opened` some paths without loading them, `restored` forgotten datasets of some sources, and `replaced` the
    rows of some files by those of others.
    """
    rows = {file["file_id"]: dict(file) for file in old}
    for file in rows.values():
        if opened & {file["path"], file["archive"]}:
            file["read_by"] = digest
        if any(feeds(file, source) for source in restored):  # it may hold other years, so the next refresh reads it
            file["read_by"] = None
    for file in new:
        kept = {name: value for name, value in rows.get(file["file_id"], {}).items() if name in _FIRST_SEEN}
        rows[file["file_id"]] = {name: file.get(name) for name in meta.File.columns} | kept | {"read_by": digest}
    for loser, winner in replaced.items():
        rows[loser]["replaced_by"] = winner
    return list(rows.values())
