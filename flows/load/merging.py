"""The task that merges some places' new rows with those of the warehouse. `transforms.newest_wins` has the rule."""

from collections.abc import Collection, Mapping, Set
from dataclasses import dataclass

import polars as pl

from fertility.flows.digest import code_digest
from fertility.flows.load.change import Change
from fertility.flows.load.merge_findings import MergeLog, log_of
from fertility.flows.load.reading import ReadFile
from fertility.flows.staging import Staged, Staging, holding, rows_of
from fertility.schemas import frames, meta, raw
from fertility.schemas.catalog import raw_tables
from fertility.schemas.table import Table
from fertility.transforms.earlier_revisions import kept_apart
from fertility.transforms.newest_wins import DATASET, Succession, is_same_place, merge
from fertility.warehouse.connection import Connection
from fertility.warehouse.draft import among, fetch
from fertility.warehouse.files import FileVersion
from fertility.warehouse.state import DatasetKey, State


@dataclass(frozen=True)
class MergePlan:
    """What every merge of a run needs to know of its change."""

    rows: Mapping[type[Table], list[Staged]]
    #: The `file_id` and `vintage` for each number in the column `file` of those rows.
    numbers: pl.DataFrame
    successions: list[Succession]
    dropped: Set[DatasetKey]
    forgotten: Set[DatasetKey]
    #: The files that the user named. Only they bring a forgotten dataset back.
    named: list[int]


@dataclass(frozen=True)
class MergedRows:
    #: The raw tables, meta.dataset and meta.superseded.
    rows: dict[type[Table], Staged]
    log: MergeLog


def plan_merge(change: Change, held: Mapping[int, Set[tuple[str, str]]]) -> MergePlan:
    """`held` has the places of each earlier version."""
    successions = [
        _succession(read, old, held.get(old.file_id, set()))
        for read in change.files
        if read.version.status in ("loaded", "not_needed")
        for old in (*read.earlier, read.same)
        if old
    ]
    named = [read.version.file_id for read in change.loaded if read.file.asked_for]
    return MergePlan(change.rows, file_numbers(change), successions, change.dropped, change.state.forgotten, named)


def _succession(read: ReadFile, old: FileVersion, old_places: Set[tuple[str, str]]) -> Succession:
    new = read.version
    if old == read.same:
        return Succession(new.file_id, old.file_id, new.vintage, withdraws_all=True, keeps_age="all")
    if read.same:  # only a new version takes rows away
        return Succession(new.file_id, old.file_id, new.vintage, withdraws_all=old in read.renamed_from)
    shares_a_place = is_same_place(old_places, read.places.keys())
    if new.sha256 == read.earlier[-1].sha256:  # the user has named it so that it counts as the latest
        keeps_age = "none"
    elif old.read_by == code_digest():
        keeps_age = "unchanged"
    else:  # its fingerprints are another release's, so we cannot tell whether a superseded figure has changed
        keeps_age = "superseded"
    return Succession(
        new.file_id,
        old.file_id,
        new.vintage,
        withdraws_all=old in read.renamed_from,
        withdraws_from=read.first_year if shares_a_place else None,
        keeps_age=keeps_age,
        has_unlisted_losses=keeps_age != "none" and old.last_read_run is None and old.replaced_by is not None,
        corrects_records=read.file.has_records,
    )


def file_numbers(change: Change) -> pl.DataFrame:
    files = [(read.number, read.version.file_id, read.version.vintage) for read in change.loaded]
    return pl.DataFrame(files, schema={"file": pl.Int64, "file_id": pl.Int32, "vintage": pl.Date}, orient="row")


def new_rows(
    table: type[Table], staged: Mapping[type[Table], list[Staged]], countries: Set[str], numbers: pl.DataFrame
) -> pl.DataFrame:
    """Some countries' staged rows as a frame of their table, without those of files that were not accepted."""
    if not (parts := holding(staged, countries).get(table)):
        return frames.empty(table)
    rows = rows_of(parts, countries)
    ids = rows[["file"]].join(numbers, on="file", how="left", maintain_order="left")  # the other columns are not copied
    rows = rows.hstack(ids.drop("file"))[list(table.columns)]
    return rows.filter(pl.col("file_id").is_not_null()) if rows["file_id"].has_nulls() else rows


def stage_held_rows(
    countries: Set[str], state: State, current: Connection, staging: Staging
) -> dict[type[Table], Staged]:
    """What the warehouse holds of some places. It is staged, since only this process may open the warehouse."""
    condition = among(countries & state.rows_by_country.keys())
    filled = [table for table in raw_tables() if table.full_name in state.raw_tables]
    held = {table: fetch(current, table, condition) for table in (*filled, meta.Superseded)}
    return {table: staging.put(rows) for table, rows in held.items() if not rows.is_empty()}


def merge_places(
    countries: Set[str], held: Mapping[type[Table], Staged], plan: MergePlan, staging: Staging
) -> MergedRows:
    """The raw rows of some places, with the change made."""
    stored = {table: _without(staged.read(), plan.dropped) for table, staged in held.items()}
    superseded = stored.pop(meta.Superseded, frames.empty(meta.Superseded))
    old, new, stayed_out = {}, {}, []
    for table in raw_tables():
        kept = stored.pop(table, frames.empty(table))
        given = new_rows(table, plan.rows, countries, plan.numbers)
        if kept.is_empty() and given.is_empty():
            continue
        old[table], new[table] = (kept, given) if table is raw.Places else kept_apart([kept, given])
        if plan.forgotten:
            is_named = pl.col("file_id").is_in(plan.named)
            others = new[table].filter(~is_named)
            new[table] = pl.concat([new[table].filter(is_named), _without(others, plan.forgotten)])
            if table is raw.Places:
                stayed_out.extend(others.join(_datasets(plan.forgotten), on=DATASET, how="semi")["file_id"])
    if not old:
        return MergedRows({}, MergeLog())
    merged = merge(old, new, superseded, plan.successions)
    log = log_of(merged.units, plan.successions)
    log.stayed_out.update(stayed_out)
    if plan.forgotten:
        log.restored |= set(merged.units.select(DATASET).unique().rows()) & plan.forgotten
    rows = {table: staging.put(rows, by_country=True) for table, rows in merged.rows.items() if not rows.is_empty()}
    return MergedRows(rows, log)


def _datasets(keys: Collection[DatasetKey]) -> pl.DataFrame:
    return pl.DataFrame(sorted(keys), schema=dict.fromkeys(DATASET, pl.Categorical), orient="row")


def _without(rows: pl.DataFrame, datasets: Collection[DatasetKey]) -> pl.DataFrame:
    return rows.join(_datasets(datasets), on=DATASET, how="anti", maintain_order="left") if datasets else rows
