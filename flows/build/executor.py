"""Running nodes in the order of their inputs. It loads no library."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from concurrent.futures import FIRST_COMPLETED, Future, ThreadPoolExecutor, wait
from contextlib import contextmanager
from contextvars import copy_context
from functools import partial
from graphlib import TopologicalSorter
from typing import TYPE_CHECKING, Protocol, TypeVar

from fertility.schemas.errors import DataError, DataErrors

if TYPE_CHECKING:
    from fertility.flows.build.nodes import Node

_T = TypeVar("_T")
#: The tasks that come before the nodes. The last gives a batch its raw rows.
GATHER, LOCK, READ, MERGE = "gather files", "lock warehouse", "read files", "merge"
#: More would mostly wait for Python's lock, and hold more rows in memory.
_NODES_AT_ONCE = 2


class Runner(Protocol):
    """Does a piece of work under a name: at once, or as a Prefect task that comes `after` those of other names.

    Where a fault `may_pass`, as an outage may, it can try again.
    """

    def __call__(
        self, name: str, work: Callable[[], _T], after: Sequence[str] = (), *, may_pass: bool = False
    ) -> _T: ...


def at_once(name: str, work: Callable[[], _T], after: Sequence[str] = (), *, may_pass: bool = False) -> _T:
    return work()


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


def execute(nodes: Iterable["Node"], work: Callable[["Node"], None], run: Runner = at_once) -> None:
    """Do each node's work after that of its inputs. An input that is not among `nodes` is ready.

    A file's fault stops only what needs that node, so that one run names every model and test that fails.
    """
    by_name = {node.name: node for node in nodes}
    order = TopologicalSorter({name: [one for one in node.inputs if one in by_name] for name, node in by_name.items()})
    order.prepare()
    running: dict[Future[None], str] = {}
    errors: dict[str, DataError] = {}
    with threads(_NODES_AT_ONCE, "node") as pool:
        while (ready := order.get_ready()) or running:
            for node in map(by_name.__getitem__, ready):
                task = partial(run, node.name, partial(work, node), node.inputs or node.after)
                running[pool.submit(copy_context().run, task)] = node.name  # the context holds Prefect's flow
            for future in wait(running, return_when=FIRST_COMPLETED).done:
                name = running.pop(future)
                try:
                    future.result()
                except DataError as error:
                    errors[name] = error
                else:
                    order.done(name)
    if errors:
        raise DataErrors([errors[name] for name in sorted(errors)])
