"""The two halves of every change to a warehouse, load and build, as the tasks that they consist of."""

from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass

from fertility.flows import progress
from fertility.flows.build.batches import build_batch, store_batch
from fertility.flows.build.build import Build
from fertility.flows.build.nodes import with_work
from fertility.flows.build.plan import plan_build
from fertility.flows.build.tables import build_tables
from fertility.flows.load.accepting import accept_files
from fertility.flows.load.change import Change
from fertility.flows.load.listing import Listing
from fertility.flows.load.merge_findings import MergeLog
from fertility.flows.load.merging import MergedRows, merge_places, plan_merge, stage_held_rows
from fertility.flows.load.places import Scope, find_changed_places, held_places
from fertility.flows.load.reading import read_files, share_out
from fertility.flows.load.tally import Tally
from fertility.flows.runner import THREADS, Pending, Runner, batches_at_once, in_order
from fertility.flows.staging import Staged, Staging, holding
from fertility.schemas import core
from fertility.schemas.table import Table
from fertility.warehouse.draft import Draft
from fertility.warehouse.publish import Writer


@dataclass(frozen=True)
class Loaded:
    """The places that have changed, and their raw rows as they now are."""

    scope: Scope
    rows: dict[type[Table], list[Staged]]
    log: MergeLog


def staging_for(writer: Writer, runner: Runner) -> Staging:
    return Staging(writer.scratch, for_workers=runner.worker_threads > 0)


def read(
    listing: Listing, skip_bad: bool, staging: Staging, runner: Runner
) -> tuple[Tally, dict[type[Table], list[Staged]]]:
    """Read the files that have changed, many at a time. Gives what became of them, and their rows."""
    shares = share_out(listing.to_read)
    started = (
        (runner.submit_here if share.is_private else runner.submit)(
            read_files, share, listing.known, staging, skip_bad, name=f"read {share.label}"
        )
        for share in shares
    )
    results = []
    for result in in_order(started, 4 * (runner.worker_threads or THREADS)):
        results.append(result)
        progress.report("Reading files", len(results), len(shares))
    return runner.call(accept_files, results, listing, skip_bad)


def merge(change: Change, writer: Writer, staging: Staging, runner: Runner) -> Loaded:
    """Find the places that the change touches, and merge their rows by vintage."""
    current = writer.current if change.state.exists else None
    scope = runner.call(find_changed_places, change, current, writer.was_edited)
    plan = plan_merge(change, held_places(change, current))
    groups = scope.cut({country for batch in scope.batches() for country in batch.needed})
    held: list[Staged] = []

    def started() -> Iterator[Pending[MergedRows]]:
        for number, countries in enumerate(groups, 1):
            rows = stage_held_rows(countries, change.state, current, staging) if current else {}
            held.extend(rows.values())
            yield runner.submit(merge_places, countries, rows, plan, staging, name=f"merge places {number}")

    loaded = Loaded(scope, defaultdict(list), MergeLog())
    for done, merged in enumerate(in_order(started(), batches_at_once(runner)), 1):
        loaded.log.add(merged.log)
        for table, rows in merged.rows.items():
            loaded.rows[table].append(rows)
        progress.report("Merging", done, len(groups))
    for rows in (*held, *(part for parts in change.rows.values() for part in parts)):
        rows.discard()
    return loaded


def build(change: Change, loaded: Loaded, writer: Writer, draft: Draft, staging: Staging, runner: Runner) -> Build:
    """Compute the changed places a batch at a time, and then all that looks across places."""
    scope, batches = loaded.scope, loaded.scope.batches()
    plan = runner.call(plan_build, change, scope, loaded.log, writer, draft)
    merged = [holding(loaded.rows, batch.needed) for batch in batches]
    files = [part for parts in loaded.rows.values() for part in parts if part.is_file]
    loaded.rows.clear()  # rows in memory now last only until their last batch has read them
    started = (
        runner.submit(
            build_batch, batch, rows, scope.settings, plan.build.run_id, staging, name=f"build batch {number}"
        )
        for number, (batch, rows) in enumerate(zip(batches, merged, strict=True), 1)
    )
    progress.report("Computing tables", 0, len(batches))
    for number, built in enumerate(in_order(started, batches_at_once(runner)), 1):
        runner.call(store_batch, built, plan.build, name=f"store batch {number}")
        if number < len(batches):
            draft.checkpoint()
        progress.report("Computing tables", number, len(batches))
    for rows in files:
        rows.discard()

    draft.use_all_cores()
    countries = plan.build.table(core.Country)
    filled = draft.filled_tables() | {table.full_name for table, rows in scope.settings.items() if rows.height}
    build_tables(with_work(plan.ours, filled), plan.build, countries, runner)
    # Models come last, since they switch off DuckDB's access to files for good.
    build_tables(plan.project, plan.build, countries, runner)
    draft.restore_indexes(plan.build.run_id)
    return plan.build
