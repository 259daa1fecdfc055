"""Finding the tables of a grid: where its format says, else by our column names, else as offices lay them out."""

from fertility.sources import layouts, limits
from fertility.sources.formats import Grid, first_rows
from fertility.sources.mapping import ROLES, Mapping
from fertility.sources.reading import File
from fertility.sources.suggest import crosstab, headers, own_tables, phrases
from fertility.sources.suggest.given import column_role
from fertility.sources.suggest.table import Header, Sheet, names_of
from fertility.sources.tables.measures import MEASURES


def headers_in(grid: Grid, mapping: Mapping) -> list[Header]:
    if mapping.last_line is not None:
        grid = grid.having(grid.cells.head(sum((line or 0) <= mapping.last_line for line in grid.lines)))
    sheet = Sheet(grid)
    if "value" in grid.about.roles.values():
        return [_stated(sheet, mapping)]
    if mapping.header is None and (own := list(own_tables.found_in(sheet, mapping))):
        return own
    top = [cell for row in sheet.rows(range(20)) for cell in row]
    if name := layouts.recognised(top, top):
        if refusal := layouts.layout(name).refuse:
            raise grid.unclear(refusal)
        mapping = mapping.over(layouts.layout(name).mapping)
    header = crosstab.found_in(sheet, mapping)
    if header and sheet.height * len(header.figures) > limits.CELLS:
        raise grid.error(f"the table has more than the limit of {limits.CELLS:,} cells.", header.line)
    return [header] if header else []


def _stated(sheet: Sheet, mapping: Mapping) -> Header:
    """The format itself says which columns hold the figures."""
    about, names = sheet.grid.about, names_of(sheet.row(0), len(sheet.columns))
    figures = [i for i, name in enumerate(names) if about.roles.get(name) == "value"]
    keys = [i for i in range(len(names)) if i not in figures]
    for i in figures:
        if column_role(mapping, names[i]) in (None, *ROLES) and column_role(mapping, names[i]) != "ignore":
            names[i] = about.names.get(names[i], names[i])
    return Header(sheet, 0, sheet.height, names, figures, keys, about.titles)


def looks_like_table(file: File) -> bool:
    """Whether its first rows have figures under a header, so that it may need only a mapping."""
    return bool(crosstab.header_rows(first_rows(file, crosstab.TOP)))


def is_on_subject(rows: list[list[str]]) -> bool:
    """Whether the first rows of a text speak of what we read. Other files in a folder are not even parsed."""
    if any(map(own_tables.is_header, rows)):
        return True
    if not (top := crosstab.header_rows(rows)):
        return False
    cells = {cell for row in rows[: top[-1] + 1] for cell in row}
    texts = [*cells, *(cell for row in rows[top[-1] : top[-1] + 20] for cell in row[:8] if cell[:1].isalpha())]
    is_ours = any(phrases.is_heading(text) or headers.heading(text).column in MEASURES for text in texts)
    return is_ours or bool(layouts.recognised(cells, texts))


def is_exported(rows: list[list[str]]) -> bool:
    """What `fertility export` wrote would come back as the user's own data."""
    places = ((row, {"country", "iso3"} & set(row)) for row in rows[:3] if "source" in row)
    return any(len(named) == 2 or (named and not own_tables.is_header(row)) for row, named in places)
