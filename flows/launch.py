"""Running a refresh directly, through Prefect, or through Prefect and Dask."""

import os
from concurrent.futures import Executor, Future
from contextlib import ExitStack
from typing import Any

from fertility.flows import refresh as stages
from fertility.flows.build.executor import GATHER, LOCK, READ, at_once, threads
from fertility.flows.load.files import Files
from fertility.flows.request import Progress, Request, completed, silently
from fertility.schemas.errors import UsageError
from fertility.sources.download.results import Downloads
from fertility.warehouse.location import Location
from fertility.warehouse.outcome import Outcome


def _load_graph() -> None:
    """Half a second that would otherwise follow the wait for the server."""
    from fertility.flows.build.nodes import declared_nodes

    declared_nodes()


def _head_start(job: stages.Job, files: Future[Files], pool: Executor) -> dict[str, Future[Any]]:
    """The first tasks' work, begun before there is a server to report it to."""
    if files.exception():
        return {GATHER: files}
    opened = Future[Any]()
    opened.set_result(stages.open_warehouse(job))
    reading = pool.submit(stages.read, job, files.result(), opened.result()[0])
    pool.submit(_load_graph)
    return {GATHER: files, LOCK: opened, READ: reading}


def launch(
    request: Request,
    location: Location,
    *,
    direct: bool = False,
    dask: str | None = None,
    progress: Progress = silently,
) -> Outcome:
    if direct and dask:
        raise UsageError("--dask runs through Prefect, so it cannot go with --direct.")
    with ExitStack() as servers, ExitStack() as resources:
        job = stages.Job(completed(request, location), location, progress, resources)
        if direct:
            return stages.refresh(job, at_once)
        url, begun = os.environ.get("PREFECT_API_URL"), dict[str, Future[Any]]()
        server = None
        if not url:
            # The user's own server should see every run. A temporary one is started only once there is work, and
            # boots while the files are read.
            pool = servers.enter_context(threads(1, "early"))
            files = None if job.providers else pool.submit(stages.gather, job, Downloads())
            if files and location.file.exists() and not files.exception() and not files.result().has_news:
                return stages.finish(job, files.result(), stages.nothing_new(job, files.result()), at_once)
            from fertility.flows.operate.server import serving

            server = servers.enter_context(serving())
            begun = _head_start(job, files, pool) if files else {}
        progress("Starting Prefect", 0, None)
        from fertility.flows.operate import flow

        servers.enter_context(flow.connected(server.url if server else str(url)))
        computer = None
        if dask:
            from fertility.flows.operate.cluster import on_cluster

            computer = servers.enter_context(on_cluster(dask))
        return flow.run_flow(job, begun, computer, is_temporary=server is not None)
