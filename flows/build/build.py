"""Running the graph on a draft: the places a batch at a time, and then what looks at the whole warehouse."""

from collections.abc import Callable, Iterable, Mapping
from concurrent.futures import Future
from dataclasses import dataclass, replace
from functools import partial
from itertools import count

import polars as pl

from fertility.flows.build.batches import Batch, batches, merged_rows, only
from fertility.flows.build.executor import MERGE, READ, Runner, execute
from fertility.flows.build.models import project_nodes
from fertility.flows.build.nodes import Node, declared_nodes, downstream, graph_of
from fertility.flows.build.records import record_nodes
from fertility.flows.load.merge_findings import MergeLog
from fertility.flows.load.scope import Change, Scope, scope_of
from fertility.flows.request import Progress
from fertility.schemas import core, frames, meta
from fertility.schemas.table import Table
from fertility.transforms.keys import PLACE
from fertility.warehouse import analysts, partitions
from fertility.warehouse.draft import Draft, among, fetch
from fertility.warehouse.marts import node_name
from fertility.warehouse.publish import Writer
from fertility.warehouse.state import State

Frames = dict[type[Table], pl.DataFrame]
#: Gives back each batch with its merged rows and settings, and with the results of the steps that it ran elsewhere.
Computer = Callable[[Iterable[tuple[Batch, Frames]]], Iterable[tuple[Batch, Frames, Mapping[str, pl.DataFrame]]]]


@dataclass(frozen=True)
class Build:
    """What a run is to compute, and the draft that it goes to."""

    change: Change
    scope: Scope
    state: State
    draft: Draft
    graph: dict[str, Node]
    #: The nodes to run on the whole warehouse, and those among them that are the project's.
    stale: set[str]
    project: set[str]
    #: The nodes whose old rows may be wrong for any place, and not only for those that the change touches.
    everywhere: set[str]
    #: Whether a setting, a model or what the models read has changed, apart from the data.
    redefines: bool
    log: MergeLog
    #: The condition on its partition for which a node is being computed, if not for all.
    part: str | None = None

    @property
    def run_id(self) -> int:
        return self.state.last_run + 1

    @property
    def is_simulated(self) -> bool:
        return self.state.is_simulated or any(load.is_simulated for load in self.change.loads)

    def table(self, table: type[Table]) -> pl.DataFrame:
        with self.draft.cursor() as cursor:
            return frames.in_key_order(table, fetch(cursor, table))


def plan(change: Change, writer: Writer, draft: Draft) -> Build:
    """Find what the change makes stale, and clear the draft for it."""
    state = writer.state
    scope = scope_of(change, writer, afresh=writer.was_edited or bool(draft.set_aside.namesakes))
    if state.exists and scope.is_whole:
        draft.start_afresh(is_same_code=not scope.is_new_code)
        draft.carry_over(meta.Revision)
        draft.carry_over(meta.Finding, "about = 'load'")
    files, ours = scope.settings[meta.ProjectFile].to_dicts(), declared_nodes()
    theirs, stored = project_nodes(files, state.project_files, draft)
    graph = graph_of([*ours, *record_nodes(ours), *theirs], stored)
    edited = [file for file in (*files, *state.project_files) if (file in files) != (file in state.project_files)]
    places = {name for name, node in graph.items() if node.scope == "places"}
    stale = everywhere = graph.keys() - places
    if not scope.is_whole:
        changed = {name for name, node in graph.items() if node.is_record} | set(map(node_name, edited))
        changed |= scope.changed_settings | (places if scope.countries else set())
        # The batches compute a changed group. Any other setting concerns every place.
        everywhere = downstream(graph, scope.changed_settings - {core.GroupMember.full_name})
        stale = (downstream(graph, changed) & stale) | everywhere
    models = [file for file in (*edited, *(files if writer.was_edited else ())) if file["kind"] == "model"]
    redefines = bool(models or scope.changed_settings - {meta.ProjectFile.full_name})
    project = {node.name for node in theirs}
    return Build(change, scope, state, draft, graph, stale, project, everywhere, redefines, MergeLog())


