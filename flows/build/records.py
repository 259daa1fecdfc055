"""The nodes that describe a run and a warehouse: its sources, files, findings, revisions and documentation."""

import json
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import replace
from typing import Any

import polars as pl

from fertility.flows.build.build import Build
from fertility.flows.build.nodes import Node
from fertility.flows.digest import code_digest, package_version
from fertility.flows.load.merge_findings import merge_findings, revision_causes
from fertility.schemas import core, frames, meta, provenance
from fertility.schemas.origins import ORIGINS
from fertility.schemas.table import Table
from fertility.transforms.keys import PLACE
from fertility.warehouse import definitions, records, revisions, source_list
from fertility.warehouse.connection import FORMAT_VERSION, frame
from fertility.warehouse.draft import NEW, OLD, among
from fertility.warehouse.files import FileVersion

_Rows = Iterable[dict[str, Any]]


def _versions(build: Build) -> dict[int, FileVersion]:
    """meta.file with the files that this run has read. One that was read again keeps its path and its first run."""
    versions = {version.file_id: version for version in build.state.files}
    for read in build.change.files:
        new, same = replace(read.version, run_id=build.run_id, last_read_run=build.run_id), read.same
        if new.status == "unchanged" and same:
            versions[same.file_id] = replace(same, last_read_run=build.run_id)
        elif same:
            first = {name: getattr(same, name) for name in ("run_id", "path", "archive", "replaced_by", "next_version")}
            versions[same.file_id] = replace(new, **first)
        elif new.status != "unchanged":
            versions[new.file_id] = new
    return versions


def _files(build: Build) -> _Rows:
    files, versions = build.change.files, _versions(build)
    rows = {file_id: vars(version).copy() for file_id, version in versions.items()}
    opened = {read.version.path for read in files if read.version.status in ("archive", "unchanged")}
    restored, read_now = {source for source, _, _ in build.log.restored}, {read.version.file_id for read in files}
    for file_id, version in versions.items():
        if opened & {version.path, version.archive}:
            rows[file_id]["read_by"] = code_digest()
        if file_id not in read_now and any(map(version.feeds, restored)):
            rows[file_id]["read_by"] = None  # it may hold other years of the dataset, so the next refresh reads it
    for read in build.change.loaded:
        for old in (old for old in read.earlier if old.file_id < read.version.file_id):
            rows[old.file_id]["next_version"] = old.next_version or read.version.file_id
    for loser, winner in build.log.replaced.items():
        rows[loser]["replaced_by"] = winner
    return rows.values()


def _sources(build: Build) -> _Rows:
    priority = build.scope.settings[provenance.Priority].sort("position")["source"].to_list()
    options = {file_id: version.options for file_id, version in _versions(build).items()}
    with build.draft.cursor() as cursor:
        return list(source_list.sources(cursor, priority, options, is_simulated=build.is_simulated))


def _item_pairs(build: Build) -> _Rows:
    for source in build.table(provenance.Source)["source"]:
        for item, partner in ORIGINS[source].item_pairs if source in ORIGINS else ():
            yield {"source": source, "item": item, "partner": partner}


def _forgotten(build: Build) -> _Rows:
    keys = (build.state.forgotten - build.log.restored) | build.change.dropped
    return (dict(zip(meta.Forgotten.key, key, strict=True)) for key in keys)


def _format(build: Build) -> _Rows:
    versions = {"format_version": FORMAT_VERSION, "package_version": package_version(), "code_digest": code_digest()}
    return [versions | {"is_simulated": build.is_simulated}]


def _findings(build: Build) -> _Rows:
    """What the run noted about its files. The checks write their own rows."""
    for row in (*build.change.findings, *merge_findings(build.log, build.change)):
        yield row | {"about": "load"}


def _revisions(build: Build) -> pl.DataFrame:
    """Each changed headline figure, with the files of its source and country."""
    state, scope, change = build.state, build.scope, build.change
    if not state.exists:
        return frames.empty(meta.Revision)
    patched = [name for name in revisions.revised_tables() if name not in build.stale and not scope.is_whole]
    with build.draft.cursor() as cursor:
        rows = frame(cursor, revisions.changes(cursor, OLD, NEW, dict.fromkeys(patched, among(scope.countries))))
    others = [
        *([f"fertility {package_version()}, after {state.package_version}"] if scope.is_new_code else []),
        *([f"forget {json.dumps(change.request)}"] if change.dropped else []),
        *(["fertility.toml"] if scope.changed_settings - {meta.ProjectFile.full_name} else []),
    ]
    rows = frames.typed(meta.Revision, rows, keep=["iso3"]).drop("cause")
    rows = rows.join(revision_causes(build.log, change, scope.links), on=PLACE, how="left")
    cause = pl.concat_str("cause", *map(pl.lit, others), separator="; ", ignore_nulls=True)
    return rows.with_columns(run_id=build.run_id, cause=cause.replace("", "recomputed").fill_null("recomputed"))


def _runs(build: Build) -> _Rows:
    change, checksums = build.change, dict(build.scope.settings[meta.ProjectFile].select("path", "sha256").rows())
    with build.draft.cursor() as cursor:
        has_revised = records.revisions_in(cursor, build.run_id) > 0
    changed = has_revised or build.log.changes or change.dropped or build.redefines or not build.state.exists
    run = records.run(build.run_id, change.command, change.started_at, change.request, package_version()) | {
        "status": "partial" if change.is_partial else "ok",
        "changed_data": bool(changed),
        "share_recomputed": build.scope.share,
        "project_checksums": json.dumps(checksums) if checksums else None,
    }
    return [*build.state.runs, run]


def _node(table: type[Table], rows: Callable[[Build], Any], *inputs: str, **options: Any) -> Node:
    """`rows` gives a frame or dictionaries."""

    def compute(build: Build) -> pl.DataFrame:
        given = rows(build)
        return frames.in_key_order(table, given if isinstance(given, pl.DataFrame) else frames.from_rows(table, given))

    return Node(table.full_name, inputs, table, "warehouse", __name__, compute, **options)


def record_nodes(others: Sequence[Node]) -> Iterator[Node]:
    checks = [node.name for node in others if node.output is meta.Finding]
    yield _node(provenance.Source, _sources, meta.Dataset.full_name, provenance.Priority.full_name)
    yield _node(provenance.ItemPair, _item_pairs, provenance.Source.full_name)
    yield _node(meta.Format, _format)
    yield _node(meta.Dictionary, lambda _: definitions.dictionary(), owns="false")
    yield _node(meta.Revision, _revisions, core.Country.full_name, *revisions.revised_tables(), owns="false")
    yield _node(meta.File, _files, is_record=True)
    yield _node(meta.Forgotten, _forgotten, is_record=True)
    yield _node(meta.Lineage, lambda build: build.lineage, is_record=True)
    yield _node(meta.Finding, _findings, *checks, owns="false", is_record=True)
    yield _node(meta.Run, _runs, meta.Revision.full_name, is_record=True)
