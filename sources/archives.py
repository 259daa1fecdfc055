"""Opening .zip and .gz files within the limits. No member is ever written under its own name."""

import errno
import gzip
import hashlib
import io
import lzma
import zipfile
import zlib
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass, replace
from pathlib import Path, PurePosixPath
from typing import IO

from fertility.schemas.errors import DataError
from fertility.sources import limits
from fertility.sources.inventory import InputFile, is_hidden
from fertility.sources.reading import File
from fertility.sources.unnamed_files import unnamed_file

#: A larger file is unpacked to the scratch folder rather than to memory.
_IN_MEMORY = 128 << 20
_CHUNK = 4 << 20
_CHANGED = "the file changed while it was being read. Refresh when it is whole."
_DAMAGE = (zipfile.BadZipFile, gzip.BadGzipFile, zlib.error, lzma.LZMAError, EOFError, ValueError, NotImplementedError)


@dataclass(frozen=True)
class PackedFile:
    """A file on disk or inside a zip, which is unpacked only when it is opened."""

    #: Its absolute path. That of a member of a zip follows the zip's.
    path: str
    label: str
    named: bool
    depth: int
    #: Its stored bytes, and their SHA-256.
    fetch: Callable[[], tuple[bytes | Path, str]]


class Unpacker:
    """Holds the open archives of one file on disk, and counts what they unpack to."""

    def __init__(self, on_disk: InputFile, scratch: Path) -> None:
        self._on_disk = on_disk
        # Records describe persons, so no copy of them may be left beside the warehouse by a run that is killed.
        self._scratch = None if on_disk.has_records else scratch
        self._open = ExitStack()
        self._bytes = self._members = 0

    def close(self) -> None:
        self._open.close()

    def root(self) -> PackedFile:
        on_disk = self._on_disk

        def fetch() -> tuple[bytes | Path, str]:
            is_zip = on_disk.path.suffix.lower() == ".zip"  # several tasks may each read a few of its members
            if on_disk.size > _IN_MEMORY or on_disk.has_records or is_zip:
                return on_disk.path, on_disk.sha256
            with _explained(on_disk.label, "file"):
                content = on_disk.path.read_bytes()
            if len(content) != on_disk.size:
                raise DataError(on_disk.label, _CHANGED)
            return content, on_disk.sha256 if on_disk.is_untouched() else hashlib.sha256(content).hexdigest()

        return PackedFile(on_disk.key, on_disk.label, on_disk.named, 0, fetch)

    def check_unchanged(self, content: bytes | Path) -> None:
        """The checksum of a file that was parsed where it lies must still hold afterwards."""
        if content == self._on_disk.path and not self._on_disk.is_untouched():
            with _explained(self._on_disk.label, "file"), self._on_disk.path.open("rb") as stream:
                if hashlib.file_digest(stream, "sha256").hexdigest() != self._on_disk.sha256:
                    raise DataError(self._on_disk.label, _CHANGED)

    def opened(self, member: PackedFile, content: bytes | Path) -> File | list[PackedFile]:
        """The file without its .gz wrapping, or the members of a zip."""
        name = PurePosixPath(member.path.replace("\\", "/")).name
        file = File(member.label, name, content, member.named, member.path)
        depth = member.depth
        while file.head.startswith(b"\x1f\x8b"):
            depth = _deeper(file, depth)
            with _explained(file.label, ".gz file"), file.open() as packed, gzip.open(packed) as stream:
                content, _ = self._copied(file.label, stream, size_of(file.content))
            file = replace(file, name=file.name.removesuffix(".gz"), content=content)
        is_zip = file.head.startswith((b"PK\x03\x04", b"PK\x05\x06"))
        if not is_zip and file.name.lower().endswith(".zip"):
            raise file.blank_error() or file.error("this is not a zip file.")
        return self._listed(file, member, depth) if is_zip else file

    def _listed(self, file: File, member: PackedFile, depth: int) -> File | list[PackedFile]:
        with _explained(file.label, "zip file"):
            archive = self._open.enter_context(zipfile.ZipFile(self._open.enter_context(file.open())))
        names = archive.namelist()
        if "[Content_Types].xml" in names or "mimetype" in names:  # an office document is a zip too
            for info in archive.infolist():
                self._count(file.label, info.file_size, info.file_size, info.compress_size)
            return file
        depth = _deeper(file, depth)
        self._members += len(names)
        if self._members > limits.MEMBERS:
            raise file.error(f"the archive has more than the limit of {limits.MEMBERS:,} members.")
        infos = [
            info
            for info in sorted(archive.infolist(), key=lambda info: info.filename)
            if not info.is_dir() and not any(map(is_hidden, set(PurePosixPath(info.filename).parts) - {"..", "."}))
        ]
        for info in infos:  # zipfile never gives more than the size that a member declares
            self._count(f"{file.label}/{info.filename}", info.file_size, info.file_size, info.compress_size)

        def member_of(info: zipfile.ZipInfo) -> PackedFile:
            label = f"{file.label}/{info.filename}"

            def fetch() -> tuple[bytes | Path, str]:
                if info.flag_bits & 1:
                    raise DataError(label, "the member is encrypted. Unpack it with its password first.")
                with _explained(label, "zip file"), archive.open(info) as stream:
                    return self._copied(label, stream, None)

            return PackedFile(f"{member.path}/{info.filename}", label, False, depth, fetch)

        return [member_of(info) for info in infos]

    def _count(self, label: str, added: int, size: int, packed: int) -> None:
        self._bytes += added
        if size > limits.FILE_BYTES or self._bytes > limits.ARCHIVE_BYTES:
            sizes = f"{limits.FILE_BYTES >> 30} GB a file or {limits.ARCHIVE_BYTES >> 30} GB an archive"
            raise DataError(label, f"it unpacks to more than the limit of {sizes}.")
        whole = (self._bytes, self._on_disk.size)
        if any(large > max(limits.RATIO_FROM, limits.RATIO * small) for large, small in ((size, packed), whole)):
            raise DataError(label, f"it unpacks to more than the limit of {limits.RATIO} times its packed size.")

    def _copied(self, label: str, stream: IO[bytes] | gzip.GzipFile, packed: int | None) -> tuple[bytes | Path, str]:
        """A stream's content and its SHA-256. With `packed`, its size is yet to be counted."""
        digest, size = hashlib.sha256(), 0
        target: IO[bytes] = io.BytesIO()
        while chunk := stream.read(_CHUNK):
            size += len(chunk)
            if packed is not None:
                self._count(label, len(chunk), size, packed)
            if size > _IN_MEMORY and isinstance(target, io.BytesIO):
                path = self._open.enter_context(unnamed_file(self._scratch))
                spilled = self._open.enter_context(path.open("wb"))
                spilled.write(target.getbuffer())
                target = spilled
            digest.update(chunk)
            target.write(chunk)
        target.flush()
        return target.getvalue() if isinstance(target, io.BytesIO) else Path(target.name), digest.hexdigest()


def size_of(content: bytes | Path) -> int:
    return content.stat().st_size if isinstance(content, Path) else len(content)


def _deeper(file: File, depth: int) -> int:
    if depth >= limits.NESTING:
        raise file.error(f"archives lie inside one another beyond the limit of {limits.NESTING}.")
    return depth + 1


@contextmanager
def _explained(label: str, what: str) -> Iterator[None]:
    try:
        yield
    except _DAMAGE as error:
        raise DataError(label, f"the {what} is broken or cut off ({error}). Download it again.") from None
    except OSError as error:
        if error.errno in (
            errno.ENOSPC,
            errno.EFBIG,
            errno.EDQUOT,
        ):  # our scratch space ran out, which is no fault of the file
            raise
        raise DataError(label, f"the {what} cannot be read: {error.strerror or error}.") from None
