"""Earlier states of a warehouse: naming one, finding one, and comparing with one."""

import difflib
from contextlib import closing
from pathlib import Path
from typing import Any

from fertility.schemas.errors import FertilityError, UsageError
from fertility.warehouse import revisions
from fertility.warehouse.connection import attach, connect, identifier, records
from fertility.warehouse.location import PREVIOUS, Location
from fertility.warehouse.state import current_state

_ORDER = "table_name, source, country, year, cohort, indicator, cell"


def snapshot_names(location: Location) -> list[str]:
    return sorted(file.stem for file in location.snapshots.glob("*.duckdb"))


def earlier(location: Location, name: str) -> Path:
    """The file of a snapshot, or of the state before the last change."""
    connect(location.label).close()
    if name == PREVIOUS:
        file = location.before(current_state(location).last_change)
        if not file.exists():
            raise FertilityError(f"{location.label} has no previous state.")
        return file
    names = snapshot_names(location)
    if name not in names:
        near = difflib.get_close_matches(name, names, 5, 0.4) or names
        known = f"There are: {', '.join(near)}." if names else "`fertility snapshot NAME` makes one."
        raise FertilityError(f"{location.label} has no snapshot named {name!r}. {known}")
    return location.snapshot(name)


def snapshot(location: Location, name: str) -> Path:
    """Keep today's warehouse under a name. A name is never used twice, so a citation of it keeps its meaning."""
    from fertility.warehouse.publish import flush, writing

    target = location.snapshot(name)
    if name == PREVIOUS:
        raise UsageError(f"{PREVIOUS!r} always means the state before the last change. Choose another name.")
    connect(location.label).close()
    with writing(location) as writer:
        if target.exists():
            raise FertilityError(f"There is already a snapshot named {name!r}. Choose another name.")
        writer.copy_current(writer.draft)
        flush(writer.draft)
        location.snapshots.mkdir(exist_ok=True)
        writer.draft.replace(target)
    return target


def changes(location: Location, since: str | None) -> tuple[list[dict[str, Any]], list[dict[str, Any]]]:
    """The figures that changed and the files loaded: in the last change, or since a snapshot."""
    with closing(connect(location.label)) as connection:
        ((current, first_run),) = connection.execute(
            "SELECT current_database(), max(run_id) FILTER (changed_data) FROM meta.run"
        ).fetchall()
        old, parts = f"{current} then", [f"SELECT * EXCLUDE (run_id) FROM meta.revision WHERE run_id = {first_run}"]
        if since is not None or location.before(first_run).exists():
            attach(connection, earlier(location, since or PREVIOUS), old, since or PREVIOUS)
            if since is not None:
                ((first_run,),) = connection.execute(
                    f"SELECT max(run_id) + 1 FROM {identifier(old)}.meta.run"
                ).fetchall()
                parts = [_with_causes(revisions.changes(connection, old, current), first_run)]
            parts.append(_with_causes(revisions.further_changes(connection, old, current), first_run))
        loaded = """
            SELECT run_id, path, source, item, vintage FROM meta.file
            WHERE run_id >= ? AND status = 'loaded' ORDER BY file_id
        """
        query = f"FROM ({' UNION ALL BY NAME '.join(f'({part})' for part in parts)}) ORDER BY {_ORDER}"
        return records(connection, query), records(connection, loaded, first_run)


def _with_causes(changed: str, first_run: int) -> str:
    """A figure's last recorded cause. One that is not recorded takes that of its year, or else of its population."""
    recorded = f"(FROM meta.revision WHERE run_id >= {first_run})"
    keys = (("table_name", "indicator", "year", "cohort"), ("year",), ())
    joins = [
        f"LEFT JOIN (SELECT {', '.join(key)}, arg_max(cause, (run_id, cause)) AS cause FROM {recorded} GROUP BY ALL) "
        f"c{number} ON {' AND '.join(f'changed.{part} IS NOT DISTINCT FROM c{number}.{part}' for part in key)}"
        for number, key in enumerate(("source", "country", *rest) for rest in keys)
    ]
    cause = "coalesce(c0.cause, c1.cause, c2.cause, 'recomputed')"
    return f"SELECT changed.*, {cause} AS cause FROM ({changed}) AS changed {' '.join(joins)}"
