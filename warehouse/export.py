"""Tables as files for other tools, with their dictionary and their sources."""

import re
import tempfile
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from pathlib import Path

import polars as pl

from fertility.schemas.errors import FertilityError, UsageError
from fertility.schemas.origins import SIMULATED
from fertility.warehouse import file_formats, selection
from fertility.warehouse.confidential import Guard
from fertility.warehouse.connection import Connection, connect, is_simulated
from fertility.warehouse.contents import Held, called, held_tables
from fertility.warehouse.credits import Credits
from fertility.warehouse.filtering import Filter, chosen_rows

ABOUT = "ABOUT.txt"
#: Copies of the providers' files, and the warehouse's own books. They are exported only when named.
_INTERNAL = ("raw", "core", "meta")
_BESIDE = ("dictionary", "sources", "source_files")
_DICTIONARY = dict.fromkeys(("table_name", "column_name", "type", "is_key", "unit", "meaning", "method"), pl.String)
_LABEL = "data_status"
#: xlsx takes about five seconds for so many cells.
_MANY_CELLS = 1_000_000


@dataclass(frozen=True)
class Exported:
    table: str
    path: Path
    rows: int
    #: What a reader of the file should know, such as a filter that could not apply.
    note: str

    @property
    def contents(self) -> str:
        return f"{self.rows:,} row{'' if self.rows == 1 else 's'}" + (f" ({self.note})" if self.note else "")


def export(
    db: Path | str | None,
    directory: Path | str,
    format: str = "parquet",
    tables: Sequence[str] = (),
    countries: Sequence[str] = (),
    years: str | None = None,
    tell: Callable[[str], None] = lambda message: None,
    sources: Sequence[str] = (),
    about: str = ABOUT,
    *,
    unprotected: bool = False,
) -> list[Exported]:
    """Write a file for each table. None of them appears until all are complete."""
    if format not in file_formats.WRITERS:
        raise UsageError(f"The format must be one of {', '.join(file_formats.WRITERS)}; not {format!r}.")
    directory = Path(directory)
    with connect(db) as connection:
        known = held_tables(connection)
        named = selection.named_tables(known, tables)
        only = Filter.of(connection, countries, sources, years)
        guard = Guard.of(connection, unprotected=unprotected)
        wanted = _by_file_name(_allowed(named or list(filter(_is_result, known)), tables, guard, tell), format)
        # An empty table is written if it was asked for, or if an earlier export's file would pass for it.
        even_empty = [
            name for name, table in wanted.items() if named or not table.is_ours or (directory / name).exists()
        ]
        if simulated := is_simulated(connection):
            tell(SIMULATED)
        try:
            directory.mkdir(parents=True, exist_ok=True)
            with tempfile.TemporaryDirectory(dir=directory, prefix=".export-") as staging:
                done, cited = _write(connection, guard, Path(staging), format, wanted, only, even_empty, tell)
                Path(staging, about).write_text(_about(done, only, cited, format, simulated), encoding="utf-8")
                for path in sorted(Path(staging).iterdir()):
                    path.replace(directory / path.name)
        except OSError as error:
            raise FertilityError(f"Cannot write to the folder {directory}: {error.strerror or error}.") from None
    return [replace(one, path=directory / one.path.name) for one in done]


def files_beside(directory: Path, format: str, about: str = ABOUT) -> list[Path]:
    """What every export writes beside its tables."""
    return [directory / about, *(directory / f"{name}.{format}" for name in _BESIDE)]


def _is_result(table: Held) -> bool:
    return table.is_refreshed and (table.schema not in _INTERNAL or table.name == "core.country")


def _allowed(tables: list[Held], words: Sequence[str], guard: Guard, tell: Callable[[str], None]) -> list[Held]:
    """Without the tables that must stay in. It is an error if one of those was asked for by its own name."""
    by_name = {table.name for word in ",".join(words).split(",") for table in called(tables, word.strip())}
    for table in tables:
        if (refusal := guard.refusal(table)) and table.name in by_name:
            raise FertilityError(f"{table.name} cannot be exported. {refusal}")
        if refusal:
            tell(f"{table.name} is left out. {refusal}")
    if guard.sources:
        names = ", ".join(guard.sources)
        tell(f"Figures of the confidential source {names} are exported only as they stand in the schema publication.")
    return [table for table in tables if not guard.refusal(table)]


