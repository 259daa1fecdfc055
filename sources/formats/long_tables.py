"""Tidy grids as long tables, until the loader takes grids."""

from fertility.sources.formats import Grid, grids_of_any_format, json_files, px
from fertility.sources.formats import UnclearError as Unclear
from fertility.sources.mapping import Mapping
from fertility.sources.providers import registry
from fertility.sources.reading import File, NotNeeded
from fertility.sources.tables import phrases, roles
from fertility.sources.tables.long import HEADING, LongTable, UnclearError


def tables(file: File, mapping: Mapping) -> list[LongTable] | NotNeeded | None:
    try:
        found = next((one for grids in registry.functions("grids") if (one := grids(file, mapping)) is not None), None)
        if found is None and (px.is_px(file) or json_files.is_json(file)):
            wanted = frozenset((*mapping.columns, *mapping.keep, *mapping.by))
            found = [grid for grid in grids_of_any_format(file, None, wanted) if grid.about.roles] or None
    except Unclear as error:
        raise UnclearError(error.file, error.cause, error.line) from None
    return [_long(grid, mapping) for grid in found] if isinstance(found, list) else found


def _long(grid: Grid, mapping: Mapping) -> LongTable:
    about, cells = grid.about, grid.below(0).cells.drop("fields")
    figures = [name for name, role in about.roles.items() if role == "value"]
    if about.layout in ("owid", "wonder"):
        names = {
            name: name
            if roles.looked_up(mapping.columns, name) or (phrases.meaning(name) and about.names.get(name) != "births")
            else about.names.get(name, name)
            for name in figures
        }
        kept = [
            name
            for name in figures
            if roles.looked_up(mapping.columns, name) or ((said := phrases.meaning(names[name])) and said.measure)
        ]
        if not kept:
            raise UnclearError(
                grid.label, f"this table of Our World in Data has no series that we keep, but {figures}."
            )
        cells = cells.unpivot(
            kept, index=[name for name in cells.columns if name not in figures], variable_name=HEADING
        )
        cells, figures = cells.with_columns(cells[HEADING].replace(names)), ["value"]
    return LongTable(
        grid.file,
        {name: cells[name].fill_null("").to_list() for name in cells.columns if name not in (*figures, "flag", "line")},
        cells[figures[0]].to_list(),
        cells["line"].to_list(),
        cells["flag"].fill_null("").to_list() if "flag" in cells else None,
        grid.sheet,
        grid.delimiter,
        about.titles,
        about.layout,
        about.dataset,
        about.vintage,
        dict(about.places),  # pyright: ignore
        notes=about.notes,
    )
