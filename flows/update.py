"""From new files or dropped datasets to a finished draft of the warehouse."""

import json
from collections import Counter
from collections.abc import Iterator, Sequence, Set
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass, field
from datetime import datetime
from typing import Any

import polars as pl

from fertility.flows import merging, plan, records
from fertility.flows.batches import Batch, Computer, compute_here, partition
from fertility.flows.intake import Load
from fertility.flows.ledger import Ledger
from fertility.flows.request import Progress, code_digest, package_version, silently
from fertility.schemas import core, frames, meta, raw
from fertility.schemas.catalog import raw_tables, tables
from fertility.schemas.origins import ORIGINS
from fertility.schemas.table import Table
from fertility.transforms import borrowing
from fertility.transforms.declare import steps
from fertility.transforms.keys import PLACE
from fertility.warehouse.draft import Draft, among, fetch
from fertility.warehouse.overview import Overview, overview
from fertility.warehouse.publish import Writer
from fertility.warehouse.state import DatasetKey, now

#: Rewriting rows in place leaves holes in the file. Beyond this share in all, it is built afresh.
_MOST_PATCHED = 0.5
_HISTORY = (meta.Run, meta.File, meta.Revision)


def _by_country() -> list[type[Table]]:
    """The tables that are written a batch at a time."""
    return [*raw_tables(), meta.Dataset, *dict.fromkeys(step.output for step in plan.ordered_steps())]


