"""A Prefect server on loopback that cannot outlive its parent.

Prefect's own temporary server is orphaned when a run is killed, and starts only once Prefect is imported. This is
the same application in a child that stops when its standard input closes, as it does however the parent ends.
"""

import os
import socket
import subprocess
import sys
import tempfile
import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import IO

from fertility.schemas.errors import FertilityError
from fertility.schemas.origins import sites

#: A temporary server only records its run. Blocks, automations and a log of events would take two seconds.
_NOT_FOR_ONE_RUN = (
    "PREFECT_SERVER_REGISTER_BLOCKS_ON_START",
    "PREFECT_SERVER_MEMOIZE_BLOCK_AUTO_REGISTRATION",
    "PREFECT_SERVER_SERVICES_TRIGGERS_ENABLED",
    "PREFECT_SERVER_SERVICES_EVENT_PERSISTER_ENABLED",
)
_SECRETS = [name for site in sites().values() for name in site.secrets]


class Server:
    """Starts in the background. `url` waits until it is ready."""

    def __init__(self, log: IO[bytes], *, lasting: bool, port: int) -> None:
        self._log, self._url = log, ""
        environment = {name: value for name, value in os.environ.items() if name not in _SECRETS}
        self.process = subprocess.Popen(
            [sys.executable, "-P", "-m", __name__, str(port), "lasting" if lasting else "temporary"],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            stderr=log,
            env=environment,
            start_new_session=True,  # Ctrl-C must leave it up until the run has recorded its end
        )

    @property
    def url(self) -> str:
        assert self.process.stdout is not None
        self._url = self._url or self.process.stdout.readline().decode().strip()
        if not self._url:
            self._log.seek(0)
            cause = (self._log.read().decode(errors="replace").strip().splitlines() or ["no message"])[-1]
            raise FertilityError(f"Prefect's server did not start: {cause}\n`refresh --direct` runs without it.")
        return self._url

    def stop(self) -> None:
        if not self._url:  # it has nothing to record
            self.process.terminate()
        try:
            self.process.communicate(timeout=10)
        except subprocess.TimeoutExpired:
            self.process.kill()
            self.process.communicate()


@contextmanager
def serving(*, lasting: bool = False, port: int = 0) -> Iterator[Server]:
    """A temporary server, or a lasting one that also runs schedules and shows Prefect's pages."""
    with tempfile.TemporaryFile() as log:
        server = Server(log, lasting=lasting, port=port)
        try:
            yield server
        finally:
            server.stop()


def _serve(port: int, lasting: bool) -> None:
    import gc

    gc.disable()  # importing the server makes millions of objects that all stay
    orphaned, announce = threading.Event(), os.fdopen(os.dup(1), "w")
    os.dup2(2, 1)

    def watch() -> None:
        while os.read(0, 1):
            pass
        orphaned.set()
        time.sleep(5)
        os._exit(0)

    threading.Thread(target=watch, daemon=True).start()
    listener = socket.create_server(("127.0.0.1", port))
    url = f"http://127.0.0.1:{listener.getsockname()[1]}/api"
    os.environ.update(PREFECT_SERVER_UI_ENABLED=str(lasting), PREFECT_SERVER_UI_API_URL=url)
    # By default the server writes each of a run's 400 task events by itself, and falls seconds behind.
    # It rounds the interval down to whole seconds, and at 0 it would keep a core busy.
    recorder = "PREFECT_SERVER_SERVICES_TASK_RUN_RECORDER"
    os.environ.update({f"{recorder}_BATCH_SIZE": "1000", f"{recorder}_FLUSH_INTERVAL": "1"})
    if not lasting:
        for unused in _NOT_FOR_ONE_RUN:
            os.environ.setdefault(unused, "false")

    import filelock
    import uvicorn
    from prefect.server.api.server import create_app
    from prefect.settings import get_current_settings

    server = uvicorn.Server(uvicorn.Config(create_app(ephemeral=not lasting), log_level="error"))
    home = Path(get_current_settings().home)
    home.mkdir(parents=True, exist_ok=True)
    # Two servers that set up one new database at once would break it.
    starting = filelock.FileLock(home / "fertility-start.lock", thread_local=False)
    starting.acquire()

    def supervise() -> None:
        while not server.started:
            time.sleep(0.01)
        starting.release()
        gc.freeze()
        gc.set_threshold(50_000)
        gc.enable()
        if not orphaned.is_set():
            print(url, file=announce, flush=True)
        orphaned.wait()
        server.should_exit = True

    threading.Thread(target=supervise, daemon=True).start()
    server.run([listener])
    os._exit(0 if server.started else 1)


if __name__ == "__main__":
    _serve(int(sys.argv[1]), sys.argv[2] == "lasting")
