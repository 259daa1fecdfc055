"""Reading files, several at a time."""

import os
import threading
import zipfile
from collections import defaultdict, deque
from collections.abc import Callable, Iterator, Sequence
from contextlib import ExitStack, closing, nullcontext
from dataclasses import dataclass, field, replace
from datetime import date
from functools import partial
from pathlib import Path

import polars as pl

from fertility.flows.build.executor import threads
from fertility.flows.load.changed_files import FileHistory, Record, options_text, sources_given
from fertility.flows.request import Progress
from fertility.project.inputs import InputFile
from fertility.schemas import raw
from fertility.schemas.errors import DataError
from fertility.schemas.table import Table
from fertility.sources import parsing
from fertility.sources.archives import Member, Unpacker, size_of
from fertility.sources.cut_off import Exports
from fertility.sources.parsed_rows import ParsedRows
from fertility.sources.reading import File, Note, Reading

#: Parsing takes several times a file's size in memory, so a file beyond this is read while no other as large is.
_LARGE, _ONE_LARGE = 64 << 20, threading.Lock()
#: How many files are parsed ahead of validation, and how many of their rows it takes in one call.
_AHEAD, _VALIDATED_AT_ONCE = 32, 500_000


@dataclass
class Load:
    """A file or a member of an archive, and what came of reading it. Its status is that of meta.file, or `known`."""

    path: str
    label: str
    archive: str | None
    asked_for: bool
    is_remembered: bool
    status: str = "bad"
    sha256: str | None = None
    size: int | None = None
    item: str | None = None
    vintage: date | None = None
    sources: list[str] = field(default_factory=list)
    rows: int | None = None
    options: str | None = None
    is_simulated: bool = False
    notes: list[Note] = field(default_factory=list)
    error: DataError | None = None
    #: What its rows have in the column `load`.
    number: int = 0
    file_id: int = 0
    #: A file that is read again, as after an upgrade, keeps its `file_id` and so its rank among files of its date.
    is_reread: bool = False
    earlier_versions: list[int] = field(default_factory=list)
    #: Those of them that the project file gave to another source, which it has since renamed.
    renamed_from: list[int] = field(default_factory=list)

    def record(self, run_id: int) -> Record:
        """Its row of meta.file."""
        rows = self.rows if self.status == "loaded" else None
        return vars(self) | {
            "run_id": run_id,
            "bytes": self.size,
            "source": ", ".join(self.sources) or None,
            "rows": rows,
        }


_Parsed = tuple[Load, Reading | None]


def _parsed(load: Load, content: File, file: InputFile, history: FileHistory) -> _Parsed:
    options = history.options_for(file, load.path, load.sha256)
    result = parsing.parse_parts(content, options)
    if result is None and history.was_data(load.path):
        result = parsing.parse_parts(replace(content, named=True), options)
    mattered = any(one.mapping for one in options) or (isinstance(result, Reading) and result.uses_options)
    load = replace(load, options=options_text(options) if mattered else None, status="stray")
    if result is None:
        return replace(load, notes=parsing.notes_on_stray(content)), None
    if (before := history.same_load(file, load.path, load.sha256)) and before["status"] == "loaded":
        load = replace(load, file_id=before["file_id"], is_reread=True)
    earlier = [record for record in history.earlier_versions(load.path) if record["file_id"] != load.file_id]
    load = replace(load, item=result.item, earlier_versions=[record["file_id"] for record in earlier])
    if file.declared and mattered:
        sources = {one.source for one in options}
        load.renamed_from = [record["file_id"] for record in earlier if sources_given(record) not in (sources, set())]
    return (load, result) if isinstance(result, Reading) else (replace(load, status="not_needed"), None)


