"""Finding the tables in a sheet, among titles, notes and repeated headers."""

import re
from collections.abc import Iterator
from dataclasses import dataclass

import polars as pl

from fertility.sources.grid import Grid
from fertility.sources.own import labels
from fertility.sources.own.headers import AXES, MEASURES, Heading, headings, is_header
from fertility.sources.reading import Note

#: The header must lie within so many rows.
TOP = 100
_NUMBER = r"^[-+−]?[\d.,'’\s]*\d[\d.,'’\s]*([eE][-+]?\d+)?%?$"
_REMARK = r"(?i)^([#*]|(sources?|notes?)\b)"
#: A provisional year or age, such as *2024, and not a footnote such as "*2024 is provisional".
_STARRED_KEY = r"^\*+\s*[<>≤≥]?\d\PL*$"
_SCALE = re.compile(r"(?i)(?<!per )\b(thousands?|millions?)\b|(?<![\d,. ])\s?['(]000|\b(in|x) ?1[,. ]?000\b")


@dataclass(frozen=True)
class Block:
    """One table: its data rows, with our names for the columns that we know."""

    grid: Grid
    header_line: int
    headings: dict[str, Heading]
    ignored: list[str]
    notes: list[Note]


def blocks(sheet: Grid) -> Iterator[Block]:
    """A table for each header. A header that repeats the one before, as joining files leaves it, starts none."""
    names_year = pl.any_horizontal(pl.col(sheet.columns).str.contains("(?i)year|yr|period"))
    wordy = pl.sum_horizontal(pl.col(sheet.columns).str.contains(r"^\W*\pL")) > 1
    numbered = sheet.cells.with_row_index("row")
    has_number = pl.any_horizontal(pl.col(sheet.columns).str.contains(r"^\d{4}$"))
    starts: list[tuple[int, list[str]]] = []
    repeats: list[int] = []
    for index, *cells in numbered.filter(names_year, wordy, ~has_number.fill_null(False)).drop("line", "fields").rows():
        row = [cell or "" for cell in cells]
        if starts and row == starts[-1][1]:
            repeats.append(sheet.cells["line"][index])
        elif is_header(row):
            starts.append((index, row))
    ends = [index for index, _ in starts[1:]] + [sheet.cells.height]
    for (start, row), end in zip(starts, ends, strict=False):
        part = sheet.having(sheet.cells.head(end)).where(
            ~pl.col("line").is_in(repeats) | (pl.int_range(pl.len()) < start)
        )
        yield _block(part, start, headings(row), sheet.rows(start) if start == starts[0][0] else [])


def _block(sheet: Grid, start: int, found: list[Heading], titles: list[list[str]]) -> Block:
    line, fields = sheet.cells.select("line", "fields").row(start)
    known: dict[str, Heading] = {}
    places: dict[str, str] = {}
    body = sheet.below(start, sheet.columns)
    for place, heading in zip(sheet.columns, found, strict=True):
        if heading.column in known and not body.cells[place].equals(body.cells[places[heading.column]]):
            both = f"{known[heading.column].text!r} and {heading.text!r}"
            raise sheet.error(f"the columns {both} both stand for {heading.column}. Rename or remove one.", line)
        if heading.column:
            known[heading.column], places[heading.column] = heading, place
    notes: list[Note] = []
    data, remarks = _data_and_remarks(body, places, notes)
    _check_fields(data, found, fields)
    ignored = [
        repr(heading.text) if heading.text else f"number {i + 1} (no name)"
        for i, heading in enumerate(found)
        if not heading.column and (heading.text or data.cells[sheet.columns[i]].count())
    ]
    if ignored:
        notes.append(Note("unknown_column", f"Unknown columns are ignored: {', '.join(ignored)}."))
    said = next((cell for row in titles + remarks for cell in row if _SCALE.search(cell)), None)
    if said and not any(heading.power > 0 for heading in known.values()):
        advice = "If a column is in thousands, end its name with (thousands)."
        notes.append(Note("unit_in_title", f"The file says {said[:80]!r}, but counts are read as written. {advice}"))
    cells = data.cells.select("line", "fields", **places)
    return Block(data.having(cells), line, known, ignored, notes)


