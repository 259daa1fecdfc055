"""A project as the rest of the program sees it: checked, and with absolute paths."""

import glob
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from fertility.project.queries import Query
from fertility.project.sql_files import MODELS, SqlFile
from fertility.sources.inventory import is_hidden
from fertility.sources.reading import Options


@dataclass(frozen=True)
class Input:
    #: A file, a folder or a pattern.
    path: str
    options: Options
    #: The path for `glob`, in which a bracket of the project's own folder is no wildcard. None if it is no pattern.
    pattern: str | None = None

    def roots(self) -> list[Path]:
        """The files and folders that it names now. A pattern may match none."""
        if self.pattern is None or Path(self.path).exists():
            return [Path(self.path)]
        matches = map(Path, sorted(glob.glob(self.pattern, recursive=True)))  # noqa: PTH207 (the pattern is absolute)
        return [path for path in matches if not is_hidden(path.name)]


@dataclass(frozen=True)
class Export:
    #: None for an export to a database.
    to: Path | None
    format: str
    tables: tuple[str, ...]
    countries: tuple[str, ...]
    sources: tuple[str, ...]
    years: str | None
    #: The environment variable that holds the database's address.
    database: str | None = None
    schema: str = "fertility"
    unprotected: bool = False


@dataclass(frozen=True)
class Report:
    to: Path
    countries: tuple[str, ...]


@dataclass(frozen=True)
class Project:
    file: Path
    db: Path
    download: tuple[str, ...]
    priority: tuple[str, ...]
    accept: tuple[str, ...]
    #: The environment variable that holds the address for alerts.
    notify: str | None
    inputs: tuple[Input, ...]
    queries: tuple[Query, ...]
    #: The files of the geographies, by their paths within the project.
    geographies: dict[str, Path]
    models: tuple[SqlFile, ...]
    tests: tuple[SqlFile, ...]
    exports: tuple[Export, ...]
    report: Report | None
    #: The file of `[publication]`.
    workbook: Path | None
    #: The SHA-256 of the project file and of each geography, model and test, by their paths within the project.
    checksums: dict[str, str]
    _settings: dict[str, list[dict[str, Any]]]

    def settings(self) -> dict[str, list[dict[str, Any]]]:
        """The rows of each table of settings, by its full name."""
        paths = (self.file.name, *self.geographies)
        files = [{"kind": "project", "path": path, "sha256": self.checksums[path]} for path in paths]
        statements = [
            vars(file) | {"kind": kind, "sql": file.text, "meaning": file.description}
            for kind, some in (("model", self.models), ("test", self.tests))
            for file in some
        ]
        priority = [{"source": name, "position": place} for place, name in enumerate(self.priority, 1)]
        return self._settings | {"meta.project_file": [*files, *statements], "core.priority": priority}

    def own_paths(self) -> set[Path]:
        """What belongs to the project and is no data, even inside the folder of an input. Links are followed."""
        outputs = [self.workbook, *(output.to for output in (*self.exports, self.report) if output)]
        settings = (self.file, self.file.parent / MODELS, *self.geographies.values())
        return {path.resolve() for path in (*settings, *outputs) if path}
