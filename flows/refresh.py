"""A refresh, from the top down: download, list the files, read, merge, build, publish, and write the outputs.

Each step hands its tasks to a runner: Prefect's in the flow of operate/flow.py, and a plain one with `--direct`.
"""

import time
from collections.abc import Callable
from contextlib import ExitStack, suppress
from dataclasses import replace
from datetime import datetime

from fertility.flows.load.downloads import download_all
from fertility.flows.load.listing import Listing, list_files, note_copies
from fertility.flows.load.queries import fetch_all
from fertility.flows.load.tally import Tally
from fertility.flows.publishing import publish, refuse_warnings
from fertility.flows.request import Request
from fertility.flows.runner import Runner
from fertility.project import Project, find_project
from fertility.project.outputs import write_outputs
from fertility.project.queries import Query
from fertility.schemas.errors import DataError, FertilityError
from fertility.schemas.folders import staging_folder
from fertility.sources.download.results import Downloads
from fertility.sources.inventory import InputFile
from fertility.warehouse.connection import connect
from fertility.warehouse.draft import Draft, drafting
from fertility.warehouse.location import Location
from fertility.warehouse.outcome import Outcome
from fertility.warehouse.overview import standing_findings
from fertility.warehouse.publish import Writer, clear_abandoned_scratch, writing
from fertility.warehouse.state import current_state, note_check, now


def refresh(request: Request, location: Location, runner: Runner) -> Outcome:
    clock, started_at = time.monotonic(), now()
    project = find_project(request.project) if request.project else None
    with ExitStack() as resources:
        downloads = _download(request, project, location, resources, runner)
        fetched = _fetch(request, project, resources, runner)
        listing = runner.call(list_files, request, project, downloads, fetched, location, retry=True)
        if listing.has_news:
            outcome = _update(request, project, location, listing, started_at, resources, runner)
        else:
            outcome = note_no_news(request, project, location, Tally(listing, downloads, listing.errors))
    outcome = replace(outcome, seconds=round(time.monotonic() - clock, 2))
    if project is None or request.dry_run:
        return outcome
    written, failures = runner.call(write_stale_outputs, project, location)
    return replace(outcome, written=written, not_written=failures, left_out=[*outcome.left_out, *failures])


def _update(
    request: Request,
    project: Project | None,
    location: Location,
    listing: Listing,
    started_at: datetime,
    resources: ExitStack,
    runner: Runner,
) -> Outcome:
    """Load, build and publish."""
    writer, drafted = runner.call(lock_warehouse, location, request.dry_run, resources, retry=True)
    # These load polars, which a refresh without news does without. DuckDB prepares the draft meanwhile.
    from fertility.flows import stages
    from fertility.flows.load.change import Change

    if writer.state.last_run != listing.state.last_run:  # another run has ended since the files were listed
        listing = runner.call(list_files, request, project, listing.downloads, listing.fetched, location, writer.state)
    staging = stages.staging_for(writer, runner)
    tally, rows = stages.read(listing, request.skip_bad, staging, runner)
    draft = drafted()
    if not tally.new and not listing.is_outdated:
        return note_no_news(request, project, location, tally)

    change = Change(
        "refresh",
        started_at,
        request.remembered(location),
        listing.state,
        tally.new,
        rows,
        settings=project.settings() if project else None,
        findings=list(tally.findings()),
        is_partial=bool(tally.left_out),
    )
    loaded = stages.merge(change, writer, staging, runner)
    build = stages.build(change, loaded, writer, draft, staging, runner)
    outcome = runner.call(publish, build, writer, request.dry_run, _accepted(request, project))
    if not request.dry_run:
        with suppress(OSError):  # the run has happened
            note_copies(listing, location)
    return tally.added_to(outcome)


def is_up_to_date(request: Request, location: Location) -> bool:
    """Whether a refresh would surely find nothing new."""
    project = find_project(request.project) if request.project else None
    if not location.file.exists() or _providers(request, project) or _queries(request, project):
        return False
    try:
        return not list_files(request, project, Downloads(), [], location).has_news
    except FertilityError:  # the refresh will tell of it
        return False


def _providers(request: Request, project: Project | None) -> list[str]:
    """Those to download from. The project's count only if no path is named."""
    of_project = project.download if project and not request.paths else ()
    return list(dict.fromkeys((*of_project, *request.download)))


def _queries(request: Request, project: Project | None) -> tuple[Query, ...]:
    return project.queries if project and not request.paths else ()


def _accepted(request: Request, project: Project | None) -> tuple[str, ...] | None:
    """The kinds of warning that may stand. None if all may."""
    if not request.strict:
        return None
    return project.accept if project else ()


def _download(
    request: Request, project: Project | None, location: Location, resources: ExitStack, runner: Runner
) -> Downloads:
    providers, folder = _providers(request, project), location.downloads
    if providers and not location.store.exists():
        current_state(location)  # refuses a foreign file before anything is made beside it
    if providers and request.dry_run:
        folder = resources.enter_context(staging_folder())
    return download_all(providers, folder, runner)


def _fetch(
    request: Request, project: Project | None, resources: ExitStack, runner: Runner
) -> list[InputFile | DataError]:
    """A query's result may describe persons, so it never lies beside the warehouse."""
    queries = _queries(request, project)
    return fetch_all(queries, resources.enter_context(staging_folder()), runner) if queries else []


def lock_warehouse(location: Location, dry_run: bool, resources: ExitStack) -> tuple[Writer, Callable[[], Draft]]:
    """Become the one writer until `resources` is closed, and start on the draft."""
    writer = resources.enter_context(writing(location, dry_run=dry_run))
    return writer, resources.enter_context(drafting(writer))


def note_no_news(request: Request, project: Project | None, location: Location, tally: Tally) -> Outcome:
    """End a refresh that leaves the warehouse as it is."""
    state = tally.listing.state
    if not request.dry_run:
        clear_abandoned_scratch(location)
    if (accepted := _accepted(request, project)) is not None:
        with connect(location.label) as connection:
            refuse_warnings(standing_findings(connection, state.last_run), accepted)
    if not request.dry_run:
        try:
            note_check(location, state, request.remembered(location), "partial" if tally.left_out else "ok")
            note_copies(tally.listing, location)
        except OSError as error:
            raise FertilityError(f"Cannot write in {location.store}: {error.strerror}.") from None
    return tally.added_to(Outcome("unchanged", location.label, None, 0, state.is_simulated))


def write_stale_outputs(project: Project, location: Location) -> tuple[list[str], list[str]]:
    """Write those of the project's exports and report that are not up to date."""
    return write_outputs(project, location, only_stale=True)
