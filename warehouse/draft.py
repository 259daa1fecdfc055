"""The next warehouse, while it is being built beside the current one.

polars is imported late, so that DuckDB makes the tables meanwhile.
"""

import os
import threading
from collections.abc import Callable, Collection, Iterable, Iterator
from concurrent.futures import Future, ThreadPoolExecutor
from contextlib import closing, contextmanager
from pathlib import Path
from typing import TYPE_CHECKING, Any

from fertility.schemas.catalog import stored_columns
from fertility.schemas.table import Table
from fertility.warehouse import definitions
from fertility.warehouse.connection import Connection, blank, frame, literal
from fertility.warehouse.publish import Writer

if TYPE_CHECKING:
    from polars import DataFrame

#: What the draft and the warehouse that it replaces are attached as.
NEW, OLD = "draft", "old"
#: An insert compresses each full group of rows as it goes. What is left over waits for a checkpoint, which stops all
#: other work, and DuckDB's usual group is larger than most of our tables.
_ROW_GROUP = 32_768


class _Stream:
    """Shows DuckDB only a frame's Arrow stream. Given the frame itself, it would ask for pyarrow."""

    def __init__(self, rows: "DataFrame") -> None:
        self._rows = rows

    def __arrow_c_stream__(self, requested_schema: object = None) -> object:
        return self._rows.__arrow_c_stream__(requested_schema)


def fetch(connection: Connection, table: type[Table], query: str) -> "DataFrame":
    """A query's rows as a frame of a table."""
    from fertility.schemas.frames import unfolded

    return unfolded(table, frame(connection, query))


def among(countries: Collection[str]) -> str:
    """The condition for the rows of some countries."""
    return f"country IN ({', '.join(map(literal, sorted(countries)))})" if countries else "false"


