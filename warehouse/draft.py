"""The next warehouse, while it is being built beside the current one.

polars is imported late, so that DuckDB makes the tables meanwhile.
"""

import glob
import threading
from collections.abc import Callable, Collection, Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import TYPE_CHECKING

import duckdb

from fertility.schemas import meta
from fertility.schemas.catalog import LAYERS, stored_columns, tables
from fertility.schemas.errors import FertilityError
from fertility.schemas.table import Table
from fertility.warehouse import analysts, definitions
from fertility.warehouse.connection import Connection, blank, frame, literal
from fertility.warehouse.publish import Writer

if TYPE_CHECKING:
    from polars import DataFrame

#: What the draft and the warehouse that it replaces are attached as.
NEW, OLD = "draft", "old"
#: An insert compresses each full group of rows as it goes. What is left over waits for a checkpoint, which stops all
#: other work, and DuckDB's usual group is larger than most of our tables.
_ROW_GROUP = 32_768
#: Lists take three times their size while they are inserted, so they go in so many rows at a time.
_ROWS_OF_LISTS = 1_000
#: What DuckDB may use, and what it may keep of that after a checkpoint.
_MEMORY, _KEPT = "2GB", "256MB"


class _Stream:
    """Shows DuckDB only a frame's Arrow stream. Given the frame itself, it would go through pyarrow."""

    def __init__(self, rows: "DataFrame") -> None:
        self._rows = rows

    def __arrow_c_stream__(self, requested_schema: object = None) -> object:
        return self._rows.__arrow_c_stream__(requested_schema)


def fetch(connection: Connection, table: type[Table], condition: str = "true") -> "DataFrame":
    """A stored table as a frame."""
    from fertility.schemas.frames import unfolded

    return unfolded(table, frame(connection, f"FROM {table.full_name} WHERE {condition}"))


def as_stored(table: type[Table], rows: "DataFrame", countries: "DataFrame | None") -> "DataFrame":
    """Validate a table's rows, and give them the form that the warehouse stores. Every stored frame passes here."""
    import polars as pl

    from fertility.schemas.frames import folded
    from fertility.schemas.validation import violation

    if found := violation(table, rows):
        raise FertilityError(f"The table {table.full_name} is not valid: {found.cause}.")
    stored = folded(table, rows)
    if countries is None or "country" not in stored or "iso3" in stored:
        return stored
    codes = countries.select("source", "country", pl.col("iso3").cast(pl.Categorical))
    return stored.join(codes, on=["source", "country"], how="left", maintain_order="left")


def among(values: Collection[str], column: str = "country") -> str:
    """The condition for the rows that have one of some values."""
    return f"{column} IN ({', '.join(map(literal, sorted(values)))})" if values else "false"


