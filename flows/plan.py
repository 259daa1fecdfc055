"""The order of the steps, which follows from the inputs that each declares."""

from collections.abc import Callable, Mapping
from concurrent.futures import FIRST_COMPLETED, Future, ThreadPoolExecutor, wait
from contextvars import copy_context
from functools import cache
from graphlib import TopologicalSorter

import polars as pl

from fertility.schemas import frames, meta
from fertility.schemas.catalog import raw_tables, tables
from fertility.schemas.errors import FertilityError
from fertility.schemas.table import Table
from fertility.schemas.validation import violation
from fertility.transforms.declare import Step, steps

Frames = dict[type[Table], pl.DataFrame]
#: Runs a piece of work under a name: at once, or as a Prefect task.
Runner = Callable[[str, Callable[[], pl.DataFrame]], pl.DataFrame]
#: More would mostly wait for Python's lock, and hold more rows in memory.
_STEPS_AT_ONCE = 2


def at_once(name: str, work: Callable[[], pl.DataFrame]) -> pl.DataFrame:
    return work()


@cache
def _needs() -> dict[str, list[str]]:
    """The steps that each step waits for."""
    raw = {*raw_tables(), *(table for table in tables().values() if table.is_setting)}
    return {
        name: sorted(table.full_name for table in step.inputs.values() if table not in raw)
        for name, step in steps().items()
    }


def ordered_steps() -> list[Step]:
    return [steps()[name] for name in TopologicalSorter(_needs()).static_order()]


def validated(table: type[Table], frame: pl.DataFrame) -> pl.DataFrame:
    if found := violation(table, frame):
        raise FertilityError(f"The computed table {table.full_name} is not valid: {found.cause}.")
    return frame


def compute(
    raw: Mapping[type[Table], pl.DataFrame],
    run: Runner = at_once,
    done: Callable[[type[Table], pl.DataFrame], None] = lambda table, frame: None,
) -> Frames:
    """Every polars table, validated, from the raw rows of some whole countries. `done` gets each as it is ready.

    Steps that do not read one another run side by side.
    """
    known: Frames = {table: raw.get(table, frames.empty(table)) for table in tables().values()}
    findings: dict[str, pl.DataFrame] = {}
    order = TopologicalSorter(_needs())
    order.prepare()
    running: dict[Future[pl.DataFrame], Step] = {}

    def result(step: Step) -> pl.DataFrame:
        return run(step.name, lambda: validated(step.output, step(known)))

    pool = ThreadPoolExecutor(_STEPS_AT_ONCE, "step")
    try:
        while order.is_active():
            for step in map(steps().__getitem__, order.get_ready()):
                running[pool.submit(copy_context().run, result, step)] = step  # the context holds Prefect's flow
            for future in wait(running, return_when=FIRST_COMPLETED).done:
                step = running.pop(future)
                if step.output is meta.Finding:
                    findings[step.name] = future.result()
                else:
                    known[step.output] = future.result()
                    done(step.output, known[step.output])
                order.done(step.name)
    finally:
        pool.shutdown(cancel_futures=True)
    known[meta.Finding] = pl.concat(findings[name] for name in sorted(findings))
    done(meta.Finding, known[meta.Finding])
    return known
