"""Prefect's server as a program that stops when its standard input closes, as it does however the parent ends.

Prefect's own temporary server is orphaned when a run is killed.
"""

import os
import signal
import socket
import sys
import threading
import time
from pathlib import Path
from types import FrameType

#: A temporary server only records its run, so it needs no blocks, automations or log of events.
_NOT_FOR_ONE_RUN = (
    "PREFECT_SERVER_REGISTER_BLOCKS_ON_START",
    "PREFECT_SERVER_MEMOIZE_BLOCK_AUTO_REGISTRATION",
    "PREFECT_SERVER_SERVICES_TRIGGERS_ENABLED",
    "PREFECT_SERVER_SERVICES_EVENT_PERSISTER_ENABLED",
)
_RECORDER = "PREFECT_SERVER_SERVICES_TASK_RUN_RECORDER"


def _stop_with_parent(orphaned: threading.Event) -> None:
    while os.read(0, 1):
        pass
    orphaned.set()
    os.kill(os.getpid(), signal.SIGTERM)


def _configure(url: str, *, lasting: bool) -> None:
    os.environ.update(PREFECT_SERVER_UI_ENABLED=str(lasting), PREFECT_SERVER_UI_API_URL=url)
    # By default the server writes each task event by itself, and falls seconds behind.
    # It rounds the interval down to whole seconds, and at 0 it would keep a core busy.
    os.environ.update({f"{_RECORDER}_BATCH_SIZE": "1000", f"{_RECORDER}_FLUSH_INTERVAL": "1"})
    if not lasting:
        os.environ.update(dict.fromkeys(_NOT_FOR_ONE_RUN, "false"))


def serve(port: int, *, lasting: bool) -> None:
    """Prints the address, and nothing else, once the server is ready."""
    to_parent = os.fdopen(os.dup(1), "w")
    os.dup2(2, 1)
    orphaned = threading.Event()
    threading.Thread(target=_stop_with_parent, args=[orphaned], daemon=True).start()
    listener = socket.create_server(("127.0.0.1", port))
    url = f"http://127.0.0.1:{listener.getsockname()[1]}/api"
    _configure(url, lasting=lasting)

    import filelock
    import uvicorn
    from prefect.server.api.server import create_app

    class Server(uvicorn.Server):
        def handle_exit(self, sig: int, frame: FrameType | None) -> None:
            """A supervisor signals all our processes at once, and the others need this one to record their end."""
            if orphaned.is_set():
                super().handle_exit(sig, frame)

    app = create_app(ephemeral=not lasting)
    server = Server(uvicorn.Config(app, log_level="error", timeout_graceful_shutdown=2))
    # Two servers that set up one new database at once would break it.
    starting = filelock.FileLock(Path(os.environ["PREFECT_HOME"], "start.lock"), thread_local=False)
    starting.acquire()

    def announce() -> None:
        while not server.started:
            time.sleep(0.01)
        starting.release()
        print(url, file=to_parent, flush=True)

    threading.Thread(target=announce, daemon=True).start()
    server.run([listener])


if __name__ == "__main__":
    serve(int(sys.argv[1]), lasting=sys.argv[2] == "lasting")