def _opened(file: InputFile, history: FileHistory, unpacker: Unpacker, member: Member) -> tuple[_Parsed, list[Member]]:
    """What a file gives, and its members if it is an archive."""
    archive = file.entry.key if member.depth else None
    load = Load(member.path, member.label, archive, file.asked_for, file.is_remembered)
    try:
        content, load.sha256 = member.fetch()
        load.size = size_of(content)
        if archive and not member.path.lower().endswith(".zip") and history.is_known(file, load.path, load.sha256):
            return (replace(load, status="known"), None), []
        inside = unpacker.opened(member, content)
        if isinstance(inside, list):
            return (replace(load, status="archive"), None), inside
        with _ONE_LARGE if size_of(inside.content) > _LARGE else nullcontext():
            parsed = _parsed(load, inside, file, history)
        unpacker.check_unchanged(content)
    except DataError as error:
        return (replace(load, error=error), None), []
    return parsed, []


def _jobs(
    files: Sequence[InputFile], history: FileHistory, scratch: Path, archives: ExitStack
) -> Iterator[Callable[[], list[_Parsed]]]:
    """A job for each file, and for each member of a zip."""

    def whole(file: InputFile, unpacker: Unpacker, member: Member) -> list[_Parsed]:
        parsed, members = _opened(file, history, unpacker, member)
        return [parsed, *(inner for one in members for inner in whole(file, unpacker, one))]

    def plain(file: InputFile) -> list[_Parsed]:
        with closing(Unpacker(file.entry, scratch)) as unpacker:
            return whole(file, unpacker, unpacker.root())

    for file in files:
        if file.entry.path.suffix.lower() == ".zip" and zipfile.is_zipfile(file.entry.path):
            unpacker = archives.enter_context(closing(Unpacker(file.entry, scratch)))
            parsed, members = _opened(file, history, unpacker, unpacker.root())
            yield partial(list, [parsed])
            yield from (partial(whole, file, unpacker, member) for member in members)
        else:
            yield partial(plain, file)


def _accept(parsed: Sequence[_Parsed], rows: ParsedRows) -> Iterator[tuple[Load, Reading]]:
    """Validate the rows of some loads and put them aside. Gives each good load with its reading."""
    readings = [(load, reading) for load, reading in parsed if reading]
    parts: dict[type[Table], dict[int, pl.DataFrame]] = defaultdict(dict)
    results = parsing.validate([(load.label, reading) for load, reading in readings])
    for (load, _), result in zip(readings, results, strict=True):
        if isinstance(result, DataError):
            load.status, load.error = "bad", result
            continue
        load.vintage, load.is_simulated, load.notes = result.vintage, result.is_simulated, list(result.notes)
        filled = {table: frame for table, frame in result.frames.items() if not frame.is_empty()}
        if filled:
            load.status = "loaded"
            load.rows = sum(frame.height for table, frame in filled.items() if table is not raw.Places)
            load.sources = sorted(set(filled[raw.Places]["source"].to_list())) if raw.Places in filled else []
            for table, frame in filled.items():
                parts[table][load.number] = frame
            yield load, result
    for table, frames in parts.items():
        rows.add(table, frames)


def read_files(
    files: Sequence[InputFile], history: FileHistory, scratch: Path, progress: Progress
) -> tuple[list[Load], ParsedRows]:
    """Every file and member, in the order given, and their valid rows."""
    loads: list[Load] = []
    rows, exports = ParsedRows(scratch), Exports()
    with ExitStack() as archives, threads(min(os.cpu_count() or 1, 8), "read") as pool:
        jobs = list(_jobs(files, history, scratch, archives))
        ahead = deque(pool.submit(job) for job in jobs[:_AHEAD])
        waiting: list[_Parsed] = []
        size = 0
        for done in range(1, len(jobs) + 1):
            for load, reading in ahead.popleft().result():
                load.number = len(loads)
                loads.append(load)
                waiting.append((load, reading))
                size += sum(frame.height for frame in reading.frames.values()) if reading else 0
            ahead.extend(pool.submit(job) for job in jobs[done + _AHEAD - 1 : done + _AHEAD])
            if size > _VALIDATED_AT_ONCE or done == len(jobs):
                for load, reading in _accept(waiting, rows):
                    exports.add(load.number, load.label, reading)
                waiting, size = [], 0
            progress("Reading files", done, len(jobs))
    for number, fault in exports.cut_off():
        if isinstance(fault, Note):
            loads[number].notes.append(fault)
        else:
            loads[number].status, loads[number].error = "bad", fault
    return loads, rows
