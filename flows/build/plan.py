"""Finding which tables of the whole warehouse a change makes stale."""

from dataclasses import dataclass

from fertility.flows.build.build import Build
from fertility.flows.build.models import project_nodes
from fertility.flows.build.nodes import Node, declared_nodes, downstream, graph_of
from fertility.flows.build.publication import publication_nodes
from fertility.flows.build.records import record_nodes
from fertility.flows.load.change import Change
from fertility.flows.load.merge_findings import MergeLog
from fertility.flows.load.places import Scope
from fertility.schemas import core, meta
from fertility.warehouse.draft import Draft
from fertility.warehouse.marts import node_name
from fertility.warehouse.publish import Writer


@dataclass(frozen=True)
class Plan:
    """The stale nodes, inputs first."""

    build: Build
    ours: list[Node]
    #: The project's models and tests.
    project: list[Node]


def plan_build(change: Change, scope: Scope, log: MergeLog, writer: Writer, draft: Draft) -> Plan:
    """Find what is stale, and clear the draft for it."""
    state = change.state
    if state.exists and scope.is_whole:
        draft.start_afresh(is_same_code=not scope.is_new_code)
        draft.carry_over(meta.Revision)
        draft.carry_over(meta.Finding, "about = 'load'")
    files, ours = scope.settings[meta.ProjectFile].to_dicts(), declared_nodes()
    theirs, stored = project_nodes(files, state.project_files, draft)
    graph = graph_of([*ours, *publication_nodes(), *record_nodes(ours), *theirs], stored)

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
    lineage = [
        {"table_name": node.name, "input_name": name, "computed_by": node.computed_by}
        for node in graph.values()
        for name in node.inputs
    ]
    build = Build(change, scope, log, draft, writer.location, lineage, stale, everywhere, redefines)
    last = {node.name for node in theirs}
    nodes = [node for name, node in graph.items() if name in stale]
    return Plan(build, [one for one in nodes if one.name not in last], [one for one in nodes if one.name in last])
