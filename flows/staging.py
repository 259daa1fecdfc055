"""The rows that one task leaves for another: Parquet files in a folder that every worker can reach."""

from collections.abc import Mapping, Set
from dataclasses import dataclass
from itertools import accumulate
from pathlib import Path
from uuid import uuid4

import polars as pl

from fertility.schemas.table import Table

#: Where all tasks run in one process, the first bytes stay in memory. That spares HFD and HMD a seventh of their time.
_BYTES_IN_MEMORY = 400 << 20
#: So few rows travel with a task's result, since a file would cost more.
_FEW_ROWS = 1_000


@dataclass
class Staged:
    """The rows of one table."""

    content: pl.DataFrame | Path
    #: How many rows each country has, if they were staged by country. In a file they lie in this order.
    sizes: dict[str, int]

    @property
    def is_file(self) -> bool:
        return isinstance(self.content, Path)

    def read(self) -> pl.DataFrame:
        return pl.read_parquet(self.content, glob=False) if isinstance(self.content, Path) else self.content

    def read_countries(self, countries: Set[str]) -> pl.DataFrame:
        """The rows of some countries, of which at least one is among `sizes`."""
        wanted, rows = self.sizes.keys() & countries, self.content
        if isinstance(rows, Path):
            ends = dict(zip(self.sizes, accumulate(self.sizes.values()), strict=True))
            start, end = min(ends[name] - self.sizes[name] for name in wanted), max(ends[name] for name in wanted)
            rows = pl.scan_parquet(rows, glob=False).slice(start, end - start).collect(engine="in-memory")
        is_exact = rows.height == sum(self.sizes[name] for name in wanted)
        return rows if is_exact else rows.filter(pl.col("country").is_in(sorted(wanted)))

    def discard(self) -> None:
        """Free the memory or the disk, once the last task has read the rows."""
        if isinstance(self.content, Path):
            self.content.unlink(missing_ok=True)
        self.content = pl.DataFrame()


class Staging:
    def __init__(self, folder: Path, *, for_workers: bool = False) -> None:
        self.folder = folder
        self._room_in_memory = 0 if for_workers else _BYTES_IN_MEMORY

    def put(self, rows: pl.DataFrame, *, by_country: bool = False) -> Staged:
        """Rows that are put `by_country` can be read a few countries at a time. Each country's keep their order."""
        sizes = dict(sorted(rows["country"].value_counts().rows())) if by_country else {}
        self._room_in_memory -= rows.estimated_size()
        if self._room_in_memory >= 0 or rows.height <= _FEW_ROWS:
            return Staged(rows, sizes)
        rows = rows.sort("country", maintain_order=True) if by_country else rows
        file = self.folder / f"{uuid4().hex}.parquet"  # a task that is run again writes over nothing
        with file.open("wb") as stream:
            rows.write_parquet(stream, compression="lz4", statistics=False, row_group_size=100_000)
        return Staged(file, sizes)


def holding(rows: Mapping[type[Table], list[Staged]], countries: Set[str]) -> dict[type[Table], list[Staged]]:
    """The parts that have rows of some countries, for each table that has any."""
    found = {table: [part for part in parts if not countries.isdisjoint(part.sizes)] for table, parts in rows.items()}
    return {table: parts for table, parts in found.items() if parts}


def rows_of(parts: list[Staged], countries: Set[str]) -> pl.DataFrame:
    """The rows of some countries, from the parts of one table that `holding` has found."""
    return pl.concat(part.read_countries(countries) for part in parts)
