"""Which files a warehouse has already taken in. A file is known by its checksum, and a new version by its path."""

import json
import os
from collections import defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import asdict, replace
from pathlib import Path, PurePath
from typing import Any

from fertility.flows.build.digest import code_digest
from fertility.flows.request import Request
from fertility.project.inputs import InputFile
from fertility.sources import mapping
from fertility.sources.inventory import inventory, path_text
from fertility.sources.reading import Options
from fertility.warehouse.records import feeds
from fertility.warehouse.state import State

#: A row of meta.file.
Record = dict[str, Any]


def options_text(options: Sequence[Options]) -> str:
    """The options as meta.file records them."""
    plain = [{key: value for key, value in asdict(one).items() if value or key != "mapping"} for one in options]
    return json.dumps(plain[0] if len(plain) == 1 else plain)


def _recorded_options(text: str) -> list[Options]:
    plain = json.loads(text)
    return [
        Options(one["source"], one["country"], mapping.Mapping(**one["mapping"]) if "mapping" in one else None)
        for one in (plain if isinstance(plain, list) else [plain])
    ]


def sources_given(record: Record) -> set[str | None]:
    return {one.source for one in _recorded_options(record["options"])} if record["options"] else set()


def _on_disk(record: Record) -> str:
    return record["archive"] or record["path"]


