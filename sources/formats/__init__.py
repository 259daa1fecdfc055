"""Bytes to cells, with a module for each file format. Nothing here knows what a table means.

rows = first_rows(file)                   # to recognise the file, and to find its header
table = grids(file)[0].below(header_row)  # the columns by name, with `line`
frame = numbers(table, ["1990", "1991"])
"""

from fertility.sources.formats.figures import MISSING, numbers
from fertility.sources.formats.grid import About, Grid, Place, UnclearError
from fertility.sources.formats.opening import first_rows, grids, grids_of_any_format
from fertility.sources.formats.workbooks import is_workbook

__all__ = [
    "MISSING",
    "About",
    "Grid",
    "Place",
    "UnclearError",
    "first_rows",
    "grids",
    "grids_of_any_format",
    "is_workbook",
    "numbers",
]
