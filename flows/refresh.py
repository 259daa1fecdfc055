"""A refresh in five stages: gather, read, merge, compute and publish. Prefect is not needed here.

Whatever loads polars is imported late, because a refresh that finds nothing new should take no time.
"""

import threading
import time
from collections.abc import Callable
from contextlib import ExitStack, suppress
from dataclasses import dataclass, field, replace
from datetime import datetime
from functools import cached_property, partial
from importlib import import_module
from typing import TYPE_CHECKING, Any

from fertility.flows.build.executor import GATHER, LOCK, READ, Runner
from fertility.flows.load.changed_files import FileHistory
from fertility.flows.load.downloads import download_all
from fertility.flows.load.files import Files
from fertility.flows.request import Progress, Request
from fertility.project import Project, find_project
from fertility.project.inputs import list_inputs
from fertility.project.outputs import write_outputs
from fertility.schemas.errors import DataError, DataErrors, FertilityError
from fertility.sources.download.results import Downloads
from fertility.sources.inventory import path_text
from fertility.warehouse.draft import Draft, drafting
from fertility.warehouse.location import Location
from fertility.warehouse.outcome import Outcome
from fertility.warehouse.overview import Overview, overview
from fertility.warehouse.publish import Writer, writing
from fertility.warehouse.records import has_changed_data, revisions_in
from fertility.warehouse.state import current_state, note_check, now

if TYPE_CHECKING:
    from fertility.flows.build.build import Build, Computer


@dataclass(frozen=True)
class Job:
    request: Request
    location: Location
    progress: Progress
    #: Holds the lock and the draft until the run ends.
    resources: ExitStack
    started_at: datetime = field(default_factory=now)
    clock: float = field(default_factory=time.monotonic)

    @cached_property
    def project(self) -> Project | None:
        return find_project(self.request.project) if self.request.project else None

    @property
    def providers(self) -> list[str]:
        """Those to download from. The project's count only if no path is named."""
        of_project = self.project.download if not self.request.paths and self.project else ()
        return list(dict.fromkeys((*of_project, *self.request.download)))

    def outcome(self) -> Outcome:
        return Outcome("unchanged", self.location.label, None, round(time.monotonic() - self.clock, 2))


def refresh(job: Job, run: Runner, computer: "Computer | None" = None) -> Outcome:
    downloads = download_all(job.providers, job.location, job.resources, job.progress, run, dry_run=job.request.dry_run)
    files = run(GATHER, lambda: gather(job, downloads), downloads.tasks, may_pass=True)
    if not files.has_news:
        return finish(job, files, nothing_new(job, files), run)
    writer, draft = run(LOCK, lambda: open_warehouse(job), [GATHER], may_pass=True)
    files = run(READ, lambda: read(job, files, writer), [LOCK])
    if not files.has_news:
        return finish(job, files, nothing_new(job, files), run)
    build = merge(job, files, writer, draft())
    built = compute(job, build, writer, run, computer)
    outcome = run("publish", lambda: publish(job, files, build, writer, built), ["meta.run", *sorted(build.project)])
    return finish(job, files, outcome, run)


def gather(job: Job, downloads: Downloads) -> Files:
    """List the files, and hold their checksums against those of the warehouse."""
    request, location, project, state = job.request, job.location, job.project, current_state(job.location)
    if not state.exists:  # there is sure to be work, so polars loads while the checksums are taken: 0.5 s less
        threading.Thread(target=import_module, args=["fertility.flows.load.reading"]).start()
    inputs, roots, errors = list_inputs(
        request.roots, project, request.options, downloads.files, location, state, is_repeat=request.is_repeat
    )
    if not roots:
        downloads.check_that_any_arrived()
    if errors and not request.skip_bad:
        raise DataErrors(errors)
    history = FileHistory(state, request, inputs, location.note("copies"))
    nowhere = f"There is no file in {', '.join(map(path_text, roots))}. Is its disk mounted?" if roots else ""
    to_read, vanished = history.files_to_read(inputs), history.vanished(roots)
    files = Files(project, downloads, state, history, inputs, to_read, errors, vanished, nowhere, has_news=True)
    return replace(files, has_news=bool(to_read) or files.is_outdated(location))


def open_warehouse(job: Job) -> tuple[Writer, Callable[[], Draft]]:
    writer = job.resources.enter_context(writing(job.location, dry_run=job.request.dry_run))
    return writer, job.resources.enter_context(drafting(writer))


