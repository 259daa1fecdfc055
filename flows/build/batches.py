"""Working through the places a batch at a time, so that memory does not grow with the warehouse."""

import math
from collections.abc import Iterator, Set
from dataclasses import dataclass

import polars as pl

from fertility.flows.build.executor import threads
from fertility.flows.load import merging
from fertility.flows.load.merge_findings import MergeLog
from fertility.flows.load.scope import Change, Scope, followed
from fertility.schemas import frames, meta, raw
from fertility.schemas.catalog import raw_tables
from fertility.schemas.table import Table
from fertility.transforms.earlier_revisions import kept_apart
from fertility.transforms.newest_wins import DATASET, held_datasets, merge
from fertility.warehouse.draft import among, fetch
from fertility.warehouse.publish import Writer
from fertility.warehouse.settings import setting


@dataclass(frozen=True)
class Batch:
    """The places whose tables it gives. It also holds the rows of those that they borrow from or consist of."""

    countries: set[str]
    needed: set[str]
    is_last: bool


def batches(scope: Scope) -> Iterator[Batch]:
    """Countries in the order of their codes. A code's sources stay together."""
    total = sum(scope.rows[country] for country in scope.countries)
    even = total / (math.ceil(total / max(setting("FERTILITY_BATCH_ROWS", 800_000), 1)) or 1)
    groups: list[set[str]] = []
    size = 0
    for country in sorted(scope.countries):
        if not groups or (size >= even * len(groups) and size < total):
            groups.append(set())
        groups[-1].add(country)
        size += scope.rows[country]
    needs = [(country, other) for _, country, _, other in scope.links if country != other]
    return (Batch(countries, followed(countries, needs), countries is groups[-1]) for countries in groups)


def only(countries: Set[str], rows: pl.DataFrame) -> pl.DataFrame:
    is_wanted = rows["country"].is_in(sorted(countries)).fill_null(True)
    return rows if is_wanted.all() else rows.filter(is_wanted)


def merged_rows(batch: Batch, change: Change, writer: Writer, log: MergeLog) -> dict[type[Table], pl.DataFrame]:
    """A batch's raw tables and its meta.dataset: what the warehouse holds, with the change made."""
    state, held = writer.state, batch.needed & writer.state.rows_by_country.keys()
    old, new = {}, {}
    for table in raw_tables():
        has_rows = held and table.full_name in state.raw_tables
        kept = fetch(writer.current, table, among(held)) if has_rows else frames.empty(table)
        given = merging.new_rows(table, change.rows, change.loads, batch.needed)
        if change.dropped:
            kept = kept.join(merging.datasets(change.dropped), on=DATASET, how="anti", maintain_order="left")
        if kept.is_empty() and given.is_empty():
            continue
        old[table], new[table] = (kept, given) if table is raw.Places else kept_apart([kept, given])
        if state.forgotten:
            stays_out = merging.stays_forgotten(new[table], change.loads, state.forgotten)
            log.stayed_out.update(new[table]["file_id"].filter(stays_out) if table is raw.Places else ())
            new[table] = new[table].filter(~stays_out)
    if change.rows and batch.is_last:
        change.rows.clear()
    withdrawn = merging.withdrawn_by(change.loads, new.items())
    with threads(2, "merge") as pool:
        merges = {table: pool.submit(merge, table, old.pop(table), new.pop(table), withdrawn) for table in [*new]}
        merged = {table: future.result() for table, future in merges.items()}
    if not merged:
        return {}
    units = only(batch.countries, pl.concat(result.units for result in merged.values()))
    log.add(units, change.loads)
    if state.forgotten:
        log.restored |= set(units.select(DATASET).unique().rows()) & state.forgotten
    return {**{table: result.rows for table, result in merged.items()}, meta.Dataset: held_datasets(units)}
