"""Which files a warehouse has already taken in, so that they are not parsed again."""

import json
import os
from collections import defaultdict
from collections.abc import Sequence
from pathlib import Path, PurePath
from typing import Any

from fertility.flows.request import Request, code_digest
from fertility.sources.inventory import Entry, path_text
from fertility.sources.reading import Options
from fertility.warehouse.state import State

_Record = dict[str, Any]


def options_text(options: Options) -> str:
    """The options as meta.file records them."""
    return json.dumps({"source": options.source, "country": options.country})


def _on_disk(record: _Record) -> str:
    return record["archive"] or record["path"]


class Novelty:
    """`asked_for` says throughout that the user has just named the file or its archive, rather than its folder."""

    def __init__(self, state: State, request: Request, entries: Sequence[Entry]) -> None:
        self._state, self._request = state, request
        self._checksums = {entry.sha256 for entry in entries}
        self._paths = {entry.key for entry in entries}
        self._by_id = {record["file_id"]: record for record in state.files}
        self._latest = {record["path"]: record for record in state.files if record["status"] != "undone"}
        self._by_name: dict[str, list[_Record]] = defaultdict(list)
        self._members: dict[str, list[_Record]] = defaultdict(list)
        for record in self._latest.values():
            self._by_name[PurePath(record["path"]).name].append(record)
            if record["archive"]:
                self._members[record["archive"]].append(record)

    def is_asked_for(self, entry: Entry) -> bool:
        return entry.named and not self._request.is_repeat

    def _earlier_version(self, path: str) -> _Record | None:
        """The last record of this path, or of a file of this name that has gone and so has probably moved here."""
        namesakes = reversed(self._by_name[PurePath(path).name])
        gone = (record for record in namesakes if record["status"] == "loaded" and not Path(_on_disk(record)).exists())
        return self._latest.get(path) or next(gone, None)

    def was_data(self, path: str) -> bool:
        """Whether the file gave rows before. If it is now unreadable, it is no stray."""
        record = self._earlier_version(path)
        return record is not None and record["status"] in ("loaded", "bad")

    def options_for(self, path: str, *, asked_for: bool) -> Options:
        """A file in a folder keeps its country, and its source unless another is given: the folder holds others too."""
        given, record = Options(self._request.source, self._request.country), self._earlier_version(path)
        if asked_for or record is None or record["options"] is None:
            return given
        own = Options(**json.loads(record["options"]))
        return Options(
            own.source if self._request.is_repeat else given.source or own.source, own.country or given.country
        )

    def settled(self, path: str, sha256: str | None, *, named: bool, asked_for: bool) -> _Record | None:
        """The record of this very file, unless the user wants it to count as a new load."""
        # Under another path it has only been moved or copied, unless other rows have replaced its own since.
        elsewhere = [record for record in self._by_name[PurePath(path).name] if record["replaced_by"] is None]
        records = [self._latest[path]] if path in self._latest else elsewhere
        same = (record for record in records if record["sha256"] == sha256)
        return next((record for record in same if self._stands(record, path, named, asked_for)), None)

    def is_known(self, path: str, sha256: str, *, named: bool, asked_for: bool) -> bool:
        """Whether reading the file again would change nothing."""
        record = self.settled(path, sha256, named=named, asked_for=asked_for)
        if record is None:
            return False
        members = self._members[record["path"]] if record["status"] == "archive" else []
        return all(one["read_by"] == code_digest() for one in (record, *members))

    def is_entry_known(self, entry: Entry) -> bool:
        return self.is_known(entry.key, entry.sha256, named=entry.named, asked_for=self.is_asked_for(entry))

    def is_recorded_as(self, path: str, sha256: str | None, status: str) -> bool:
        """Whether meta.file says all there is to say. A log that grows beside the data is no news."""
        record = self._latest.get(path)
        if record is None or record["status"] != status or record["read_by"] != code_digest():
            return False
        return status == "stray" or record["sha256"] == sha256

    def _stands(self, record: _Record, path: str, named: bool, asked_for: bool) -> bool:
        if record["status"] == "archive":
            return all(self._stands(one, one["path"], False, asked_for) for one in self._members[record["path"]])
        if record["status"] != "loaded":
            return record["status"] != "bad" and not named
        if record["options"] not in (None, options_text(self.options_for(path, asked_for=asked_for))):
            return False
        if asked_for and any(source in record["source"].split(", ") for source, _, _ in self._state.forgotten):
            return False
        rival = self._by_id.get(record["replaced_by"])
        # Among files of one date the later load wins, unless both are in this very refresh.
        if rival is None or rival["sha256"] in self._checksums or _on_disk(rival) in self._paths:
            return True
        return self._request.is_repeat or not (asked_for or Path(_on_disk(rival)).exists())

    def vanished(self, roots: Sequence[Path]) -> list[_Record]:
        """The files under `roots` that today's data came from, and that are gone. One record for each on disk."""
        folders = [path_text(os.path.abspath(root)) for root in roots]  # noqa: PTH100
        gone = {}
        for file_id in sorted(self._state.files_in_use):
            path = _on_disk(self._by_id[file_id])
            if path in self._paths or path in gone or not any(PurePath(path).is_relative_to(root) for root in folders):
                continue
            record = self._latest.get(path, self._by_id[file_id] | {"path": path})
            if record["sha256"] not in self._checksums and not Path(path).exists():
                gone[path] = record
        return list(gone.values())
