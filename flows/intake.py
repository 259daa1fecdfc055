"""Reading the new files, several at a time."""

import os
import threading
import zipfile
from collections import defaultdict, deque
from collections.abc import Callable, Sequence
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass, field, replace
from datetime import date
from functools import partial
from pathlib import Path
from typing import Any

import polars as pl

from fertility.flows.novelty import Novelty, options_text
from fertility.flows.request import Progress, code_digest
from fertility.flows.staging import Piece, Stage
from fertility.schemas import raw
from fertility.schemas.errors import DataError
from fertility.sources import providers
from fertility.sources.archives import Member, Unpacker, size_of
from fertility.sources.inventory import Entry
from fertility.sources.reading import File, Note, Reading

#: Parsing takes several times a file's size in memory, so a file beyond this is read while no other as large is.
_LARGE = 64 << 20
#: How many files are parsed ahead of validation, and how many of their rows it takes in one call.
_AHEAD, _VALIDATED_AT_ONCE = 32, 500_000


@dataclass
class Load:
    """A file or a member of an archive, and what came of reading it. Its status is that of meta.file, or `known`."""

    path: str
    label: str
    archive: str | None
    asked_for: bool
    status: str = "bad"
    sha256: str | None = None
    size: int | None = None
    item: str | None = None
    vintage: date | None = None
    sources: list[str] = field(default_factory=list)
    options: str | None = None
    is_simulated: bool = False
    notes: list[Note] = field(default_factory=list)
    #: Its rows between parsing and validation, and after that.
    reading: Reading | None = None
    pieces: list[Piece] = field(default_factory=list)
    error: DataError | None = None
    #: The export that it belongs to, and its country-years in the order of its lines.
    release: str | None = None
    years: pl.DataFrame | None = None
    file_id: int = 0
    #: An unchanged file that is read again, as after an upgrade, keeps its number and so its rank among its rivals.
    is_reread: bool = False

    def record(self, run_id: int) -> dict[str, Any]:
        """Its row of meta.file."""
        named = ("file_id", "path", "archive", "sha256", "status", "item", "vintage", "options")
        rows = sum(sum(piece.rows.values()) for piece in self.pieces if piece.table is not raw.Places)
        return {name: getattr(self, name) for name in named} | {
            "run_id": run_id,
            "bytes": self.size,
            "read_by": code_digest(),
            "source": ", ".join(self.sources) or None,
            "rows": rows if self.status == "loaded" else None,
        }


class _Intake:
    def __init__(self, novelty: Novelty, scratch: Path) -> None:
        self._novelty, self._scratch = novelty, scratch
        self._stage = Stage(scratch)
        self._one_large = threading.Lock()

    def opened(self, entry: Entry, unpacker: Unpacker, member: Member) -> tuple[Load, list[Member]]:
        """What a file gives, and its members if it is an archive."""
        archive = entry.key if member.depth else None
        load = Load(member.path, member.label, archive, self._novelty.is_asked_for(entry))
        try:
            content, load.sha256 = member.fetch()
            load.size = size_of(content)
            is_known = archive and self._novelty.is_known(load.path, load.sha256, named=False, asked_for=load.asked_for)
            inside = None if is_known and not member.path.lower().endswith(".zip") else unpacker.opened(member, content)
            if isinstance(inside, list):
                return replace(load, status="archive"), inside
            if inside is None:
                return replace(load, status="known"), []
            with self._one_large if size_of(inside.content) > _LARGE else threading.Lock():
                return self._read(load, inside), []
        except DataError as error:
            return replace(load, error=error), []

    def whole(self, entry: Entry, unpacker: Unpacker, member: Member) -> list[Load]:
        load, members = self.opened(entry, unpacker, member)
        return [load, *(inner for one in members for inner in self.whole(entry, unpacker, one))]

    def _read(self, load: Load, file: File) -> Load:
        options = self._novelty.options_for(load.path, asked_for=load.asked_for)
        before = self._novelty.settled(load.path, load.sha256, named=file.named, asked_for=load.asked_for)
        result = providers.parse(file, options)
        if result is None and self._novelty.was_data(load.path):
            result = providers.parse(replace(file, named=True), options)
        if isinstance(result, Reading):
            same = before["file_id"] if before and before["status"] == "loaded" else 0
            used = options_text(options) if result.uses_options else None
            return replace(load, reading=result, options=used, file_id=same, is_reread=bool(same))
        return replace(load, status="not_needed", item=result.item) if result else replace(load, status="stray")

    def accept(self, loads: Sequence[Load]) -> None:
        """Validate the parsed rows of some loads, and put them aside."""
        parsed = [(load, load.reading) for load in loads if load.reading]
        results = providers.validate([(load.label, reading) for load, reading in parsed])
        for (load, _), result in zip(parsed, results, strict=True):
            load.reading = None
            if isinstance(result, DataError):
                load.error = result
                continue
            filled = {table: rows for table, rows in result.frames.items() if not rows.is_empty()}
            places = filled.pop(raw.Places, None)
            if result.release and filled:
                load.years = next(iter(filled.values())).select("country", "year").unique(maintain_order=True)
            if places is not None:
                filled[raw.Places], load.sources = places, sorted(set(places["source"]))
            load.status = "loaded" if filled else "stray"
            load.item, load.vintage, load.release = result.item, result.vintage, result.release
            load.is_simulated, load.notes = result.is_simulated, list(result.notes)
            load.pieces = [self._stage.hold(table, rows) for table, rows in filled.items()]


