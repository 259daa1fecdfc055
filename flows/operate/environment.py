"""The environment that Prefect reads when it is imported."""

import os
from pathlib import Path
from urllib.request import getproxies_environment

from fertility.flows.operate import NO_TELEMETRY
from fertility.schemas.origins import sites

#: The log goes to the server, and to the terminal only if the user sets its level.
_QUIET = {
    "PREFECT_LOGGING_LEVEL": "WARNING",
    "PREFECT_LOGGING_INTERNAL_LEVEL": "CRITICAL",
    "PREFECT_SERVER_LOGGING_LEVEL": "CRITICAL",
}
_LOOPBACK = ("127.0.0.1", "localhost")


def prepare_for_prefect() -> None:
    if "PREFECT_LOGGING_LEVEL" not in os.environ:
        os.environ.setdefault("PREFECT_LOGGING_HANDLERS_CONSOLE_LEVEL", "CRITICAL")
    for name, value in _QUIET.items():
        os.environ.setdefault(name, value)
    _bypass_proxy_on_loopback()


def _bypass_proxy_on_loopback() -> None:
    """Prefect's clients would ask the proxy for a server on this machine. Downloads still go through it."""
    proxies = getproxies_environment()
    exempt = proxies.pop("no", "")
    if proxies and exempt != "*":
        hosts = dict.fromkeys([*filter(None, exempt.split(",")), *_LOOPBACK])
        os.environ["NO_PROXY"] = os.environ["no_proxy"] = ",".join(hosts)


def prefect_home() -> Path:
    return Path(os.environ.get("PREFECT_HOME") or "~/.prefect").expanduser().absolute()


def has_prefect_settings() -> bool:
    """Whether any of the places exists from which Prefect could take the address of a server."""
    files = (prefect_home() / "profiles.toml", Path("prefect.toml"), Path("pyproject.toml"), Path(".env"))
    is_named = any(name.upper().startswith(("PREFECT_API_URL", "PREFECT_PROFILE")) for name in os.environ)
    return is_named or any(map(os.path.exists, files))


def for_own_server() -> dict[str, str]:
    """Without the user's settings of Prefect, which may name their database, and without the providers' passwords."""
    secrets = {name for site in sites().values() for name in site.secrets}
    kept = {name: value for name, value in os.environ.items() if not name.startswith("PREFECT_")}
    return {name: value for name, value in kept.items() if name not in secrets} | NO_TELEMETRY | _QUIET
