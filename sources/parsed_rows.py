"""Holding parsed rows until their countries' turn: in memory while they are few, and then on disk."""

import itertools
from collections import defaultdict
from collections.abc import Mapping, Set
from dataclasses import dataclass
from pathlib import Path

import polars as pl

from fertility.schemas import raw
from fertility.schemas.catalog import workload
from fertility.schemas.ordering import ordered, part_numbers
from fertility.schemas.table import Table

_ROWS_IN_MEMORY = 2_500_000
_YEARS = pl.col("year").max() - pl.col("year").min() + 1


@dataclass(frozen=True)
class _Chunk:
    #: How many rows each country has. On disk they lie in this order.
    sizes: dict[str, int]
    content: pl.DataFrame | Path

    def of(self, countries: Set[str]) -> pl.DataFrame | None:
        wanted = self.sizes.keys() & countries
        if not wanted:
            return None
        rows = self.content
        if isinstance(rows, Path):
            ends = dict(zip(self.sizes, itertools.accumulate(self.sizes.values()), strict=True))
            start, end = min(ends[name] - self.sizes[name] for name in wanted), max(ends[name] for name in wanted)
            rows = pl.scan_parquet(rows, glob=False).slice(start, end - start).collect(engine="in-memory")
        is_exact = rows.height == sum(self.sizes[name] for name in wanted)
        return rows if is_exact else rows.filter(pl.col("country").is_in(sorted(wanted)))


class ParsedRows:
    """The rows of many files for each raw table. The column `load` has the number of a row's file."""

    def __init__(self, folder: Path) -> None:
        self._folder = folder
        self._chunks: dict[type[Table], list[_Chunk]] = defaultdict(list)
        self._in_memory = 0
        #: The `workload` of the rows that each load has of each country.
        self.sizes: list[tuple[int, str, int]] = []

    def add(self, table: type[Table], parts: Mapping[int, pl.DataFrame]) -> None:
        loads = pl.Series("load", list(parts), pl.UInt32)[part_numbers([part.height for part in parts.values()])]
        rows = pl.concat(parts.values()).with_columns(loads)
        rows = rows.rechunk() if len(parts) > 100 else rows  # every later step would pay for each small file
        counted = rows.group_by("load", "country").agg(pl.len(), years=_YEARS if "year" in rows else 0)
        self.sizes += [(load, country, workload(table, n, years or 0)) for load, country, n, years in counted.rows()]
        sizes = dict(sorted(counted.group_by("country").agg(pl.col("len").sum()).rows()))
        if table is raw.Places or self._in_memory + rows.height <= _ROWS_IN_MEMORY:
            self._in_memory += rows.height
            self._chunks[table].append(_Chunk(sizes, rows))
            return
        file = self._folder / f"{table.full_name}-{len(self._chunks[table])}.parquet"
        with file.open("wb") as stream:
            ordered(rows, "country").write_parquet(stream, compression="lz4", statistics=False, row_group_size=100_000)
        self._chunks[table].append(_Chunk(sizes, file))

    def of(self, table: type[Table], countries: Set[str]) -> pl.DataFrame | None:
        """The rows of some countries, if there are any."""
        parts = [rows for chunk in self._chunks.get(table, ()) if (rows := chunk.of(countries)) is not None]
        return pl.concat(parts) if parts else None

    def clear(self) -> None:
        """Free the rows, once all countries have had their turn."""
        self._chunks.clear()
