"""Noting how each refresh ended, for `fertility status` and for alerts."""

import sys
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path

from fertility.flows.operate.alerts import Alerts
from fertility.flows.request import Request, completed
from fertility.schemas.errors import DataError, DataErrors, FertilityError, UsageError
from fertility.warehouse import failures
from fertility.warehouse.connection import connect
from fertility.warehouse.failures import Failure
from fertility.warehouse.location import Location, PathLike, project_file
from fertility.warehouse.outcome import Outcome
from fertility.warehouse.state import now


def recorded(request: Request, location: Location, refresh: Callable[[], Outcome]) -> Outcome:
    """Run a refresh. A dry run is not noted, and neither is a mistake in a command that someone typed."""
    if request.dry_run:
        return refresh()
    alerts = Alerts.of(location, _project_of(request, location))
    if fault := alerts.fault():
        print(fault, file=sys.stderr)
    with suppress(OSError):
        for killed in failures.add_killed(location):
            print(f"The refresh of {killed.at:%Y-%m-%d %H:%M} UTC did not end. {failures.KILLED}", file=sys.stderr)
            alerts.tell_of_trouble("failed", [failures.KILLED], [])
    try:
        with failures.running(location):
            outcome = refresh()
    except BaseException as error:
        if request.is_repeat or not isinstance(error, UsageError):
            _note(location, Failure(now(), "failed", _causes(error)))
            alerts.tell_of_trouble("failed", _causes(error), _files(error))
        raise
    if outcome.left_out:
        _note(location, Failure(now(), "partial", outcome.left_out, outcome.not_written))
        alerts.tell_of_trouble("left something out", outcome.left_out, [])
    else:
        with suppress(OSError):
            failures.mark_over(location)
        alerts.tell_of_success()
    return outcome


def _project_of(request: Request, location: Location) -> PathLike | None:
    try:
        return request.project or completed(request, location).project
    except FertilityError:  # the refresh will fail in the same way
        return project_file(None)


def _note(location: Location, failure: Failure) -> None:
    """No store is made beside a file that is not our warehouse. A full disk must not hide the run's own error."""
    with suppress(OSError, FertilityError):
        if not location.store.exists():
            connect(location.label, as_stored=True).close()
        failures.add(location, failure)


def _bad_files(error: BaseException) -> list[DataError]:
    return error.errors if isinstance(error, DataErrors) else [error] if isinstance(error, DataError) else []


def _causes(error: BaseException) -> list[str]:
    if isinstance(error, FertilityError):
        return [str(one) for one in _bad_files(error) or [error]]
    return [f"{type(error).__name__}: {error}"] if isinstance(error, Exception) else ["It was interrupted."]


def _files(error: BaseException) -> list[str]:
    return [Path(one.file).name + (f", line {one.line}" if one.line else "") for one in _bad_files(error)]
