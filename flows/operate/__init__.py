"""What surrounds a refresh: the Prefect flow and its server, the schedule, alerts and Dask."""

import os

#: Set here, since Prefect reads them as it is imported, on Dask's workers too.
NO_TELEMETRY = {
    "DO_NOT_TRACK": "1",
    "PREFECT_SERVER_ANALYTICS_ENABLED": "false",
    "PREFECT_CLOUD_ENABLE_ORCHESTRATION_TELEMETRY": "false",
}
os.environ.update(NO_TELEMETRY)
