"""What the first stages of a refresh know of its files, and have to say about them."""

from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, Any

from fertility.flows.build.digest import code_digest
from fertility.flows.load.changed_files import FileHistory, Record
from fertility.project import Project
from fertility.project.inputs import InputFile
from fertility.schemas.errors import DataError
from fertility.sources.download.results import Downloads
from fertility.warehouse.location import Location
from fertility.warehouse.outcome import Outcome
from fertility.warehouse.publish import was_edited
from fertility.warehouse.state import State

if TYPE_CHECKING:
    from fertility.flows.load.reading import Load
    from fertility.sources.parsed_rows import ParsedRows


@dataclass(frozen=True)
class Files:
    """The files of a refresh, once they are gathered and again once they are read."""

    project: Project | None
    downloads: Downloads
    state: State
    history: FileHistory
    inputs: list[InputFile]
    to_read: list[InputFile]
    errors: list[DataError]
    vanished: list[Record]
    #: What the run has to say if it has no files.
    nowhere: str
    has_news: bool
    loads: "Sequence[Load]" = ()
    #: Those of the loads that meta.file is to record, and their rows.
    new: "Sequence[Load]" = ()
    rows: "ParsedRows | None" = None

    @property
    def left_out(self) -> list[str]:
        """A refresh whose every file has gone, as with a share that is not mounted, must not pass for fresh data."""
        causes = [*map(str, self.downloads.failures), *map(str, self.errors)]
        return causes or ([self.nowhere] if self.nowhere and not self.inputs else [])

    @property
    def newly_vanished(self) -> list[Record]:
        return [file for file in self.vanished if self.state.vanished.get(file["path"], 0) < file["run_id"]]

    def is_outdated(self, location: Location) -> bool:
        """Whether there is something to compute or to record, even if no file has changed."""
        stored = self.state.project_files
        is_redefined = self.project and self.project.checksums != {file["path"]: file["sha256"] for file in stored}
        # A model may read a table that an analyst keeps in the file.
        may_be_stale = any(file["kind"] != "project" for file in stored) and was_edited(location)
        return self.state.code_digest != code_digest() or bool(is_redefined or may_be_stale or self.newly_vanished)

    def findings(self) -> Iterator[dict[str, Any]]:
        """The rows of meta.finding."""
        for error in self.errors:
            yield {"kind": "bad_file", "severity": "error", "file": error.file, "message": str(error)}
        for failure in self.downloads.failures:
            yield {"kind": "download_failed", "severity": "error", "message": str(failure)}
        if not self.errors and not self.downloads.failures:
            yield from ({"kind": "no_files", "severity": "error", "message": cause} for cause in self.left_out)
        yield from ({"kind": "download", "severity": "note", "message": remark} for remark in self.downloads.remarks)
        for file in self.newly_vanished:
            message = "The file is gone. Its data is kept; `fertility forget` drops it."
            yield {"kind": "file_vanished", "severity": "warning", "file": file["path"], "message": message}
        for load in self.new:
            source = load.sources[0] if len(load.sources) == 1 else None
            yield from (vars(note) | {"source": source, "file": load.path} for note in load.notes)

    def outcome(self, outcome: Outcome) -> Outcome:
        """An outcome with its part about the files."""
        read = {load.path for load in self.loads}
        counts = Counter("unchanged" if load.status == "known" else load.status for load in self.loads)
        counts["unchanged"] += sum(file.entry.key not in read for file in self.inputs)
        return replace(
            outcome,
            is_simulated=self.state.is_simulated,
            files={status: counts[status] for status in ("loaded", "unchanged", "not_needed", "stray", "bad")},
            left_out=self.left_out,
            worth_retrying=self.downloads.is_outage,
            sources_loaded=sorted({source for load in self.new for source in load.sources}),
            vanished=[file["path"] for file in self.vanished],
        )
