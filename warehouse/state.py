"""What a refresh needs to know of the warehouse that it starts from."""

import json
from collections import Counter
from dataclasses import dataclass, field, replace
from datetime import UTC, datetime
from typing import Any

from fertility.schemas import catalog
from fertility.warehouse.analysts import built_ins_first
from fertility.warehouse.connection import Connection, connect, records
from fertility.warehouse.files import FileVersion
from fertility.warehouse.location import Location

DatasetKey = tuple[str, str, str]


def now() -> datetime:
    """The time as the warehouse stores it."""
    return datetime.now(UTC).replace(tzinfo=None)


@dataclass(frozen=True)
class State:
    exists: bool = False
    code_digest: str | None = None
    package_version: str | None = None
    is_simulated: bool = False
    #: Rows of meta.run and meta.file, oldest first.
    runs: list[dict[str, Any]] = field(default_factory=list)
    files: list[FileVersion] = field(default_factory=list)
    #: Each file that has lost figures to another, and that other.
    superseded: frozenset[tuple[int, int]] = frozenset()
    #: The files that some of today's rows come from.
    files_in_use: frozenset[int] = frozenset()
    #: The paths already reported as vanished, with the last run that did so.
    vanished: dict[str, int] = field(default_factory=dict)
    forgotten: frozenset[DatasetKey] = frozenset()
    rows_by_country: dict[str, int] = field(default_factory=dict)
    #: The raw tables that have rows.
    raw_tables: frozenset[str] = frozenset()
    #: Rows of meta.project_file.
    project_files: list[dict[str, Any]] = field(default_factory=list)

    @property
    def last_run(self) -> int:
        return self.runs[-1]["run_id"] if self.runs else 0

    @property
    def last_change(self) -> int:
        return max((run["run_id"] for run in self.runs if run["changed_data"]), default=0)

    @property
    def share_patched(self) -> float:
        """How much has been rewritten in place since the last whole rebuild."""
        share = 0.0
        for run in self.runs:
            share = 0.0 if run["share_recomputed"] == 1 else share + (run["share_recomputed"] or 0)
        return share


def read_state(connection: Connection) -> State:
    (about,) = records(connection, "FROM meta.format")

    def rows(query: str) -> list[Any]:
        return connection.execute(query).fetchall()

    weights = Counter[str]()
    sizes = "SELECT country, raw_table, sum(rows), sum(last_year - first_year + 1) FROM meta.dataset GROUP BY ALL"
    for country, table, size, years in rows(sizes):
        weights[country] += catalog.workload(catalog.tables()[table], size, years or 0)

    def distinct(column: str) -> frozenset[Any]:
        return frozenset(value for (value,) in rows(f"SELECT DISTINCT {column} FROM meta.dataset"))

    return State(
        exists=True,
        code_digest=about["code_digest"],
        package_version=about["package_version"],
        is_simulated=about["is_simulated"],
        runs=records(connection, "FROM meta.run ORDER BY run_id"),
        files=[FileVersion(**row) for row in records(connection, "FROM meta.file ORDER BY file_id")],
        superseded=frozenset(rows("SELECT DISTINCT file_id, winner FROM meta.superseded")),
        files_in_use=distinct("file_id"),
        vanished=dict(rows("SELECT file, max(run_id) FROM meta.finding WHERE kind = 'file_vanished' GROUP BY file")),
        forgotten=frozenset(rows("SELECT source, item, country FROM meta.forgotten")),
        rows_by_country=weights,
        raw_tables=distinct("raw_table"),
        project_files=records(connection, "FROM meta.project_file"),
    )


def current_state(location: Location) -> State:
    if not location.file.exists():
        return State()
    with connect(location.label) as connection:
        return read_state(built_ins_first(connection))


@dataclass(frozen=True)
class LastRefresh:
    at: datetime
    request: dict[str, Any]
    status: str
    #: When the last refresh that left nothing out ended, or else the first. A download that fails every night
    #: must not pass for fresh data.
    fresh_at: datetime


def last_refresh(location: Location, state: State) -> LastRefresh | None:
    """A refresh that finds nothing new is in no table: it leaves only a note beside the warehouse."""
    runs = [run for run in state.runs if run["command"] == "refresh"]
    if not runs:
        return None
    run, note = runs[-1], location.note("checked")
    whole = [one["finished_at"] for one in runs if one["status"] == "ok"] or [runs[0]["finished_at"]]
    last = LastRefresh(run["finished_at"], json.loads(run["request"]), run["status"], whole[-1])
    # The start of the first run tells this warehouse from an earlier one of the same name.
    if note.get("warehouse") != runs[0]["started_at"].isoformat():
        return last
    at, fresh_at = datetime.fromisoformat(note["at"]), max(last.fresh_at, datetime.fromisoformat(note["fresh_at"]))
    return (
        LastRefresh(at, note["request"], note["status"], fresh_at) if at > last.at else replace(last, fresh_at=fresh_at)
    )


def note_check(location: Location, state: State, request: dict[str, Any], status: str) -> None:
    """Record a refresh that found nothing new, without rewriting the warehouse."""
    last, at = last_refresh(location, state), now()
    location.write_note(
        "checked",
        warehouse=state.runs[0]["started_at"].isoformat(),
        at=at.isoformat(),
        fresh_at=(last.fresh_at if last and status != "ok" else at).isoformat(),
        request=request,
        status=status,
    )