def _by_file_name(tables: list[Held], format: str) -> dict[str, Held]:
    taken = {name: f"the list of {name.replace('_', ' ')}" for name in _BESIDE}
    files = {}
    for table in tables:
        stem = re.sub(r"[^\w -]", "_", table.name)
        if other := taken.get(stem.lower()):
            raise UsageError(f"{table.name} would be written to the same file as {other}. Rename it, or leave it out.")
        taken[stem.lower()], files[f"{stem}.{format}"] = table.name, table
    return files


def _dictionary(tables: list[Held]) -> pl.DataFrame:
    entries = [entry for table in tables for entry in table.entries]
    return pl.DataFrame(entries, _DICTIONARY | {"is_key": pl.Boolean})


def _write(
    connection: Connection,
    guard: Guard,
    folder: Path,
    format: str,
    wanted: dict[str, Held],
    only: Filter,
    even_empty: Sequence[str],
    tell: Callable[[str], None],
) -> tuple[list[Exported], pl.DataFrame]:
    """Write the tables and the lists beside them. Returns what was written, and the sources to cite."""
    simulated = is_simulated(connection)
    credits = Credits.of(connection, with_unused=any(table.schema == "raw" for table in wanted.values()))

    def save(file_name: str, rows: pl.DataFrame, **attached: pl.DataFrame) -> None:
        labelled = rows.with_columns(pl.lit("SIMULATED").alias(_LABEL)) if simulated else rows
        file_formats.WRITERS[format](folder / file_name, labelled, attached)

    done: list[Exported] = []
    populations: set[tuple[str, str]] = set()
    for file_name, table in wanted.items():
        rows, notes = chosen_rows(connection, guard, table, only, flat=format != "parquet")
        if rows.is_empty() and file_name not in even_empty:
            continue
        if format == "xlsx" and rows.height * rows.width > _MANY_CELLS:
            tell(f"{table.name} has {rows.height:,} rows, which is slow in xlsx. --country and --year choose fewer.")
        if format == "xlsx" and rows.height > file_formats.SHEET_ROWS:
            notes.append("continues on further sheets")
        behind = credits.behind(rows, or_any=not table.is_ours)
        save(file_name, rows, sources=credits.sources(credits.files(behind)), dictionary=_dictionary([table]))
        done.append(Exported(table.name, folder / file_name, rows.height, "; ".join(notes)))
        populations |= behind
    files = credits.files(populations)
    sources = credits.sources(files)
    beside = (_dictionary([wanted[one.path.name] for one in done]), sources, files)
    for name, rows in zip(_BESIDE, beside, strict=True):
        save(f"{name}.{format}", rows)
    return done, sources


def _about(done: list[Exported], only: Filter, sources: pl.DataFrame, format: str, simulated: bool) -> str:
    lines = ["Tables from a fertility warehouse", ""]
    if simulated:
        lines += [SIMULATED, f"The column {_LABEL} says so in every file.", ""]
    if only.countries:
        lines.append(f"Countries: {', '.join(only.countries)}")
    if only.sources:
        lines.append(f"Sources: {', '.join(only.sources)}")
    if only.years:
        lines.append("Years: {} to {}".format(*only.years))
    lines += [f"{one.path.name}: {one.contents}" for one in done]
    lines += [
        f"dictionary.{format}: the meaning and unit of every column",
        f"sources.{format}, source_files.{format}: whom to cite, and the files that were read",
        "",
        "An empty cell is unknown, never 0.",
    ]
    if format == "csv":
        lines.append("Text that a spreadsheet could take for a formula has an apostrophe before it.")
    lines += ["", "Cite all of these. Figures can rest on the population or the life table of another source."]
    for source in sources.iter_rows(named=True):
        dates = " to ".join(dict.fromkeys(str(source[name] or "undated") for name in ("oldest_vintage", "vintage")))
        lines += ["", f"{source['source']}: {source['citation']}", f"Licence: {source['licence']}", f"Vintage: {dates}"]
    return "\n".join(lines) + "\n"
