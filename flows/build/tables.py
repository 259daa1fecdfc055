"""The task that computes a table, check, model or test of the whole warehouse."""

from collections.abc import Sequence
from dataclasses import replace

import polars as pl

from fertility.flows import progress
from fertility.flows.build.build import Build
from fertility.flows.build.nodes import Node, stamped
from fertility.flows.runner import Pending, Runner
from fertility.schemas import meta
from fertility.schemas.errors import DataError, DataErrors
from fertility.warehouse import partitions


def build_tables(nodes: Sequence[Node], build: Build, countries: pl.DataFrame, runner: Runner) -> None:
    """Run some nodes, which come inputs first.

    A file's fault stops only what needs its node, so that one run names every model and test that fails.
    """
    started: dict[str, Pending[None]] = {}
    for node in nodes:
        after = [started[name] for name in node.inputs if name in started]
        started[node.name] = runner.submit_here(build_table, node, build, countries, name=node.name, after=after)
    failures: dict[str, Exception | None] = {}
    for done, node in enumerate(nodes, 1):
        if not failures.keys().isdisjoint(node.inputs):
            failures[node.name] = None
            continue
        try:
            started[node.name].result()
        except Exception as error:
            failures[node.name] = error
        progress.report("Computing across places", done, len(nodes))
    errors = [error for _, error in sorted(failures.items()) if error]
    faults = [error for error in errors if isinstance(error, DataError)]
    if len(faults) < len(errors):
        raise next(error for error in errors if not isinstance(error, DataError))
    if faults:
        raise DataErrors(faults)


def build_table(node: Node, build: Build, countries: pl.DataFrame) -> None:
    """Compute a node and store its rows. `countries` is core.country."""
    if not node.compute:
        build.draft.write(node.output, build.scope.settings[node.output], node.owns, countries)
        return
    for part in _parts(build, node) if node.output.partition else [None]:
        rows = node.compute(replace(build, part=part))  # pyright: ignore[reportArgumentType] (it sees Build under two names)
        if node.output is meta.Finding:
            rows = stamped(rows, None if node.is_record else node.name, build.run_id)
        build.draft.write(node.output, rows, part or node.owns, countries)


def _parts(build: Build, node: Node) -> list[str]:
    """The conditions for which a partitioned table is computed in turn. Empties it if that is for all its rows."""
    column = node.output.partition
    with build.draft.cursor() as cursor:
        if node.name not in build.everywhere:
            return partitions.conditions(column, partitions.touched(cursor, column, build.scope.countries))
        cursor.execute(f"DELETE FROM {node.name}")
        return partitions.conditions(column, partitions.held(cursor, column))