class Draft:
    """A copy of the warehouse, or an empty one, that several threads fill."""

    def __init__(self, file: Path, replaces: Path | None) -> None:
        self._connection = blank()
        self._is_copy = replaces is not None
        self._lock = threading.Lock()
        self._cursors: set[Connection] = set()
        # Without the storage version no DuckDB 1.x client could open the file. A crash discards a draft, so no log.
        # A vacuum would rewrite rows to pack them closer: 6 s after one country's change among all providers' files.
        options = f"RECOVERY_MODE no_wal_writes, ROW_GROUP_SIZE {_ROW_GROUP}"
        options += "" if replaces else ", STORAGE_VERSION 'v1.0.0'"
        self._connection.execute(
            f"""
            SET threads = 1;
            SET python_enable_replacements = false;
            SET storage_compatibility_version = 'v1.0.0';
            SET temp_directory = {literal(file.parent / "spill")};
            SET memory_limit = '{_MEMORY}';
            SET checkpoint_threshold = '1GB';
            SET max_vacuum_tasks = 0;
            SET write_buffer_row_group_count = 1;
            SET disabled_compression_methods = 'fsst,alprd,zstd';
            ATTACH {literal(file)} AS {NEW} ({options});
            USE {NEW};
            {";".join(f"CREATE SCHEMA IF NOT EXISTS {layer}" for layer in LAYERS)}
            """
        )
        self._our_path, self._set_aside = analysts.built_ins_path(self._connection), analysts.SetAside()
        if replaces:
            self._connection.execute(f"ATTACH {literal(replaces)} AS {OLD} (TYPE DUCKDB, READ_ONLY)")
            with self.cursor() as cursor:
                self._set_aside = analysts.set_aside(cursor, NEW)
        else:
            self._create_tables()

    @contextmanager
    def cursor(self, *, as_analyst: bool = False) -> Iterator[Connection]:
        """A connection for one thread. An analyst's macros come before DuckDB's functions only in their own SQL."""
        with self._lock:
            cursor = self._connection.cursor()
            self._cursors.add(cursor)
        try:
            yield cursor.execute(f"USE {NEW}" if as_analyst else self._our_path)
        finally:
            with self._lock:
                self._cursors.remove(cursor)
                cursor.close()

    def _create_tables(self, kept: Collection[str] = ()) -> None:
        definitions.create_ours(self._connection, kept, is_copy=self._is_copy)

    def start_afresh(self, *, is_same_code: bool = False) -> None:
        """Empty our tables in a copy, and make them as they are declared today. All else stays as it is."""
        with self.cursor() as cursor:
            kept = definitions.clear_ours(cursor, NEW, is_same_code=is_same_code)
        self.checkpoint()  # frees the old tables' blocks for the new ones
        self._create_tables(kept)

    def write(
        self, table: type[Table], rows: "DataFrame", replacing: str | None = None, countries: "DataFrame | None" = None
    ) -> None:
        """Validate and insert rows, in place of those that meet a condition. `countries` is core.country."""
        if replacing and replacing != "false":
            with self.cursor() as cursor:
                cursor.execute(f"DELETE FROM {table.full_name} WHERE {replacing}")
        if not rows.is_empty():
            self.insert(table, as_stored(table, rows, countries))

    def insert(self, table: type[Table], rows: "DataFrame | Path") -> None:
        """Insert what `as_stored` gave, from a frame or a Parquet file."""
        insert = f"INSERT INTO {table.full_name} BY NAME FROM"
        with self.cursor() as cursor:
            if isinstance(rows, Path):
                cursor.execute(f"{insert} read_parquet({literal(glob.escape(str(rows)))}, hive_partitioning = false)")
                return
            for piece in rows.iter_slices(_ROWS_OF_LISTS) if table.listed else [rows]:
                cursor.register("incoming", _Stream(piece)).execute(f"{insert} incoming")

    def filled_tables(self) -> set[str]:
        """Those of our tables that have rows."""
        query = " UNION ALL ".join(f"(SELECT {literal(name)} FROM {name} LIMIT 1)" for name in tables())
        with self.cursor() as cursor:
            return {name for (name,) in cursor.execute(query).fetchall()}

    def carry_over(self, table: type[Table], condition: str = "true", database: str = OLD) -> None:
        """Copy a table's rows from another attached warehouse, in the columns that both have."""
        ours = f"COLUMNS(lambda name: name IN ({', '.join(map(literal, stored_columns(table)))}))"
        name = table.full_name
        with self.cursor() as cursor:
            cursor.execute(f"INSERT INTO {name} BY NAME SELECT {ours} FROM {database}.{name} WHERE {condition}")

    def restore_indexes(self, run_id: int) -> None:
        """Make the analysts' indexes again, and record each that no longer fits among the run's findings."""
        from fertility.schemas.frames import from_rows

        with self.cursor(as_analyst=True) as cursor:
            lost = [row | {"run_id": run_id} for row in analysts.restore_indexes(cursor, self._set_aside)]
        self.write(meta.Finding, from_rows(meta.Finding, lost))

    def checkpoint(self) -> None:
        """Compress and write all rows so far. DuckDB would keep them in memory, until it reaches its limit."""
        self._connection.execute(f"CHECKPOINT {NEW}")
        with suppress(duckdb.OutOfMemoryException):  # where it cannot let go of so much, its limit stays
            self._connection.execute(f"SET memory_limit = '{_KEPT}'; SET memory_limit = '{_MEMORY}'")

    def use_all_cores(self) -> None:
        """An insert is cheapest on one core, beside the other steps. A query over all countries is not."""
        self._connection.execute("RESET threads")

    def finish(self) -> None:
        """Write everything into the file. Closing alone would hide a full disk."""
        self._connection.execute(f"CHECKPOINT {NEW}; USE memory; DETACH {NEW}")

    def close(self) -> None:
        with self._lock:
            for cursor in self._cursors:  # after an interrupt, a user's query may still be running
                cursor.interrupt()
        self._connection.close()


@contextmanager
def drafting(writer: Writer) -> Iterator[Callable[[], Draft]]:
    """Prepare a draft while the caller reads files. Calling the result waits for it; until then leave `writer` be.

    It starts as a copy of the warehouse, so that all that analysts made in it carries over as it is.
    """

    def prepared() -> Draft:
        if writer.state.exists:
            writer.copy_current(writer.draft)
        return Draft(writer.draft, writer.current_file if writer.state.exists else None)

    with ThreadPoolExecutor(1, "draft") as pool:
        draft = pool.submit(prepared)
        try:
            yield draft.result
        finally:
            if not draft.exception():
                draft.result().close()
