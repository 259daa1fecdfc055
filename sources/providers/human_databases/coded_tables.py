"""What the tables of the Human Fertility Collection and of HFD's monthly series share: a header, and HFD's codes."""

from collections.abc import Collection, Sequence

import polars as pl

from fertility.sources.formats import About, Grid, Place, first_rows, grids
from fertility.sources.providers.human_databases.populations import place_row
from fertility.sources.reading import File


def table_with(file: File, needed: Collection[str], others: Collection[str]) -> Grid | None:
    """The rows below a header that has the needed columns, with these and the others spelled as they are here."""
    spelled = {name.lower(): name for name in (*needed, *others)}
    for number, row in enumerate(first_rows(file)[:10]):
        header = [spelled.get(cell.lower(), cell) for cell in row]
        if set(needed) <= set(header):
            body = grids(file)[0].below(number, header)
            body = body.where(pl.col(header[0] or header[1]).ne_missing(row[0] or row[1]))
            cause = f"{{fields}} fields where the header has {len(header)}. The file looks cut off; download it again."
            body.refuse(pl.col("fields") < len(header), cause)
            body.refuse(
                pl.col("fields") > pl.col("fields").min(), f"{{fields}} fields where the header has {len(header)}."
            )
            if body.cells.is_empty():
                raise body.error("the file has a header and no figures. Download it again.")
            return body
    return None


def tidy_table(grid: Grid, layout: str, dimensions: Sequence[str], figures: Sequence[str]) -> Grid:
    """A row for each filled cell of `figures`, with its `heading`. The first dimension is the population."""
    is_code = pl.col(dimensions[0]).str.contains("^[A-Z][A-Z0-9_]+$").fill_null(False)
    grid.refuse(~is_code, f"{dimensions[0]} is {{{dimensions[0]}!r}}, which is not a code such as SWE or GBR_SCO.")
    cells = grid.cells.unpivot(figures, index=[*dimensions, "line", "fields"], variable_name="heading")
    cells = cells.drop_nulls("value")
    rows = [place_row(layout, "", code, None) for code in cells[dimensions[0]].unique(maintain_order=True)]
    places = [Place(str(row["country"]), row["name"], row["iso_code"], row["kind"], row["part_of"]) for row in rows]
    about = About(roles={"value": "value"}, layout=layout, places={place.country: place for place in places})
    return grid.having(cells).tidy(about)
