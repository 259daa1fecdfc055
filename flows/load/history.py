"""The versions that each path has had."""

from collections import defaultdict
from collections.abc import Iterable, Mapping

from fertility.warehouse.files import FileVersion


class FileHistory:
    """meta.file, by path and by checksum. All lists are oldest first."""

    def __init__(self, files: Iterable[FileVersion], copies: Mapping[str, str]) -> None:
        """`copies` has the checksum of each path at which an earlier refresh found a known file."""
        self._by_path: dict[str, list[FileVersion]] = defaultdict(list)
        self._by_checksum: dict[str | None, list[FileVersion]] = defaultdict(list)
        self._member_paths: dict[str | None, set[str]] = defaultdict(set)
        for version in files:
            self._by_path[version.path].append(version)
            self._by_checksum[version.sha256].append(version)
            self._member_paths[version.archive].add(version.path)
        for path, sha256 in copies.items():
            for original in self.with_checksum(sha256)[-1:]:
                for version in (original, *self.members(original)):
                    self._inherit(path + version.path.removeprefix(original.path), version)

    def _inherit(self, path: str, original: FileVersion) -> None:
        """A renamed or copied file has the original's versions before its own."""
        theirs = [version for version in self.versions(original.path) if version.file_id <= original.file_id]
        self._by_path[path] = sorted({*theirs, *self._by_path[path]}, key=lambda version: version.file_id)

    def versions(self, path: str) -> list[FileVersion]:
        """Those that were neither bad nor rolled back."""
        return [version for version in self._by_path.get(path, ()) if version.status not in ("undone", "bad")]

    def last_seen(self, path: str) -> FileVersion | None:
        """What lay at the path at the last run that still counts, even if it was bad."""
        return next((one for one in reversed(self._by_path.get(path, [])) if one.status != "undone"), None)

    def with_checksum(self, sha256: str | None) -> list[FileVersion]:
        """The versions with these bytes that gave rows, or that are the last of their path."""
        same = (version for version in self._by_checksum.get(sha256, ()) if version.status != "bad")
        return [version for version in same if version.status == "loaded" or version == self.last_seen(version.path)]

    def members(self, archive: FileVersion) -> list[FileVersion]:
        last = map(self.last_seen, sorted(self._member_paths.get(archive.path, ())))
        return [version for version in last if version]

    def has_later_version(self, version: FileVersion) -> bool:
        return version.file_id != self.versions(version.path)[-1].file_id

    def rolled_back(self, sha256: str | None) -> FileVersion | None:
        """The last version with these bytes, if its run was rolled back."""
        same = self._by_checksum.get(sha256)
        return same[-1] if same and same[-1].status == "undone" else None

    def rolled_back_with(self, version: FileVersion) -> list[FileVersion]:
        """A rolled-back version, and the members that its run loaded if it is an archive."""
        members = (one for path in self._member_paths.get(version.path, ()) for one in self._by_path[path])
        return [version, *(one for one in members if (one.run_id, one.status) == (version.run_id, "undone"))]
