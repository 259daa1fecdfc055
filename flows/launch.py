"""Running a refresh directly, through Prefect, or through Prefect and Dask."""

from importlib import import_module

from fertility.flows.operate import attempts
from fertility.flows.operate.server import prefect_server, users_server
from fertility.flows.progress import Progress, report, reporting_to, silently
from fertility.flows.refresh import is_up_to_date, refresh
from fertility.flows.request import Request, completed
from fertility.flows.runner import direct_runner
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
    with reporting_to(progress):
        return attempts.recorded(request, location, lambda: _run(completed(request, location), location, direct, dask))


def _run(request: Request, location: Location, direct: bool, dask: str | None) -> Outcome:
    # The user's own server should see every run. One of ours is started only if there is work.
    if direct or (is_up_to_date(request, location) and not users_server()):
        with direct_runner() as runner:
            return refresh(request, location, runner)
    report("Starting Prefect")
    with prefect_server() as server:
        from fertility.flows.operate.flow import run_flow

        if server.is_ours:
            _import_the_rest()
        with server.connected():
            return run_flow(request, location, dask, awaits_records=server.is_ours)


def _import_the_rest() -> None:
    """Our server takes seconds to start, which is time enough to import what the tasks need."""
    for module in ("fertility.flows.stages", "fertility.schemas.validation", "scipy.special"):
        import_module(module)
