"""The rows of meta.file."""

from dataclasses import dataclass
from datetime import date


@dataclass(frozen=True)
class FileVersion:
    """One version of a file, or of a member of an archive. `meta.File` explains the fields."""

    path: str
    archive: str | None = None
    status: str = "bad"
    file_id: int = 0
    run_id: int = 0
    sha256: str | None = None
    bytes: int | None = None
    source: str | None = None
    item: str | None = None
    vintage: date | None = None
    rows: int | None = None
    options: str | None = None
    mapping: str | None = None
    read_by: str | None = None
    last_read_run: int | None = None
    replaced_by: int | None = None
    next_version: int | None = None

    @property
    def path_on_disk(self) -> str:
        return self.archive or self.path

    def feeds(self, source: str) -> bool:
        """A source's name may itself have a comma."""
        return f", {source}, " in f", {self.source}, "
