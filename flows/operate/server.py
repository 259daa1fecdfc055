"""The Prefect server that a run reports to: the user's own, or else one that we start on loopback."""

import subprocess
import sys
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from typing import IO

from fertility.flows.operate import environment
from fertility.schemas.errors import FertilityError

#: Our servers keep their database in this folder of Prefect's home. A server migrates the database that it starts
#: on, after which an older Prefect could no longer use it.
OWN_HOME = "fertility"
_PROGRAM = "fertility.flows.operate.server_process"


def users_server() -> str | None:
    """The address in Prefect's settings: the environment, a profile, prefect.toml and so on."""
    environment.prepare_for_prefect()
    if not environment.has_prefect_settings():  # importing Prefect takes longer than a refresh that finds nothing new
        return None
    from prefect.settings import get_current_settings

    return get_current_settings().api.url


class Server:
    """The user's server, at a known address."""

    is_ours = False

    def __init__(self, url: str) -> None:
        self._url = url

    @property
    def url(self) -> str:
        return self._url

    @contextmanager
    def connected(self) -> Iterator[None]:
        """Make Prefect use this server, if it answers."""
        import httpx
        from prefect.client.orchestration import get_client
        from prefect.settings import PREFECT_API_URL, PREFECT_CLIENT_MAX_RETRIES, temporary_settings

        with temporary_settings({PREFECT_API_URL: self.url}):
            with temporary_settings({PREFECT_CLIENT_MAX_RETRIES: 0}), get_client(sync_client=True) as client:
                fault = client.api_healthcheck()
            if fault:
                advice = "" if self.is_ours else "Start it, or unset PREFECT_API_URL in the environment or profile. "
                raise FertilityError(
                    f"Cannot reach the Prefect server at {httpx.URL(self.url).copy_with(userinfo=b'')}: {fault}. "
                    f"{advice}`refresh --direct` runs without it."
                )
            yield


class OwnServer(Server):
    """A child process that boots in the background, and ends with its parent even if that is killed."""

    is_ours = True

    def __init__(self, log: IO[bytes], *, lasting: bool, port: int) -> None:
        super().__init__("")
        self._log, home = log, environment.prefect_home() / OWN_HOME
        try:
            home.mkdir(parents=True, exist_ok=True)
        except OSError as error:
            raise FertilityError(
                f"Cannot make {home} for Prefect's records: {error.strerror}. "
                "Set PREFECT_HOME to another folder. `refresh --direct` needs none."
            ) from None
        self.process = subprocess.Popen(
            [sys.executable, "-P", "-m", _PROGRAM, str(port), "lasting" if lasting else "temporary"],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            stderr=log,
            env=environment.for_own_server() | {"PREFECT_HOME": str(home)},
            cwd=home,  # Prefect also reads settings from files in the working folder
            start_new_session=True,  # Ctrl-C must leave it up until the run has recorded its end
        )

    @property
    def url(self) -> str:
        """Waits until the server is ready."""
        assert self.process.stdout is not None
        self._url = self._url or self.process.stdout.readline().decode().strip()
        if not self._url:
            self._log.seek(0)
            cause = (self._log.read().decode(errors="replace").strip().splitlines() or ["no message"])[-1]
            raise FertilityError(f"Prefect's server did not start: {cause}\n`refresh --direct` runs without it.")
        return self._url

    def stop(self) -> None:
        try:
            self.process.communicate(timeout=10)
        except subprocess.TimeoutExpired:
            self.process.kill()
            self.process.communicate()


@contextmanager
def serving(*, lasting: bool = False, port: int = 0) -> Iterator[OwnServer]:
    """A temporary server, or a lasting one that also runs schedules and shows Prefect's pages."""
    environment.prepare_for_prefect()
    with tempfile.TemporaryFile() as log:
        server = OwnServer(log, lasting=lasting, port=port)
        try:
            yield server
        finally:
            server.stop()


@contextmanager
def prefect_server(*, lasting: bool = False, port: int = 0) -> Iterator[Server]:
    """The user's server if they have one, or else ours. Import flows only inside this block."""
    if url := users_server():
        yield Server(url)
    else:
        with serving(lasting=lasting, port=port) as server:
            yield server
