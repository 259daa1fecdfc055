"""CDC WONDER's exports of births: a table with a label and a code for each grouping, and then the query."""

import re
from contextlib import suppress
from datetime import date

import polars as pl

from fertility.sources import formats
from fertility.sources.formats import About, Grid, Place
from fertility.sources.mapping import Mapping
from fertility.sources.providers.rectangles import body, header_with, plain
from fertility.sources.reading import File, Note

_FIGURES = ("births", "femalepopulation", "totalpopulation")
#: Without spaces, which some copies have lost. The rest are subgroups, under their own names.
_GROUPINGS = {
    "year": "Year",
    "month": "Month",
    "state(ofresidence)?": "State",
    "county(ofresidence)?": "County",
    r"ageofmother(\d+|year)?": "Age of Mother",
    "gender|sexofinfant": "Sex",
    "livebirthorder": "Birth Order",
    "maritalstatus": "Marital Status",
}
#: The lines of the query that choose no births.
_SETTINGS = re.compile(r"Title|Group By|Show .*|Calculate .*|Population Option|Rate Options|Years?")
_MONTHS = ("Jan", "Feb", "Mar", "Apr", "May", "Jun", "Jul", "Aug", "Sep", "Oct", "Nov", "Dec")
_USA = Place("USA", "United States", "USA")


def grids(file: File, mapping: Mapping) -> list[Grid] | None:
    start, header = header_with(file, "notes", "births")
    names = list(map(plain, header))
    if not any(f"{name}code" in names for name in names):
        return None
    sheet = formats.grids(file)[0]
    is_footer = pl.any_horizontal(pl.col(sheet.columns).eq_missing("---")).cum_sum() > 0
    footer = [",".join(row).lstrip(",") for row in sheet.where(is_footer).rows]
    chosen = set(map(plain, (*mapping.by, *mapping.keep, *mapping.columns)))
    keys = {
        text: text if plain(text) in chosen else _our_name(text) for text in header if f"{plain(text)}code" in names
    }
    figures = [text for text in header if plain(text) in _FIGURES]
    columns = ["Notes" if plain(text) == "notes" else text if text in figures else keys.get(text) for text in header]
    table = body(sheet.where(~is_footer), start, columns)
    if any("father" in name for name in names) and not chosen:
        raise table.unclear("this CDC WONDER table is grouped by the father, and we keep births by the mother's age.")
    # A total leaves empty the keys that it adds up.
    total = pl.when(pl.col("Notes") == "Total").then(pl.lit("Total"))
    table = table.having(table.cells.with_columns(pl.col(list(keys.values())).fill_null(total)).drop("Notes"))
    year = next((ours for theirs, ours in keys.items() if plain(theirs) == "year"), None)
    table = table.where(pl.col(year).ne_missing("Total")) if year else table
    table, places = _with_places(_with_query(table, _query(footer), bool(year or mapping.year)))
    about = About(
        roles=dict.fromkeys(figures, "value"),
        layout="wonder",
        vintage=_date(footer),
        places=places,
        notes=_suppressed(table.cells.drop(*figures, "line", "fields"), footer, mapping),
    )
    return [table.tidy(about)]


def _our_name(name: str) -> str:
    """Of a column, or of a line of the query, which has it in the plural."""
    return next((ours for pattern, ours in _GROUPINGS.items() if re.fullmatch(f"({pattern})s?", plain(name))), name)


def _query(footer: list[str]) -> dict[str, str]:
    """The parameters that choose some of the births."""
    start = footer.index("Query Parameters:") + 1 if "Query Parameters:" in footer else len(footer)
    found: dict[str, str] = {}
    for line in footer[start:]:
        if line == "---":
            break
        name, colon, value = line.partition(":")
        if colon:
            found[name] = value.strip()
        elif found:
            found[next(reversed(found))] += f" {line}"
    dataset = next((line for line in footer if line.startswith("Dataset:")), "")
    if dataset and "natality" not in dataset.lower():
        found["Dataset"] = dataset
    return {name: value for name, value in found.items() if value != "All"}