def _data_and_remarks(body: Grid, places: dict[str, str], notes: list[Note]) -> tuple[Grid, list[list[str]]]:
    """A row is data if it has a figure, or the year and the country of one. The others must be plain remarks."""
    measures = pl.col(place for name, place in places.items() if name in MEASURES)
    year = pl.col(places["year"])
    years = [text for text in body.cells[places["year"]].drop_nulls().unique() if labels.year(text)]
    has_figure = pl.any_horizontal(measures.str.contains(_NUMBER)).fill_null(False)
    keys = pl.col(place for name, place in places.items() if name in ("year", *AXES))
    is_starred_key = pl.any_horizontal(keys.str.contains(_STARRED_KEY)).fill_null(False)
    is_alone = pl.sum_horizontal(pl.col(body.columns).is_not_null()) == 1
    is_remark = pl.coalesce(body.columns).str.contains(_REMARK) & (is_alone | ~is_starred_key)
    has_year = year.is_in(years).fill_null(False) & ~(is_remark & is_alone)
    is_filled = pl.any_horizontal(measures.is_not_null()) & ~is_remark
    if "country" in places:
        country = pl.col(places["country"])
        seen = country.is_in(country.filter(has_figure).implode()).fill_null(True)
        is_inside = (pl.col("line") < pl.col("line").filter(has_figure).max()).fill_null(False) & ~is_remark
        is_data = (has_figure & (has_year | ~is_remark)) | (has_year & (seen | is_filled | is_inside))
    else:
        is_data = (has_figure & ~is_remark) | has_year
    if "age" in places:
        # Under a merged year, a row can have an age and nothing else.
        is_data |= year.is_null() & pl.col(places["age"]).str.contains(r"^\d").fill_null(False) & ~is_remark
    marked = body.cells.with_columns(_is_data=is_data, _is_remark=is_remark)
    data = body.having(marked.filter("_is_data").select(body.cells.columns))
    others = marked.filter(~pl.col("_is_data"))
    if (lines := others.filter(has_figure)["line"]).len():
        more = f" and {len(lines) - 1:,} more" * (len(lines) > 1)
        advice = "If it is data, remove the mark or the word at its start."
        message = f"A row with a figure is ignored as a remark ({body.place(lines[0])}{more}). {advice}"
        notes.append(Note("figure_in_remark", message))
    if data.cells.is_empty():
        return data, []
    first, last = data.cells["line"][0], data.cells["line"][-1]
    remarks = []
    for line, is_plain, *cells in others.select("line", "_is_remark", *body.columns).rows():
        row = [cell for cell in cells if cell]
        if line < first and (unit := next((cell for cell in row if _SCALE.search(cell) or "000" in cell), None)):
            raise body.error(f"the unit {unit!r} belongs in the column's name, as in women (thousands).", line)
        if first < line < last and len(row) > 1 and not is_plain:
            raise body.error(f"this row has neither a year nor a figure: {', '.join(row)[:80]!r}. Remove it.", line)
        is_last = line > last and line == others["line"][-1] and body.ends_abruptly
        if is_last and cells[0] and data.cells[body.columns[0]].str.starts_with(cells[0]).any():
            raise body.error("the file stops in the middle of a row. It looks cut off; save it again.", line)
        remarks.append(row)
    return data, remarks


def _check_fields(data: Grid, found: list[Heading], in_header: int) -> None:
    """A row with a field too few or too many has its figures under the wrong names."""
    if data.sheet is not None:
        return
    named = max(i for i, heading in enumerate(found) if heading.text) + 1
    fields = pl.col("fields")
    spills = pl.any_horizontal(False, *(pl.col(name).is_not_null() for name in data.columns[in_header:]))
    is_long = (fields > in_header) & (spills | (fields != fields.min()))
    for line, count in data.cells.filter((fields < named) | is_long).head(1).select("line", "fields").rows():
        advice = (
            "The row looks cut off; complete it, with empty cells for what is unknown."
            if count < named
            else f"Put quotes round a number or a name that holds {data.delimiter!r}."
        )
        raise data.error(f"{count} fields where the header has {in_header}. {advice}", line)
