"""Refreshing on a schedule."""

import hashlib
import re
from collections.abc import Callable
from contextlib import ExitStack, suppress
from dataclasses import asdict, replace
from zoneinfo import ZoneInfo

from fertility.flows.operate.environment import prepare_for_prefect
from fertility.flows.operate.server import prefect_server
from fertility.flows.request import Request, completed
from fertility.project import find_project
from fertility.schemas.errors import DataError, UsageError
from fertility.warehouse.location import Location


def _standing(request: Request, location: Location) -> Request:
    """The request that every run makes, fixed now so that a refresh by hand does not change it."""
    for path in request.roots:
        if not path.exists():
            raise DataError(str(path), "no such file or folder.")
    request = completed(request, location)
    if request.project:
        find_project(request.project)  # a mistake in it should show now, and not at night
    return replace(request, paths=tuple(request.remembered()["paths"]), is_repeat=True)


def keep_refreshing(
    request: Request, location: Location, cron: str, timezone: str, port: int, say: Callable[[str], None]
) -> None:
    """Serve a Prefect deployment until interrupted. Prefect's temporary server would never start a run."""
    try:
        ZoneInfo(timezone)
    except (KeyError, ValueError, OSError):
        raise UsageError(f"There is no time zone {timezone!r}. Use a name such as Europe/Vienna or UTC.") from None
    request = _standing(request, location)
    prepare_for_prefect()
    from prefect.client.schemas.objects import ConcurrencyLimitConfig, ConcurrencyLimitStrategy
    from prefect.schedules import Cron
    from prefect.types.entrypoint import EntrypointType

    try:
        timetable = Cron(cron, timezone=timezone)
    except ValueError:
        raise UsageError(f'Cannot read the cron expression {cron!r}. Every night at 3 is "0 3 * * *".') from None
    with suppress(KeyboardInterrupt), ExitStack() as stack:
        server = stack.enter_context(prefect_server(lasting=True, port=port))
        from fertility.flows.operate.flow import scheduled_refresh

        if server.is_ours:
            say(f"Prefect server: {server.url.removesuffix('/api')}")
        stack.enter_context(server.connected())
        say(f"Refreshing {location.label} at {cron!r} ({timezone}). Ctrl-C stops.")
        stem = re.sub(r"\W+", "-", location.file.stem)
        scheduled_refresh.serve(
            name=f"{stem}-{hashlib.sha256(bytes(location.file)).hexdigest()[:8]}",
            schedule=timetable,
            parameters={"db": str(location.file), "request": asdict(request)},
            # A run that falls due while another is going is dropped, not queued behind it.
            global_limit=ConcurrencyLimitConfig(limit=1, collision_strategy=ConcurrencyLimitStrategy.CANCEL_NEW),
            print_starting_message=False,
            entrypoint_type=EntrypointType.MODULE_PATH,
        )
    say("Stopped.")
