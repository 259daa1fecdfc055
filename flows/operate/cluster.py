"""Computing the batches of countries on a Dask cluster. Files are read, and the warehouse is written, here."""

import warnings
from collections import deque
from collections.abc import Iterable, Iterator
from contextlib import ExitStack, contextmanager
from functools import partial
from typing import Any

import polars as pl
from prefect import task
from prefect.cache_policies import NO_CACHE
from prefect.settings import PREFECT_API_URL

from fertility.flows.build.batches import Batch
from fertility.flows.build.build import Computer, Frames
from fertility.flows.build.digest import code_digest
from fertility.flows.build.executor import execute
from fertility.flows.build.nodes import Node, place_nodes
from fertility.schemas.errors import FertilityError
from fertility.warehouse.settings import setting


class _Parcel:
    """Keeps Prefect and Dask from searching frames for futures."""

    def __init__(self, frames: dict[Any, pl.DataFrame]) -> None:
        self.frames = frames


@task(name="compute batch", cache_policy=NO_CACHE, persist_result=False)
def _compute(parcel: _Parcel) -> _Parcel:
    """The result of each step, by its name."""
    known, results = dict(parcel.frames), {}

    def work(node: Node) -> None:
        if node.step:
            known[node.output] = results[node.name] = node.step(known)

    execute(place_nodes(), work)
    return _Parcel(results)


def _fault_of_worker(digest: str, url: str) -> str | None:
    import httpx

    if code_digest() != digest:
        return "has another version of fertility. Install the same on every worker"
    try:
        httpx.get(f"{url}/health", timeout=10)
    except httpx.TransportError:
        return "cannot reach the Prefect server. Set PREFECT_API_URL to one that every worker can reach"
    return None


def _compute_on(
    runner: Any, address: str, workers: int, merged: Iterable[tuple[Batch, Frames]]
) -> Iterator[tuple[Batch, Frames, dict[str, pl.DataFrame]]]:
    """Results come in the order of the batches, whichever ends first. Dask reruns a dead worker's."""
    running: deque[tuple[Batch, Frames, Any]] = deque()

    def collected() -> tuple[Batch, Frames, dict[str, pl.DataFrame]]:
        batch, known, future = running.popleft()
        try:
            return batch, known, future.result().frames
        except FertilityError:
            raise
        except Exception as error:
            raise FertilityError(f"A batch failed on the Dask cluster at {address}: {error}") from error

    for batch, known in merged:
        running.append((batch, known, runner.submit(_compute, {"parcel": _Parcel(known)})))
        if len(running) > workers:
            yield collected()
    while running:
        yield collected()


@contextmanager
def on_cluster(address: str) -> Iterator[Computer]:
    try:
        from prefect_dask.task_runners import DaskTaskRunner
    except ImportError:
        raise FertilityError(
            '--dask needs the optional extra: pip install ".[dask]" in the project\'s folder.'
        ) from None
    patience = setting("FERTILITY_DASK_TIMEOUT", 10)
    with ExitStack() as stack, warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Sending large graph")
        runner = stack.enter_context(DaskTaskRunner(address=address, client_kwargs={"timeout": patience}))
        try:
            client: Any = runner.client
            client.wait_for_workers(1, timeout=patience)
        except (OSError, ValueError, RuntimeError) as error:
            raise FertilityError(
                f"Cannot reach a Dask scheduler with workers at {address}: {str(error).splitlines()[0]}. "
                "Check the address, or leave out --dask."
            ) from None
        try:
            faults = client.run(_fault_of_worker, code_digest(), PREFECT_API_URL.value())
        except Exception as error:
            raise FertilityError(f"The Dask workers cannot run fertility ({error}). Install it on each.") from None
        for worker, fault in faults.items():
            if fault:
                raise FertilityError(f"The Dask worker {worker} {fault}.")
        yield partial(_compute_on, runner, address, len(faults))
