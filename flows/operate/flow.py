"""The refresh as a Prefect flow, with a task for each stage and each node of the graph."""

import logging
import time
from collections.abc import Callable, Iterator, Mapping, Sequence
from concurrent.futures import Future
from contextlib import ExitStack, contextmanager
from contextvars import ContextVar
from dataclasses import asdict, replace
from typing import TYPE_CHECKING, Any, TypeVar
from uuid import UUID

import httpx
from prefect import flow, get_run_logger, task
from prefect.artifacts import create_markdown_artifact
from prefect.cache_policies import NO_CACHE
from prefect.client.orchestration import get_client
from prefect.client.schemas.objects import State
from prefect.events.worker import EventsWorker
from prefect.futures import PrefectConcurrentFuture
from prefect.logging.handlers import APILogWorker
from prefect.settings import PREFECT_API_URL, PREFECT_CLIENT_MAX_RETRIES, temporary_settings
from prefect.states import Completed, Failed

from fertility.flows.refresh import Job, refresh
from fertility.flows.request import Request, silently
from fertility.schemas.errors import BusyError, FertilityError
from fertility.sources.download import DownloadError
from fertility.warehouse.location import Location
from fertility.warehouse.outcome import Outcome
from fertility.warehouse.settings import setting
from fertility.warehouse.state import now
from fertility.warehouse.summary import summary_lines

if TYPE_CHECKING:
    from fertility.flows.build.build import Computer

# It would warn that it is still sending the last events, which is what a run waits for.
logging.getLogger(EventsWorker.__name__).setLevel(logging.ERROR)

FLOW_NAME = "fertility-refresh"
_LAST_TASK = "write summary"
_LEVELS = {"note": logging.INFO, "warning": logging.WARNING, "error": logging.ERROR}
#: Findings beyond these are only in meta.finding.
_MOST_LOGGED = 500
_T = TypeVar("_T")


def _may_pass(task: object, task_run: object, state: State) -> bool:
    error = state.data
    return isinstance(error, BusyError) or (isinstance(error, DownloadError) and error.is_passing)


def _as_future(state: State) -> PrefectConcurrentFuture[Any]:
    """Prefect searches every field of a state that a task waits for: 124 empty tasks take 1.9 s so, against 2.4 s."""
    done = Future[Any]()
    done.set_result(state)
    assert state.state_details.task_run_id
    return PrefectConcurrentFuture(state.state_details.task_run_id, done)


class _Tasks:
    """The `Runner` that makes each piece of work a task. `begun` has the work that began before the flow could."""

    def __init__(self, waits: list[float], begun: Mapping[str, Future[Any]]) -> None:
        self._waits, self._begun = waits, dict(begun)
        self._done: dict[str, PrefectConcurrentFuture[Any]] = {}

    def __call__(self, name: str, work: Callable[[], _T], after: Sequence[str] = (), *, may_pass: bool = False) -> _T:
        results: list[_T] = []  # Prefect would search a task's result for futures, and keep it to the flow's end

        def attempt() -> None:
            results.append(self._begun.pop(name).result() if name in self._begun else work())

        retries = {"retries": len(self._waits), "retry_delay_seconds": self._waits, "retry_condition_fn": _may_pass}
        options: dict[str, Any] = retries if may_pass else {}
        this: Any = task(name=name, task_run_name=name, cache_policy=NO_CACHE, persist_result=False, **options)(attempt)
        state = this(wait_for=[self._done[one] for one in after if one in self._done], return_state=True)
        state.result()
        self._done[name] = _as_future(state)
        return results[0]


def _leave_summary(lines: list[str], status: str, findings: Sequence[Mapping[str, Any]] = ()) -> None:
    log = get_run_logger()
    logging.getLogger("prefect.task_runs").setLevel(min(log.getEffectiveLevel(), logging.INFO))
    for one in findings[:_MOST_LOGGED]:
        where = one["file"] or " ".join(filter(None, (one["source"], one["country"])))
        log.log(_LEVELS[one["severity"]], "%s: %s: %s", one["kind"], where or "warehouse", one["message"])
    # Indented, so that a name in a user's file is shown as text and never as markup.
    text = "\n".join(f"    {line}" for line in "\n".join(lines).splitlines())
    create_markdown_artifact(text, key=FLOW_NAME, description=f"Summary of the refresh: {status}")


