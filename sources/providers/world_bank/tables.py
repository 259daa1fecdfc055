"""The World Bank's tables: indicator files and workbooks, DataBank exports, the bulk file and the long form."""

import re
from dataclasses import dataclass, replace

import polars as pl

from fertility.schemas import raw
from fertility.sources.formats import Grid, first_rows, grids, is_workbook
from fertility.sources.formats.large_texts import pieces
from fertility.sources.providers.rectangles import CUT_OFF, body, mentions, plain, refuse_lost_years, unfinished
from fertility.sources.providers.world_bank import codes, dates, figures, places
from fertility.sources.providers.world_bank.figures import Spread
from fertility.sources.providers.world_bank.indicators import INDICATORS, code_in
from fertility.sources.reading import File, Note, NotNeeded, Reading

BULK_NAME = re.compile(r"(?i)WDI_?(CSV|Data)\.csv")
_COLUMNS = {
    "countrycode": "country",
    "countryname": "name",
    "indicatorcode": "item",
    "seriescode": "item",
    "year": "year",
    "time": "year",
    "value": "value",
}
_LIST_COLUMNS = {"countrycode": "country", "region": "region", "incomegroup": "income_group", "tablename": "name"}
#: Headings of the files that describe the indicators, which come in the same zips.
_DESCRIPTIONS = (
    {"indicatorcode", "sourcenote"},
    {"seriescode", "description"},
    {"indicatorname", "longdefinition"},
)
#: Each of the World Bank's files has one of these among its first rows.
_SIGNS = ("countrycode", "indicatorcode", "seriescode", "longdefinition", "worlddevelopmentindicators")


@dataclass(frozen=True)
class _Header:
    row: int
    names: list[str | None]
    #: None for a list of countries.
    spread: Spread | None
    is_databank: bool = False


def _header(rows: list[list[str]]) -> _Header | None:
    for at, row in enumerate(rows):
        headings = [plain(cell) for cell in row]
        if {"countrycode", "region", "incomegroup"} <= set(headings) and {"tablename", "specialnotes"} & set(headings):
            return _Header(at, [_LIST_COLUMNS.get(heading) for heading in headings], None)
        names = [_COLUMNS.get(heading) for heading in headings]
        lacking = {"item", "country", "year"} - set(names)
        is_databank = "timecode" in headings or any("[YR" in cell for cell in row)
        if "value" in names and (not lacking or (lacking == {"item"} and "name" in names)):
            return _Header(at, names, Spread(), is_databank)
        if len(lacking) == 1:
            (over,) = lacking
            spread = [re.search(figures.YEAR if over == "year" else r"\[([\w.]+)\]$", cell) for cell in row]
            if columns := tuple(dict.fromkeys(found[1] for found in spread if found)):
                names = [found[1] if found else name for found, name in zip(spread, names, strict=True)]
                # Among a user's own columns, brackets hold units.
                if over == "year" or is_databank:
                    names = [None if name == "value" else name for name in names]
                    return _Header(at, names, Spread(over, columns), is_databank)
    return None


def read(file: File) -> Reading | NotNeeded | None:
    if not is_workbook(file) and not mentions(file, *_SIGNS):
        return None
    top = first_rows(file)
    if any(wanted <= set(map(plain, row)) for row in top[:3] for wanted in _DESCRIPTIONS):
        return NotNeeded("descriptions of indicators")
    header = _header(top)
    if header is None and is_workbook(file) and top:
        header = next(filter(None, (_header(sheet.head()) for sheet in grids(file) if not sheet.is_hidden)), None)
    if header is None:
        if any(list(map(plain, row[:2])) == ["datasource", "worlddevelopmentindicators"] for row in top[:3]):
            raise file.error(
                f"the header with Country Code, Indicator Code and the years is missing. {CUT_OFF}", len(top)
            )
        return None
    if header.is_databank and re.search(r"(?i)metadata\.\w+$", file.name):
        return NotNeeded("DataBank metadata")  # it repeats the table of the data file beside it
    if header.spread == Spread() and "item" not in header.names and code_in(file.name) is None:
        if not file.named:
            return None
        raise file.error(
            "only its name can tell which indicator this is. Name it by the code, as in sp.dyn.cbrt.in.csv."
        )
    return _tables(file, header)