def read(job: Job, files: Files, writer: Writer) -> Files:
    """Parse and validate the files that are new."""
    from fertility.flows.load.loads import check_simulated, nothing_to_load, numbered, spared, without_bad_downloads
    from fertility.flows.load.reading import read_files

    if writer.state.last_run != files.state.last_run:  # another run has ended meanwhile
        history = FileHistory(writer.state, job.request, files.inputs, job.location.note("copies"))
        files = replace(files, state=writer.state, history=history, to_read=history.files_to_read(files.inputs))
    loads, rows = read_files(files.to_read, files.history, writer.scratch, job.progress)
    loads, downloads = without_bad_downloads([spared(load) for load in loads], files.downloads)
    if not files.nowhere:
        downloads.check_that_any_arrived()
    errors = [*files.errors, *(load.error for load in loads if load.error)]
    if errors and not job.request.skip_bad:
        raise DataErrors(errors)
    if not files.state.exists and not any(load.status == "loaded" for load in loads):
        raise nothing_to_load(loads, [*downloads.failures, *errors])
    check_simulated(loads, files.state)
    new = numbered(loads, files.history, files.state)
    files = replace(files, downloads=downloads, errors=errors, loads=loads, new=new, rows=rows)
    return replace(files, has_news=bool(new) or files.is_outdated(job.location))


def merge(job: Job, files: Files, writer: Writer, draft: Draft) -> "Build":
    """Find the places and the nodes that the change touches. Their rows are merged as each batch has its turn."""
    from fertility.flows.build.build import plan
    from fertility.flows.load.scope import Change

    change = Change(
        "refresh",
        job.started_at,
        job.request.remembered(),
        files.new,
        files.rows,
        settings=files.project.settings() if files.project else None,
        findings=list(files.findings()),
        is_partial=bool(files.left_out),
    )
    return plan(change, writer, draft)


def compute(job: Job, build: "Build", writer: Writer, run: Runner, computer: "Computer | None") -> Overview:
    from fertility.flows.build.build import run_graph

    run_graph(build, writer, run, computer, job.progress)
    with build.draft.cursor() as cursor:
        return overview(cursor, build.run_id)


def publish(job: Job, files: Files | None, build: "Build", writer: Writer, built: Overview) -> Outcome:
    """Swap the draft in, unless this is a dry run or --strict objects."""
    request, accepted = job.request, job.project.accept if job.project else ()
    job.progress("Publishing", 0, None)
    warnings = [one for one in built.findings if one["severity"] == "warning" and one["kind"] not in accepted]
    if request.strict and warnings:
        raise DataErrors([_as_error(finding) for finding in warnings])
    with build.draft.cursor() as cursor:
        changed, revisions = has_changed_data(cursor, build.run_id), revisions_in(cursor, build.run_id)
    is_news = changed or build.scope.changed_settings
    if not request.dry_run:
        build.draft.finish()
        writer.swap(build.run_id if changed else None)
        if files:
            _note_copies(job, files)
    return replace(
        (files.outcome(job.outcome()) if files else job.outcome()),
        status="dry_run" if request.dry_run else "published" if is_news else "unchanged",
        run_id=None if request.dry_run else build.run_id,
        revisions=revisions,
        is_simulated=built.is_simulated,
        overview=built,
    )


def nothing_new(job: Job, files: Files) -> Outcome:
    if not job.request.dry_run:
        try:
            note_check(job.location, files.state, job.request.remembered(), "partial" if files.left_out else "ok")
        except OSError as error:
            raise FertilityError(f"Cannot write in {job.location.store}: {error.strerror}.") from None
        _note_copies(job, files)
    return files.outcome(job.outcome())


def finish(job: Job, files: Files, outcome: Outcome, run: Runner) -> Outcome:
    """Let go of the warehouse, and write those of the project's exports and report that are not up to date."""
    job.resources.close()
    if files.project is None or job.request.dry_run:
        return outcome
    write = partial(write_outputs, files.project, job.location, only_stale=True)
    written, failures = run("write outputs", write, ["publish"])
    return replace(outcome, written=written, not_written=failures, left_out=[*outcome.left_out, *failures])


def _note_copies(job: Job, files: Files) -> None:
    """A file that was only renamed is no news, but its next version must find the options of the old name."""
    if copies := files.history.copies(files.inputs):
        with suppress(OSError):
            job.location.write_note("copies", **job.location.note("copies") | copies)


def _as_error(finding: dict[str, Any]) -> DataError:
    where = finding["file"] or " ".join(filter(None, (finding["source"], finding["country"]))) or "The warehouse"
    advice = f"--strict makes the warning {finding['kind']} an error, unless `accept` in fertility.toml lists it."
    return DataError(where, f"{finding['message']} ({advice})")