def _refreshed(job: Job, run: _Tasks, computer: "Computer | None" = None) -> Outcome:
    """The body of the flow."""
    try:
        outcome = refresh(job, run, computer)
    except FertilityError as error:
        lines = [str(error), "Nothing was changed."]
        run(_LAST_TASK, lambda: _leave_summary(lines, "failed"))
        raise
    findings = outcome.overview.findings if outcome.overview else []
    run(_LAST_TASK, lambda: _leave_summary(summary_lines(outcome), outcome.status, findings), ["publish"])
    return outcome


def _ended(outcome: Outcome) -> State:
    verdict = " ".join([*summary_lines(outcome)[: 1 + outcome.is_simulated], *outcome.left_out])
    return Completed(name="Partial" if outcome.left_out else "Completed", message=verdict)


@flow(name=FLOW_NAME, persist_result=False)
def scheduled_refresh(db: str, request: dict[str, Any]) -> State:
    """Read new files and publish the warehouse. An outage or a busy warehouse is tried again; bad data is not."""
    asked = replace(Request(**request), paths=tuple(request["paths"]), download=tuple(request["download"]))
    first_wait = setting("FERTILITY_RERUN_WAIT", 60)
    try:
        with ExitStack() as resources:
            job = Job(asked, Location.of(db), silently, resources)
            state = _ended(_refreshed(job, _Tasks([first_wait * times for times in (1, 4, 16)], {})))
    except FertilityError as error:
        state = Failed(message=f"Failed, and nothing was changed: {error}")
    print(f"{now():%Y-%m-%d %H:%M:%S} UTC  {state.message}", flush=True)
    return state


#: The refresh in progress. It is neither a parameter, which Prefect stores, nor in a closure, which Dask would pickle.
_CURRENT = ContextVar[Callable[[], State]]("refresh")


def _refresh(db: str, request: dict[str, Any]) -> State:
    """Read new files and publish the warehouse."""
    return _CURRENT.get()()


# Under a name of its own, so that Dask's workers are sent a reference to the function and not its globals.
refresh_flow = flow(name=FLOW_NAME, persist_result=False, validate_parameters=False)(_refresh)


def run_flow(job: Job, begun: Mapping[str, Future[Any]], computer: "Computer | None", *, is_temporary: bool) -> Outcome:
    """Someone is waiting for this run, so a fault that may pass gets one more try, and soon."""
    outcomes: list[Outcome] = []

    def body() -> State:
        outcomes.append(_refreshed(job, _Tasks([setting("FERTILITY_RETRY_WAIT", 2)], begun), computer))
        return _ended(outcomes[0])

    token = _CURRENT.set(body)
    try:
        state = refresh_flow(job.location.label, asdict(job.request), return_state=True)
    finally:
        _CURRENT.reset(token)
        for worker in (EventsWorker, APILogWorker):
            worker.drain_all(timeout=20)  # private to Prefect, whose version is bounded for it
    if is_temporary:
        _await_records(state.state_details.flow_run_id)
    if not outcomes:
        state.result()
    return outcomes[0]


def _await_records(flow_run: UUID | None) -> None:
    """Tasks reach the server's database a moment after they end, in order, and stopping it now would lose them."""
    done = {"name": {"any_": [_LAST_TASK]}, "state": {"type": {"any_": ["COMPLETED"]}}}
    last = {"flow_runs": {"id": {"any_": [str(flow_run)]}}, "task_runs": done}
    deadline = time.monotonic() + 10
    with get_client(sync_client=True) as client:
        while time.monotonic() < deadline and not client.request("POST", "/task_runs/count", json=last).json():
            time.sleep(0.05)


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
