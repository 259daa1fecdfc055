"""The one place that turns a file, however it was saved, into text cells, and text cells into numbers.

rows = first_rows(file)                  # to recognise the file, and to find its header
table = grids(file)[0].below(header_row)  # the columns by name, with `line`
frame = numbers(table, ["1990", "1991"])
"""

from fertility.sources.grid.cells import Grid, Sheet
from fertility.sources.grid.figures import MISSING, numbers
from fertility.sources.grid.opening import first_rows, grids, sheets
from fertility.sources.grid.text import decoded
from fertility.sources.grid.workbooks import is_workbook

__all__ = ["MISSING", "Grid", "Sheet", "decoded", "first_rows", "grids", "is_workbook", "numbers", "sheets"]