@dataclass(frozen=True)
class Change:
    command: str
    started_at: datetime
    request: dict[str, Any]
    #: Numbered, and in the order in which they win.
    loads: Sequence[Load] = ()
    dropped: Set[DatasetKey] = frozenset()
    #: What the run has found so far, as rows of meta.finding.
    findings: list[dict[str, Any]] = field(default_factory=list)
    is_partial: bool = False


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
    """Recomputes the countries that a change touches, or all of them."""

    def __init__(self, writer: Writer, change: Change) -> None:
        self._writer, self._change, self._state = writer, change, writer.state
        self.run_id = writer.state.last_run + 1
        self._ledger = Ledger(change.loads, writer.state.files)
        self._forgotten = merging.datasets(writer.state.forgotten)
        self._stored = 0
        self._restored: set[DatasetKey] = set()
        self._isos: list[pl.DataFrame] = [pl.DataFrame(schema=dict.fromkeys((*PLACE, "iso3"), pl.Categorical))]
        offered = Counter[tuple[str | None, type[Table], str]]()
        self._rows = Counter(writer.state.rows_by_country)
        for load in change.loads:
            for piece in load.pieces:
                self._rows.update(piece.rows)
                offered.update((load.item, piece.table, country) for country in piece.rows)
        self._has_rivals = any(count > 1 for count in offered.values())
        touched = {country for _, _, country in offered} | {country for _, _, country in change.dropped}
        touched |= self._countries_of_earlier_versions()
        self._parents = self._find_parents()
        touched |= {part for part, parent in self._parents.items() if parent in touched}
        self._is_new_code = self._state.exists and self._state.code_digest != code_digest()
        self._share = sum(self._rows[country] for country in touched) / max(self._rows.total(), 1)
        if self._is_new_code or writer.was_edited or self._state.share_patched + self._share > _MOST_PATCHED:
            self._share = 1.0
        self._is_whole = self._share == 1 or not self._state.exists
        self._countries = set(self._rows) if self._is_whole else touched

    def _countries_of_earlier_versions(self) -> set[str]:
        """They are merged too, so that a country which a file no longer has gets its warning."""
        paths = {load.path for load in self._change.loads if load.status == "loaded"}
        earlier = [str(file["file_id"]) for file in self._state.files if file["path"] in paths]
        query = f"SELECT DISTINCT country FROM meta.dataset WHERE file_id IN ({', '.join(earlier)})"
        return {country for (country,) in self._writer.current.execute(query).fetchall()} if earlier else set()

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

    def _find_parents(self) -> dict[str, str]:
        """The HMD population that each of a user's own parts borrows from."""
        if all(source in ORIGINS for source in self._state.sources.union(*(one.sources for one in self._change.loads))):
            return {}
        everywhere = set(self._rows)
        places = merging.new_rows(raw.Places, self._change.loads, everywhere, self._forgotten)
        if self._state.exists:
            places = pl.concat([places, fetch(self._writer.current, raw.Places, "FROM raw.places")])
        links = borrowing.parents(steps()[core.Country.full_name]({raw.Places: places}))
        return dict(links.select("country", "parent").iter_rows())

    def _batch(self, draft: Draft, countries: set[str], progress: Progress, to_store: int) -> Batch:
        needed = countries | {self._parents[country] for country in countries & self._parents.keys()}

        def own(rows: pl.DataFrame) -> pl.DataFrame:
            return rows if needed == countries else rows.filter(pl.col("country").is_in(sorted(countries)))

        def merged(table: type[Table], old: pl.DataFrame) -> merging.Merged | None:
            new = merging.new_rows(table, self._change.loads, needed, self._forgotten)
            return (
                None if old.is_empty() and new.is_empty() else merging.merge(table, old, new, rivals=self._has_rivals)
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
            progress("Computing tables", self._stored, to_store)

        for table, rows in known.items():
            store(table, rows)
        draft.flush()
        if offers:
            offered = pl.concat(offers)
            self._ledger.add(offered)
            store(meta.Dataset, merging.held_datasets(offered))
            if self._state.forgotten:
                self._restored |= set(offered.select(merging.DATASET).unique().iter_rows()) & self._state.forgotten
        self._isos.append(own(isos))
        return Batch(known, store)

    def _batches(self, draft: Draft, progress: Progress) -> Iterator[Batch]:
        groups = partition(self._rows, self._countries)
        for countries in groups:
            batch = self._batch(draft, countries, progress, len(groups) * len(_by_country()))
            if countries is groups[-1]:
                for piece in (piece for load in self._change.loads for piece in load.pieces):
                    piece.let_go()
            yield batch
            draft.catch_up(len(tables()))

    def _prepare(self, draft: Draft) -> None:
        if not self._state.exists:
            return
        draft.attach_old(self._writer.location.file)
        if self._is_whole:
            draft.empty_ours()
            for table in _HISTORY:
                draft.carry_over(table)
            draft.carry_over(meta.Finding, "about = 'load'")
            return
        if self._countries:
            rows = among(self._countries)
            for table in _by_country():
                draft.delete(table, f"about = 'data' AND {rows}" if table is meta.Finding else rows)
            draft.delete(meta.Finding, "about = 'warehouse'")
            for table in records.across_countries():
                draft.delete(table)

    def build(
        self,
        draft: Draft,
        run: plan.Runner = plan.at_once,
        computer: Computer = compute_here,
        progress: Progress = silently,
    ) -> Built:
        """Fill the draft, which is empty or a copy of the warehouse."""
        change, state = self._change, self._state
        self._prepare(draft)
        computer(self._batches(draft, progress), run)
        progress("Publishing", 0, None)
        draft.widen()
        is_simulated = state.is_simulated or any(load.is_simulated for load in change.loads)
        recomputes = self._is_whole or bool(self._countries)
        if self._is_whole:
            records.write_documentation(draft, is_simulated)
        if recomputes:
            records.materialise(draft, run, self.run_id)
            records.write_sources(draft, is_simulated)
        revised = 0
        if state.exists and recomputes:
            fallback = f"fertility {package_version()}, after {state.package_version}" if self._is_new_code else None
            if change.dropped:
                fallback = f"forget {json.dumps(change.request)}"
            condition = "true" if self._is_whole else among(self._countries)
            causes = self._ledger.causes(self._parents)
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
            "share_recomputed": 1.0 if self._is_whole else self._share,
            "request": json.dumps(change.request),
        }
        draft.append(meta.Run, frames.from_rows(meta.Run, [row]))
        return Built(self._writer, draft, self.run_id, changed, revised, overview(draft.settled(), self.run_id))
