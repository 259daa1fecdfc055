"""The models and tests of a project: one SELECT a file, under a comment that describes it."""

import hashlib
import re
from dataclasses import dataclass
from pathlib import Path

from fertility.schemas.errors import DataError
from fertility.sources.inventory import is_hidden, path_text
from fertility.warehouse.location import typed_text

MODELS = "models"
TESTS = "models/tests"

_OPENING_COMMENT = re.compile(r"\s*(?:(?:--.*\n?[ \t]*)+|/\*(?s:.*?)\*/)")
_COMMENT_SIGNS = re.compile(r"(?m)^\s*(--+|/\*+|\*+(?!/))|\*+/$")
_SEVERITY = re.compile(r"(?im)^[ \t]*--[ \t]*severity[ \t]*[:=][ \t]*(.*?)[ \t]*$")


@dataclass(frozen=True)
class SqlFile:
    name: str
    #: Within the project, for messages.
    path: str
    text: str
    description: str
    sha256: str
    #: Whether a test has the line `-- severity: warning`, so that its rows do not stop a refresh.
    is_warning: bool = False


def sql_files(project: Path, folder: str) -> tuple[SqlFile, ...]:
    """The .sql files directly in one folder of the project."""
    try:
        paths = sorted((project / folder).iterdir()) if (project / folder).is_dir() else []
    except OSError as error:  # passing over it would drop the tables of all its models
        raise DataError(folder, f"cannot be read: {error.strerror}.") from None
    files: dict[str, SqlFile] = {}
    for path in paths:
        if path.suffix.lower() == ".sql" and not is_hidden(path.name) and not path.is_dir():
            file = _read(path, f"{folder}/{path_text(path.name)}")
            if (other := files.setdefault(file.name.lower(), file)) is not file:
                raise DataError(file.path, f"SQL cannot tell its name from that of {other.path}. Rename one of them.")
    return tuple(files.values())


def _read(path: Path, label: str) -> SqlFile:
    if not re.fullmatch(r"\w[\w -]*", path.stem):
        raise DataError(label, "its name may have only letters, digits, blanks, _ and - before .sql. Rename it.")
    text, content = typed_text(path, label)
    opening = _OPENING_COMMENT.match(_SEVERITY.sub("--", text))
    description = " ".join(_COMMENT_SIGNS.sub("", opening[0]).split()) if opening else ""
    return SqlFile(path.stem, label, text, description, hashlib.sha256(content).hexdigest(), _is_warning(text, label))


def _is_warning(text: str, label: str) -> bool:
    mark = _SEVERITY.search(text)
    if mark and mark[1].lower() not in ("warning", "warn", "error"):
        line = text.count("\n", 0, mark.start()) + 1
        raise DataError(label, f"the severity is `warning` or `error`, not {mark[1]!r}.", line)
    return bool(mark) and mark[1].lower() != "error"
