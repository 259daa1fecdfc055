"""Dropping datasets."""

import difflib
import time

from fertility.flows.request import Progress, silently
from fertility.flows.scope import Change
from fertility.flows.update import Update
from fertility.schemas.errors import UsageError
from fertility.warehouse.connection import connect
from fertility.warehouse.draft import drafting
from fertility.warehouse.location import Location
from fertility.warehouse.outcome import Outcome
from fertility.warehouse.publish import writing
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
    clock, started_at = time.monotonic(), now()
    connect(location.label).close()
    with writing(location) as writer:
        dropped = _matching(
            sorted(writer.current.execute("SELECT DISTINCT source, item, country FROM meta.dataset").fetchall()), wanted
        )
        request = {part: value for part, value in wanted.items() if value is not None}
        with drafting(writer) as draft:
            change = Change("forget", started_at, request, dropped=set(dropped))
            built = Update(writer, change, draft, progress).build()
            if not dry_run:
                built.publish()
    return dropped, Outcome(
        "dry_run" if dry_run else "published",
        location.label,
        None if dry_run else built.run_id,
        round(time.monotonic() - clock, 2),
        built.overview.is_simulated,
        revisions=built.revisions,
        overview=built.overview,
    )
