"""Undoing the last change. Our tables and the models' go back; analysts' objects and the record of runs stay."""

from typing import Any

import polars as pl

from fertility.schemas import frames, meta
from fertility.schemas.catalog import tables
from fertility.warehouse import definitions, marts, revisions
from fertility.warehouse.connection import attach, frame, identifier, records
from fertility.warehouse.draft import NEW, OLD, Draft, drafting
from fertility.warehouse.history import earlier
from fertility.warehouse.location import PREVIOUS, Location
from fertility.warehouse.publish import writing
from fertility.warehouse.records import run as run_row
from fertility.warehouse.state import State, now

_KEPT = "kept"
_STAYS = (meta.Run, meta.Revision)


def _restore_tables(draft: Draft) -> None:
    draft.start_afresh()
    with draft.cursor() as cursor:
        for table in (table for table in tables().values() if table is not meta.Dictionary):
            draft.carry_over(table, database=OLD if table in _STAYS else _KEPT)
        # What the undone run loaded stays out of later refreshes. Files that have moved stay where they are now.
        cursor.execute(
            f"""
            UPDATE meta.file SET path = now.path, archive = now.archive
            FROM {OLD}.meta.file AS now WHERE file.file_id = now.file_id;
            INSERT INTO meta.file BY NAME
            SELECT * REPLACE (if(status IN ('loaded', 'archive'), 'undone', status) AS status) FROM {OLD}.meta.file
            WHERE file_id NOT IN (SELECT file_id FROM meta.file)
            """
        )
    draft.write(meta.Dictionary, frames.from_rows(meta.Dictionary, definitions.dictionary()))


def _restore_models(draft: Draft, state: State) -> None:
    with draft.cursor(as_analyst=True) as cursor:
        marts.drop(cursor, (file for file in state.project_files if file["kind"] == "model"))
        for model in records(cursor, "FROM meta.project_file WHERE kind = 'model'"):
            cursor.execute(f"CREATE SCHEMA IF NOT EXISTS {definitions.MART}")
            rows = marts.create(cursor, model, f"FROM {_KEPT}.{definitions.MART}.{identifier(model['name'])}")
            draft.write(meta.Dictionary, frames.from_rows(meta.Dictionary, rows))


def rollback(location: Location) -> dict[str, Any]:
    """The state that is undone becomes the previous one, so nothing is lost and a second rollback restores it."""
    started_at = now()
    earlier(location, PREVIOUS)
    with writing(location) as writer, drafting(writer) as prepared:
        draft, undone, run_id = prepared(), writer.state.last_change, writer.state.last_run + 1
        draft.use_all_cores()
        with draft.cursor() as cursor:
            attach(cursor, location.before(undone), _KEPT, f"the previous state of {location.label}")
        _restore_tables(draft)
        _restore_models(draft, writer.state)
        with draft.cursor() as cursor:
            revised = frame(cursor, revisions.changes(cursor, OLD, NEW))
        revised = revised.with_columns(run_id=run_id, cause=pl.lit(f"rollback of run {undone}"))
        revised = frames.in_key_order(meta.Revision, frames.typed(meta.Revision, revised, keep=["iso3"]))
        draft.restore_indexes(run_id)
        run = run_row(run_id, "rollback", started_at, {"undoes": undone}, writer.state.package_version)
        draft.write(meta.Revision, revised)
        draft.write(meta.Run, frames.from_rows(meta.Run, [run]))
        draft.finish()
        writer.swap(run_id)
        if writer.state.project_files:  # the analysts' tables that the models read have not gone back with them
            location.write_note("published")
    return {"db": location.label, "run_id": run_id, "undone_run_id": undone, "revisions": revised.height}
