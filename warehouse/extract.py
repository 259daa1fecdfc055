"""What an export takes from the warehouse, whether it goes to files or to a database."""

import re
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass

import polars as pl

from fertility.schemas.errors import FertilityError, UsageError
from fertility.schemas.origins import SIMULATED
from fertility.warehouse import selection
from fertility.warehouse.confidential import Guard
from fertility.warehouse.connection import Connection, is_simulated
from fertility.warehouse.contents import Held, called, held_tables
from fertility.warehouse.credits import Credits
from fertility.warehouse.filtering import Filter, chosen_rows
from fertility.warehouse.folders import without_folders

#: The lists that go with every export, and what each holds.
LISTS = {
    "dictionary": "The meaning and unit of every column.",
    "sources": "Whom to cite, and the version and the run of fertility that made the tables.",
    "source_files": "The files that were read, with their checksums.",
}
#: The column that says so in each table of simulated data.
LABEL = "data_status"
#: Copies of the providers' files, and the warehouse's own books. They are exported only when named.
_INTERNAL = ("raw", "core", "meta")
#: Of the warehouse's books, these hold no path.
_WITHOUT_PATHS = ("meta.dictionary", "meta.lineage")
_DICTIONARY = dict.fromkeys(("table_name", "column_name", "type", "is_key", "unit", "meaning", "method"), pl.String)


@dataclass(frozen=True)
class Choice:
    """The user's words. Whatever is left empty chooses all."""

    tables: Sequence[str] = ()
    countries: Sequence[str] = ()
    sources: Sequence[str] = ()
    years: str | None = None
    unprotected: bool = False


@dataclass(frozen=True)
class Taken:
    rows: pl.DataFrame
    #: What a reader should know, such as a filter that could not apply.
    notes: list[str]
    #: The populations that the rows rest on.
    populations: set[tuple[str, str]]


@dataclass(frozen=True)
class Extract:
    connection: Connection
    guard: Guard
    only: Filter
    #: By the name of their file, without its ending, or of their table in a database.
    tables: dict[str, Held]
    credits: Credits
    is_simulated: bool

    @classmethod
    def of(cls, connection: Connection, choice: Choice, tell: Callable[[str], None]) -> "Extract":
        known = held_tables(connection)
        wanted = selection.named_tables(known, choice.tables) or list(filter(_is_result, known))
        only = Filter.of(connection, choice.countries, choice.sources, choice.years)
        guard = Guard.of(connection, unprotected=choice.unprotected)
        tables = _by_stem(_allowed(wanted, choice.tables, guard, tell))
        if simulated := is_simulated(connection):
            tell(SIMULATED)
        credits = Credits.of(connection, with_unused=any(table.schema == "raw" for table in wanted))
        return cls(connection, guard, only, tables, credits, simulated)

    def take(self, table: Held, *, flat: bool) -> Taken:
        """With `flat`, a value that no cell of a spreadsheet can hold is given as text."""
        rows, notes = chosen_rows(self.connection, self.guard, table, self.only, flat=flat)
        if any(name.startswith("meta.") and name not in _WITHOUT_PATHS for name in self.guard.origins(table.name)):
            rows = _without_paths(self.connection, rows)
        return Taken(self.labelled(rows), notes, self.credits.behind(rows, or_any=not table.is_ours))

    def lists(self, tables: Iterable[Held], populations: Iterable[tuple[str, str]]) -> dict[str, pl.DataFrame]:
        """The `LISTS` of some tables and the populations behind them."""
        entries = [entry for table in tables for entry in table.entries]
        files = self.credits.files(populations)
        found = (pl.DataFrame(entries, _DICTIONARY | {"is_key": pl.Boolean}), self.credits.sources(files), files)
        return dict(zip(LISTS, found, strict=True))

    def labelled(self, rows: pl.DataFrame) -> pl.DataFrame:
        return rows.with_columns(pl.lit("SIMULATED").alias(LABEL)) if self.is_simulated else rows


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
    if any(map(guard.narrows, tables)):
        tell(
            f"The source {', '.join(guard.sources)} is confidential, so its figures leave only in publication's tables."
        )
    return [table for table in tables if not guard.refusal(table)]


def _by_stem(tables: list[Held]) -> dict[str, Held]:
    taken = {name: f"the list of {name.replace('_', ' ')}" for name in LISTS}
    stems = {}
    for table in tables:
        stem = re.sub(r"[^\w -]", "_", table.name)
        if other := taken.get(stem.lower()):
            raise UsageError(f"{table.name} would be written to the same file as {other}. Rename it, or leave it out.")
        taken[stem.lower()], stems[stem] = table.name, table
    return stems


def _without_paths(connection: Connection, rows: pl.DataFrame) -> pl.DataFrame:
    """A run's request is little but paths, some of them to folders, so it goes altogether."""
    shortened = without_folders(connection)
    for name in rows.select(pl.col(pl.String)).columns:
        texts = {text: shortened(text) for text in rows[name].drop_nulls().unique() if re.search(r"[/\\]", text)}
        rows = rows.with_columns(rows[name].clear(rows.height) if name == "request" else rows[name].replace(texts))
    return rows


def check_is_path(given: object, advice: str) -> None:
    """Refuse an address where a file or a folder belongs. It is not repeated, as it may hold a password."""
    if re.search(r"^[A-Za-z][\w+.:-]+:/|\b(dbname|password)=", str(given)):
        raise UsageError(f"That is an address, not a path on this computer. {advice}")
