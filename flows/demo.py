"""The demo: simulated files, and the same refresh as real ones get."""

from fertility.flows.launch import launch
from fertility.flows.progress import Progress, silently
from fertility.flows.request import Request
from fertility.schemas.errors import FertilityError
from fertility.sources.demo import write_files
from fertility.warehouse.location import Location
from fertility.warehouse.outcome import Outcome
from fertility.warehouse.publish import writing


def run_demo(
    location: Location,
    scale: int | None = None,
    *,
    direct: bool = False,
    dask: str | None = None,
    progress: Progress = silently,
) -> Outcome:
    folder = location.store / "simulated"
    with writing(location) as writer:
        if writer.state.exists and not writer.state.is_simulated:
            raise FertilityError(
                f"{location.label} holds real data, which never shares a warehouse with simulated data."
            )
        write_files(folder, scale, lambda done, total: progress("Simulating the providers' files", done, total))
    return launch(Request((str(folder),)), location, direct=direct, dask=dask, progress=progress)
