"""Undoing the last change. Our tables go back; the analysts' objects and the record of runs stay as they are."""

import json
from typing import Any

from fertility.schemas import frames, meta
from fertility.schemas.catalog import tables
from fertility.warehouse import definitions, revisions
from fertility.warehouse.connection import attach
from fertility.warehouse.draft import NEW, OLD, drafting
from fertility.warehouse.history import earlier
from fertility.warehouse.location import PREVIOUS, Location
from fertility.warehouse.publish import writing
from fertility.warehouse.state import now

_KEPT = "kept"
_STAYS = (meta.Run, meta.Revision, meta.Lineage)


def rollback(location: Location) -> dict[str, Any]:
    """The state that is undone becomes the previous one, so nothing is lost and a second rollback restores it."""
    started_at = now()
    earlier(location, PREVIOUS)
    with writing(location) as writer:
        undone, run_id = writer.state.last_change, writer.state.last_run + 1
        with drafting(writer) as draft:
            draft.attach_old(location.file)
            draft.empty_ours()
            draft.widen()
            connection = draft.settled()
            attach(connection, location.before(undone), _KEPT, f"the previous state of {location.label}")
            # An earlier release may lack a table or a column, which the next refresh then computes.
            for name in set(definitions.table_names(connection, _KEPT)) & tables().keys():
                if tables()[name] not in (*_STAYS, meta.Dictionary):
                    draft.carry_over(tables()[name], database=_KEPT)
            for table in _STAYS:
                draft.carry_over(table)
            draft.execute(
                f"INSERT INTO meta.file BY NAME SELECT * REPLACE ('undone' AS status) FROM {OLD}.meta.file "
                "WHERE file_id NOT IN (SELECT file_id FROM meta.file)"
            )
            draft.append(meta.Dictionary, frames.from_rows(meta.Dictionary, definitions.dictionary()))
            changes = revisions.changes(draft.settled(), OLD, NEW)
            insert = (
                f"INSERT INTO meta.revision BY NAME SELECT *, ? AS run_id, ? AS cause FROM ({changes}) ORDER BY ALL"
            )
            ((revised,),) = connection.execute(insert, [run_id, f"rollback of run {undone}"]).fetchall()
            run = {
                "run_id": run_id,
                "command": "rollback",
                "started_at": started_at,
                "finished_at": now(),
                "status": "ok",
                "package_version": writer.state.package_version,
                "changed_data": True,
                "share_recomputed": 1.0,
                "request": json.dumps({"undoes": undone}),
            }
            draft.append(meta.Run, frames.from_rows(meta.Run, [run]))
            draft.finish()
            writer.swap(run_id)
    return {"db": location.label, "run_id": run_id, "undone_run_id": undone, "revisions": revised}