def _with_query(table: Grid, query: dict[str, str], has_year: bool) -> Grid:
    """What the query chose and did not group by holds for all cells."""
    if "Dataset" in query:
        raise table.unclear(f"this CDC WONDER table is not from its files of births ({query['Dataset']}).")
    constants = {}
    if not has_year:
        if not re.fullmatch(r"\d{4}", year := query.get("Year", query.get("Years", ""))):
            raise table.unclear("this CDC WONDER table adds up several years. Export it again, grouped by Year.")
        constants["Year"] = year
    grouped = {plain(name) for name in query.get("Group By", "").replace(",", ";").split(";")}
    for name, value in query.items():
        if _SETTINGS.fullmatch(name):
            continue
        ours = _our_name(name)
        # Counties are chosen under "States", and have a code of five digits.
        has_counties = ours == "State" and bool(re.search(r"County|\(\d{5}\)", value))
        if has_counties or (ours == "State" and "County" in table.columns and "State" not in table.columns):
            ours = "County"
        if ours in table.columns:
            # A total of the chosen ages or states is not that of all.
            table = table.where(pl.col(ours).ne_missing("Total"))
        elif has_counties or plain(name) not in grouped:
            is_one = not re.search("[;,]", value)
            constants[ours if is_one else f"{name} (chosen)"] = re.sub(r" \(\d+\)", "", value)
    return table.having(table.cells.with_columns(pl.lit(value).alias(name) for name, value in constants.items()))


def _with_places(table: Grid) -> tuple[Grid, dict[str, Place]]:
    """One column of places, in which a county is a part of its state."""
    import pycountry

    state, county = (pl.col(name) if name in table.columns else pl.lit("Total") for name in ("State", "County"))
    column = "County" if "County" in table.columns else "State"
    others = [name for name in table.cells.columns if name not in ("State", "County")]
    cells = table.cells.select(pl.when(county == "Total").then(state).otherwise(county).alias(column), *others)
    if "Total" not in cells[column]:
        # A state's region adds nothing to its name.
        cells = cells.drop(name for name in others if re.match("Census|HHS", name))
    places = {"Total": _USA}
    for name in cells[column].filter(cells[column] != "Total").unique(maintain_order=True):
        found = re.search(", ([A-Z]{2})$", name)
        division = found and pycountry.subdivisions.get(code=f"US-{found[1]}")
        parent = division.name if division else "USA"  # pyright: ignore[reportAttributeAccessIssue]
        places[name] = Place(name, kind="part", part_of=parent)
        if division:
            places.setdefault(parent, Place(parent, kind="part", part_of="USA"))
    return table.having(cells), places


def _suppressed(keys: pl.DataFrame, footer: list[str], mapping: Mapping) -> list[Note]:
    """WONDER leaves out the rows of fewer than ten births."""
    if "Age of Mother" not in keys or mapping.absent_is_zero or "Show Suppressed: True" in footer:
        return []
    keys = keys.fill_null("").select("Age of Mother", pl.exclude("Age of Mother"))
    ages = keys["Age of Mother"].unique()
    shown: dict[tuple[str, ...], set[str]] = {}
    for age, *cell in keys.rows():
        shown.setdefault(tuple(cell), set()).add(age)
    wanted = sorted(age for age in ages if re.match("1[5-9]|[23][0-9]|4[0-4]", age))
    gaps = {cell: [age for age in wanted if age not in have] for cell, have in shown.items()}
    named = [f"{' '.join(cell)} ({', '.join(lacking)})" for cell, lacking in gaps.items() if lacking]
    message = "WONDER suppresses counts below 10, so a sum of the ages can be a few births too low."
    if named:
        more = f" and {len(named) - 5:,} more" * (len(named) > 5)
        message += f" Suppressed or absent between 15 and 44, and so unknown: {'; '.join(named[:5])}{more}."
    return [Note("suppressed", message, "warning" if named else "note")]


def _date(footer: list[str]) -> date | None:
    found = next((one for line in footer if (one := re.match(r"Query Date: (\w{3}) (\d+), ?(\d{4})", line))), None)
    with suppress(ValueError):
        return date(int(found[3]), _MONTHS.index(found[1]) + 1, int(found[2])) if found else None
    return None
