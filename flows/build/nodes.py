"""The graph: every table, check, model and test, with what it reads."""

from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence, Set
from contextlib import nullcontext
from dataclasses import dataclass
from functools import cache, partial
from graphlib import CycleError, TopologicalSorter

import polars as pl

from fertility import sql
from fertility.flows.build.build import Build
from fertility.schemas import frames, meta, provenance
from fertility.schemas.catalog import raw_tables, tables
from fertility.schemas.errors import DataError
from fertility.schemas.table import Table
from fertility.transforms.declare import Scope, Step, steps
from fertility.warehouse.connection import blank, frame, literal
from fertility.warehouse.partitions import narrowed
from fertility.warehouse.selects import our_names, tables_read
from fertility.warehouse.sql_errors import blamed_on


@dataclass(frozen=True)
class Node:
    #: Its table, or `check.NAME` or `test.NAME`.
    name: str
    inputs: tuple[str, ...]
    #: The table that its rows go to. A model makes its own, and gives the rows that describe it.
    output: type[Table]
    scope: Scope
    #: The function or the file of SQL.
    computed_by: str
    #: Its rows, from the whole draft. None where they are given: by the merge, or by the project file.
    compute: Callable[[Build], pl.DataFrame] | None = None
    #: The rows of its table that it replaces.
    owns: str = "true"
    #: Whether it records the run, and so is never up to date.
    is_record: bool = False


def owner_of_findings(name: str) -> str:
    return f"found_by = {literal(name)}"


def stamped(findings: pl.DataFrame, found_by: str | None, run_id: int) -> pl.DataFrame:
    return findings.with_columns(run_id=pl.lit(run_id, pl.Int32), found_by=pl.lit(found_by, pl.String))


def _from_step(step: Step) -> Node:
    def compute(build: Build) -> pl.DataFrame:
        return step({table: build.table(table) for table in step.inputs.values()})

    inputs = tuple(sorted({table.full_name for table in step.inputs.values()}))
    owns = owner_of_findings(step.name) if step.output is meta.Finding else "true"
    return Node(step.name, inputs, step.output, step.scope, step.path, compute, owns)


def _selected(statement: sql.Statement, table: type[Table], inputs: Sequence[str], build: Build) -> pl.DataFrame:
    with (
        build.draft.cursor() as cursor,
        blamed_on(statement.path),
        narrowed(cursor, inputs, table.partition, build.part) if build.part else nullcontext(),
    ):
        rows = frame(cursor, statement.text)
    if table is meta.Finding:
        return frames.typed(table, rows).with_columns(about=pl.lit("warehouse"))
    if missing := table.columns.keys() - rows.columns:
        raise DataError(statement.path, f"its result lacks {', '.join(sorted(missing))}.")
    return frames.conform(table, rows)


def _from_sql() -> Iterator[Node]:
    with blank() as parser:
        names = our_names()
        for statement in (*sql.selects().values(), *sql.checks()):
            name, is_check = statement.name, statement.name.startswith("check.")
            if not is_check and name not in tables():
                raise DataError(statement.path, f"no table {name} is declared in schemas/.")
            table = meta.Finding if is_check else tables()[name]
            inputs = tuple(sorted(tables_read(parser, statement.path, statement.text, names)))
            compute = partial(_selected, statement, table, inputs)
            owns = owner_of_findings(name) if is_check else "true"
            yield Node(name, inputs, table, "warehouse", statement.path, compute, owns=owns)


def merged_tables() -> list[type[Table]]:
    """The tables that the merge gives."""
    return [*raw_tables(), meta.Dataset, meta.Superseded]


def _place_nodes() -> Iterator[Node]:
    """What is computed a batch at a time."""
    raw = tuple(table.full_name for table in raw_tables())
    for table in merged_tables():
        yield Node(table.full_name, () if table.full_name in raw else raw, table, "places", "merge")
    yield from (_from_step(step) for step in steps().values() if step.scope == "places")


@cache
def declared_nodes() -> list[Node]:
    """The nodes that follow from `schemas`, `transforms` and `sql`."""
    settings = [table for table in tables().values() if table.is_setting]
    return [
        *(Node(table.full_name, (), table, "warehouse", "fertility.toml") for table in settings),
        *_place_nodes(),
        *(_from_step(step) for step in steps().values() if step.scope == "warehouse"),
        *_from_sql(),
    ]


def _keeps_apart(node: Node, column: str) -> bool:
    """Whether `partitions.touched` finds every value of the column for which the node's rows can change."""
    return node.scope == "places" or node.output is provenance.Source or node.output.partition == column


def graph_of(nodes: Iterable[Node], others: Set[str] = frozenset()) -> dict[str, Node]:
    """The nodes by name, inputs first. `others` are the tables that exist without a maker."""
    graph: dict[str, Node] = {}
    for node in nodes:
        if (first := graph.setdefault(node.name, node)) is not node:
            raise DataError(node.computed_by, f"it makes {node.name}, as {first.computed_by} does.")
    for node in graph.values():
        for name in node.inputs:
            if name not in graph and name not in others:
                raise DataError(node.computed_by, f"it reads {name}, which nothing makes.")
            if node.scope == "places" and graph[name].scope == "warehouse" and graph[name].compute:
                raise DataError(node.computed_by, f'it reads {name}, so it needs scope="warehouse" too.')
            if node.output.partition and not _keeps_apart(graph[name], node.output.partition):
                raise DataError(node.computed_by, f"it reads {name}, so it cannot have a partition.")
    try:
        order = list(TopologicalSorter({name: node.inputs for name, node in graph.items()}).static_order())
    except CycleError as error:
        cycle = [graph[name].computed_by for name in reversed(error.args[1])]
        raise DataError(cycle[0], f"it depends on itself, in a cycle: {' reads '.join(cycle)}.") from None
    return {name: graph[name] for name in order if name in graph}


def downstream(graph: Mapping[str, Node], changed: Set[str]) -> set[str]:
    """Some nodes, and all that read them however indirectly."""
    stale = set(changed)
    for name, node in graph.items():
        if not stale.isdisjoint(node.inputs):
            stale.add(name)
    return stale


def with_work(nodes: Sequence[Node], filled: Set[str]) -> list[Node]:
    """Some nodes, inputs first, without those that are empty and would stay so. `filled` are the tables with rows.

    A table stays empty if all that it reads is, apart from the lists of places and sources.
    """
    filled, kept = set(filled), []
    lists = {"core.country", "core.alias", "core.source"}
    for node in nodes:
        inputs = set(node.inputs) - lists
        is_result = node.name == node.output.full_name and not node.name.startswith("meta.")
        if not is_result or not inputs or node.name in filled or inputs & filled:
            kept.append(node)
            filled |= set() if node.output.is_setting else {node.name}
    return kept
