"""What a user asks of a refresh."""

import os
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

from fertility.project import Project, find_project
from fertility.schemas.errors import UsageError
from fertility.sources.download import PROVIDERS
from fertility.sources.reading import Options
from fertility.warehouse.location import Location, PathLike, project_file
from fertility.warehouse.moves import warehouse_move
from fertility.warehouse.state import current_state, last_refresh


@dataclass(frozen=True)
class Request:
    """Plain values only, since Prefect stores them as the flow's parameters. Logins stay in the environment."""

    paths: tuple[str, ...] = ()
    download: tuple[str, ...] = ()
    source: str | None = None
    country: str | None = None
    skip_bad: bool = False
    strict: bool = False
    dry_run: bool = False
    #: Whether the paths are those of the last refresh, which the user did not name again.
    is_repeat: bool = False
    #: The project file. Its inputs and downloads are read only if no path is named.
    project: str | None = None

    def __post_init__(self) -> None:
        if unknown := [name for name in self.download if name not in PROVIDERS]:
            raise UsageError(f"Cannot download {unknown[0]!r}. Choose from {', '.join(PROVIDERS)}.")
        Options(self.source, self.country)  # refuses a bad name before any file is read
        if "" in self.paths:
            raise UsageError("A path is empty.")
        if url := next((path for path in self.paths if path.lower().startswith(("http://", "https://"))), None):
            raise UsageError(
                f"{url.partition('?')[0].rpartition('@')[2]} is a web address, and fertility reads only files. "
                f"Save it and name the file, or use --download {'|'.join(PROVIDERS)}."
            )

    @classmethod
    def of(cls, plain: dict[str, Any]) -> "Request":
        """A request from the parameters of a flow, in which its tuples have become lists."""
        return replace(cls(**plain), paths=tuple(plain["paths"]), download=tuple(plain["download"]))

    @property
    def options(self) -> Options:
        return Options(self.source, self.country)

    @property
    def roots(self) -> list[Path]:
        return [Path(os.path.expanduser(path)) for path in self.paths]  # noqa: PTH111 (pathlib raises on ~$book.xlsx)

    def remembered(self, location: Location | None = None) -> dict[str, Any]:
        """The request as meta.run has it, for a later refresh without paths to repeat."""
        paths = [os.path.abspath(root) for root in self.roots]  # noqa: PTH100
        options = {name: getattr(self, name) for name in ("source", "country", "skip_bad", "strict", "project")}
        return {"paths": paths, "download": list(self.download), **options, "db": location and str(location.file)}


def project_of(location: Location, named: PathLike | None = None) -> Project | None:
    """The project that was named, or else that of the working folder if this is its warehouse."""
    project = find_project(named)
    is_its_own = project and location.file in (project.db.resolve(), Location.of(None).file)
    return project if named or is_its_own else None


def completed(request: Request, location: Location) -> Request:
    """The request with the project that it runs under, or with the inputs of the last refresh if it has none."""
    project = project_of(location, request.project) if request.paths else project_file(request.project)
    if project:
        file = project.file if isinstance(project, Project) else project
        return replace(request, project=os.path.abspath(file))  # noqa: PTH100
    if request.paths or request.download:
        return request
    if last := last_refresh(location, current_state(location)):
        move, file = warehouse_move(last.request, location), last.request.get("project")
        return replace(
            request,
            paths=tuple(move.follow(path) if move else path for path in last.request["paths"]),
            download=tuple(last.request["download"]),
            source=request.source or last.request["source"],
            country=request.country or last.request["country"],
            project=move.follow(file) if move and file else file,
            is_repeat=True,
        )
    raise UsageError(
        f"There is no earlier refresh of {location.label} to repeat, and no fertility.toml here. Name files or "
        "folders, or try `fertility refresh --download wpp`, `fertility init` or `fertility demo`."
    )
