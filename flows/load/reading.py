"""The task that reads and validates some files, and how the files of a refresh are shared out among such tasks."""

import math
import threading
from collections import defaultdict
from collections.abc import Iterator, Sequence
from contextlib import closing, nullcontext
from dataclasses import dataclass, field, replace
from datetime import date
from pathlib import PurePath

import polars as pl

from fertility.flows.digest import code_digest
from fertility.flows.load.identity import KnownFiles
from fertility.flows.load.options import options_text, stored_options, was_read_with
from fertility.flows.staging import Staged, Staging
from fertility.schemas import raw
from fertility.schemas.catalog import workload
from fertility.schemas.errors import DataError
from fertility.schemas.table import Table
from fertility.sources import cut_off, parsing
from fertility.sources.archives import PackedFile, Unpacker, size_of
from fertility.sources.inventory import InputFile
from fertility.sources.reading import File, Note, Reading
from fertility.transforms.newest_wins import period_of
from fertility.warehouse.files import FileVersion

#: About how much one task reads. A packed file is taken to unpack to five times its size.
_BYTES_A_TASK, _FILES_A_TASK, _PACKING = 32 << 20, 250, 5
#: Parsing takes several times a file's size in memory, so a file beyond this is read while no other as large is.
_LARGE, _ONE_LARGE = 64 << 20, threading.Lock()


@dataclass(frozen=True)
class Share:
    """The files of one task. Several tasks can share a large zip: each reads one of so many `parts` of its members."""

    number: int
    files: list[InputFile]
    part: int = 0
    parts: int = 1

    @property
    def label(self) -> str:
        first = PurePath(self.files[0].key).name
        if self.parts > 1:
            return f"{first}, part {self.part + 1} of {self.parts}"
        return first if len(self.files) == 1 else f"{first} and {len(self.files) - 1} more"

    @property
    def is_private(self) -> bool:
        """Whether a file lies in this machine's temporary folder, where no worker can read it."""
        return any(file.is_temporary for file in self.files)


@dataclass
class ReadFile:
    """A file or a member of an archive, and what came of reading it."""

    file: InputFile
    label: str
    #: Its status may also be `unchanged` or `rolled_back`, which meta.file does not record.
    version: FileVersion
    #: What its staged rows have in the column `file`, until it is given a `file_id`.
    number: int = 0
    #: The version that it is, if it is only read again, as after an upgrade. It then keeps its rank.
    same: FileVersion | None = None
    #: The earlier versions at its path that gave rows.
    earlier: list[FileVersion] = field(default_factory=list)
    notes: list[Note] = field(default_factory=list)
    error: DataError | None = None
    is_simulated: bool = False
    #: How much work its rows of each source and country make.
    places: dict[tuple[str, str], int] = field(default_factory=dict)
    first_year: int | None = None
    last_day: date | None = None
    extent: cut_off.Extent | None = None

    @property
    def sources(self) -> list[str]:
        return sorted({source for source, _ in self.places})

    @property
    def renamed_from(self) -> list[FileVersion]:
        """The earlier versions that the project file gave to a source which it has since renamed."""
        now = {options.source for options in stored_options(self.version)} if self.file.declared else set()
        return [old for old in self.earlier if now and {one.source for one in stored_options(old)} not in (now, set())]

    def record(self, **changes: object) -> None:
        self.version = replace(self.version, **changes)

    def refuse(self, error: DataError) -> None:
        self.error = error
        self.record(status="bad", rows=None)


@dataclass(frozen=True)
class ReadFiles:
    files: list[ReadFile]
    rows: dict[type[Table], Staged]


def share_out(files: Sequence[InputFile]) -> list[Share]:
    """The files in their order, in shares of about equal work."""
    shares: list[Share] = []
    room = 0
    for file in files:
        suffix = file.path.suffix.lower()
        size = file.size * (_PACKING if suffix in (".zip", ".gz") else 1)
        if suffix == ".zip" and size > _BYTES_A_TASK:
            parts, first = math.ceil(size / _BYTES_A_TASK), len(shares)
            shares += [Share(first + part, [file], part, parts) for part in range(parts)]
            room = 0
            continue
        if room < size or not shares or len(shares[-1].files) == _FILES_A_TASK:
            shares.append(Share(len(shares), []))
            room = _BYTES_A_TASK
        shares[-1].files.append(file)
        room -= size
    return shares


def read_files(share: Share, known: KnownFiles, staging: Staging, skip_bad: bool) -> ReadFiles:
    """Parse and validate some files, and stage their rows. A bad file is a result, not a failure."""
    parsed: list[tuple[ReadFile, Reading | None]] = []
    for file in share.files:
        with closing(Unpacker(file, staging.folder)) as unpacker:
            reader = _Reader(file, known, unpacker, skip_bad)
            parsed += reader.read_part(share.part, share.parts)
    for number, (read, _) in enumerate(parsed):
        read.number = (share.number << 32) + number
    valid = _validate([(read, reading) for read, reading in parsed if reading])
    return ReadFiles([read for read, _ in parsed], _stage(valid, staging))


