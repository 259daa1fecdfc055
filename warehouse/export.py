"""Tables as files for other tools, with their dictionary and their sources."""

import tempfile
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from pathlib import Path

import polars as pl
from duckdb import DuckDBPyConnection

from fertility.schemas.errors import FertilityError, UsageError
from fertility.schemas.origins import SIMULATED
from fertility.warehouse import credits, file_formats, selection
from fertility.warehouse.connection import connect, frame, identifier, is_simulated
from fertility.warehouse.definitions import quoted
from fertility.warehouse.years import named_years

#: Copies of the providers' files, and the warehouse's own books. They are exported only when named.
_INTERNAL = ("raw.", "core.", "meta.")
ABOUT = "ABOUT.txt"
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


@dataclass(frozen=True)
class _Filter:
    countries: list[str]
    years: tuple[int, int] | None


def export(
    db: Path | str | None,
    directory: Path | str,
    format: str = "parquet",
    tables: Sequence[str] = (),
    countries: Sequence[str] = (),
    years: str | None = None,
    tell: Callable[[str], None] = lambda message: None,
    about: str = ABOUT,
) -> list[Exported]:
    """Write a file for each table. None of them appears until all are complete."""
    if format not in file_formats.WRITERS:
        raise UsageError(f"The format must be one of {', '.join(file_formats.WRITERS)}; not {format!r}.")
    directory = Path(directory)
    with connect(db) as connection:
        dictionary = frame(
            connection,
            """
            SELECT table_name, column_name, type, is_key, unit, meaning, method
            FROM meta.dictionary ORDER BY table_name, position NULLS FIRST
            """,
        )
        known = dictionary["table_name"].unique(maintain_order=True).to_list()
        named = selection.named_tables(known, tables)
        only = _Filter(selection.named_countries(connection, countries), named_years(years) if years else None)
        usual = [name for name in known if not name.startswith(_INTERNAL) or name == "core.country"]
        # An empty table is written if it was asked for, or if an earlier export's file would pass for it.
        even_empty = named or [name for name in usual if (directory / _file_name(name, format)).exists()]
        dictionary = dictionary.filter(pl.col("table_name").is_in(named or usual))
        if is_simulated(connection):
            tell(SIMULATED)
        try:
            directory.mkdir(parents=True, exist_ok=True)
            with tempfile.TemporaryDirectory(dir=directory, prefix=".export-") as staging:
                done = _write(connection, Path(staging), format, dictionary, only, even_empty, tell)
                Path(staging, ABOUT).rename(Path(staging, about))
                for path in sorted(Path(staging).iterdir()):
                    path.replace(directory / path.name)
        except OSError as error:
            raise FertilityError(f"Cannot write to the folder {directory}: {error.strerror or error}.") from None
    return [Exported(one.table, directory / one.path.name, one.rows, one.note) for one in done]


def files_beside(directory: Path, format: str, about: str = ABOUT) -> list[Path]:
    """What every export writes beside its tables."""
    return [directory / about, *(directory / f"{name}.{format}" for name in ("dictionary", "sources", "source_files"))]


def _file_name(table: str, format: str) -> str:
    return f"{table.replace('.', '_')}.{format}"


def _write(
    connection: DuckDBPyConnection,
    folder: Path,
    format: str,
    dictionary: pl.DataFrame,
    only: _Filter,
    even_empty: Sequence[str],
    tell: Callable[[str], None],
) -> list[Exported]:
    simulated = is_simulated(connection)

    def save(name: str, rows: pl.DataFrame, **attached: pl.DataFrame) -> Path:
        path = folder / _file_name(name, format)
        labelled = rows.with_columns(pl.lit("SIMULATED").alias(_LABEL)) if simulated else rows
        file_formats.WRITERS[format](path, labelled, attached)
        return path

    done: list[Exported] = []
    places: set[tuple[str, str]] = set()
    for (table,), described in dictionary.group_by("table_name", maintain_order=True):
        rows, notes = _rows(connection, table, described, only)
        if rows.is_empty() and table not in even_empty:
            continue
        if format == "xlsx" and rows.height * rows.width > _MANY_CELLS:
            tell(f"{table} has {rows.height:,} rows, which is slow in xlsx. --country and --year choose fewer.")
        if format == "xlsx" and rows.height > file_formats.SHEET_ROWS:
            notes.append("continues on further sheets")
        behind = credits.credited(connection, rows)
        sources = credits.sources(connection, credits.source_files(connection, behind))
        path = save(table, rows, sources=sources, dictionary=described)
        done.append(Exported(table, path, rows.height, "; ".join(notes)))
        places |= behind
    files = credits.source_files(connection, places)
    sources = credits.sources(connection, files)
    save("dictionary", dictionary.filter(pl.col("table_name").is_in([one.table for one in done])))
    save("sources", sources)
    save("source_files", files)
    (folder / "ABOUT.txt").write_text(_about(done, only, sources, format, simulated), encoding="utf-8")
    return done


def _rows(
    connection: DuckDBPyConnection, table: str, described: pl.DataFrame, only: _Filter
) -> tuple[pl.DataFrame, list[str]]:
    """The chosen rows in the order of the key, and the filters that the table has no column for."""
    columns = set(described["column_name"])
    place = next((name for name in ("country", "iso3") if name in columns), None)
    conditions, notes = ["true"], []
    if only.countries and place:
        conditions.append(f"{place} IN (SELECT unnest($countries))")
    elif only.countries:
        notes.append("all countries")
    if only.years and "year" in columns:
        conditions.append("coalesce(year BETWEEN {} AND {}, true)".format(*only.years))  # a cohort's row has no year
    elif only.years:
        notes.append("all cohorts" if "cohort" in columns else "all years")
    key = ", ".join(map(identifier, described.filter("is_key")["column_name"])) or "ALL"
    query = f"SELECT * FROM {quoted(table)} WHERE {' AND '.join(conditions)} ORDER BY {key}"
    rows = frame(connection, query, countries=only.countries)
    if only.years and {"year", "cohort"} <= columns and rows["year"].has_nulls():
        notes.append("all cohorts")
    return rows, notes


def _about(done: list[Exported], only: _Filter, sources: pl.DataFrame, format: str, simulated: bool) -> str:
    lines = ["Tables from a fertility warehouse", ""]
    if simulated:
        lines += [SIMULATED, f"The column {_LABEL} says so in every file.", ""]
    if only.countries:
        lines.append(f"Countries: {', '.join(only.countries)}")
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
