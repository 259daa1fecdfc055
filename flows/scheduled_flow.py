"""The flow that a schedule starts, in a process of its own each time."""

from dataclasses import replace
from typing import Any

from fertility.flows.server import prepare_environment

prepare_environment()

import tenacity  # noqa: E402
from prefect import flow  # noqa: E402
from prefect.client.schemas.objects import State  # noqa: E402
from prefect.states import Completed, Failed  # noqa: E402

from fertility.flows.batches import compute_here  # noqa: E402
from fertility.flows.prefect_flow import FLOW_NAME, leave_artifact, run_stages  # noqa: E402
from fertility.flows.refresh import refreshing  # noqa: E402
from fertility.flows.request import Request  # noqa: E402
from fertility.schemas.errors import BusyError, FertilityError  # noqa: E402
from fertility.sources.download import DownloadError  # noqa: E402
from fertility.warehouse.location import Location  # noqa: E402
from fertility.warehouse.outcome import Outcome  # noqa: E402
from fertility.warehouse.settings import setting  # noqa: E402
from fertility.warehouse.state import now  # noqa: E402
from fertility.warehouse.summary import summary_lines  # noqa: E402

_ATTEMPTS = 4


def _may_pass(error: BaseException) -> bool:
    return isinstance(error, BusyError) or (isinstance(error, DownloadError) and error.is_passing)


def _attempt(db: str, request: dict[str, Any]) -> Outcome:
    asked = replace(Request(**request), paths=tuple(request["paths"]), download=tuple(request["download"]))
    with refreshing(asked, Location.of(db)) as refresh:
        return run_stages(refresh, compute_here)


@flow(name=FLOW_NAME, persist_result=False)
def scheduled_refresh(db: str, request: dict[str, Any]) -> State:
    """Read new files and publish the warehouse. An outage or a busy warehouse is tried again; bad data is not."""
    retrying = tenacity.Retrying(
        retry=tenacity.retry_if_exception(_may_pass) | tenacity.retry_if_result(lambda outcome: outcome.worth_retrying),
        wait=tenacity.wait_exponential(setting("FERTILITY_RERUN_WAIT", 60), exp_base=4),
        stop=tenacity.stop_after_attempt(_ATTEMPTS),
        retry_error_callback=lambda last: last.outcome and last.outcome.result(),
    )
    try:
        outcome = retrying(_attempt, db, request)
    except FertilityError as error:
        leave_artifact([str(error), "Nothing was changed."], "failed")
        print(f"{now():%Y-%m-%d %H:%M:%S} UTC  Failed, and nothing was changed: {error}", flush=True)
        return Failed(message=str(error))
    verdict = " ".join([*summary_lines(outcome)[: 1 + outcome.is_simulated], *outcome.left_out])
    print(f"{now():%Y-%m-%d %H:%M:%S} UTC  {verdict}", flush=True)
    return Completed(name="Partial" if outcome.left_out else "Completed", message=verdict)
