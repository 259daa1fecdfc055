"""What a warehouse holds and how fresh it is."""

import re
from dataclasses import asdict, dataclass
from datetime import datetime, timedelta
from typing import Any

from fertility.schemas.errors import UsageError
from fertility.schemas.origins import SIMULATED
from fertility.warehouse import summary
from fertility.warehouse.connection import connect
from fertility.warehouse.history import snapshot_names
from fertility.warehouse.location import Location
from fertility.warehouse.overview import Overview, overview
from fertility.warehouse.state import last_refresh, now, read_state

_UNITS = {"w": "week", "d": "day", "h": "hour", "m": "minute", "s": "second"}


def duration(text: str) -> timedelta:
    found = re.fullmatch(r"(\d{1,6}(?:\.\d+)?) ?([smhdw])", text.strip().lower())
    if not found:
        raise UsageError(f"Cannot read the age {text!r}. Write a number and s, m, h, d or w, such as 7d.")
    return timedelta(**{f"{_UNITS[found.group(2)]}s": float(found.group(1))})


@dataclass(frozen=True)
class Status:
    db: str
    package_version: str | None
    #: The last refresh counts even if it found nothing new. Times are UTC.
    last_refresh: datetime
    last_refresh_status: str
    last_change: datetime
    #: Whether the last refresh that left nothing out is older than the age asked for.
    is_stale: bool
    request: dict[str, Any]
    snapshots: list[str]
    forgotten: int
    overview: Overview

    def as_dict(self) -> dict[str, Any]:
        content = asdict(self)
        return content.pop("overview") | content


def status_of(location: Location, max_age: timedelta | None = None) -> Status:
    with connect(location.label) as connection:
        state = read_state(connection)
        last = last_refresh(location, state)
        assert last is not None  # only a refresh makes a warehouse
        return Status(
            db=location.label,
            package_version=state.package_version,
            last_refresh=last.at,
            last_refresh_status=last.status,
            last_change=next(run["finished_at"] for run in state.runs if run["run_id"] == state.last_change),
            is_stale=max_age is not None and now() - last.fresh_at > max_age,
            request=last.request,
            snapshots=snapshot_names(location),
            forgotten=len(state.forgotten),
            overview=overview(connection, state.last_run),
        )


def _ago(moment: datetime) -> str:
    elapsed = now() - moment
    unit = next((unit for unit in list(_UNITS.values())[1:] if elapsed >= timedelta(**{f"{unit}s": 1})), "second")
    return f"{moment:%Y-%m-%d %H:%M} UTC, {summary.counted(elapsed // timedelta(**{f'{unit}s': 1}), unit)} ago"


def status_lines(status: Status) -> list[str]:
    inputs = [*status.request["paths"], *(f"download {name}" for name in status.request["download"])]
    partial = "; it left something out" if status.last_refresh_status == "partial" else ""
    return [
        *([SIMULATED] if status.overview.is_simulated else []),
        f"{status.db}, computed by fertility {status.package_version}",
        f"Last refresh: {_ago(status.last_refresh)}{partial}",
        f"Last change: {_ago(status.last_change)}",
        f"A refresh without paths reads: {', '.join(inputs[:8])}{' and more' * (len(inputs) > 8)}",
        *([f"Snapshots: {', '.join(status.snapshots)}"] if status.snapshots else []),
        *(
            [f"Forgotten: {summary.counted(status.forgotten, 'dataset')}, in meta.forgotten"]
            if status.forgotten
            else []
        ),
        *summary.section("Sources", summary.source_lines(status.overview)),
        *summary.section("Tables and their rows", summary.table_lines(status.overview)),
        *summary.section("Still empty, and the files that would fill them", summary.unfilled_lines(status.overview)),
        *summary.section("Findings (all are in meta.finding)", summary.finding_lines(status.overview.findings)),
    ]
