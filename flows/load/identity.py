"""When a file is the same file. It is known by its checksum, and a new version of it by its path.

Throughout, `file` is a file on disk, and `path` and `sha256` are its own or those of a member of it.
"""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from pathlib import Path, PurePath

from fertility.flows.digest import code_digest
from fertility.flows.load.history import FileHistory
from fertility.flows.load.options import stored_options, was_read_with
from fertility.flows.request import Request
from fertility.sources.inventory import InputFile
from fertility.sources.reading import Options
from fertility.warehouse.files import FileVersion
from fertility.warehouse.state import State


class KnownFiles:
    """The warehouse's files, held against those of one refresh."""

    def __init__(self, state: State, request: Request, files: Sequence[InputFile], copies: Mapping[str, str]) -> None:
        self.history = FileHistory(state.files, copies)
        self._request = request
        self._forgotten_sources = {source for source, _, _ in state.forgotten}
        checksums, paths = {file.sha256 for file in files}, {file.key for file in files}
        #: The versions that are no part of this refresh.
        self._unlisted = {
            one.file_id: one for one in state.files if one.sha256 not in checksums and one.path_on_disk not in paths
        }

    def options_for(self, file: InputFile, path: str, sha256: str | None) -> list[Options]:
        """A file keeps the options that no flag replaces. In a folder it keeps its country, whatever the flag."""
        flags = Options() if file.is_read_again else self._request.options
        at_path = [version for version in self.history.versions(path) if version.options]
        earlier = at_path or [version for version in self.history.with_checksum(sha256) if version.options]
        if file.declared or not earlier:
            return list(file.declared) or [flags]
        keeps_source = self._request.is_repeat
        keeps_country = keeps_source or (at_path and not file.asked_for)
        return [
            replace(
                own,
                source=own.source if keeps_source else flags.source or own.source,
                country=(own.country or flags.country) if keeps_country else (flags.country or own.country),
            )
            for own in stored_options(earlier[-1])
        ]

    def same_version(self, file: InputFile, path: str, sha256: str | None) -> FileVersion | None:
        """The version with these very bytes, unless the user wants them to count as a new one."""
        latest = self.history.versions(path)[-1:]
        if latest and (latest[0].sha256 == sha256 or latest[0].status == "loaded"):
            same = [version for version in latest if version.sha256 == sha256]
        else:  # only data is known under any name: a stray may have been renamed so that it is recognised
            same = [
                version
                for version in self.history.with_checksum(sha256)
                if version.status in ("loaded", "archive") or PurePath(version.path).name == PurePath(path).name
            ]
        return next((version for version in reversed(same) if not self._counts_as_new(version, file, path)), None)

    def is_unchanged(self, file: InputFile, path: str, sha256: str) -> bool:
        """Whether reading it again would change nothing."""
        version = self.same_version(file, path, sha256)
        if version is None or (file.is_read_again and version.status in ("loaded", "archive")):
            return False
        if self.history.has_later_version(version):
            return True
        parts = [(version, path), *((member, member.path) for member in self.history.members(version))]
        return all(part.read_by == code_digest() and self._has_same_options(part, file, at) for part, at in parts)

    def is_rolled_back(self, file: InputFile, path: str, sha256: str) -> bool:
        """What a rolled-back run read stays out, until its bytes or its options change or the user names it."""
        version = self.history.rolled_back(sha256)
        if version is None or file.asked_for:
            return False
        if not file.declared:
            return True
        parts = self.history.rolled_back_with(version)
        return all(was_read_with(part, file.declared) for part in parts)

    def was_data(self, path: str) -> bool:
        """Whether the path gave rows before. If it is now unreadable, it is no stray."""
        version = self.history.last_seen(path)
        return version is not None and version.status in ("loaded", "bad")

    def _has_same_options(self, version: FileVersion, file: InputFile, path: str) -> bool:
        return was_read_with(version, self.options_for(file, path, version.sha256))

    def _counts_as_new(self, version: FileVersion, file: InputFile, path: str) -> bool:
        """Whether a file with the bytes of a known version is to be loaded as the latest of all."""
        if version.status == "archive":
            return any(self._counts_as_new(member, file, member.path) for member in self.history.members(version))
        if version.status != "loaded":
            return version.status == "bad" or (file.named and path == file.key)
        if self.history.has_later_version(version):  # a copy that was kept of an earlier version
            return file.asked_for or not self._has_same_options(version, file, path)
        has_moved = path != version.path and not Path(version.path_on_disk).exists()
        if file.is_read_again or (file.declared and (path == version.path or has_moved)):
            return False
        if not self._has_same_options(version, file, path):
            return True
        if file.asked_for and any(map(version.feeds, self._forgotten_sources)):
            return True
        return self._takes_its_figures_back(version, file, has_moved)

    def _takes_its_figures_back(self, version: FileVersion, file: InputFile, has_moved: bool) -> bool:
        """Of two files of one date the later load wins, so a user can bring back one that another has replaced."""
        other = self._unlisted.get(version.replaced_by or 0)
        if other is None:
            return False
        names_its_folder = bool(self._request.paths) and not self._request.is_repeat and not has_moved
        return file.asked_for or (names_its_folder and Path(other.path_on_disk).exists())
