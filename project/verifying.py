"""Checking a set of input files against the checksums that an export lists."""

import tempfile
from collections.abc import Iterator, Sequence
from contextlib import closing, suppress
from dataclasses import dataclass
from pathlib import Path, PurePosixPath

import polars as pl

from fertility.schemas.errors import DataError, DataErrors, UsageError
from fertility.sources.archives import PackedFile, Unpacker
from fertility.sources.inventory import inventory

_LIST = "source_files"


@dataclass(frozen=True)
class Checked:
    """A file that the export was made from."""

    file: str
    sha256: str
    #: `same`; `changed` if only a file of its name was found; or `missing`.
    status: str
    found_at: str | None


def _list_in(export: Path) -> pl.DataFrame:
    readers = {
        ".parquet": pl.read_parquet,
        ".csv": lambda path: pl.read_csv(path, infer_schema=False).with_columns(pl.col("file").str.strip_prefix("'")),
        ".xlsx": lambda path: pl.read_excel(path, infer_schema_length=0, raise_if_empty=False),
    }
    candidates = [export / f"{_LIST}{ending}" for ending in readers] if export.is_dir() else [export]
    lists = []
    for path in (path for path in candidates if path.is_file() and path.suffix in readers):
        try:
            lists.append(readers[path.suffix](path).select("file", "sha256").drop_nulls())
        except Exception:  # each format's library has errors of its own
            raise DataError(str(path), f"this is not the list {_LIST} of an export, with file and sha256.") from None
    if not lists:
        raise UsageError(f"{export} is no export: it has no {_LIST}.parquet, .csv or .xlsx.")
    return pl.concat(lists).unique().sort(pl.all())


def _members(unpacker: Unpacker, packed: PackedFile) -> Iterator[tuple[str, str]]:
    """The label and the checksum of a file, and of all that is packed in it."""
    content, checksum = packed.fetch()
    yield packed.label, checksum
    with suppress(DataError):  # a broken archive holds no file that was read
        opened = unpacker.opened(packed, content) if packed.label.lower().endswith(".zip") else []
        for member in opened if isinstance(opened, list) else ():
            yield from _members(unpacker, member)


def verify(export: Path, paths: Sequence[Path]) -> list[Checked]:
    """Look for each file of the export under the paths. A file counts by its content, whatever it is called now."""
    listed = _list_in(export)
    if listed.is_empty():
        raise DataError(str(export), "the export lists no input file, so there is nothing to check.")
    files, errors = inventory(paths)
    if errors:
        raise DataErrors(errors)
    found: list[tuple[str, str]] = []
    with tempfile.TemporaryDirectory() as scratch:
        for file in files:
            with closing(Unpacker(file, Path(scratch))) as unpacker:
                found += _members(unpacker, unpacker.root())
    wanted = set(listed["sha256"])
    by_checksum = {checksum: label for label, checksum in found}
    by_name = {PurePosixPath(label.replace("\\", "/")).name: label for label, one in found if one not in wanted}
    return [
        Checked(name, checksum, "same", by_checksum[checksum])
        if checksum in by_checksum
        else Checked(name, checksum, "changed" if name in by_name else "missing", by_name.get(name))
        for name, checksum in listed.rows()
    ]
