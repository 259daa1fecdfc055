"""The earlier names of `sources.formats`, until their last users have moved."""

from fertility.schemas.text import decoded as _decoded
from fertility.sources import formats
from fertility.sources.formats import MISSING, first_rows, is_workbook, numbers
from fertility.sources.reading import File

__all__ = ["MISSING", "Grid", "Sheet", "decoded", "first_rows", "grids", "is_workbook", "numbers", "sheets"]


class Grid(formats.Grid):
    rows = formats.Grid.head  # pyright: ignore


class Sheet(formats.Grid):
    @property
    def name(self) -> str | None:
        return self.sheet


def decoded(data: bytes) -> str:
    return _decoded(data) or ""


def grids(file: File) -> list[Grid]:
    return [Grid(g.file, g.sheet, g.delimiter, g.cells, g.ends_abruptly) for g in formats.grids(file)]


def sheets(file: File) -> list[Sheet]:
    return [Sheet(g.file, g.sheet, g.delimiter, g.cells, g.ends_abruptly) for g in formats.grids(file)]
