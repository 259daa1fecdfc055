"""The refresh as a Prefect flow, with a task for each table."""

import logging
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from dataclasses import asdict
from typing import Any, TypeVar
from uuid import UUID

from fertility.flows.server import prepare_environment

prepare_environment()

import httpx  # noqa: E402
from prefect import flow, task  # noqa: E402
from prefect.artifacts import create_markdown_artifact  # noqa: E402
from prefect.cache_policies import NO_CACHE  # noqa: E402
from prefect.client.orchestration import get_client  # noqa: E402
from prefect.events.worker import EventsWorker  # noqa: E402
from prefect.logging.handlers import APILogWorker  # noqa: E402
from prefect.settings import PREFECT_API_URL, PREFECT_CLIENT_MAX_RETRIES, temporary_settings  # noqa: E402
from prefect.utilities.annotations import quote  # noqa: E402

from fertility.flows.batches import Computer  # noqa: E402
from fertility.flows.refresh import Refresh  # noqa: E402
from fertility.schemas.errors import FertilityError  # noqa: E402
from fertility.warehouse.outcome import Outcome  # noqa: E402
from fertility.warehouse.summary import summary_lines  # noqa: E402

# It would warn that it is still sending the last events, which is what a run waits for.
logging.getLogger(EventsWorker.__name__).setLevel(logging.ERROR)

FLOW_NAME = "fertility-refresh"
_LAST_TASK = "write summary"
_T = TypeVar("_T")


@task(cache_policy=NO_CACHE, persist_result=False, task_run_name="{name}")
def _step(name: str, work: Callable[[], Any]) -> quote[Any]:
    # Quoted, so that Prefect does not search a frame for futures.
    return quote(work())


def as_task(name: str, work: Callable[[], _T]) -> _T:
    return _step.with_options(name=name)(name, work).unquote()


def run_stages(refresh: Refresh, computer: Computer) -> Outcome:
    """The body of the flow."""
    if as_task("gather files", refresh.gather) and as_task("read files", refresh.read):
        outcome = refresh.publish(as_task, computer)
    else:
        outcome = refresh.nothing_new()
    as_task(_LAST_TASK, lambda: leave_artifact(summary_lines(outcome), outcome.status))
    return outcome


def leave_artifact(lines: list[str], status: str) -> None:
    # Indented, so that a name in a user's file is shown as text and never as markup.
    text = "\n".join(f"    {line}" for line in "\n".join(lines).splitlines())
    create_markdown_artifact(text, key=FLOW_NAME, description=f"Summary of the refresh: {status}")


@contextmanager
def connected(url: str) -> Iterator[None]:
    """Use a server, if it answers."""
    with temporary_settings({PREFECT_API_URL: url}):
        with temporary_settings({PREFECT_CLIENT_MAX_RETRIES: 0}), get_client(sync_client=True) as client:
            fault = client.api_healthcheck()
        if fault:
            raise FertilityError(
                f"Cannot reach the Prefect server at {httpx.URL(url).copy_with(userinfo=b'')}: {fault}. "
                "Start it, unset PREFECT_API_URL to use a temporary one, or add --direct."
            )
        yield


#: The refresh in progress. It is neither a parameter, which Prefect stores, nor in a closure, which Dask would pickle.
_CURRENT = ContextVar[tuple[Refresh, Computer]]("refresh")


def _refresh(db: str, request: dict[str, Any]) -> quote[Outcome]:
    """Read new files and publish the warehouse."""
    return quote(run_stages(*_CURRENT.get()))


# Under a name of its own, so that Dask's workers are sent a reference to the function and not its globals.
refresh_flow = flow(name=FLOW_NAME, persist_result=False, validate_parameters=False)(_refresh)


def run_flow(refresh: Refresh, computer: Computer, *, is_temporary: bool) -> Outcome:
    token = _CURRENT.set((refresh, computer))
    try:
        state = refresh_flow(refresh.location.label, asdict(refresh.request), return_state=True)
    finally:
        _CURRENT.reset(token)
        for worker in (EventsWorker, APILogWorker):
            worker.drain_all(timeout=20)
    if is_temporary:
        _await_records(state.state_details.flow_run_id)
    result: Any = state.result()
    return result.unquote()


def _await_records(flow_run: UUID | None) -> None:
    """Tasks reach the server's database a moment after they end, in order, and stopping it now would lose them."""
    done = {"name": {"any_": [_LAST_TASK]}, "state": {"type": {"any_": ["COMPLETED"]}}}
    last = {"flow_runs": {"id": {"any_": [str(flow_run)]}}, "task_runs": done}
    deadline = time.monotonic() + 3
    with get_client(sync_client=True) as client:
        while time.monotonic() < deadline and not client.request("POST", "/task_runs/count", json=last).json():
            time.sleep(0.05)
