"""What a refresh has to say about its files: its findings, and its part of the outcome."""

from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field, replace
from typing import TYPE_CHECKING, Any

from fertility.flows.load.listing import Listing, unreported
from fertility.schemas.errors import DataError
from fertility.sources.download.results import Downloads
from fertility.sources.inventory import path_text
from fertility.warehouse.outcome import Outcome

if TYPE_CHECKING:
    from fertility.flows.load.reading import ReadFile

_COUNTED = ("loaded", "unchanged", "not_needed", "stray", "bad")


@dataclass(frozen=True)
class Tally:
    """What became of the files of a refresh."""

    listing: Listing
    downloads: Downloads
    errors: list[DataError]
    #: Every file and member that was opened.
    opened: "Sequence[ReadFile]" = field(default_factory=list)
    #: Those that are news, each with its `file_id`.
    new: "Sequence[ReadFile]" = field(default_factory=list)

    @property
    def left_out(self) -> list[str]:
        """A refresh whose every file has gone, as with a share that is not mounted, must not pass for fresh data."""
        causes = [*map(str, self.downloads.failures), *map(str, self.errors)]
        if causes or self.listing.files or not self.listing.roots:
            return causes
        return [f"There is no file in {', '.join(map(path_text, self.listing.roots))}. Is its disk mounted?"]

    def findings(self) -> Iterator[dict[str, Any]]:
        """Rows of meta.finding."""
        for error in self.errors:
            yield {"kind": "bad_file", "severity": "error", "file": error.file, "message": str(error)}
        for failure in self.downloads.failures:
            yield {"kind": "download_failed", "severity": "error", "message": str(failure)}
        if not self.errors and not self.downloads.failures:
            yield from ({"kind": "no_files", "severity": "error", "message": cause} for cause in self.left_out)
        yield from ({"kind": "download", "severity": "note", "message": remark} for remark in self.downloads.remarks)
        for version in unreported(self.listing.vanished, self.listing.state):
            message = "The file is gone. Its data is kept; `fertility forget` drops it."
            yield {"kind": "file_vanished", "severity": "warning", "file": version.path, "message": message}
        for read in self.new:
            source = read.sources[0] if len(read.sources) == 1 else None
            about = {"source": source, "file": read.version.path, "file_id": read.version.file_id or None}
            yield from (vars(note) | about for note in read.notes)

    def added_to(self, outcome: Outcome) -> Outcome:
        rolled_back = [file.key for file in self.listing.rolled_back]
        rolled_back += [read.version.path for read in self.opened if read.version.status == "rolled_back"]
        counts = Counter(read.version.status for read in self.opened)
        seen = {*rolled_back, *(read.version.path for read in self.opened)}
        counts["unchanged"] += sum(file.key not in seen for file in self.listing.files)
        return replace(
            outcome,
            files={status: counts[status] for status in _COUNTED},
            left_out=self.left_out,
            worth_retrying=self.downloads.is_outage,
            sources_loaded=sorted(
                {name for read in self.new if read.version.status == "loaded" for name in read.sources}
            ),
            vanished=[version.path for version in self.listing.vanished],
            rolled_back=rolled_back,
        )
