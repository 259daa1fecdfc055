"""From new files or dropped datasets to a finished draft of the warehouse."""

import json
from collections import defaultdict
from collections.abc import Iterator, Set
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass
from itertools import chain, islice
from typing import Any

import polars as pl

from fertility.flows import merging, plan, records
from fertility.flows.batches import Batch, Computer, compute_here, partition
from fertility.flows.ledger import Ledger
from fertility.flows.request import Progress, package_version
from fertility.flows.scope import Change, scope_of
from fertility.schemas import core, frames, meta, raw
from fertility.schemas.catalog import raw_tables, tables
from fertility.schemas.table import Table
from fertility.transforms.declare import steps
from fertility.transforms.keys import PLACE
from fertility.warehouse.draft import Draft, among, fetch
from fertility.warehouse.overview import Overview, overview
from fertility.warehouse.publish import Writer
from fertility.warehouse.state import DatasetKey, now

_HISTORY = (meta.Run, meta.File, meta.Revision)


def _computed() -> list[type[Table]]:
    """The tables that are computed a batch at a time."""
    return list(dict.fromkeys(step.output for step in steps().values()))


@dataclass(frozen=True)
class Built:
    """A complete draft, not yet published."""

    writer: Writer
    draft: Draft
    run_id: int
    changed: bool
    revisions: int
    overview: Overview

    def publish(self) -> None:
        self.draft.finish()
        self.writer.swap(self.run_id if self.changed else None)


