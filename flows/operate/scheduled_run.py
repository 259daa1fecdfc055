"""One run of a schedule, and the runs that are skipped or were killed."""

import threading
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from contextvars import copy_context
from datetime import UTC, datetime
from typing import Any

import filelock
import httpx
from prefect.client.orchestration import get_client
from prefect.client.schemas import filters
from prefect.client.schemas.objects import FlowRun, State, StateType
from prefect.states import Cancelled, Crashed, Failed

from fertility.flows.operate.attempts import recorded
from fertility.flows.operate.flow import as_flow, ended, refresh_in_flow
from fertility.flows.request import Request
from fertility.schemas.errors import FertilityError
from fertility.warehouse.location import Location
from fertility.warehouse.settings import setting
from fertility.warehouse.state import now

_BEGUN = [StateType.PENDING, StateType.RUNNING, StateType.CANCELLING]
_SECONDS_BETWEEN_LOOKS = 5


def _say(message: str | None) -> None:
    print(f"{now():%Y-%m-%d %H:%M:%S} UTC  {message}", flush=True)


@contextmanager
def _turn(location: Location, wait: float = 0) -> Iterator[bool]:
    """Whether no other scheduled run is going. The system frees a killed run's lock; Prefect would keep its slot."""
    with ExitStack() as stack:
        is_free = True
        with suppress(OSError):  # the run itself says so if the store cannot be written
            try:
                stack.enter_context(filelock.FileLock(location.store / "schedule.lock", timeout=wait))
            except filelock.Timeout:
                is_free = False
        yield is_free


def _refresh(request: Request, location: Location) -> State:
    waits = [setting("FERTILITY_RERUN_WAIT", 60) * times for times in (1, 4, 16)]
    try:
        return ended(recorded(request, location, lambda: refresh_in_flow(request, location, waits)))
    except FertilityError as error:
        return Failed(message=f"Failed, and nothing was changed: {error}")
    except Exception as error:
        _say(f"Failed: {type(error).__name__}: {error}")
        raise


@as_flow
def scheduled_refresh(db: str, request: dict[str, Any]) -> State:
    """Read new files and publish the warehouse, unless a run that outlived its schedule is still going."""
    location = Location.of(db)
    with _turn(location, wait=2) as is_free:
        if is_free:
            state = _refresh(Request.of(request), location)
        else:
            state = Cancelled(name="Skipped", message="Skipped a run, since an earlier one is still going.")
    _say(state.message)
    return state


def _is_going(location: Location) -> bool:
    with _turn(location) as is_free:
        return not is_free


def _due(deployment: str, states: list[StateType]) -> list[FlowRun]:
    """The runs in these states that have fallen due, oldest first."""
    of_deployment = filters.DeploymentFilter(name=filters.DeploymentFilterName(any_=[deployment]))
    due = filters.FlowRunFilter(
        state=filters.FlowRunFilterState(type=filters.FlowRunFilterStateType(any_=states)),
        expected_start_time=filters.FlowRunFilterExpectedStartTime(before_=datetime.now(UTC)),  # pyright: ignore[reportArgumentType]
    )
    runs: list[FlowRun] = []
    with get_client(sync_client=True) as client:
        while page := client.read_flow_runs(deployment_filter=of_deployment, flow_run_filter=due, offset=len(runs)):
            runs += page
    return sorted(runs, key=lambda run: str(run.expected_start_time))


def _close(run: FlowRun, state: State) -> None:
    with get_client(sync_client=True) as client:
        client.set_flow_run_state(run.id, state, force=True)
    _say(state.message)


def _skip(runs: list[FlowRun], reason: str) -> None:
    for run in runs:
        message = f"Skipped the run due at {run.expected_start_time:%Y-%m-%d %H:%M:%S} UTC, since {reason}."
        _close(run, Cancelled(name="Skipped", message=message))


def close_abandoned_runs(deployment: str, location: Location) -> None:
    """A run that was killed would pass for running for good."""
    for run in [] if _is_going(location) else _due(deployment, _BEGUN):
        message = f"The run due at {run.expected_start_time:%Y-%m-%d %H:%M:%S} UTC was killed before it ended."
        _close(run, Crashed(message=message))
    _skip(_due(deployment, [StateType.SCHEDULED]), "the schedule was not running")


@contextmanager
def skipping_late_runs(deployment: str, location: Location) -> Iterator[None]:
    """Prefect would queue the runs that fall due during a long one, and then work through them all."""
    is_over = threading.Event()

    def watch() -> None:
        while not is_over.wait(_SECONDS_BETWEEN_LOOKS):
            with suppress(httpx.HTTPError):  # the next look makes up for it
                late = _due(deployment, [StateType.SCHEDULED])
                if late and _is_going(location):
                    _skip(late, "an earlier one is still going")
                else:
                    _skip(late[:-1], "a later one is due too")

    threading.Thread(target=copy_context().run, args=[watch], daemon=True).start()
    try:
        yield
    finally:
        is_over.set()
