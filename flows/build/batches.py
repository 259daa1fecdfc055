"""The tasks that compute and store the tables of one batch of places. Memory so does not grow with the warehouse."""

from collections.abc import Iterator, Set
from concurrent.futures import FIRST_COMPLETED, Future, wait
from dataclasses import dataclass
from graphlib import TopologicalSorter

import polars as pl

from fertility.flows.build.build import Build
from fertility.flows.build.nodes import merged_tables, owner_of_findings, stamped
from fertility.flows.load.places import Batch, Frames
from fertility.flows.runner import threads
from fertility.flows.staging import Staged, Staging, rows_of
from fertility.schemas import core, frames, meta
from fertility.schemas.table import Table
from fertility.transforms import registers
from fertility.transforms.declare import Step, steps
from fertility.warehouse.draft import among, as_stored

#: More would mostly wait for Python's lock, and hold more rows in memory.
_STEPS_AT_ONCE = 2
#: pandera's check of a key takes four times the rows' own memory, so it is given about so many at a time.
_ROWS_A_PIECE = 150_000


@dataclass(frozen=True)
class BuiltBatch:
    countries: set[str]
    #: The rows to insert into each table that has any.
    rows: dict[type[Table], Staged]


def place_steps() -> list[Step]:
    return [step for step in steps().values() if step.scope == "places"]


def compute_places(known: Frames) -> dict[str, pl.DataFrame]:
    """The result of every step that works on places, by its name. `known` has the raw tables and the settings."""
    known, by_name = dict(registers.prepared(known)), {step.name: step for step in place_steps()}
    inputs = {
        name: {table.full_name for table in step.inputs.values()} & by_name.keys() for name, step in by_name.items()
    }
    order = TopologicalSorter(inputs)
    order.prepare()
    running: dict[Future[pl.DataFrame], Step] = {}
    results = {}
    with threads(_STEPS_AT_ONCE, "step") as pool:
        while order.is_active():
            running |= {pool.submit(by_name[name], known): by_name[name] for name in order.get_ready()}
            for future in wait(running, return_when=FIRST_COMPLETED).done:
                step = running.pop(future)
                known[step.output] = results[step.name] = future.result()
                order.done(step.name)
    return results


def build_batch(
    batch: Batch, merged: dict[type[Table], list[Staged]], settings: Frames, run_id: int, staging: Staging
) -> BuiltBatch:
    """Compute a batch's tables from its merged rows, validate them, and stage them as the warehouse stores them.

    `merged` is emptied, so that its rows do not stay in memory beside their sorted copy.
    """
    # Sums run over the rows as they lie, so those lie in one order however the files had them.
    tables = {table: frames.in_key_order(table, rows_of(merged.pop(table), batch.needed)) for table in list(merged)}
    results = compute_places(tables | settings)
    checks = [step.name for step in place_steps() if step.is_check]
    tables |= {step.output: results[step.name] for step in place_steps() if not step.is_check}
    tables[meta.Finding] = pl.concat(stamped(results[name], name, run_id) for name in checks)
    countries = tables[core.Country]
    del results

    def stage(table: type[Table]) -> Staged | None:
        rows = _only(batch.countries, tables.pop(table))
        if rows.is_empty():
            return None
        return staging.put(pl.concat(as_stored(table, piece, countries) for piece in _pieces(rows)))

    with threads(_STEPS_AT_ONCE, "stage") as pool:
        staged = dict(zip(names := list(tables), pool.map(stage, names), strict=True))
    return BuiltBatch(batch.countries, {table: rows for table, rows in staged.items() if rows})


def _only(countries: Set[str], rows: pl.DataFrame) -> pl.DataFrame:
    """Without the places that the batch only depends on, and the groups whose members it happens to hold."""
    if rows.is_empty():
        return rows
    is_wanted = rows["country"].is_in(sorted(countries)).fill_null(True)
    return rows if is_wanted.all() else rows.filter(is_wanted)


def _pieces(rows: pl.DataFrame) -> Iterator[pl.DataFrame]:
    """Rows in key order, cut only between countries, so that no two rows of one key are parted."""
    start = end = 0
    for size in rows["country"].rle().struct["len"] if rows.height > _ROWS_A_PIECE else [rows.height]:
        end += size
        if end - start >= _ROWS_A_PIECE or end == rows.height:
            yield rows[start:end]
            start = end


def store_batch(built: BuiltBatch, build: Build) -> None:
    """Put a batch's rows into the draft, in place of those that its places had."""
    if not build.scope.is_whole:
        places = among(built.countries)
        owned = [(table, "true") for table in merged_tables()]
        owned += [(step.output, owner_of_findings(step.name) if step.is_check else "true") for step in place_steps()]
        with build.draft.cursor() as cursor:
            cursor.execute(";".join(f"DELETE FROM {table.full_name} WHERE {places} AND {own}" for table, own in owned))

    def insert(table: type[Table]) -> None:
        build.draft.insert(table, built.rows[table].content)
        built.rows[table].discard()

    with threads(_STEPS_AT_ONCE, "insert") as pool:
        list(pool.map(insert, built.rows))
