"""HFD's monthly series, the Short-Term Fertility Fluctuations: a row a year, with births and a TFR for each month."""

import polars as pl

from fertility.sources.formats import MISSING, Grid
from fertility.sources.mapping import Mapping
from fertility.sources.providers.human_databases.coded_tables import table_with, tidy_table
from fertility.sources.reading import File, NotNeeded

_MONTHS = (
    *("January", "February", "March", "April", "May", "June"),
    *("July", "August", "September", "October", "November", "December"),
)
_OTHERS = ("UNK", "TOT", *(f"TFR{month}" for month in _MONTHS), "TFRTOT")


def grids(file: File, mapping: Mapping) -> list[Grid] | NotNeeded | None:
    if not (grid := table_with(file, ("CountryCode", "Area", "Year", *_MONTHS), _OTHERS)):
        return None
    if "TOT" not in grid.columns:  # its births are smoothed, and no counts
        return NotNeeded("seasonally adjusted monthly series")
    known = pl.sum_horizontal((~pl.col(month).str.to_lowercase().is_in(MISSING)).fill_null(False) for month in _MONTHS)
    of_year = [name for name in ("TOT", "TFRTOT") if name in grid.columns]
    whole_years = grid.cells.with_columns(pl.when(known.is_in([0, 12])).then(name) for name in of_year)
    figures = [name for name in (*_MONTHS, *_OTHERS) if name in grid.columns]
    return [tidy_table(grid.having(whole_years), "stff", ("CountryCode", "Year"), figures)]
