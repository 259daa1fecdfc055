"""Replacing files safely: the last good one stays until the new one is whole, and hands on its owner and mode."""

import os
import shutil
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from fertility.schemas.folders import staging_folder


@contextmanager
def replacing(target: Path) -> Iterator[Path]:
    """A path to write to. The file takes the target's place when the block ends without an error."""
    if target.exists() and not target.is_file():  # such as /dev/stdout, which can only be written to
        yield target
        return
    target = target.resolve()
    with replacing_in(target.parent) as folder:
        yield folder / target.name


@contextmanager
def replacing_in(directory: Path) -> Iterator[Path]:
    """An empty folder to write to. Its files move into the directory when the block ends without an error."""
    directory.mkdir(parents=True, exist_ok=True)
    with staging_folder(directory) as folder:
        yield folder
        moves = {file: directory / file.name for file in sorted(folder.iterdir())}
        for file, target in moves.items():
            flush(file)
            copy_access(target, file)
        for file, target in moves.items():
            file.replace(target)


def copy_access(old: Path, new: Path) -> None:
    """Give a new file the mode, access list and group of the one that it replaces, and its owner if we may."""
    if not old.is_file():
        return
    copy_owner(old, new)
    with suppress(PermissionError):  # a file system that keeps no modes
        shutil.copystat(old, new)
    os.utime(new)


def copy_owner(old: Path, new: Path) -> None:
    """Only root may give a file away. Anyone may give it to a group of their own."""
    if hasattr(os, "chown"):
        stat = old.stat()
        with suppress(OSError):
            os.chown(new, -1, stat.st_gid, follow_symlinks=False)
            os.chown(new, stat.st_uid, -1, follow_symlinks=False)


def flush(path: Path) -> None:
    descriptor = os.open(path, os.O_RDONLY if path.is_dir() else os.O_RDWR)
    try:
        os.fsync(descriptor)
    finally:
        os.close(descriptor)
