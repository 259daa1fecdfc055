"""Two Dask workers and a Prefect server, all on this machine."""

import logging
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import replace
from typing import Any

from timing import Case


@contextmanager
def local_cluster() -> Iterator[tuple[Any, Callable[[Case], Case]]]:
    """The cluster, and a function that makes a refresh run on it."""
    from distributed import LocalCluster

    from fertility.flows.operate.server import serving

    options = {"host": "127.0.0.1", "dashboard_address": None, "n_workers": 2, "threads_per_worker": 1}
    with serving(lasting=True) as server, LocalCluster(**options, silence_logs=logging.CRITICAL) as cluster:

        def on_cluster(refresh: Case) -> Case:
            command = ("env", f"PREFECT_API_URL={server.url}", *refresh.command, "--dask", cluster.scheduler_address)
            return replace(refresh, command=command)

        yield cluster, on_cluster
