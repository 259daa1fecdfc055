"""Dropping datasets."""

import difflib
from contextlib import ExitStack

from fertility.flows import refresh
from fertility.flows.build.build import plan
from fertility.flows.build.executor import at_once
from fertility.flows.load.scope import Change
from fertility.flows.request import Progress, Request, silently
from fertility.schemas.errors import UsageError
from fertility.warehouse.connection import connect
from fertility.warehouse.location import Location
from fertility.warehouse.outcome import Outcome
from fertility.warehouse.state import DatasetKey


def _matching(held: list[DatasetKey], wanted: dict[str, str | None]) -> list[DatasetKey]:
    for place, (part, value) in enumerate(wanted.items()):
        names = sorted({key[place] for key in held})
        if value is not None and value not in names:
            near = difflib.get_close_matches(value, names, 5, 0.4) or names[:10]
            raise UsageError(f"No dataset has the {part} {value!r}. There are: {', '.join(near) or 'none'}.")
        held = [key for key in held if value in (None, key[place])]
    return held


def forget(
    location: Location,
    source: str | None,
    item: str | None,
    country: str | None,
    *,
    dry_run: bool = False,
    progress: Progress = silently,
) -> tuple[list[DatasetKey], Outcome]:
    """Drop the datasets that fit all that is given, and recompute without them."""
    wanted = {"source": source, "item": item, "country": country}
    if all(value is None for value in wanted.values()):
        raise UsageError("Say what to forget: a source, an item, a country, or several. meta.dataset lists them.")
    connect(location.label).close()
    with ExitStack() as resources:
        job = refresh.Job(Request(dry_run=dry_run), location, progress, resources)
        writer, prepared = refresh.open_warehouse(job)
        draft = prepared()
        held = writer.current.execute("SELECT DISTINCT source, item, country FROM meta.dataset").fetchall()
        dropped = _matching(sorted(held), wanted)
        request = {part: value for part, value in wanted.items() if value is not None}
        build = plan(Change("forget", job.started_at, request, dropped=set(dropped)), writer, draft)
        return dropped, refresh.publish(job, None, build, writer, refresh.compute(job, build, writer, at_once, None))
