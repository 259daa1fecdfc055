"""Tables as files for other tools, with their dictionary and their sources."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from pathlib import Path

import polars as pl

from fertility.schemas.errors import FertilityError, UsageError
from fertility.schemas.origins import SIMULATED
from fertility.warehouse import file_formats
from fertility.warehouse.connection import connect
from fertility.warehouse.extract import LABEL, LISTS, Choice, Extract, check_is_path
from fertility.warehouse.replacing import replacing_in

ABOUT = "ABOUT.txt"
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
    check_is_path(directory, "Name a folder, or deliver to PostgreSQL with `database` in an [[export]] of the project.")
    directory = Path(directory)
    with connect(db) as connection:
        extract = Extract.of(connection, Choice(tables, countries, sources, years, unprotected), tell)
        # An empty table is written if it was asked for, or if an earlier export's file would pass for it.
        even_empty = [
            stem
            for stem, table in extract.tables.items()
            if tables or not table.is_ours or (directory / f"{stem}.{format}").exists()
        ]
        try:
            with replacing_in(directory) as folder:
                done, cited = _write(extract, folder, format, even_empty, tell)
                (folder / about).write_text(_about(extract, done, cited, format), encoding="utf-8")
        except OSError as error:
            raise FertilityError(f"Cannot write to the folder {directory}: {error.strerror or error}.") from None
    return [replace(one, path=directory / one.path.name) for one in done]


def files_beside(directory: Path, format: str, about: str = ABOUT) -> list[Path]:
    """What every export writes beside its tables."""
    return [directory / about, *(directory / f"{name}.{format}" for name in LISTS)]


def _write(
    extract: Extract, folder: Path, format: str, even_empty: Sequence[str], tell: Callable[[str], None]
) -> tuple[list[Exported], pl.DataFrame]:
    """Write the tables and the lists beside them. Returns what was written, and the sources to cite."""
    write = file_formats.WRITERS[format]
    done: list[Exported] = []
    populations: set[tuple[str, str]] = set()
    for stem, table in extract.tables.items():
        taken, path = extract.take(table, flat=format != "parquet"), folder / f"{stem}.{format}"
        rows, notes = taken.rows, taken.notes
        if rows.is_empty() and stem not in even_empty:
            continue
        if format == "xlsx" and rows.height * rows.width > _MANY_CELLS:
            tell(f"{table.name} has {rows.height:,} rows, which is slow in xlsx. --country and --year choose fewer.")
        if format == "xlsx" and rows.height > file_formats.SHEET_ROWS:
            notes.append("continues on further sheets")
        own = extract.lists([table], taken.populations)
        write(path, rows, {name: own[name] for name in ("sources", "dictionary")})
        done.append(Exported(table.name, path, rows.height, "; ".join(notes)))
        populations |= taken.populations
    lists = extract.lists((extract.tables[one.path.stem] for one in done), populations)
    for name, rows in lists.items():
        write(folder / f"{name}.{format}", extract.labelled(rows), {})
    return done, lists["sources"]


def _about(extract: Extract, done: list[Exported], sources: pl.DataFrame, format: str) -> str:
    only = extract.only
    lines = ["Tables from a fertility warehouse", extract.credits.made_by, ""]
    if extract.is_simulated:
        lines += [SIMULATED, f"The column {LABEL} says so in every file.", ""]
    if extract.guard.lifted:
        lines += [
            f"CONFIDENTIAL: nothing is hidden of the source {', '.join(extract.guard.lifted)}. Do not publish.",
            "",
        ]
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
        "An empty cell is unknown or hidden, never 0.",
        "`fertility verify` checks a set of input files against the checksums of this export.",
    ]
    if format == "csv":
        lines.append("Text that a spreadsheet could take for a formula has an apostrophe before it.")
    lines += ["", "Cite all of these. Figures can rest on the population or the life table of another source."]
    for source in sources.iter_rows(named=True):
        dates = " to ".join(dict.fromkeys(str(source[name] or "undated") for name in ("oldest_vintage", "vintage")))
        lines += ["", f"{source['source']}: {source['citation']}", f"Licence: {source['licence']}", f"Vintage: {dates}"]
    return "\n".join(lines) + "\n"
