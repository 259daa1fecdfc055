"""Running a refresh directly, through Prefect, or through Prefect and Dask."""

import os
from contextlib import ExitStack

from fertility.flows.refresh import refreshing
from fertility.flows.request import Progress, Request, silently
from fertility.schemas.errors import UsageError
from fertility.warehouse.location import Location
from fertility.warehouse.outcome import Outcome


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
    with ExitStack() as stack:
        refresh = stack.enter_context(refreshing(request, location, progress))
        url, server = os.environ.get("PREFECT_API_URL"), None
        # The user's own server should see every run. A temporary one is started only once there is work, and boots
        # on one core while the files are parsed on the others.
        if direct or not url:
            if not refresh.is_first and not refresh.gather():
                return refresh.nothing_new()
            if not direct:
                from fertility.flows.server import serving

                server = stack.enter_context(serving())
            threads = max((os.cpu_count() or 1) - 1, 1) if server else None
            if not (refresh.gather() and refresh.read(threads)):
                return refresh.nothing_new()
        from fertility.flows.batches import compute_here
        from fertility.flows.plan import at_once

        if direct:
            return refresh.publish(at_once, compute_here)
        progress("Starting Prefect", 0, None)
        if server:
            refresh.merge()
        from fertility.flows import prefect_flow

        stack.enter_context(prefect_flow.connected(server.url if server else str(url)))
        computer = compute_here
        if dask:
            from fertility.flows.cluster import on_cluster

            computer = stack.enter_context(on_cluster(dask))
        return prefect_flow.run_flow(refresh, computer, is_temporary=server is not None)
