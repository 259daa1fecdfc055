"""The task that makes a draft the warehouse."""

from collections.abc import Collection, Iterable
from dataclasses import replace
from typing import TYPE_CHECKING, Any

from fertility.flows import progress
from fertility.schemas.errors import DataError, DataErrors
from fertility.warehouse.outcome import Outcome
from fertility.warehouse.overview import overview
from fertility.warehouse.publish import Writer
from fertility.warehouse.records import has_changed_data, revisions_in

if TYPE_CHECKING:
    from fertility.flows.build.build import Build


def publish(build: "Build", writer: Writer, dry_run: bool, accepted: Collection[str] | None = None) -> Outcome:
    """Swap the draft in, unless this is a dry run. With --strict, only the `accepted` kinds of warning may stand."""
    progress.report("Publishing")
    with build.draft.cursor() as cursor:
        built = overview(cursor, build.run_id)
        changed, revisions = has_changed_data(cursor, build.run_id), revisions_in(cursor, build.run_id)
    if accepted is not None:
        refuse_warnings(built.findings, accepted)
    outcome = Outcome(
        "dry_run", writer.location.label, None, 0, built.is_simulated, revisions=revisions, overview=built
    )
    if dry_run:
        return outcome
    build.draft.finish()
    writer.swap(build.run_id if changed else None)
    return replace(
        outcome, status="published" if changed or build.scope.changed_settings else "unchanged", run_id=build.run_id
    )


def refuse_warnings(findings: Iterable[dict[str, Any]], accepted: Collection[str]) -> None:
    """What --strict does."""
    warnings = [one for one in findings if one["severity"] == "warning" and one["kind"] not in accepted]
    if warnings:
        raise DataErrors(list(map(_as_error, warnings)))


def _as_error(finding: dict[str, Any]) -> DataError:
    where = finding["file"] or " ".join(filter(None, (finding["source"], finding["country"]))) or "The warehouse"
    advice = f"--strict makes the warning {finding['kind']} an error, unless `accept` in fertility.toml lists it."
    return DataError(where, f"{finding['message']} ({advice})")