class FileHistory:
    """meta.file, held against the files of a refresh. `path` is throughout that of `file` or of a member of it."""

    def __init__(self, state: State, request: Request, files: Sequence[InputFile], copies: Mapping[str, str]) -> None:
        """`copies` has the checksum of each path at which an earlier refresh found a known file."""
        self._state, self._request = state, request
        self._checksums = {file.entry.sha256 for file in files}
        self._paths = {file.entry.key for file in files}
        self._by_id = {record["file_id"]: record for record in state.files}
        self._last = {record["path"]: record for record in state.files if record["status"] != "undone"}
        self._versions, self._by_checksum, self._members = (defaultdict[str, list[Record]](list) for _ in range(3))
        for record in (record for record in state.files if record["status"] not in ("undone", "bad")):
            self._versions[record["path"]].append(record)
            if record["status"] == "loaded" or record is self._last[record["path"]]:
                self._by_checksum[record["sha256"]].append(record)
        for record in self._last.values():
            self._members[record["archive"]].append(record)
        for path, sha256 in copies.items():
            for record in self._by_checksum[sha256][-1:]:
                for one in (record, *self._members[record["path"]]):
                    self._inherit(path + one["path"].removeprefix(record["path"]), one)

    def _inherit(self, path: str, original: Record) -> None:
        """A renamed or copied file has the original's versions before its own."""
        theirs = [one for one in self._versions[original["path"]] if one["file_id"] <= original["file_id"]]
        self._versions[path] = sorted([*theirs, *self._versions[path]], key=lambda one: one["file_id"])

    def _is_superseded(self, record: Record) -> bool:
        """Whether its path has had a later version."""
        return record["file_id"] != self._versions[record["path"]][-1]["file_id"]

    def earlier_versions(self, path: str) -> list[Record]:
        return [record for record in self._versions.get(path, ()) if record["status"] == "loaded"]

    def was_data(self, path: str) -> bool:
        """Whether the path gave rows before. If it is now unreadable, it is no stray."""
        records = [self._last[path]] if path in self._last else self._versions.get(path, [])[-1:]
        return any(record["status"] in ("loaded", "bad") for record in records)

    def options_for(self, file: InputFile, path: str, sha256: str | None) -> list[Options]:
        """A file keeps the options that no flag replaces. In a folder it keeps its country, whatever the flag."""
        given = Options() if file.is_remembered else self._request.options
        versions = [record for record in self._versions.get(path, ()) if record["options"]]
        records = versions or [record for record in self._by_checksum.get(sha256 or "", ()) if record["options"]]
        if file.declared or not records:
            return list(file.declared) or [given]

        def merged(own: Options) -> Options:
            if self._request.is_repeat:
                return replace(own, country=own.country or given.country)
            country = own.country or given.country if versions and not file.asked_for else given.country or own.country
            return replace(own, source=given.source or own.source, country=country)

        return [merged(own) for own in _recorded_options(records[-1]["options"])]

    def same_load(self, file: InputFile, path: str, sha256: str | None) -> Record | None:
        """The record of these very bytes, unless the user wants them to count as a new load."""
        latest = self._versions.get(path, [])[-1:]
        if latest and (latest[0]["sha256"] == sha256 or latest[0]["status"] == "loaded"):
            records = [record for record in latest if record["sha256"] == sha256]
        else:  # only data is known under any name: a stray may have been renamed so that it is recognised
            records = [
                record
                for record in self._by_checksum.get(sha256 or "", ())
                if record["status"] in ("loaded", "archive") or PurePath(record["path"]).name == PurePath(path).name
            ]
        return next((record for record in reversed(records) if self._holds(record, file, path)), None)

    def _has_its_options(self, record: Record, file: InputFile, path: str) -> bool:
        options = self.options_for(file, path, record["sha256"])
        mattered = record["options"] or any(one.mapping for one in options)
        return record["status"] == "archive" or not mattered or record["options"] == options_text(options)

    def _holds(self, record: Record, file: InputFile, path: str) -> bool:
        if record["status"] == "archive":
            return all(self._holds(member, file, member["path"]) for member in self._members[record["path"]])
        if record["status"] != "loaded":
            return record["status"] != "bad" and not (file.entry.named and path == file.entry.key)
        if self._is_superseded(record):  # a copy that was kept of an earlier version
            return not file.asked_for and self._has_its_options(record, file, path)
        has_moved = path != record["path"] and not Path(_on_disk(record)).exists()
        if file.is_remembered or (file.declared and (path == record["path"] or has_moved)):
            return True
        if not self._has_its_options(record, file, path):
            return False
        if file.asked_for and any(feeds(record, source) for source, _, _ in self._state.forgotten):
            return False
        # Of two files of one date the later load wins, so a user can bring back one that another has superseded.
        other = self._by_id.get(record["replaced_by"])
        if other is None or other["sha256"] in self._checksums or _on_disk(other) in self._paths:
            return True
        is_standing = self._request.is_repeat or not self._request.paths or has_moved
        return not file.asked_for and (is_standing or not Path(_on_disk(other)).exists())

    def is_known(self, file: InputFile, path: str, sha256: str) -> bool:
        """Whether reading it again would change nothing."""
        record = self.same_load(file, path, sha256)
        if record is None or (file.is_remembered and record["status"] in ("loaded", "archive")):
            return False
        if self._is_superseded(record):
            return True
        parts = [(record, path), *((member, member["path"]) for member in self._members[record["path"]])]
        return all(one["read_by"] == code_digest() and self._has_its_options(one, file, at) for one, at in parts)

    def is_recorded_as(self, path: str, sha256: str | None, status: str, options: str | None) -> bool:
        """Whether meta.file says all there is to say. A log that grows beside the data is no news."""
        record = self._last.get(path)
        if not record or (record["status"], record["read_by"], record["options"]) != (status, code_digest(), options):
            return False
        return status == "stray" or record["sha256"] == sha256

    def files_to_read(self, files: Sequence[InputFile]) -> list[InputFile]:
        """The changed ones among `files`, and the unchanged ones, anywhere on disk, whose rows may now differ.

        Those are the files that other code has read, and the ones that an earlier version of a changed file had
        superseded, since the new version may not.
        """
        changed = [file for file in files if not self.is_known(file, file.entry.key, file.entry.sha256)]
        keys = {file.entry.key for file in changed}
        outdated = {record["file_id"] for record in self._state.files if _on_disk(record) in keys}
        again = {
            _on_disk(record): self._versions[_on_disk(record)][-1]
            for *_, record in filter(None, self._versions.values())
            if record["status"] == "loaded" and _on_disk(record) not in keys and self._versions.get(_on_disk(record))
            if record["read_by"] != code_digest() or record["replaced_by"] in outdated
        }
        entries, _ = inventory([Path(path) for path, record in again.items() if _size(path) == record["bytes"]])
        same = [entry for entry in entries if entry.sha256 == again[entry.key]["sha256"]]
        return [*changed, *(InputFile(replace(entry, named=False), is_remembered=True) for entry in same)]

    def copies(self, files: Sequence[InputFile]) -> dict[str, str]:
        """The checksums of the files that are known under another path."""
        records = ((file.entry, self.same_load(file, file.entry.key, file.entry.sha256)) for file in files)
        return {entry.key: entry.sha256 for entry, record in records if record and record["path"] != entry.key}

    def vanished(self, roots: Sequence[Path]) -> list[Record]:
        """The files under `roots` that today's data came from, and that are gone. One record for each on disk."""
        folders = [path_text(os.path.abspath(root)) for root in roots]  # noqa: PTH100
        gone = {}
        for file_id in sorted(self._state.files_in_use):
            path = _on_disk(self._by_id[file_id])
            if path in self._paths or path in gone or not any(PurePath(path).is_relative_to(root) for root in folders):
                continue
            record = (self._versions.get(path) or [self._by_id[file_id]])[-1] | {"path": path}
            if record["sha256"] not in self._checksums and not Path(path).exists():
                gone[path] = record
        return list(gone.values())


def _size(path: str) -> int | None:
    try:
        return Path(path).stat().st_size
    except OSError:
        return None