class Update:
    """Fills a draft, which is empty or a copy of the warehouse. Making one merges the first batch of countries."""

    def __init__(self, writer: Writer, change: Change, draft: Draft, progress: Progress) -> None:
        self._writer, self._change, self._draft, self._progress = writer, change, draft, progress
        self._state, self._scope = writer.state, scope_of(change, writer)
        self.run_id = writer.state.last_run + 1
        self._ledger = Ledger(change.loads, writer.state.files)
        self._forgotten = merging.datasets(writer.state.forgotten)
        self._stored = 0
        self._restored: set[DatasetKey] = set()
        self._isos: list[pl.DataFrame] = [pl.DataFrame(schema=dict.fromkeys((*PLACE, "iso3"), pl.Categorical))]
        self._groups = partition(self._scope.rows, self._scope.countries)
        self._loads_of: dict[str, set[int]] = defaultdict(set)
        for place, load in enumerate(change.loads):
            for country in {country for piece in load.pieces for country in piece.rows}:
                self._loads_of[country].add(place)
        self._clear()
        batches = self._batches()
        # Through an iterator, which lets go of the first batch once it is computed. The list would hold it to the end.
        self._to_compute = chain(iter([*islice(batches, 1)]), batches)

    def _still_forgotten(self) -> Iterator[dict[str, Any]]:
        for load in self._change.loads if self._state.forgotten else ():
            places = [piece.of(piece.rows.keys()) for piece in load.pieces if piece.table is raw.Places]
            held_out = sum(rows.join(self._forgotten, on=merging.DATASET).height for rows in places if rows is not None)
            if held_out and not load.asked_for:
                message = f"Its forgotten datasets stay out. Name {load.archive or load.path} to bring them back."
                yield {"kind": "forgotten", "severity": "note", "file": load.path, "n": held_out, "message": message}

    def _old(self, table: type[Table], countries: Set[str]) -> pl.DataFrame:
        held = countries & self._state.rows_by_country.keys()
        if not held or table.full_name not in self._state.raw_tables:
            return frames.empty(table)
        rows = fetch(self._writer.current, table, f"FROM {table.full_name} WHERE {among(held)}")
        if self._change.dropped:
            rows = rows.join(
                merging.datasets(self._change.dropped), on=merging.DATASET, how="anti", maintain_order="left"
            )
        return rows

    def _batch(self, countries: set[str]) -> Batch:
        draft = self._draft
        needed = countries | {parent for part, parent in self._scope.parents if part in countries}
        places = {place for country in needed for place in self._loads_of[country]}
        loads = [self._change.loads[place] for place in sorted(places)]

        def own(rows: pl.DataFrame) -> pl.DataFrame:
            return rows if needed == countries else rows.filter(pl.col("country").is_in(sorted(countries)))

        def merged(table: type[Table], old: pl.DataFrame) -> merging.Merged | None:
            new = merging.new_rows(table, loads, needed, self._forgotten)
            return (
                None
                if old.is_empty() and new.is_empty()
                else merging.merge(table, old, new, rivals=self._scope.has_rivals)
            )

        with ThreadPoolExecutor(2, "merge") as pool:
            merges = {table: pool.submit(merged, table, self._old(table, needed)) for table in raw_tables()}
        results = {table: future.result() for table, future in merges.items()}
        known = {table: result.rows if result else frames.empty(table) for table, result in results.items()}
        offers = [own(result.offers) for result in results.values() if result]
        isos = steps()[core.Country.full_name](known).select(*PLACE, pl.col("iso3").cast(pl.Categorical))

        def store(table: type[Table], rows: pl.DataFrame) -> None:
            if table is meta.Finding:
                rows = rows.with_columns(run_id=self.run_id)
            draft.append(table, own(rows), isos)
            self._stored += 1
            self._progress("Computing tables", self._stored, len(self._groups) * len(_computed()))

        for table, rows in known.items():
            draft.append(table, own(rows), isos)
        draft.flush()
        if offers:
            offered = pl.concat(offers)
            self._ledger.add(offered)
            draft.append(meta.Dataset, merging.held_datasets(offered), isos)
            if self._state.forgotten:
                self._restored |= set(offered.select(merging.DATASET).unique().iter_rows()) & self._state.forgotten
        self._isos.append(own(isos))
        if countries is self._groups[-1]:
            for piece in (piece for load in self._change.loads for piece in load.pieces):
                piece.let_go()
        return Batch(known, store)

    def _batches(self) -> Iterator[Batch]:
        for countries in self._groups:
            yield self._batch(countries)
            self._draft.catch_up(len(tables()))

    def _clear(self) -> None:
        """Take out of the copy what is to be computed again."""
        draft = self._draft
        if not self._state.exists:
            return
        draft.attach_old(self._writer.location.file)
        if self._scope.is_whole:
            draft.empty_ours()
            for table in _HISTORY:
                draft.carry_over(table)
            draft.carry_over(meta.Finding, "about = 'load'")
            return
        if self._scope.countries:
            rows = among(self._scope.countries)
            for table in (*raw_tables(), meta.Dataset, *_computed()):
                draft.delete(table, f"about = 'data' AND {rows}" if table is meta.Finding else rows)
            draft.delete(meta.Finding, "about = 'warehouse'")
            for table in records.across_countries():
                draft.delete(table)

    def build(self, run: plan.Runner = plan.at_once, computer: Computer = compute_here) -> Built:
        change, state, draft = self._change, self._state, self._draft
        computer(self._to_compute, run)
        self._progress("Publishing", 0, None)
        draft.widen()
        is_simulated = state.is_simulated or any(load.is_simulated for load in change.loads)
        recomputes = self._scope.is_whole or bool(self._scope.countries)
        if self._scope.is_whole:
            records.write_documentation(draft, is_simulated)
        if recomputes:
            records.materialise(draft, run, self.run_id, is_simulated)
        revised = 0
        if state.exists and recomputes:
            fallback = (
                f"fertility {package_version()}, after {state.package_version}" if self._scope.is_new_code else None
            )
            if change.dropped:
                fallback = f"forget {json.dumps(change.request)}"
            condition = "true" if self._scope.is_whole else among(self._scope.countries)
            causes = self._ledger.causes(self._scope.parents)
            revised = records.write_revisions(draft, self.run_id, condition, causes, fallback)
        changed = self._ledger.changed_anything or bool(change.dropped or revised) or not state.exists
        findings = [
            row | {"run_id": self.run_id, "about": "load"}
            for row in (*change.findings, *self._ledger.findings(), *self._still_forgotten())
        ]
        draft.append(meta.Finding, frames.from_rows(meta.Finding, findings), pl.concat(self._isos))
        records.reopen_files(draft, {source for source, _, _ in self._restored})
        records.write_files(draft, self.run_id, change.loads, self._ledger.replaced)
        records.write_forgotten(draft, (state.forgotten - self._restored) | change.dropped)
        row = {
            "run_id": self.run_id,
            "command": change.command,
            "started_at": change.started_at,
            "finished_at": now(),
            "status": "partial" if change.is_partial else "ok",
            "package_version": package_version(),
            "changed_data": changed,
            "share_recomputed": self._scope.share,
            "request": json.dumps(change.request),
        }
        draft.append(meta.Run, frames.from_rows(meta.Run, [row]))
        return Built(self._writer, draft, self.run_id, changed, revised, overview(draft.settled(), self.run_id))
