"""The rows of meta.run."""

import json
from collections.abc import Mapping
from datetime import datetime
from typing import Any

from fertility.warehouse.connection import Connection
from fertility.warehouse.state import now

_Row = dict[str, Any]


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
