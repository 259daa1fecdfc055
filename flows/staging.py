"""Holding parsed rows until their countries' turn: in memory while they are few, and then on disk."""

import itertools
from collections.abc import Set
from dataclasses import dataclass
from pathlib import Path

import polars as pl

from fertility.schemas import frames, raw
from fertility.schemas.ordering import ordered
from fertility.schemas.table import Table

_ROWS_IN_MEMORY = 5_000_000


@dataclass
class Piece:
    """One file's rows for one raw table."""

    table: type[Table]
    #: How many rows each country has. On disk they lie in this order.
    rows: dict[str, int]
    content: pl.DataFrame | Path

    def of(self, countries: Set[str]) -> pl.DataFrame | None:
        """The rows of some countries, if it has any."""
        wanted = self.rows.keys() & countries
        if not wanted:
            return None
        if isinstance(self.content, Path):
            ends = dict(zip(self.rows, itertools.accumulate(self.rows.values()), strict=True))
            start, end = min(ends[name] - self.rows[name] for name in wanted), max(ends[name] for name in wanted)
            rows = pl.scan_parquet(self.content, glob=False).slice(start, end - start).collect(engine="in-memory")
        else:
            rows = self.content
        is_exact = rows.height == sum(self.rows[name] for name in wanted)
        return rows if is_exact else rows.filter(pl.col("country").is_in(sorted(wanted)))

    def let_go(self) -> None:
        """Free the rows, once all countries have had their turn. The places are few, and are asked for again."""
        if self.table is not raw.Places:
            self.content = frames.empty(self.table)


class Stage:
    def __init__(self, folder: Path) -> None:
        self._folder = folder
        self._held = self._files = 0

    def hold(self, table: type[Table], rows: pl.DataFrame) -> Piece:
        countries = rows["country"]
        codes = countries.to_physical()
        is_one = codes.min() == codes.max()
        counts = {countries[0]: rows.height} if is_one else dict(sorted(countries.value_counts().iter_rows()))
        if table is raw.Places or self._held + rows.height <= _ROWS_IN_MEMORY:
            self._held += rows.height
            return Piece(table, counts, rows)
        self._files += 1
        file = self._folder / f"piece-{self._files}.parquet"
        with file.open("wb") as stream:
            (rows if is_one else ordered(rows, "country")).write_parquet(
                stream, compression="lz4", statistics=False, row_group_size=100_000
            )
        return Piece(table, counts, file)
