"""The refresh as a Prefect flow. Its steps are in flows/refresh.py, and each function that they hand over is a task."""

import logging
import time
from collections.abc import Callable, Mapping, Sequence
from dataclasses import asdict
from functools import cache
from typing import Any, TypeVar
from uuid import UUID

from prefect import Task, flow, get_run_logger, task
from prefect.artifacts import create_markdown_artifact
from prefect.cache_policies import NO_CACHE
from prefect.client.orchestration import get_client
from prefect.client.schemas.objects import State
from prefect.futures import PrefectFuture
from prefect.logging.handlers import APILogHandler
from prefect.states import Completed
from prefect.task_runners import ThreadPoolTaskRunner
from prefect.utilities.annotations import opaque
from prefect.utilities.callables import get_call_parameters

from fertility.flows.refresh import refresh
from fertility.flows.request import Request
from fertility.flows.runner import THREADS
from fertility.schemas.errors import BusyError, FertilityError
from fertility.sources.download import DownloadError
from fertility.warehouse.location import Location
from fertility.warehouse.outcome import Outcome
from fertility.warehouse.settings import setting
from fertility.warehouse.summary import summary_lines

FLOW_NAME = "fertility-refresh"
_LEVELS = {"note": logging.INFO, "warning": logging.WARNING, "error": logging.ERROR}
#: Findings beyond these are only in meta.finding.
_MOST_LOGGED = 500
_T = TypeVar("_T")


@cache
def _task(function: Callable[..., Any]) -> Task[..., Any]:
    """Results hold open files and staged rows, so Prefect neither caches nor stores them.

    A user's default number of retries does not apply: a task that has used up its rows cannot be run again.
    """
    name = function.__name__.replace("_", " ")
    return task(name=name, cache_policy=NO_CACHE, persist_result=False, retries=0)(function)


def _named(function: Callable[..., Any], name: str) -> Task[..., Any]:
    # Prefect takes the name of a run for a format string.
    return _task(function).with_options(task_run_name=name.replace("{", "(").replace("}", ")") or _task(function).name)


def _may_pass(task: object, task_run: object, state: State) -> bool:
    error = state.data
    return isinstance(error, BusyError) or (isinstance(error, DownloadError) and error.is_passing)


class _Opaque(opaque[Any]):
    """Prefect's own is wrapped in one more tuple each time that it is pickled, as it is on its way to a worker."""

    def __reduce__(self) -> tuple[Any, ...]:
        return _Opaque, (self.unwrap(),)


class PrefectRunner:
    """Arguments are `opaque`, since Prefect would search each of thousands of files' fields for futures."""

    def __init__(self, here: ThreadPoolTaskRunner[Any], retry_waits: Sequence[float], worker_threads: int) -> None:
        self._here, self._retry_waits, self.worker_threads = here, list(retry_waits), worker_threads

    def call(self, task: Callable[..., _T], *arguments: Any, name: str = "", retry: bool = False) -> _T:
        named = _named(task, name)
        if retry:
            waits = self._retry_waits
            named = named.with_options(retries=len(waits), retry_delay_seconds=waits, retry_condition_fn=_may_pass)
        return named(*map(opaque, arguments))

    def submit(self, task: Callable[..., _T], *arguments: Any, name: str = "") -> PrefectFuture[_T]:
        return _named(task, name).submit(*map(_Opaque, arguments))

    def submit_here(
        self, task: Callable[..., _T], *arguments: Any, name: str = "", after: Sequence[Any] = ()
    ) -> PrefectFuture[_T]:
        parameters = get_call_parameters(task, tuple(map(opaque, arguments)), {})
        return self._here.submit(_named(task, name), parameters, wait_for=after)


def write_summary(lines: list[str], status: str, findings: Sequence[Mapping[str, Any]]) -> None:
    """The last task of every run. It logs the findings, and leaves the summary as an artifact."""
    log = get_run_logger()
    logging.getLogger("prefect.task_runs").setLevel(min(log.getEffectiveLevel(), logging.INFO))
    for one in findings[:_MOST_LOGGED]:
        where = one["file"] or " ".join(filter(None, (one["source"], one["country"])))
        log.log(_LEVELS[one["severity"]], "%s: %s: %s", one["kind"], where or "warehouse", one["message"])
    # Indented, so that a name in a user's file is shown as text and never as markup.
    text = "\n".join(f"    {line}" for line in "\n".join(lines).splitlines())
    create_markdown_artifact(text, key=FLOW_NAME, description=f"Summary of the refresh: {status}")


def refresh_in_flow(
    request: Request, location: Location, retry_waits: Sequence[float], worker_threads: int = 0
) -> Outcome:
    """Refresh inside a flow's run. An outage or a busy warehouse is tried again after each wait; bad data is not."""
    with ThreadPoolTaskRunner(max_workers=THREADS) as here:
        runner = PrefectRunner(here, retry_waits, worker_threads)
        try:
            outcome = refresh(request, location, runner)
        except FertilityError as error:
            runner.call(write_summary, [str(error), "Nothing was changed."], "failed", [])
            raise
    findings = outcome.overview.findings if outcome.overview else []
    runner.call(write_summary, summary_lines(outcome), outcome.status, findings)
    return outcome


def ended(outcome: Outcome) -> State:
    """The last state of a run that went through."""
    verdict = " ".join([*summary_lines(outcome)[: 1 + outcome.is_simulated], *outcome.left_out])
    return Completed(name="Partial" if outcome.left_out else "Completed", message=verdict, data=outcome)


def refresh_warehouse(db: str, request: dict[str, Any], worker_threads: int = 0) -> State:
    """Read new files and publish the warehouse."""
    waits = [setting("FERTILITY_RETRY_WAIT", 2)]  # someone is waiting, so there is one more try, and soon
    return ended(refresh_in_flow(Request.of(request), Location.of(db), waits, worker_threads))


#: Makes a function the flow. That must keep its own name, so that Dask's workers are sent only a reference to it.
as_flow = flow(name=FLOW_NAME, persist_result=False, task_runner=ThreadPoolTaskRunner(max_workers=THREADS))
refresh_flow = as_flow(refresh_warehouse)


def run_flow(request: Request, location: Location, dask: str | None, *, awaits_records: bool) -> Outcome:
    """Run the flow on the server that Prefect's settings name, and on the Dask cluster at the address `dask`."""
    if not dask:
        return _run(refresh_flow, request, location, 0, awaits_records)
    from fertility.flows.operate.cluster import on_cluster

    with on_cluster(dask, location) as (task_runner, worker_threads):
        return _run(
            refresh_flow.with_options(task_runner=task_runner), request, location, worker_threads, awaits_records
        )


def _run(chosen: Any, request: Request, location: Location, worker_threads: int, awaits_records: bool) -> Outcome:
    state: State[Any] = chosen(location.label, asdict(request), worker_threads, return_state=True)
    if awaits_records:
        APILogHandler().flush()  # Prefect sends its log every two seconds
        _await_records(state.state_details.flow_run_id)
    return state.result()


def _await_records(flow_run: UUID | None) -> None:
    """Tasks reach the server's database a moment after they end, in order, and stopping it now would lose them."""
    done = {"name": {"any_": [_task(write_summary).name]}, "state": {"type": {"any_": ["COMPLETED"]}}}
    last = {"flow_runs": {"id": {"any_": [str(flow_run)]}}, "task_runs": done}
    deadline = time.monotonic() + 10
    with get_client(sync_client=True) as client:
        while time.monotonic() < deadline and not client.request("POST", "/task_runs/count", json=last).json():
            time.sleep(0.05)
