"""The cells of any file of tables: as its provider arranges them, or else as its format has them."""

from dataclasses import replace

from fertility.sources import formats
from fertility.sources.formats import Grid
from fertility.sources.mapping import Mapping, listed
from fertility.sources.providers import registry
from fertility.sources.providers.rectangles import plain, some_of
from fertility.sources.reading import File, Note, NotNeeded


def grids_in(file: File, mapping: Mapping, sample: int | None = None) -> list[Grid] | NotNeeded:
    """The sheets that the mapping names, or all that are not hidden. [] for a file that holds no table.

    With `sample`, a long table has only about so many rows.
    """
    file = file.saved_as(mapping)
    for arranged in registry.functions("grids"):
        if (found := arranged(file, mapping)) is not None:
            return found if isinstance(found, NotNeeded) else [grid.sampled(sample) for grid in found]
    found = formats.grids_of_any_format(file, sample, frozenset((*mapping.columns, *mapping.keep, *mapping.by)))
    if not formats.is_workbook(file):
        return found
    return _visible(found) if mapping.sheet is None else [_sheet(file, found, name) for name in listed(mapping.sheet)]


def _sheet(file: File, sheets: list[Grid], name: str) -> Grid:
    same = [sheet for sheet in sheets if sheet.sheet == name]
    if found := same or [sheet for sheet in sheets if plain(sheet.sheet or "") == plain(name)]:
        return found[0]
    raise file.error(f"it has no sheet {name!r}, but {some_of([sheet.sheet or '' for sheet in sheets], 30)}.")


def _visible(sheets: list[Grid]) -> list[Grid]:
    shown = [sheet for sheet in sheets if not sheet.is_hidden]
    hidden = [sheet.sheet or "" for sheet in sheets if sheet.is_hidden and not sheet.cells.is_empty()]
    if hidden and shown:
        message = f"Hidden sheets are not read: {some_of(hidden)}. To read one, name it in sheet of a mapping."
        shown[0] = replace(shown[0], about=replace(shown[0].about, notes=[Note("hidden_sheet", message, "note")]))
    return shown
