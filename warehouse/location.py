"""Where a warehouse is, which a project file may say, and the folder beside it that holds its history."""

import json
import os
import re
import tomllib
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from fertility.schemas.errors import DataError, UsageError
from fertility.schemas.text import typed_text as decoded

DEFAULT = "fertility.duckdb"
PROJECT_FILE = "fertility.toml"
#: The name of the state before the last change, for `--as-of` and `--since`.
PREVIOUS = "previous"

PathLike = str | os.PathLike[str]


def project_file(given: PathLike | None) -> Path | None:
    """The project file that was named, by itself or by its folder; or else the one in the working folder, if any."""
    if given is None:
        return Path(PROJECT_FILE) if os.path.lexists(PROJECT_FILE) else None
    file = Path(os.path.expanduser(given))  # noqa: PTH111
    file = file / PROJECT_FILE if file.is_dir() else file
    if not file.is_file():
        raise UsageError(f"There is no project file {file}. `fertility init` writes one.")
    return file


def typed_text(file: Path, label: str) -> tuple[str, bytes]:
    """The text of a file that someone wrote in an editor, and its bytes."""
    try:
        content = file.read_bytes()
    except OSError as error:
        raise DataError(label, f"cannot be read: {error.strerror}.") from None
    return decoded(content, label), content


def parsed_toml(text: str, label: str) -> dict[str, Any]:
    try:
        return tomllib.loads(text)
    except tomllib.TOMLDecodeError as error:
        cause, _, where = str(error).rpartition(" (at ")
        line = int(found[1]) if (found := re.match(r"line (\d+)", where)) else len(text.splitlines())
        hint = "Text needs quotation marks, as does a key with blanks or accents; write paths with /."
        raise DataError(label, f"this is not valid TOML: {cause}. {hint}", line) from None


def _db_of(project: Path | None) -> str:
    """Only the top is read, so that a mistake further down does not keep anyone from querying the warehouse."""
    if project is None:
        return DEFAULT
    top = re.split(r"(?m)^[ \t]*\[\[?[A-Za-z]", typed_text(project, str(project))[0], maxsplit=1)[0]
    db = parsed_toml(top, str(project)).get("db", DEFAULT)
    if not isinstance(db, str) or not db.strip() or "\0" in db:
        raise DataError(str(project), f'`db` must be the name of a file, such as "{DEFAULT}".')
    return str(project.parent / os.path.expanduser(db.strip()))  # noqa: PTH111


@dataclass(frozen=True)
class Location:
    #: As the user wrote it, for messages.
    label: str
    #: With links followed, so that a swap replaces the file and not the link.
    file: Path

    @classmethod
    def of(cls, db: PathLike | None, project: PathLike | None = None) -> "Location":
        """The first of `db`, $FERTILITY_DB, and the `db` of the given project file or of the working folder's."""
        label = os.fspath(db or os.environ.get("FERTILITY_DB") or _db_of(project_file(project)))
        file = Path(os.path.expanduser(label)).resolve()  # noqa: PTH111 (pathlib raises on an unknown user)
        if re.search("[?\ud800-\udfff]", str(file)):
            raise UsageError(f"DuckDB cannot use the path {str(file)!r}, which has a ? or is not UTF-8. Name another.")
        return cls(label, file)

    @property
    def wal(self) -> Path:
        return self.file.with_name(f"{self.file.name}.wal")

    @property
    def store(self) -> Path:
        return self.file.with_name(f"{self.file.name}.store")

    @property
    def downloads(self) -> Path:
        return self.store / "downloads"

    @property
    def scratch(self) -> Path:
        return self.store / "scratch"

    @property
    def snapshots(self) -> Path:
        return self.store / "snapshots"

    def before(self, run_id: int) -> Path:
        """The warehouse as it was before a run. The number in its name makes keeping it and the swap one step."""
        return self.store / f"before-run-{run_id}.duckdb"

    def snapshot(self, name: str) -> Path:
        if not re.fullmatch(r"\w[\w. -]{0,99}", name):
            raise UsageError(f"{name!r} cannot name a snapshot. Use letters, digits, dots, blanks, _ and -.")
        return self.snapshots / f"{name}.duckdb"

    def note(self, name: str) -> dict[str, Any]:
        """A small record beside the warehouse, which a run can update without rewriting it. Empty if lost."""
        try:
            return dict(json.loads((self.store / f"{name}.json").read_text("utf-8")))
        except (OSError, ValueError, TypeError):
            return {}

    def write_note(self, name: str, **content: Any) -> None:
        self.store.mkdir(exist_ok=True)
        draft = self.store / f".{name}.{os.getpid()}"
        draft.write_text(json.dumps(content), "utf-8")
        draft.replace(self.store / f"{name}.json")

    def fingerprint(self) -> list[int]:
        """Changes whenever the file is written or replaced. Empty if there is no file."""
        try:
            stat = self.file.stat()
        except FileNotFoundError:
            return []
        return [stat.st_ino, stat.st_size, stat.st_mtime_ns]
