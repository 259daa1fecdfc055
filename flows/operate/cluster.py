"""Prefect's task runner for a Dask cluster. Workers read the files, merge, and compute the batches."""

import warnings
from collections.abc import Iterator
from concurrent.futures import CancelledError
from contextlib import contextmanager
from pathlib import Path
from tempfile import NamedTemporaryFile
from typing import Any

from prefect.settings import PREFECT_API_URL

from fertility.flows.digest import code_digest
from fertility.schemas.errors import FertilityError
from fertility.warehouse.location import Location
from fertility.warehouse.settings import setting


@contextmanager
def on_cluster(address: str, location: Location) -> Iterator[tuple[Any, int]]:
    """The task runner, and how many tasks its workers can run at once. Every worker is checked first."""
    try:
        from distributed import Client, KilledWorker
        from prefect_dask.task_runners import DaskTaskRunner
    except ImportError:
        advice = 'pip install ".[dask]" in the project\'s folder.'
        raise FertilityError(f"--dask needs the optional extra: {advice}") from None
    patience = setting("FERTILITY_DASK_TIMEOUT", 10)
    try:
        with Client(address, timeout=patience, set_as_default=False) as client:
            client.wait_for_workers(1, timeout=patience)
            threads = sum(_checked_workers(client, location.file.parent).values())
    except (OSError, ValueError, RuntimeError) as error:
        raise FertilityError(
            f"Cannot reach a Dask scheduler with workers at {address}: {str(error).splitlines()[0]}. "
            "Check the address, or leave out --dask."
        ) from None
    try:
        with warnings.catch_warnings():
            warnings.filterwarnings("ignore", "Sending large graph")
            yield DaskTaskRunner(address=address, client_kwargs={"timeout": patience}), threads
    except KilledWorker:
        advice = "Give the workers more memory, or set FERTILITY_BATCH_ROWS lower."
        raise FertilityError(f"Every Dask worker that took one of the tasks died. {advice}") from None
    except CancelledError:
        raise FertilityError(f"The Dask scheduler at {address} was lost during the run.") from None


def _checked_workers(client: Any, folder: Path) -> dict[str, int]:
    """The number of threads of each worker."""
    try:
        folder.mkdir(parents=True, exist_ok=True)
        marker = NamedTemporaryFile(dir=folder, prefix=".fertility-")  # noqa: SIM115
    except OSError as error:
        raise FertilityError(f"Cannot write in {folder}: {error.strerror}.") from None
    with marker:
        try:
            faults = client.run(_fault_of_worker, code_digest(), PREFECT_API_URL.value(), Path(marker.name))
        except Exception as error:
            raise FertilityError(f"The Dask workers cannot run fertility ({error}). Install it on each.") from None
    for worker, fault in faults.items():
        if fault:
            raise FertilityError(f"The Dask worker {worker} {fault}.")
    return client.nthreads()


def _fault_of_worker(digest: str, url: str, marker: Path) -> str | None:
    import httpx

    if code_digest() != digest:
        return "has another version of fertility or polars. Install the same on every worker"
    if not marker.exists():
        return f"does not see {marker.parent}. Mount that folder and the input files at the same paths on every worker"
    try:
        httpx.get(f"{url}/health", timeout=10)
    except httpx.TransportError:
        return "cannot reach the Prefect server. Set PREFECT_API_URL to one that every worker can reach"
    return None
