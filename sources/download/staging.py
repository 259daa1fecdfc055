"""Keeping a set of downloads out of sight until all of it is whole."""

import os
import shutil
import zipfile
import zlib
from pathlib import Path, PurePosixPath
from typing import Self

from filelock import FileLock, Timeout

from fertility.sources.download.failures import DownloadError, changed, outage

MOST_UNPACKED_BYTES = 16 << 30
_LOCK_SECONDS = 30


class Staging:
    """Files grow in `.partial`, which one rename turns into `.ready`, from where they move to their places.

    After a kill, the next download drops `.partial` and finishes moving `.ready`, so a set is never left mixed.
    """

    def __init__(self, folder: Path) -> None:
        self._folder = folder
        self._partial = folder / ".partial"
        self._ready = folder / ".ready"
        self._lock = FileLock(folder / ".lock", timeout=_LOCK_SECONDS)

    def __enter__(self) -> Self:
        self._folder.mkdir(parents=True, exist_ok=True)
        try:
            self._lock.acquire()
        except Timeout:
            raise DownloadError(f"another download into {self._folder} is running.", is_passing=True) from None
        try:
            self._move_ready()
            shutil.rmtree(self._partial, ignore_errors=True)
            self._partial.mkdir()
        except OSError:
            self._lock.release()
            raise
        return self

    def __exit__(self, *_: object) -> None:
        shutil.rmtree(self._partial, ignore_errors=True)
        self._lock.release()

    def path(self, name: str) -> Path:
        """Where to write the file that is to get this name."""
        return self._partial / f".{name}"

    def publish(self) -> list[Path]:
        _sync(self._partial)
        self._partial.replace(self._ready)
        return self._move_ready()

    def _move_ready(self) -> list[Path]:
        if not self._ready.is_dir():
            return []
        moved = [path.replace(self._folder / path.name[1:]) for path in sorted(self._ready.iterdir())]
        self._ready.rmdir()
        _sync(self._folder)
        return moved


def _sync(folder: Path) -> None:
    if os.name == "posix":  # Windows cannot open a folder
        descriptor = os.open(folder, os.O_RDONLY)
        try:
            os.fsync(descriptor)
        finally:
            os.close(descriptor)


def starts_as_zip(path: Path) -> bool:
    with path.open("rb") as stream:
        return stream.read(2) == b"PK"


def whole_members(path: Path, name: str) -> dict[str, str]:
    """A zip's members by base name, once every checksum is right."""
    try:
        with zipfile.ZipFile(path) as archive:
            if sum(member.file_size for member in archive.infolist()) > MOST_UNPACKED_BYTES:
                raise changed(f"{name} unpacks to over {MOST_UNPACKED_BYTES >> 30} GB")
            if archive.testzip() is None:
                return {PurePosixPath(member.replace("\\", "/")).name: member for member in archive.namelist()}
    except RuntimeError:
        raise changed(f"{name} is encrypted, or packed in a way that fertility cannot open") from None
    except (zipfile.BadZipFile, zlib.error, EOFError, ValueError, OSError):
        pass
    raise outage(f"{name} arrived damaged")
