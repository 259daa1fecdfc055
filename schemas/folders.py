"""Temporary folders that not even a killed process leaves behind."""

import shutil
import subprocess
import sys
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

import filelock

_PREFIX = ".fertility-staging-"
#: Standard input closes however the parent ends, so this removes the folder even after SIGKILL.
_REMOVER = "import shutil, sys; sys.stdin.read(); shutil.rmtree(sys.argv[1], ignore_errors=True)"


@contextmanager
def staging_folder(parent: Path | None = None) -> Iterator[Path]:
    """A private folder that is removed when the block or the process ends, and after a power cut by the next call."""
    parent = parent or Path(tempfile.gettempdir())
    _remove_abandoned(parent)
    holder = Path(tempfile.mkdtemp(prefix=_PREFIX, dir=parent))
    remover = [sys.executable, "-I", "-S", "-c", _REMOVER, str(holder)]
    try:
        with (
            subprocess.Popen(remover, stdin=subprocess.PIPE, start_new_session=True),
            filelock.FileLock(holder / "lock", thread_local=False),
        ):
            (holder / "files").mkdir()
            yield holder / "files"
    finally:
        shutil.rmtree(holder, ignore_errors=True)


def _remove_abandoned(parent: Path) -> None:
    for files in parent.glob(f"{_PREFIX}*/files"):
        with suppress(OSError), filelock.FileLock(files.parent / "lock", timeout=0):
            shutil.rmtree(files.parent)
