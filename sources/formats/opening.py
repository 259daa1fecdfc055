"""Telling a file's format from its first bytes. Every provider looks at a file, so its cells are kept with it."""

from collections.abc import Callable
from typing import TypeVar

from fertility.schemas.errors import DataError
from fertility.sources.formats import json_files, parquet, px, sdmx, text, workbooks
from fertility.sources.formats.grid import Grid
from fertility.sources.reading import File

_T = TypeVar("_T")
_USUAL_ROWS = 100
#: A workbook of more bytes is not read whole just to be recognised.
_SMALL_WORKBOOK = 1 << 20


def _kept(file: File, name: str, make: Callable[[], _T]) -> _T:
    # As `cached_property` does it. A cache outside the file would hash its bytes and keep them alive.
    if name not in vars(file):
        try:
            vars(file)[name] = make()
        except DataError as error:
            vars(file)[name] = error
    if isinstance(kept := vars(file)[name], DataError):
        raise kept
    return kept


def first_rows(file: File, n: int = 40) -> list[list[str]]:
    """The start of a text or of a first sheet, as `Grid.head` gives it. It never raises: [] means neither.

    Empty rows are kept, so an index here is one for `grids(file)[0].below`.
    """
    most = max(n, _USUAL_ROWS)
    return _kept(file, f"_first_{most}_rows", lambda: _first_rows(file, most))[:n]


def _first_rows(file: File, n: int) -> list[list[str]]:
    if not workbooks.is_workbook(file):
        return text.first_rows(file, n)
    try:
        is_small = isinstance(file.content, bytes) and len(file.content) < _SMALL_WORKBOOK
        return next((sheet.head(n) for sheet in (grids(file) if is_small else workbooks.grids(file, n))), [])
    except DataError:
        return []


def grids(file: File, sample: int | None = None) -> list[Grid]:
    """Each sheet of a workbook, with the hidden ones last, or the one grid of a delimited text."""
    if workbooks.is_workbook(file):
        return [sheet.sampled(sample) for sheet in _kept(file, "_sheets", lambda: workbooks.grids(file))]
    return [text.grid(file, sample)]


def grids_of_any_format(file: File, sample: int | None = None, wanted: frozenset[str] = frozenset()) -> list[Grid]:
    """Also those of Parquet, JSON, PC-Axis and SDMX-CSV. [] for a file that holds no table.

    `wanted` are the names of columns that the user expects, which choose among the languages of a PC-Axis file.
    """
    if workbooks.is_workbook(file):
        return grids(file, sample)
    if parquet.is_parquet(file):
        return [parquet.grid(file, sample)]
    if px.is_px(file):
        return [px.grid(file, wanted).sampled(sample)]
    if text.is_binary(file):
        return []
    if json_files.is_json(file):
        return json_files.grids(file, sample)
    return [sdmx.described(grid) for grid in grids(file, sample)]
