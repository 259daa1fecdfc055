"""Temporary files that not even a killed process leaves behind."""

import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

_OPEN_FILES = Path("/proc/self/fd")


@contextmanager
def unnamed_file(folder: Path | None = None) -> Iterator[Path]:
    """A path that only this process can open. The file is in no folder's list, except on systems other than Linux."""
    if _OPEN_FILES.is_dir():
        with tempfile.TemporaryFile(dir=folder) as file:
            yield _OPEN_FILES / str(file.fileno())
    else:
        with tempfile.TemporaryDirectory(dir=folder) as name:
            yield Path(name) / "file"
