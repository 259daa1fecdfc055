"""Argument parsing and terminal output. Each command imports what it needs when it runs, so that help is quick."""

import os
import signal
import sys
import threading

#: What a shell reports of a program whose reader has gone, as with `| head -1`.
_BROKEN_PIPE = 141
#: How long an interrupted command waits for a thread that is still reading a large file.
_SECONDS_OF_GRACE = 5


def _run() -> int:
    from fertility.cli.app import app
    from fertility.cli.output import shown
    from fertility.schemas.errors import FertilityError, UsageError

    try:
        app()
    except FertilityError as error:
        for line in (*str(error).splitlines(), *getattr(error, "__notes__", ())):
            print(shown(line), file=sys.stderr)
        return 2 if isinstance(error, UsageError) else 1
    except SystemExit as stop:
        if isinstance(stop.__context__, BrokenPipeError):  # typer would call it a failure
            return _BROKEN_PIPE
        return stop.code if isinstance(stop.code, int) else 1
    except Exception as error:
        if type(error).__name__ not in ("CatalogException", "BinderException"):  # DuckDB's, which is not yet imported
            raise
        print(f"The warehouse's own tables were altered: {str(error).splitlines()[0]}", file=sys.stderr)
        print("Go back to a snapshot or the previous file in its .store folder, or build a new one.", file=sys.stderr)
        return 1
    return 0


def _run_until_interrupted() -> int:
    """Stopped by a scheduler, a run tidies up as it does after Ctrl-C."""
    signals = []

    def interrupt(number: int, frame: object) -> None:
        signals.append(number)
        raise KeyboardInterrupt

    for number in (signal.SIGINT, signal.SIGTERM):
        signal.signal(number, interrupt)
    try:
        status = _run()
    except BaseException:  # DuckDB and polars turn an interrupt into errors of their own
        if not signals:
            raise
        status = 130
    if signals and status:
        print("Interrupted. Nothing is half written; `fertility status` shows what stands.", file=sys.stderr)
        _end_soon()
    return status


def _end_soon() -> None:
    """All is tidied up, but Python would wait for every thread. A shell reports an end by SIGINT as 130 too."""
    for number in (signal.SIGINT, signal.SIGTERM):
        signal.signal(number, signal.SIG_DFL)
    timer = threading.Timer(_SECONDS_OF_GRACE, os.kill, [os.getpid(), signal.SIGINT])
    timer.daemon = True
    timer.start()


def main() -> None:
    # The models' matrices are small, and idle BLAS threads would spin beside polars and DuckDB.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    # pandera's many small queries, on frames that are in memory, would each start polars' streaming engine.
    os.environ.setdefault("POLARS_ENGINE_AFFINITY", "in-memory")
    for stream in (sys.stdout, sys.stderr):
        stream.reconfigure(errors="backslashreplace")  # pyright: ignore[reportAttributeAccessIssue]
    status = _run_until_interrupted()
    try:
        sys.stdout.flush()
        sys.stderr.flush()
    except BrokenPipeError:
        status = status or _BROKEN_PIPE
        os.dup2(os.open(os.devnull, os.O_WRONLY), 1)  # Python flushes once more as it exits
    sys.exit(status)