@dataclass(frozen=True)
class _Reader:
    """Reads one file on disk, with all that is packed in it."""

    file: InputFile
    known: KnownFiles
    unpacker: Unpacker
    skip_bad: bool

    def read_part(self, part: int, parts: int) -> list[tuple[ReadFile, Reading | None]]:
        root, reading, members = self._open(self.unpacker.root())
        mine = members[len(members) * part // parts : len(members) * (part + 1) // parts]
        results = [result for member in mine for result in self._read(member)]
        try:
            if members and self.file.path.suffix.lower() == ".zip":
                self.unpacker.check_unchanged(self.file.path)
        except DataError as error:
            root.refuse(error)
            results = []
        return [(root, reading), *results] if part == 0 or root.error else results

    def _read(self, packed: PackedFile) -> Iterator[tuple[ReadFile, Reading | None]]:
        read, reading, members = self._open(packed)
        yield read, reading
        for member in members:
            yield from self._read(member)

    def _open(self, packed: PackedFile) -> tuple[ReadFile, Reading | None, list[PackedFile]]:
        """What a file gives, and its members if it is an archive."""
        file, path, known = self.file, packed.path, self.known
        archive = file.key if packed.depth else None
        read = ReadFile(file, packed.label, FileVersion(path, archive, read_by=code_digest()))
        try:
            content, sha256 = packed.fetch()
            read.record(sha256=sha256, bytes=size_of(content))
            if archive and not path.lower().endswith(".zip") and known.is_unchanged(file, path, sha256):
                read.record(status="unchanged")
                return read, None, []
            if archive and known.is_rolled_back(file, path, sha256):
                read.record(status="rolled_back")
                return read, None, []
            inside = self.unpacker.opened(packed, content)
            if isinstance(inside, list):
                read.record(status="archive")
                return read, None, inside
            with _ONE_LARGE if size_of(inside.content) > _LARGE else nullcontext():
                reading = self._parse(read, inside)
            self.unpacker.check_unchanged(content)
        except DataError as error:
            read.refuse(error)
            return read, None, []
        return read, reading, []

    def _parse(self, read: ReadFile, content: File) -> Reading | None:
        path, sha256 = read.version.path, read.version.sha256
        options = self.known.options_for(self.file, path, sha256)
        same = self.known.same_version(self.file, path, sha256)
        read.same = same if same and same.status == "loaded" else None
        read.earlier = [old for old in self.known.history.versions(path) if old.status == "loaded" and old != same]
        stored = read.same.mapping if read.same and was_read_with(read.same, options) else None
        content = replace(content, stored_mapping=stored, sha256=sha256, skip_bad=self.skip_bad)
        result = parsing.parse_parts(content, options)
        if result is None and self.known.was_data(path):
            result = parsing.parse_parts(replace(content, named=True), options)
        mattered = any(one.mapping for one in options) or (isinstance(result, Reading) and result.uses_options)
        read.record(options=options_text(options) if mattered else None, status="stray")
        if result is None:
            read.notes = parsing.notes_on_stray(content)
            return None
        read.record(item=result.item, status="not_needed")
        return result if isinstance(result, Reading) else None


def _validate(parsed: Sequence[tuple[ReadFile, Reading]]) -> Iterator[tuple[ReadFile, Reading]]:
    """The files that have rows and are valid. The others are marked."""
    results = parsing.validate([(read.label, reading) for read, reading in parsed])
    for (read, _), reading in zip(parsed, results, strict=True):
        if isinstance(reading, DataError):
            read.refuse(reading)
            continue
        read.is_simulated, read.notes, read.last_day = reading.is_simulated, list(reading.notes), reading.last_day
        read.record(vintage=reading.vintage, mapping=reading.mapping)
        if any(rows.height for rows in reading.frames.values()):
            size = sum(rows.height for table, rows in reading.frames.items() if table is not raw.Places)
            read.record(status="loaded", rows=size)
            read.extent = cut_off.extent_of(read.label, reading)
            yield read, reading


def _stage(valid: Iterator[tuple[ReadFile, Reading]], staging: Staging) -> dict[type[Table], Staged]:
    """Put each table's rows aside together, and note which places and years each file has."""
    parts: dict[type[Table], dict[int, pl.DataFrame]] = defaultdict(dict)
    files: dict[int, ReadFile] = {}
    for read, reading in valid:
        files[read.number] = read
        for table, rows in reading.frames.items():
            if not rows.is_empty():
                parts[table][read.number] = rows
    staged = {}
    for table, frames in parts.items():
        numbers = pl.concat(pl.Series("file", [number]).new_from_index(0, one.height) for number, one in frames.items())
        rows = pl.concat(frames.values()).drop("file_id", "vintage").with_columns(numbers).rechunk()
        year = pl.when(period_of(table) > 0).then(period_of(table))
        counted = rows.with_columns(year=year).group_by("file", "source", "country")
        counts = counted.agg(pl.len(), first=pl.col("year").min(), last=pl.col("year").max())
        for number, source, country, size, first, last in counts.rows():
            read, years = files[number], last - first + 1 if first else 0
            read.places[source, country] = read.places.get((source, country), 0) + workload(table, size, years)
            read.first_year = min(filter(None, (read.first_year, first)), default=None)
        staged[table] = staging.put(rows, by_country=True)
    for read in files.values():
        read.record(source=", ".join(read.sources))
    return staged
