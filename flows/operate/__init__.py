"""Prefect around a refresh: the flow, its server, the schedule and Dask.

Importing this package sets the environment that Prefect reads when it is imported in turn.
"""

import os

#: These keep it from reporting to its makers.
_ALWAYS = {
    "DO_NOT_TRACK": "1",
    "PREFECT_SERVER_ANALYTICS_ENABLED": "false",
    "PREFECT_CLOUD_ENABLE_ORCHESTRATION_TELEMETRY": "false",
}
#: The log goes to the server, and to the terminal only if the user sets its level.
_UNLESS_SET = {
    "PREFECT_LOGGING_LEVEL": "WARNING",
    "PREFECT_LOGGING_INTERNAL_LEVEL": "CRITICAL",
    "PREFECT_SERVER_LOGGING_LEVEL": "CRITICAL",
}

os.environ.update(_ALWAYS)
if "PREFECT_LOGGING_LEVEL" not in os.environ:
    os.environ.setdefault("PREFECT_LOGGING_HANDLERS_CONSOLE_LEVEL", "CRITICAL")
os.environ.update({name: value for name, value in _UNLESS_SET.items() if name not in os.environ})