class Draft:
    """Writes happen on threads of their own, so that the next table is computed meanwhile.

    An append is cheapest on one core, so until `widen` a statement has one, and appends to different tables run side
    by side. Any other statement waits for all before it, and all after it wait for it.
    """

    def __init__(self, file: Path) -> None:
        self._connection = blank()
        self._threads = ThreadPoolExecutor(min(os.cpu_count() or 1, 4), "draft")
        self._cursors = threading.Lock()
        self._pending: list[Future[Any]] = []
        self._last_statement: list[Future[Any]] = []
        self._last_append: dict[type[Table], list[Future[Any]]] = {}
        self._is_copy = file.exists()
        # Without the storage version no DuckDB 1.x client could open the file. A crash discards a draft, so no log.
        options = f"RECOVERY_MODE no_wal_writes, ROW_GROUP_SIZE {_ROW_GROUP}"
        options += "" if self._is_copy else ", STORAGE_VERSION 'v1.0.0'"
        self._connection.execute(
            f"""
            SET threads = 1;
            SET storage_compatibility_version = 'v1.0.0';
            SET temp_directory = {literal(file.parent / "spill")};
            SET memory_limit = '2GB';
            SET checkpoint_threshold = '1GB';
            SET write_buffer_row_group_count = 1;
            SET disabled_compression_methods = 'fsst,alprd,zstd';
            ATTACH {literal(file)} AS {NEW} ({options});
            USE {NEW}
            """
        )

    def _after(self, earlier: list[Future[Any]], work: Callable[[], object]) -> list[Future[Any]]:
        def in_turn() -> object:
            for future in earlier:
                future.result()
            return work()

        self._pending.append(self._threads.submit(in_turn))
        return self._pending[-1:]

    def _later(self, work: Callable[[], object]) -> None:
        self._last_statement = self._after(list(self._pending), work)

    def _cursor(self) -> Connection:
        with self._cursors:
            return self._connection.cursor().execute(f"USE {NEW}")

    def select(self, query: str, inputs: Iterable[type[Table]]) -> Callable[[], "DataFrame"]:
        """Start a query as soon as the tables that it reads are written. Calling the result waits for its rows."""

        def work() -> "DataFrame":
            with self._cursor() as cursor:
                return frame(cursor, query)

        writes = [future for table in inputs for future in self._last_append.get(table, [])]
        return self._after(self._last_statement + writes, work)[0].result

    def catch_up(self, backlog: int) -> None:
        """Wait until no more than so many writes hold their rows in memory."""
        while len(self._pending) > backlog:
            self._pending.pop(0).result()

    def settled(self) -> Connection:
        """The connection, once all writes so far have happened."""
        self.catch_up(0)
        return self._connection

    def empty_ours(self) -> None:
        """Start our tables afresh. Everything of the analysts' stays as the copy has it."""

        def work() -> None:
            if self._is_copy:
                definitions.drop_ours(self._connection, NEW)
                self._connection.execute("CHECKPOINT")  # frees the old tables' blocks for the new ones
            # New tables have no holes. Each checkpoint would only rewrite the last batch's rows to pack them closer.
            self._connection.execute("SET max_vacuum_tasks = 0")
            self._connection.execute("SET enable_optimizer = false; BEGIN")  # it would go over a thousand comments
            definitions.create_tables(self._connection)
            definitions.create_views_and_macros(self._connection)
            self._connection.execute("COMMIT; RESET enable_optimizer")

        self._later(work)

    def delete(self, table: type[Table], condition: str = "true") -> None:
        self.execute(f"DELETE FROM {table.full_name} WHERE {condition}")

    def append(self, table: type[Table], new: "DataFrame", isos: "DataFrame | None" = None) -> None:
        """Add rows. `isos` gives the `iso3` of each source and country."""
        from fertility.schemas.frames import folded
        from fertility.schemas.ordering import looked_up

        def work() -> None:
            rows = folded(table, new)
            if isos is not None and "country" in rows and "iso3" not in rows:
                rows = looked_up(rows, isos, ("source", "country"))
            with self._cursor() as cursor:
                cursor.register("incoming", _Stream(rows))
                cursor.execute(f"INSERT INTO {table.full_name} BY NAME FROM incoming")

        if not new.is_empty():
            self._last_append[table] = self._after(self._last_statement + self._last_append.get(table, []), work)

    def execute(self, statement: str, **frames: "DataFrame") -> None:
        """Run a statement that may read the given frames by their names."""

        def work() -> None:
            for name, rows in frames.items():
                self._connection.register(name, _Stream(rows))
            self._connection.execute(statement)
            for name in frames:
                self._connection.unregister(name)

        self._later(work)

    def flush(self) -> None:
        """Compress and write all rows so far. DuckDB's own moment for that might be when everything waits for it."""
        self.execute(f"CHECKPOINT {NEW}")

    def widen(self) -> None:
        """From here on, let one statement use all cores."""
        self.execute("RESET threads")

    def attach_old(self, file: Path) -> None:
        """Make another warehouse readable as `old`."""
        self.execute(f"ATTACH {literal(file)} AS {OLD} (TYPE DUCKDB, READ_ONLY)")

    def carry_over(self, table: type[Table], condition: str = "true", database: str = OLD) -> None:
        """Copy a table's rows from another attached warehouse, in the columns that both have."""
        ours = f"COLUMNS(lambda name: name IN ({', '.join(map(literal, stored_columns(table)))}))"
        self.execute(
            f"INSERT INTO {table.full_name} BY NAME SELECT {ours} FROM {database}.{table.full_name} WHERE {condition}"
        )

    def finish(self) -> None:
        """Write everything into the file. Closing alone would hide a full disk."""
        self.settled().execute(f"CHECKPOINT {NEW}; USE memory; DETACH {NEW}")

    def close(self) -> None:
        self._threads.shutdown(cancel_futures=True)
        self._connection.close()


@contextmanager
def drafting(writer: Writer) -> Iterator[Draft]:
    """A draft that starts as a copy of the warehouse, so that all that analysts made in it carries over as it is."""
    if writer.state.exists:
        writer.copy_current(writer.draft)
    with closing(Draft(writer.draft)) as draft:
        yield draft
