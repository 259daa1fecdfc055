"""Opening a file as text or as a workbook. Every provider looks at it, so what was parsed is kept with the file."""

from collections.abc import Callable
from typing import TypeVar

from fertility.schemas.errors import DataError
from fertility.sources.grid import text, workbooks
from fertility.sources.grid.cells import Grid, Sheet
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
    """The start of a file or of its first sheet, as `Grid.rows` gives it. It never raises: [] means no table.

    Empty rows are kept, so an index here is one for `grids(file)[0].below`.
    """

    most = max(n, _USUAL_ROWS)
    if not workbooks.is_workbook(file):
        return _kept(file, f"_first_{most}_rows", lambda: text.head_rows(file.head, most))[:n]
    try:
        is_small = isinstance(file.content, bytes) and len(file.content) < _SMALL_WORKBOOK
        found = sheets(file) if is_small else _kept(file, f"_first_{most}_rows", lambda: workbooks.sheets(file, most))
        return next((sheet.rows[:n] for sheet in found), [])
    except DataError:
        return []


def sheets(file: File) -> list[Sheet]:
    """Each sheet of a workbook, or the one sheet of a text file."""
    return _kept(file, "_sheets", lambda: workbooks.sheets(file) if workbooks.is_workbook(file) else [text.sheet(file)])


def grids(file: File) -> list[Grid]:
    """The same as frames, which is the quicker way through a large text."""
    if workbooks.is_workbook(file):
        return _kept(file, "_grids", lambda: [sheet.grid() for sheet in sheets(file)])
    return [text.grid(file)]