def _tables(file: File, first: _Header) -> Reading | NotNeeded:
    """The figures of every sheet or piece, and the list of countries that a workbook may hold beside them."""
    has_codes = "item" in first.names
    found: list[pl.DataFrame] = []
    keys: list[Grid] = []
    listed: Reading | None = None
    notes: list[Note] = []
    footer, database = None, _preamble(file, "datasource")
    for grid in pieces(file, first.row, codes.MAY_BE_NEEDED if has_codes else None):
        header = _header(grid.head())
        if header is None:
            continue
        if header.spread is None:
            listed = places.of_list(body(grid, header.row, header.names))
        elif not (found and "metadata" in (grid.sheet or "").lower()):
            footer = _footer(grid, "Last Updated") or footer
            database = _footer(grid, "Data from database") or database
            table = _table(grid, header)
            keys.append(table.having(table.cells.select(pl.col("^(item|country|year|line)$"))))
            found.append(figures.known_figures(table, header.spread))
            notes += unfinished(grid)
    if not found:
        return listed or NotNeeded("no table")
    rows = keys[-1].having(pl.concat([one.cells for one in keys], how="diagonal"))
    headings = first.spread.columns if first.spread else ()
    items = rows.cells["item"].drop_nulls().unique().to_list() if "item" in rows.columns else headings
    if not INDICATORS.keys() & set(items):
        return NotNeeded(items[0] if len(items) == 1 else "other indicators")
    _refuse_cut_between_lines(rows, first, has_footer=footer is not None)
    notes += codes.mistyped(rows) if has_codes else []
    vintage, unclear = dates.vintage(footer or _preamble(file, "lastupdateddate"), is_month_first=footer is not None)
    reading = figures.reading(file, pl.concat(found), vintage, notes + unclear, database=database or "")
    if listed is None:
        return reading
    both = pl.concat([reading.frames[raw.Places], listed.frames[raw.Places].drop("line")], how="diagonal")
    return replace(reading, frames=reading.frames | {raw.Places: both})


def _table(grid: Grid, header: _Header) -> Grid:
    if header.spread and header.spread.over == "year":
        refuse_lost_years(grid, header.row, header.names, header.spread.columns)
    if header.is_databank:  # after its footer, it can go on with a table of definitions
        is_definitions = (pl.col(grid.columns[0]) == "Code") & (pl.int_range(pl.len()) > header.row)
        grid = grid.where(~is_definitions.fill_null(False).cum_max())
    table = body(grid, header.row, header.names)
    if header.spread == Spread() and "item" not in table.columns:
        table = table.having(table.cells.with_columns(item=pl.lit(code_in(grid.file.name), pl.String)))
    return figures.keyed(table)


def _preamble(file: File, heading: str) -> str | None:
    rows = ([cell for cell in row if cell] for row in first_rows(file))
    return next((row[1] for row in rows if len(row) > 1 and plain(row[0]) == heading), None)


def _footer(grid: Grid, heading: str) -> str | None:
    found = grid.cells.select(pl.coalesce(pl.col(grid.columns).str.extract(f"(?i)^{heading}: *(.+)"))).drop_nulls()
    return None if found.is_empty() else found.item(0, 0)


def _refuse_cut_between_lines(rows: Grid, header: _Header, *, has_footer: bool) -> None:
    if rows.sheet is not None or has_footer:
        return
    line = rows.cells["line"][-1]
    last = rows.cells["country"][-1] if "country" in rows.columns else None
    if header.is_databank and last not in (places.LAST, "WLD"):
        raise rows.error(
            "a DataBank export ends with a line such as `Last Updated: 12/18/2023`, and this one does not. "
            "Download it again if it was cut off, or else put that line back.",
            line,
        )
    if last is None:
        return
    places.refuse_early_end(rows.where(pl.col("country").is_not_null()))
    if BULK_NAME.fullmatch(rows.file.name):
        each = rows.cells.filter(pl.col("item").is_in(list(INDICATORS)))["country"].unique_counts()
        if not (rows.cells["country"] == places.LAST).any() or each[-1] < each[0]:
            raise rows.error(f"it stops at {last}, before the last indicator of {places.LAST}. {CUT_OFF}", line)
    if "year" in rows.columns and last == places.LAST:
        ends = rows.cells.group_by("country", maintain_order=True).agg(pl.col("year").last())["year"]
        usual = ends.mode()[0]
        if len(ends) > 100 and (ends == usual).sum() > 0.95 * len(ends) and (ends[-1] or "") < (usual or ""):
            raise rows.error(f"{last} stops in {ends[-1]}, where the others go on to {usual}. {CUT_OFF}", line)
