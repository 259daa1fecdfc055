"""What runs the tasks of a refresh. A task is a named function, with parameters and a result.

`--direct` uses the runner here, and Prefect's is in operate/flow.py.
"""

import os
from collections import deque
from collections.abc import Callable, Iterable, Iterator, Sequence
from concurrent.futures import Future, ThreadPoolExecutor
from contextlib import contextmanager
from typing import Any, Protocol, TypeVar

_T = TypeVar("_T")
_Result = TypeVar("_Result", covariant=True)
#: How many tasks run at once on this machine.
THREADS = min(os.cpu_count() or 1, 8)


class Pending(Protocol[_Result]):
    def result(self) -> _Result: ...


class Runner(Protocol):
    """A task's run is named after its function, unless it is given a `name`."""

    #: How many tasks Dask's workers can run at once. It is 0 if all tasks run in this process.
    worker_threads: int

    def call(self, task: Callable[..., _T], *arguments: Any, name: str = "", retry: bool = False) -> _T:
        """Run a task here and now. With `retry`, it may be tried again after an outage or a busy warehouse."""
        ...

    def submit(self, task: Callable[..., _T], *arguments: Any, name: str = "") -> Pending[_T]:
        """Start a task that needs only its arguments and the staging folder, so that a worker can run it."""
        ...

    def submit_here(
        self, task: Callable[..., _T], *arguments: Any, name: str = "", after: Sequence[Any] = ()
    ) -> Pending[_T]:
        """Start a task in this process, once those that it comes `after` have succeeded."""
        ...


class DirectRunner:
    """Calls the tasks, and records nothing."""

    worker_threads = 0

    def __init__(self, pool: ThreadPoolExecutor) -> None:
        self._pool = pool

    def call(self, task: Callable[..., _T], *arguments: Any, name: str = "", retry: bool = False) -> _T:
        return task(*arguments)

    def submit(self, task: Callable[..., _T], *arguments: Any, name: str = "") -> Future[_T]:
        return self._pool.submit(task, *arguments)

    def submit_here(
        self, task: Callable[..., _T], *arguments: Any, name: str = "", after: Sequence[Any] = ()
    ) -> Future[_T]:
        def in_its_turn() -> _T:
            for earlier in after:
                earlier.result()
            return task(*arguments)

        return self._pool.submit(in_its_turn)


@contextmanager
def threads(count: int, name: str) -> Iterator[ThreadPoolExecutor]:
    """A pool that an interrupt does not wait for."""
    pool, waits = ThreadPoolExecutor(count, name), True
    try:
        yield pool
    except BaseException as error:
        waits = isinstance(error, Exception)
        raise
    finally:
        pool.shutdown(wait=waits, cancel_futures=True)


@contextmanager
def direct_runner() -> Iterator[DirectRunner]:
    with threads(THREADS, "task") as pool:
        yield DirectRunner(pool)


def in_order(started: Iterable[Pending[_T]], at_once: int) -> Iterator[_T]:
    """The results of the tasks that a generator submits. It is asked for the next only when there is room."""
    running: deque[Pending[_T]] = deque()
    for pending in started:
        running.append(pending)
        if len(running) >= at_once:
            yield running.popleft().result()
    while running:
        yield running.popleft().result()


def batches_at_once(runner: Runner) -> int:
    """Workers must not wait while a batch is stored. On this machine, memory allows only one more batch."""
    return 2 * runner.worker_threads or 2
