"""What a run changes in a warehouse."""

from collections.abc import Mapping, Sequence, Set
from dataclasses import dataclass, field
from datetime import datetime
from typing import Any

from fertility.flows.load.reading import ReadFile
from fertility.flows.staging import Staged
from fertility.schemas.table import Table
from fertility.warehouse.state import DatasetKey, State


@dataclass(frozen=True)
class Change:
    command: str
    started_at: datetime
    request: dict[str, Any]
    #: The warehouse before the change, with its files where they lie now.
    state: State
    #: The files that are news, each with its `file_id`, and their rows.
    files: Sequence[ReadFile] = ()
    rows: Mapping[type[Table], list[Staged]] = field(default_factory=dict)
    dropped: Set[DatasetKey] = frozenset()
    #: The rows of each table of settings, if there is a project. Without one, the warehouse's own stay in force.
    settings: Mapping[str, list[dict[str, Any]]] | None = None
    #: What the run has found so far, as rows of meta.finding.
    findings: list[dict[str, Any]] = field(default_factory=list)
    is_partial: bool = False

    @property
    def loaded(self) -> list[ReadFile]:
        """The files that give rows."""
        return [read for read in self.files if read.version.status == "loaded"]

    @property
    def outdated_ids(self) -> list[int]:
        """The versions whose rows may go, since their files are read again or have a new version."""
        recorded = [read for read in self.files if read.version.status in ("loaded", "not_needed")]
        return [old.file_id for read in recorded for old in (*read.earlier, read.same) if old]