def _is_zip(entry: Entry) -> bool:
    return entry.path.suffix.lower() == ".zip" and zipfile.is_zipfile(entry.path)


def take_in(
    entries: Sequence[Entry],
    novelty: Novelty,
    scratch: Path,
    progress: Progress,
    threads: int | None = None,
) -> list[Load]:
    """Every file and member, in the order given."""
    intake = _Intake(novelty, scratch)
    loads: list[Load] = []
    pool = ThreadPoolExecutor(threads or min(os.cpu_count() or 1, 8), "read")

    def plain(entry: Entry) -> list[Load]:
        unpacker = Unpacker(entry, scratch)
        try:
            return intake.whole(entry, unpacker, unpacker.root())
        finally:
            unpacker.close()

    unpackers: list[Unpacker] = []
    jobs: list[Callable[[], list[Load]]] = []
    try:
        for entry in entries:
            if not _is_zip(entry):
                jobs.append(partial(plain, entry))
                continue
            unpackers.append(unpacker := Unpacker(entry, scratch))
            load, members = intake.opened(entry, unpacker, unpacker.root())
            jobs += [partial(list, [load]), *(partial(intake.whole, entry, unpacker, member) for member in members)]
        ahead = deque(pool.submit(job) for job in jobs[:_AHEAD])
        waiting: list[Load] = []
        rows = 0
        for done in range(1, len(jobs) + 1):
            parsed = ahead.popleft().result()
            ahead.extend(pool.submit(job) for job in jobs[done + _AHEAD - 1 : done + _AHEAD])
            waiting += parsed
            rows += sum(frame.height for load in parsed if load.reading for frame in load.reading.frames.values())
            if rows > _VALIDATED_AT_ONCE or done == len(jobs):
                intake.accept(waiting)
                loads += waiting
                waiting, rows = [], 0
            progress("Reading files", done, len(jobs))
    finally:
        pool.shutdown(cancel_futures=True)
        for unpacker in unpackers:
            unpacker.close()
    _compare_siblings(loads)
    return loads


def _compare_siblings(loads: Sequence[Load]) -> None:
    """A file cut off at the end of a year looks whole, but stops before the other files of its export."""
    releases: dict[str, list[tuple[Load, pl.DataFrame]]] = defaultdict(list)
    for load in loads:
        if load.release and load.years is not None:
            releases[load.release].append((load, load.years))
    for siblings in releases.values():
        longest, all_years = max(siblings, key=lambda pair: pair[1].height)
        for load, years in siblings:
            if years.height == all_years.height or load.item == longest.item:
                continue
            if not years.equals(all_years.head(years.height)):
                continue
            (country, year), (last_country, last_year) = years.row(-1), all_years.row(-1)
            cause = (
                f"it ends with {country} {year}, but {longest.label} of the same date goes on to "
                f"{last_country} {last_year}. The file looks cut off; download it again."
            )
            # A file by age is seldom cut just at the end of a year; one with a line a year always is.
            if any(piece.table is raw.Totals for piece in load.pieces):
                load.status, load.error, load.pieces = "bad", DataError(load.label, cause, years.height + 3), []
            else:
                load.notes.append(Note("ends_early", cause))
