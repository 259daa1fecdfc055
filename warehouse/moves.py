"""Following files when the folder of their project or warehouse has been moved or copied."""

import json
import os
from collections.abc import Mapping, Set
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

from fertility.warehouse.files import FileVersion
from fertility.warehouse.location import Location
from fertility.warehouse.state import State


@dataclass(frozen=True)
class Move:
    old: Path
    new: Path
    #: All that lies in a project's folder goes with it. Any other file must be gone from its old place to have moved.
    is_project: bool = False

    def follow(self, path: str) -> str:
        """Where a file or a folder is now."""
        if not Path(path).is_absolute() or Path(path).anchor != self.old.anchor:
            return path
        moved = os.path.normpath(self.new / os.path.relpath(path, self.old))
        is_gone, has_arrived = not Path(path).exists(), Path(moved).exists()
        if self.is_project and Path(path).is_relative_to(self.old):
            return moved if is_gone or has_arrived else path
        return moved if is_gone and has_arrived else path


def warehouse_move(request: Mapping[str, Any], location: Location) -> Move | None:
    """How the warehouse has moved since a run with this request."""
    old = Path(request.get("db") or location.file).parent
    return Move(old, location.file.parent) if old != location.file.parent else None


def _project_move(request: Mapping[str, Any], location: Location, project: Path) -> Move | None:
    """Two projects may also share one warehouse, which then stays where it is."""
    old = Path(request["project"])
    took_the_warehouse = request.get("db") != str(location.file) and location.file.is_relative_to(
        project.parent.resolve()
    )
    has_moved = old.parent != project.parent and (not old.exists() or took_the_warehouse)
    return Move(old.parent, project.parent, is_project=True) if has_moved else None


def moved_files(state: State, location: Location, project: Path | None, listed: Set[str]) -> list[FileVersion]:
    """The warehouse's files with the paths that they have now. One that is `listed` in this refresh has not moved."""
    requests = [json.loads(run["request"]) for run in state.runs if run["command"] == "refresh"]
    with_project = [request for request in requests if request.get("project")]
    move = _project_move(with_project[-1], location, project) if project and with_project else None
    move = move or (warehouse_move(requests[-1], location) if requests else None)
    if move is None:
        return state.files
    paths = {path: move.follow(path) for path in {version.path_on_disk for version in state.files} - listed}

    def followed(version: FileVersion) -> FileVersion:
        now = paths.get(version.path_on_disk, version.path_on_disk)
        inside = version.path.removeprefix(version.path_on_disk)
        return replace(version, path=now + inside, archive=version.archive and now)

    return list(map(followed, state.files))
