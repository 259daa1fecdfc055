"""Parquet files."""

from dataclasses import replace

import polars as pl

from fertility.sources import limits
from fertility.sources.formats.grid import About, Grid, UnclearError, named_grid, number_text, stretches
from fertility.sources.reading import File

#: The row numbers that pandas stores beside a frame.
_PANDAS_INDEX = "__index_level_0__"


def is_parquet(file: File) -> bool:
    return file.head.startswith(b"PAR1")


def grid(file: File, sample: int | None = None) -> Grid:
    """A row's line is its number, with the header as the first."""
    try:
        rows = pl.scan_parquet(file.content, glob=False, hive_partitioning=False, row_index_name="\0line")
        height, width = rows.select(pl.len()).collect().item(), len(rows.collect_schema()) - 1
        parts = stretches(height, sample)
        if is_sample := len(parts) > 1:
            rows = pl.concat(rows.slice(*part) for part in parts)
        elif height * width > limits.CELLS:
            raise file.error(f"the table has more than the limit of {limits.CELLS:,} cells. Select less of it.")
        numbers, *columns = rows.collect(engine="in-memory").get_columns()
    except (pl.exceptions.PolarsError, pl.exceptions.PanicException, OSError):
        raise file.error("this Parquet file is damaged or cut off. Save or download it again.") from None
    cells = {
        one.name: _texts(file, one) for one in columns if not (one.name == _PANDAS_INDEX and one.dtype.is_integer())
    }
    return replace(named_grid(file, cells, numbers + 2).tidy(About(), 1), is_sample=is_sample)


def _texts(file: File, column: pl.Series) -> pl.Series:
    if column.dtype.is_nested() or column.dtype in (pl.Binary, pl.Duration):
        cause = f"the column {column.name!r} holds {column.dtype}, not labels or figures. Save the table without it."
        raise UnclearError(file.label, cause)
    if column.dtype.is_float():
        column = column.fill_nan(None)
    if column.dtype.is_float() or column.dtype.is_decimal():
        return pl.select(number_text(pl.lit(column))).to_series()
    if column.dtype == pl.Datetime:
        return column.dt.to_string("%Y-%m-%d %H:%M:%S").str.strip_suffix(" 00:00:00")
    return column.cast(pl.String)
