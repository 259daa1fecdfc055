"""Dropping datasets."""

import difflib
import time
from contextlib import ExitStack
from dataclasses import replace

from fertility.flows import stages
from fertility.flows.load.change import Change
from fertility.flows.progress import Progress, reporting_to, silently
from fertility.flows.publishing import publish
from fertility.flows.refresh import lock_warehouse
from fertility.flows.runner import direct_runner
from fertility.schemas.errors import UsageError
from fertility.warehouse.connection import connect
from fertility.warehouse.location import Location
from fertility.warehouse.outcome import Outcome
from fertility.warehouse.state import DatasetKey, now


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
        started_at, clock = now(), time.monotonic()
        writer, drafted = lock_warehouse(location, dry_run, resources)
        draft, runner = drafted(), resources.enter_context(direct_runner())
        resources.enter_context(reporting_to(progress))
        held = writer.current.execute("SELECT DISTINCT source, item, country FROM meta.dataset").fetchall()
        dropped = _matching(sorted(held), wanted)
        request = {part: value for part, value in wanted.items() if value is not None}
        change = Change("forget", started_at, request, writer.state, dropped=set(dropped))
        staging = stages.staging_for(writer, runner)
        loaded = stages.merge(change, writer, staging, runner)
        outcome = publish(stages.build(change, loaded, writer, draft, staging, runner), writer, dry_run)
        return dropped, replace(outcome, seconds=round(time.monotonic() - clock, 2))
