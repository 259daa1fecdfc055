"""Recognising an own table, and reading each table in a file."""

import unicodedata

from fertility.schemas.errors import DataError
from fertility.sources.grid import first_rows, grids, is_workbook
from fertility.sources.own import headers, labels, layout, rows, series, shapes
from fertility.sources.reading import File, Note, Options, Reading

_ITEM = "own table"
_EXAMPLE = "`fertility template` prints an example."


def read(file: File, options: Options) -> Reading | None:
    if not _is_own(file):
        return None
    notes: list[Note] = []
    blocks: list[layout.Block] = []
    for sheet in grids(file):
        found = list(layout.blocks(sheet))
        blocks += found
        if not found and sheet.rows():
            notes.append(
                Note(
                    "unused_sheet", f"Sheet {sheet.sheet!r} has no column year with figures beside it, and is ignored."
                )
            )
    if not blocks:
        return None
    country = unicodedata.normalize("NFC", options.country or "").strip() or None
    tables, all_series, unplaced = [], [], []
    for block in blocks:
        if "country" not in block.headings and country is None:
            cause = "the table has no column country. Add one, or name the country with --country CODE."
            if file.named:
                raise block.grid.error(cause, block.header_line)
            # One such table must not stop the refresh of its folder, and must not pass unseen either.
            unplaced.append(Note("no_country", f"Not loaded ({block.grid.place(block.header_line)}): {cause}"))
            continue
        notes += block.notes
        if block.grid.cells.height:
            tables.append(rows.typed(block, country, notes))
            all_series += [one for one in series.all_series(tables[-1], block.ignored, notes) if one.grid.cells.height]
    if unplaced and not all_series:
        return Reading(_ITEM, {}, notes=unplaced, uses_options=True)
    if not all_series:
        raise blocks[0].grid.error(f"there are no figures to load below the header. {_EXAMPLE}", blocks[0].header_line)
    frames = shapes.raw_frames(all_series, tables, options.source_or("own"))
    return Reading(_ITEM, frames, notes=list(dict.fromkeys(unplaced + notes)), uses_options=True)


def _is_own(file: File) -> bool:
    """Raises for a named file that is nearly an own table, to say what it lacks."""
    if is_workbook(file) and (file.named or _opens(file)):
        tops = [(sheet.rows(layout.TOP), sheet) for sheet in grids(file)]
    else:
        tops = [(first_rows(file, layout.TOP), None)]
    if header := next((row for top, _ in tops for row in top if headers.is_header(row)), None):
        # What `fertility export` wrote would come back as the user's own data.
        return file.named or not {"source", "country", "iso3"} <= set(header)
    for top, sheet in tops if file.named else ():
        for line, row in enumerate(top, 1):
            if cause := _nearly(row):
                raise (sheet or file).error(f"{cause} {_EXAMPLE}", line)
    return False


def _opens(file: File) -> bool:
    try:
        return bool(grids(file))
    except DataError:
        return False


def _nearly(row: list[str]) -> str | None:
    found = {heading.column for heading in headers.headings(row)} - {None}
    if found and sum(labels.year(cell) is not None for cell in row) > 1:
        return "the years run across the columns. Give each year its own rows, with a column year."
    if "year" in found and len(row) > 1:
        others = ", ".join(repr(heading.text[:30]) for heading in headers.headings(row[:12]) if not heading.column)
        return (
            f"no column holds a known measure, such as births, women or asfr.{f' Unknown are {others}.' * bool(others)}"
        )
    if len(found) > 1 or ("age" in found and len(row) > 1):
        return "the table has no column year, or none with a known measure such as births."
    return None
