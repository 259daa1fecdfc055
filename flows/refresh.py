"""A refresh: gather the files, read the new ones, compute a draft and publish it. Prefect is not needed here.

Whatever loads polars is imported late, because a refresh that finds nothing new should take no time.
"""

import importlib
import os
import time
from collections import Counter
from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack, contextmanager
from dataclasses import replace
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING, Any

from fertility.flows.novelty import Novelty
from fertility.flows.request import Progress, Request, code_digest, silently
from fertility.schemas.errors import DataError, DataErrors, FertilityError, UsageError
from fertility.sources.download import DownloadError, download
from fertility.sources.inventory import Entry, inventory, path_text
from fertility.warehouse.location import Location
from fertility.warehouse.outcome import Outcome
from fertility.warehouse.state import State, current_state, last_refresh, note_check, now

if TYPE_CHECKING:
    from fertility.flows.batches import Computer
    from fertility.flows.intake import Load
    from fertility.flows.plan import Runner
    from fertility.flows.update import Update
    from fertility.warehouse.draft import Draft
    from fertility.warehouse.publish import Writer


class Refresh:
    """One run, in the stages `gather`, `read`, `merge` and `publish`. Each happens once, in a flow or ahead of it."""

    def __init__(self, request: Request, location: Location, progress: Progress, stack: ExitStack) -> None:
        self.location, self._progress, self._stack = location, progress, stack
        self._started_at, self._clock = now(), time.monotonic()
        self.request = self._completed(request)
        self._writer: Writer | None = None
        self._draft: Draft | None = None
        self._update: Update | None = None
        self._entries: list[Entry] = []
        self._errors: list[DataError] = []
        self._failed: list[FertilityError] = []
        self._downloaded: dict[str, list[Path]] = {}
        self._loads: list[Load] = []
        self._new: list[Load] = []
        self._vanished: list[dict[str, Any]] = []
        self._may_be_new: bool | None = None
        self._has_news: bool | None = None

    @cached_property
    def _state(self) -> State:
        return current_state(self.location)

    def _completed(self, request: Request) -> Request:
        if request.paths or request.download:
            return request
        if last := last_refresh(self.location, self._state):
            return request.repeating(last.request)
        raise UsageError(
            f"There is no earlier refresh of {self.location.label} to repeat. Name files or folders, "
            "or try `fertility refresh --download world-bank` or `fertility demo`."
        )

    @property
    def is_first(self) -> bool:
        """Whether there are files and no warehouse yet, so that there is work whatever they hold."""
        roots = self.request.roots
        return not self.location.file.exists() and bool(roots) and all(map(os.path.exists, roots))

    def _become_writer(self) -> "Writer":
        if self._writer is None:
            from fertility.warehouse.publish import writing

            self._writer = self._stack.enter_context(writing(self.location))
            self._state = self._writer.state
        return self._writer

    def _download(self) -> None:
        for provider in self.request.download:
            writer = self._become_writer()
            folder = writer.scratch if self.request.dry_run else self.location.downloads
            try:
                self._downloaded[provider] = download(provider, folder / provider, self._progress)
            except DownloadError as error:
                self._failed.append(error)
                if error.saved:  # a provider that has withdrawn one file still gave the others
                    self._downloaded[provider] = list(error.saved)
        self._stop_if_nothing_arrived()

    def _stop_if_nothing_arrived(self) -> None:
        if self._failed and not self._downloaded and not self.request.paths:
            raise DownloadError("\n".join(map(str, self._failed)), self._is_outage())

    def _is_outage(self) -> bool:
        return any(error.is_passing for error in self._failed if isinstance(error, DownloadError))

    def gather(self) -> bool:
        """Download what was asked for and list the files. Returns whether anything may be new."""
        if self._may_be_new is None:
            self._may_be_new = self._gather()
        return self._may_be_new

    def _gather(self) -> bool:
        self._download()
        request, location = self.request, self.location
        # Of a repeated request, a path that has gone is a warning: its data is kept.
        present = [root for root in self.request.roots if not request.is_repeat or root.exists()]
        with ThreadPoolExecutor(1) as pool:
            opening = pool.submit(self._open_warehouse)
            self._entries, self._errors = inventory(present, {location.file, location.wal, location.store})
        opening.result()
        fetched, unreadable = inventory([file for files in self._downloaded.values() for file in files])
        self._entries += [replace(entry, named=False) for entry in fetched]
        self._errors += unreadable
        novelty = Novelty(self._state, request, self._entries)
        self._vanished = novelty.vanished(self.request.roots)
        if self._errors and not request.skip_bad:
            raise DataErrors(self._errors)
        return self._needs_recording() or not all(map(novelty.is_entry_known, self._entries))

    def _open_warehouse(self) -> None:
        """What can be done while the checksums are taken: more, if there is sure to be work."""
        state = self._state  # read on first use, which is to be here
        if not state.exists and self.is_first:
            self._open_draft(self._become_writer())
            importlib.import_module("fertility.flows.intake")

    def _newly_vanished(self) -> list[dict[str, Any]]:
        return [file for file in self._vanished if self._state.vanished.get(file["path"], 0) < file["run_id"]]

    def _needs_recording(self) -> bool:
        return self._state.code_digest != code_digest() or bool(self._newly_vanished())

    def read(self, threads: int | None = None) -> bool:
        """Parse and validate the files that are new. Returns whether there is anything to publish."""
        if self._has_news is None:
            self._has_news = self._read(threads)
        return self._has_news

    def _read(self, threads: int | None) -> bool:
        with ThreadPoolExecutor(1) as pool:
            writing = pool.submit(self._become_writer)
            opening = pool.submit(lambda: self._open_draft(writing.result()))
            from fertility.flows.intake import take_in

            scratch = writing.result().scratch
            novelty = Novelty(self._state, self.request, self._entries)  # another run may have ended
            self._vanished = novelty.vanished(self.request.roots)
            unknown = [entry for entry in self._entries if not novelty.is_entry_known(entry)]
            self._loads = take_in(unknown, novelty, scratch, self._progress, threads)
        opening.result()
        self._set_aside_bad_downloads()
        self._errors += [load.error for load in self._loads if load.error]
        if self._errors and not self.request.skip_bad:
            raise DataErrors(self._errors)
        self._check_there_is_data()
        self._new = [
            load
            for load in self._loads
            if load.status == "loaded"
            or (load.status != "known" and not novelty.is_recorded_as(load.path, load.sha256, load.status))
        ]
        return bool(self._new) or self._needs_recording()

    def _set_aside_bad_downloads(self) -> None:
        """A bad file from one provider must not hold up the others."""
        for provider, files in list(self._downloaded.items()):
            paths = set(map(path_text, files))
            theirs = [load for load in self._loads if (load.archive or load.path) in paths]
            if errors := [load.error for load in theirs if load.error]:
                self._failed.append(DataErrors(errors))
                self._loads = [load for load in self._loads if (load.archive or load.path) not in paths]
                del self._downloaded[provider]
        self._stop_if_nothing_arrived()

    def _check_there_is_data(self) -> None:
        loaded = [load for load in self._loads if load.status == "loaded"]
        if not loaded and not self._state.exists:
            problems = [*map(str, self._failed), *map(str, self._errors)]
            seen = f"{len(self._loads)} files, none of which a table needs" if self._loads else "no files"
            raise FertilityError("\n".join([*problems, f"There is nothing to load: found {seen}."]))
        is_simulated = self._state.is_simulated if self._state.exists else loaded[0].is_simulated
        for load in loaded:
            if load.is_simulated != is_simulated:
                this, other = ("real", "simulated") if is_simulated else ("simulated", "real")
                cause = (
                    f"this is {this} data, which never shares a warehouse with {other} data. Name another with --db."
                )
                raise DataError(load.label, cause)

    def _open_draft(self, writer: "Writer") -> "Draft":
        """Called early: the warehouse is copied, or its tables are made, while the files are listed and read."""
        if self._draft is None:
            from fertility.warehouse.draft import drafting

            self._draft = self._stack.enter_context(drafting(writer))
            if not writer.state.exists:
                self._draft.empty_ours()
        return self._draft

    def _left_out(self) -> list[str]:
        """A refresh whose every file has gone, as with a share that is not mounted, must not pass for fresh data."""
        causes = [*map(str, self._failed), *map(str, self._errors)]
        if not causes and not self._entries:
            causes.append(f"There is no file in {', '.join(map(path_text, self.request.paths))}. Is its disk mounted?")
        return causes

    def _findings(self) -> Iterator[dict[str, Any]]:
        for error in self._errors:
            yield {"kind": "bad_file", "severity": "error", "file": error.file, "message": str(error)}
        for failure in self._failed:
            yield {"kind": "download_failed", "severity": "error", "message": str(failure)}
        if not self._errors and not self._failed:
            yield from ({"kind": "no_files", "severity": "error", "message": cause} for cause in self._left_out())
        for file in self._newly_vanished():
            message = "The file is gone. Its data is kept; `fertility forget` drops it."
            yield {"kind": "file_vanished", "severity": "warning", "file": file["path"], "message": message}
        for load in self._new:
            source = load.sources[0] if len(load.sources) == 1 else None
            for note in load.notes:
                yield vars(note) | {"source": source, "file": load.path}

    def merge(self) -> "Update":
        """Add the first batch of new rows to the draft. It is no task, so it need not wait for Prefect."""
        if self._update is None:
            self._update = self._merged()
        return self._update

    def _merged(self) -> "Update":
        from fertility.flows.scope import Change
        from fertility.flows.update import Update

        writer, request = self._become_writer(), self.request
        # In order of vintage, so that the order of the paths matters only between files of one date.
        self._new.sort(key=lambda load: load.vintage.toordinal() if load.vintage else 0)
        first = max((file["file_id"] for file in self._state.files), default=0) + 1
        for number, load in enumerate((load for load in self._new if not load.is_reread), first):
            load.file_id = number
        change = Change(
            "refresh",
            self._started_at,
            request.remembered(),
            self._new,
            findings=list(self._findings()),
            is_partial=bool(self._left_out()),
        )
        return Update(writer, change, self._open_draft(writer), self._progress)

    def publish(self, run: "Runner", computer: "Computer") -> Outcome:
        """Compute the draft, and swap it in unless this is a dry run."""
        request, built = self.request, self.merge().build(run, computer)
        warnings = [finding for finding in built.overview.findings if finding["severity"] == "warning"]
        if request.strict and warnings:
            raise DataErrors([_as_error(finding) for finding in warnings])
        if not request.dry_run:
            built.publish()
        status = "dry_run" if request.dry_run else "published" if built.changed else "unchanged"
        return replace(
            self._outcome(),
            status=status,
            run_id=None if request.dry_run else built.run_id,
            revisions=built.revisions,
            is_simulated=built.overview.is_simulated,
            overview=built.overview,
        )

    def nothing_new(self) -> Outcome:
        if not self.request.dry_run:
            status = "partial" if self._left_out() else "ok"
            try:
                note_check(self.location, self._state, self.request.remembered(), status)
            except OSError as error:
                raise FertilityError(f"Cannot write in {self.location.store}: {error.strerror}.") from None
        return self._outcome()

    def _outcome(self) -> Outcome:
        read = {load.path for load in self._loads}
        files = Counter("unchanged" if load.status == "known" else load.status for load in self._loads)
        files["unchanged"] += sum(entry.key not in read for entry in self._entries)
        return Outcome(
            status="unchanged",
            db=self.location.label,
            run_id=None,
            seconds=round(time.monotonic() - self._clock, 2),
            is_simulated=self._state.is_simulated,
            files={status: files[status] for status in ("loaded", "unchanged", "not_needed", "stray", "bad")},
            left_out=self._left_out(),
            worth_retrying=self._is_outage(),
            sources_loaded=sorted({source for load in self._new for source in load.sources}),
            vanished=[file["path"] for file in self._vanished],
        )


def _as_error(finding: dict[str, Any]) -> DataError:
    where = finding["file"] or " ".join(filter(None, (finding["source"], finding["country"])))
    return DataError(where, f"{finding['message']} (--strict makes the warning {finding['kind']} an error.)")


@contextmanager
def refreshing(request: Request, location: Location, progress: Progress = silently) -> Iterator[Refresh]:
    with ExitStack() as stack:
        yield Refresh(request, location, progress, stack)