def _parts(build: Build, node: Node) -> list[str]:
    """The conditions for which a partitioned table is computed in turn. Empties it if that is for all its rows."""
    column = node.output.partition
    with build.draft.cursor() as cursor:
        if node.name not in build.everywhere:
            return partitions.conditions(column, partitions.touched(cursor, column, build.scope.countries))
        cursor.execute(f"DELETE FROM {node.name}")
        return partitions.conditions(column, partitions.held(cursor, column))


def _stamped(node: Node, rows: pl.DataFrame, run_id: int) -> pl.DataFrame:
    if node.output is not meta.Finding or rows.is_empty():
        return rows
    found_by = None if node.is_record else node.name
    return rows.with_columns(run_id=pl.lit(run_id, pl.Int32), found_by=pl.lit(found_by, pl.String))


def _isos(countries: pl.DataFrame) -> pl.DataFrame:
    return countries.select(*PLACE, pl.col("iso3").cast(pl.Categorical))


def _run_batch(
    build: Build, batch: Batch, known: Frames, done: Mapping[str, pl.DataFrame], run: Runner, tick: Callable[[], None]
) -> None:
    isos, inserts = Future[pl.DataFrame](), list[Future[None]]()
    earlier = None if build.scope.is_whole else among(batch.countries)
    # A group comes out of any batch that happens to hold its members.
    has_others = batch.needed != batch.countries or not build.scope.settings[core.GroupMember].is_empty()
    nodes = [node for node in build.graph.values() if node.scope == "places"]
    # Each node holds its own inputs, so that a frame is freed once its last reader has run.
    inputs = {node.name: dict(build.scope.settings) for node in nodes}

    def work(node: Node) -> None:
        given, rows = inputs.pop(node.name), done.get(node.name)
        if rows is None:
            rows = node.step(given) if node.step else known.pop(node.output, frames.empty(node.output))
        if node.output is core.Country:
            isos.set_result(_isos(rows))
        own = _stamped(node, only(batch.countries, rows) if has_others else rows, build.run_id)
        inserts.append(build.draft.write(node.output, own, earlier and f"{earlier} AND {node.owns}", isos))
        for reader in nodes:
            if node.name in reader.inputs:
                inputs[reader.name][node.output] = rows
        tick()

    try:
        execute(nodes, work, run)
    finally:
        isos.cancel()  # after a failure, no insert may go on waiting for it
    for insert in inserts:
        insert.result()


def run_graph(build: Build, writer: Writer, run: Runner, computer: Computer | None, progress: Progress) -> None:
    draft, stale = build.draft, [node for name, node in build.graph.items() if name in build.stale]
    all_batches, ticks = list(batches(build.scope)), count(1)
    total = len(all_batches) * sum(node.scope == "places" for node in build.graph.values()) + len(stale)
    isos = Future[pl.DataFrame]()

    def tick() -> None:
        progress("Computing tables", next(ticks), total)

    def work(node: Node) -> None:
        if not node.compute:
            draft.write(node.output, build.scope.settings[node.output], node.owns).result()
        else:
            for part in _parts(build, node) if node.output.partition else [None]:
                rows = node.compute(replace(build, part=part))  # pyright: ignore[reportArgumentType] (it sees this module under two names)
                draft.write(node.output, _stamped(node, rows, build.run_id), part or node.owns, isos).result()
        tick()

    def merged(batch: Batch) -> tuple[Batch, Frames]:
        rows = run(MERGE, partial(merged_rows, batch, build.change, writer, build.log), [READ])
        return batch, rows | build.scope.settings

    execute((node for node in stale if not node.compute), work, run)
    inputs = map(merged, all_batches)
    for batch, known, done in computer(inputs) if computer else ((batch, known, {}) for batch, known in inputs):
        _run_batch(build, batch, known, done, run, tick)
        if not batch.is_last:
            draft.checkpoint()
    draft.use_all_cores()
    isos.set_result(_isos(build.table(core.Country)))
    execute((node for node in stale if node.compute and node.name not in build.project), work, run)
    with draft.cursor(as_analyst=True) as cursor:
        analysts.give_names_back(cursor, draft.set_aside)
    execute((node for node in stale if node.name in build.project), work, run)
    draft.restore_indexes(build.run_id)
