"""Refreshing on a schedule."""

import hashlib
import os
import re
import signal
import threading
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager, suppress
from dataclasses import asdict, replace
from typing import TYPE_CHECKING
from zoneinfo import ZoneInfo

from fertility.flows.operate.alerts import Alerts
from fertility.flows.operate.environment import prepare_for_prefect
from fertility.flows.operate.server import OwnServer, prefect_server
from fertility.flows.request import Request, completed
from fertility.project import find_project
from fertility.schemas.errors import DataError, FertilityError, UsageError
from fertility.warehouse.location import Location

if TYPE_CHECKING:
    from prefect.schedules import Schedule


def _standing(request: Request, location: Location) -> Request:
    """The request that every run makes, fixed now so that a refresh by hand does not change it."""
    for path in request.roots:
        if not path.exists():
            raise DataError(str(path), "no such file or folder.")
    request = completed(request, location)
    if request.project:
        find_project(request.project)  # a mistake in it should show now, and not at night
    if fault := Alerts.of(location, request.project).fault():
        raise UsageError(fault)
    return replace(request, paths=tuple(request.remembered()["paths"]), is_repeat=True)


def _timetable(cron: str, timezone: str) -> "Schedule":
    try:
        ZoneInfo(timezone)
    except (KeyError, ValueError, OSError):
        raise UsageError(f"There is no time zone {timezone!r}. Use a name such as Europe/Vienna or UTC.") from None
    prepare_for_prefect()
    from prefect.schedules import Cron

    try:
        return Cron(cron, timezone=timezone)
    except ValueError:
        raise UsageError(f'Cannot read the cron expression {cron!r}. Every night at 3 is "0 3 * * *".') from None


@contextmanager
def _ending_with(server: OwnServer) -> Iterator[None]:
    """Without its server a schedule would wait for good. It fails instead, so that a supervisor can restart it."""
    is_over = threading.Event()

    def watch() -> None:
        server.process.wait()
        if not is_over.is_set():
            os.kill(os.getpid(), signal.SIGINT)

    threading.Thread(target=watch, daemon=True).start()
    try:
        yield
    finally:
        is_over.set()
        if server.process.returncode is not None:
            raise FertilityError("Prefect's server has died, so the schedule has stopped. Start it again.")


def keep_refreshing(
    request: Request, location: Location, cron: str, timezone: str, port: int, say: Callable[[str], None]
) -> None:
    """Serve a Prefect deployment until interrupted. Prefect's temporary server would never start a run."""
    request, timetable = _standing(request, location), _timetable(cron, timezone)
    stem = re.sub(r"\W+", "-", location.file.stem)
    name = f"{stem}-{hashlib.sha256(bytes(location.file)).hexdigest()[:8]}"
    with suppress(KeyboardInterrupt), ExitStack() as stack:
        server = stack.enter_context(prefect_server(lasting=True, port=port))
        from prefect.types.entrypoint import EntrypointType

        from fertility.flows.operate.scheduled_run import close_abandoned_runs, scheduled_refresh, skipping_late_runs

        if isinstance(server, OwnServer):
            say(f"Prefect server: {server.url.removesuffix('/api')}")
            stack.enter_context(_ending_with(server))
        stack.enter_context(server.connected())
        close_abandoned_runs(name, location)
        stack.enter_context(skipping_late_runs(name, location))
        say(f"Refreshing {location.label} at {cron!r} ({timezone}). Ctrl-C stops.")
        scheduled_refresh.serve(
            name=name,
            schedule=timetable,
            parameters={"db": str(location.file), "request": asdict(request)},
            limit=1,
            print_starting_message=False,
            entrypoint_type=EntrypointType.MODULE_PATH,
        )
    say("Stopped.")
