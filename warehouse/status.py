"""What a warehouse holds and how fresh it is."""

import re
from collections.abc import Iterator
from dataclasses import asdict, dataclass
from datetime import datetime, timedelta
from typing import Any

from fertility.schemas.errors import FertilityError, UsageError
from fertility.schemas.finding_kinds import kinds
from fertility.schemas.origins import ORIGINS, SIMULATED
from fertility.warehouse import summary
from fertility.warehouse.connection import Connection, connect, records
from fertility.warehouse.failures import Failure, failures
from fertility.warehouse.history import snapshot_names
from fertility.warehouse.location import Location
from fertility.warehouse.overview import Overview, overview
from fertility.warehouse.state import last_refresh, now, read_state

_UNITS = {"w": "week", "d": "day", "h": "hour", "m": "minute", "s": "second"}
#: By the consequence of a kind of finding. A project's tests are the kinds that have no declaration.
_FINDINGS = {
    "refuses": "Files that were refused",
    "withholds": "Figures that are withheld",
    None: "Warnings of the project's tests",
    "informs": "Findings that change no figure",
}
_MOST_LISTED = 10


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
    #: Whether the last refresh that left nothing out is older than the age asked for, or an output has failed.
    is_stale: bool
    #: The refreshes that failed or left something out, oldest first.
    failures: list[Failure]
    #: Why exports or the report do not show today's warehouse.
    not_written: list[str]
    request: dict[str, Any]
    snapshots: list[str]
    forgotten: int
    overview: Overview
    #: Items of a revision that places do not use, and whose like the revision in use lacks.
    revision_gaps: list[dict[str, Any]]

    def as_dict(self) -> dict[str, Any]:
        content = asdict(self)
        for finding in content["overview"]["findings"]:
            finding["consequence"] = _consequence(finding)
        return content.pop("overview") | content


def _consequence(finding: dict[str, Any]) -> str | None:
    kind = kinds().get(finding["kind"])
    return kind.consequence if kind else None


def _revision_gaps(connection: Connection) -> list[dict[str, Any]]:
    return records(
        connection,
        """
        WITH held AS (
            -- An earlier revision of an item is stored under a name such as "mxF of 2019".
            SELECT source, country, regexp_replace(item, ' of [0-9]{4}$', '') AS item, vintage, is_used
            FROM meta.dataset JOIN core.release USING (source, country, vintage)
        )
        SELECT source, unused.vintage AS unused, used.vintage AS used,
               list_sort(list(DISTINCT item)) AS items, count(DISTINCT country) AS populations
        FROM (FROM held WHERE NOT is_used) AS unused
        JOIN (FROM core.release WHERE is_used) AS used USING (source, country)
        ANTI JOIN (FROM held WHERE is_used) USING (source, country, item)
        GROUP BY ALL ORDER BY ALL
        """,
    )


def _gap_lines(gaps: list[dict[str, Any]]) -> Iterator[str]:
    for gap in gaps:
        advice = (
            f"Load those files of {gap['used']:%Y} instead."
            if gap["unused"] < gap["used"]
            else f"Load the TFR of {gap['unused']:%Y} to move on to that revision."
        )
        yield (
            f"  {gap['source']}: {summary.counted(gap['populations'], 'population')} on the revision of {gap['used']} "
            f"cannot use {', '.join(gap['items'])} of {gap['unused']}. {advice}"
        )
    citations = {ORIGINS[gap["source"]].citation for gap in gaps}
    for site in (origin.site for origin in ORIGINS.values() if origin.site and origin.citation in citations):
        yield f"  `fertility refresh --download {site.name}` gets the newest revision whole, in single years."


def status_of(location: Location, max_age: timedelta | None = None) -> Status:
    failed = failures(location)
    if failed and not location.file.exists():
        raise FertilityError("\n".join([f"There is no warehouse at {location.label}.", *_failure_lines(failed)]))
    partial = [one for one in failed if one.status == "partial" and not one.is_over]
    not_written = partial[-1].not_written if partial else []
    with connect(location.label) as connection:
        state = read_state(connection)
        last = last_refresh(location, state)
        assert last is not None  # only a refresh makes a warehouse
        return Status(
            db=location.label,
            package_version=state.package_version,
            last_refresh=last.at,
            last_refresh_status="partial" if not_written else last.status,
            last_change=next(run["finished_at"] for run in state.runs if run["run_id"] == state.last_change),
            is_stale=max_age is not None and (now() - last.fresh_at > max_age or bool(not_written)),
            failures=failed,
            not_written=not_written,
            request=last.request,
            snapshots=snapshot_names(location),
            forgotten=len(state.forgotten),
            overview=overview(connection, state.last_run),
            revision_gaps=_revision_gaps(connection),
        )


def _ago(moment: datetime) -> str:
    elapsed = now() - moment
    unit = next((unit for unit in list(_UNITS.values())[1:] if elapsed >= timedelta(**{f"{unit}s": 1})), "second")
    return f"{moment:%Y-%m-%d %H:%M} UTC, {summary.counted(elapsed // timedelta(**{f'{unit}s': 1}), unit)} ago"


def _failure_lines(failed: list[Failure]) -> Iterator[str]:
    """The newest of the troubles that last, with their causes, and a count of those that are over."""
    lasting, over = ([one for one in failed if one.is_over == is_over] for is_over in (False, True))
    if lasting:
        yield f"  {summary.counted(len(lasting), 'run')} since the last that fully succeeded:"
    for one in reversed(lasting[-_MOST_LISTED:]):
        yield f"  {_ago(one.at)}: {'failed' if one.status == 'failed' else 'left something out'}"
        yield from (f"    {line}" for cause in one.causes[:_MOST_LISTED] for line in cause.splitlines())
    if over:
        yield f"  {summary.counted(len(over), 'run')} before the last success, the latest at {_ago(over[-1].at)}"


def _finding_lines(findings: list[dict[str, Any]]) -> Iterator[str]:
    for consequence, title in _FINDINGS.items():
        some = [finding for finding in findings if _consequence(finding) == consequence]
        yield from summary.section(f"{title} (see meta.finding)", summary.finding_lines(some))


def status_lines(status: Status) -> list[str]:
    request = status.request
    # A project's inputs are read only by a refresh that names no path.
    project = [] if request["paths"] or not request.get("project") else [f"the inputs of {request['project']}"]
    inputs = [*project, *request["paths"], *(f"download {name}" for name in request["download"])]
    forgotten = f"Forgotten: {summary.counted(status.forgotten, 'dataset')}, in meta.forgotten"
    partial = "; it left something out" if status.last_refresh_status == "partial" else ""
    return [
        *([SIMULATED] if status.overview.is_simulated else []),
        f"{status.db}, computed by fertility {status.package_version}",
        f"Last refresh: {_ago(status.last_refresh)}{partial}",
        f"Last change: {_ago(status.last_change)}",
        f"The last refresh read: {', '.join(inputs[:8])}{' and more' * (len(inputs) > 8)}",
        *([f"Snapshots: {', '.join(status.snapshots)}"] if status.snapshots else []),
        *([forgotten] if status.forgotten else []),
        *summary.section("Refreshes that failed or left something out", _failure_lines(status.failures)),
        *summary.section("Sources", summary.source_lines(status.overview)),
        *summary.section("Tables and their rows", summary.table_lines(status.overview)),
        *summary.section("Still empty, and the files that would fill them", summary.unfilled_lines(status.overview)),
        *summary.section("Gaps, since a place's figures come from one revision", _gap_lines(status.revision_gaps)),
        *_finding_lines(status.overview.findings),
    ]
