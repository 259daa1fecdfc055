"""The files under the paths that a user gave, and their checksums. It loads no library, to tell quickly that
nothing is new."""

import hashlib
import os
import time
from collections import defaultdict
from collections.abc import Collection, Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass
from pathlib import Path

from fertility.schemas.errors import DataError
from fertility.sources.reading import Options

_NEVER_DATA = ("__MACOSX", "__pycache__", "node_modules")
#: Between two pieces a thread waits for Python's lock, and those of `hashlib.file_digest` are small.
_PIECE = 4 << 20
#: Some file systems keep times to two seconds, so a write just after another may leave them as they were.
_CLOCK_STEP = 3
_WAREHOUSE_PARTS = (".duckdb", ".duckdb.wal", ".duckdb.store")


@dataclass(frozen=True)
class InputFile:
    """A file on disk."""

    path: Path
    #: Its path as the user wrote it.
    label: str
    #: Whether it was named, rather than a folder that holds it.
    named: bool
    sha256: str
    size: int
    #: What any write changes, from before the checksum was taken. None if the file was then too fresh to tell.
    stamp: tuple[int, ...] | None
    #: Whether the user has just named it on the command line. `named` also holds for a file that the project names.
    asked_for: bool = False
    #: What the project file says of it. Several inputs may each read a part of one file.
    declared: tuple[Options, ...] = ()
    #: Whether it is no part of the request, and is only read again.
    is_read_again: bool = False
    #: What it is known by, if it is only a temporary copy, as the result of a query is.
    origin: str | None = None

    @property
    def is_temporary(self) -> bool:
        return self.origin is not None

    @property
    def has_records(self) -> bool:
        return any(options.mapping and options.mapping.records for options in self.declared)

    def is_untouched(self) -> bool:
        """Whether its checksum surely still holds. Taking it again would add 5% to a refresh."""
        try:
            return self.stamp == _stamp(self.path.stat())
        except OSError:
            return False

    @property
    def key(self) -> str:
        """Its absolute path as meta.file has it."""
        return self.origin or path_text(self.path)


def _stamp(stat: os.stat_result) -> tuple[int, ...]:
    return stat.st_ino, stat.st_size, stat.st_mtime_ns, stat.st_ctime_ns


def path_text(path: Path | str) -> str:
    """A path as text that can be stored and printed, even if its name is in no known encoding."""
    return os.fsencode(path).decode("utf-8", "backslashreplace")


def is_hidden(name: str) -> bool:
    """Files that systems and spreadsheets leave beside the real ones."""
    return name.startswith((".", "~$")) or name in _NEVER_DATA


def _walk(folder: Path, skip: Collection[Path], errors: list[DataError]) -> Iterator[Path]:
    seen: set[str] = set()

    def unreadable(error: OSError) -> None:
        errors.append(DataError(path_text(error.filename), f"cannot be read: {error.strerror}."))

    for parent, folders, names in os.walk(folder, onerror=unreadable, followlinks=True):
        real = os.path.realpath(parent)
        if real in seen:  # a link back to a folder above
            folders.clear()
            continue
        seen.add(real)

        def is_input(name: str, real: str = real) -> bool:
            return not (is_hidden(name) or name.endswith(_WAREHOUSE_PARTS) or Path(real, name) in skip)

        folders[:] = sorted(filter(is_input, folders))
        yield from (Path(parent, name) for name in sorted(filter(is_input, names)))


def _checksummed(path: Path, named: bool) -> InputFile | DataError | None:
    try:
        if path.exists() and not path.is_file():
            return DataError(path_text(path), "this is not a regular file or folder.") if named else None
        with path.open("rb") as stream:
            digest, stat = hashlib.sha256(), os.fstat(stream.fileno())
            is_settled = time.time() - max(stat.st_mtime, stat.st_ctime) > _CLOCK_STEP
            while piece := stream.read(_PIECE):
                digest.update(piece)
            absolute = Path(os.path.abspath(path))  # noqa: PTH100
            stamp = _stamp(stat) if is_settled else None
            return InputFile(absolute, path_text(path), named, digest.hexdigest(), stream.tell(), stamp)
    except FileNotFoundError:
        return DataError(path_text(path), "no such file or folder.") if named else None
    except OSError as error:
        return DataError(path_text(path), f"cannot be read: {error.strerror}.")


def inventories(
    paths: Sequence[Path], skip: Collection[Path] = ()
) -> tuple[list[tuple[InputFile, list[int]]], list[DataError]]:
    """Each file once, in the order given, with the numbers of the paths that hold it; and what cannot be read.

    `skip` holds resolved paths.
    """
    errors: list[DataError] = []
    wanted: dict[str, tuple[Path, bool]] = {}
    holders: dict[str, list[int]] = defaultdict(list)
    for number, path in enumerate(paths):
        for found, named in [(file, False) for file in _walk(path, skip, errors)] if path.is_dir() else [(path, True)]:
            real = os.path.realpath(found)
            holders[real].append(number)
            if named and Path(real) in skip:
                errors.append(DataError(path_text(found), "this is the warehouse or its project, not a file to load."))
            elif named or real not in wanted:
                wanted[real] = (found, named)
    with ThreadPoolExecutor(4) as pool:
        results = dict(zip(wanted, pool.map(lambda pair: _checksummed(*pair), wanted.values()), strict=True))
    errors += [result for result in results.values() if isinstance(result, DataError)]
    return [(result, holders[real]) for real, result in results.items() if isinstance(result, InputFile)], errors


def inventory(paths: Sequence[Path]) -> tuple[list[InputFile], list[DataError]]:
    """The files under some paths, and what cannot be read."""
    listed, errors = inventories(paths)
    return [file for file, _ in listed], errors
