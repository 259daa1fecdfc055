"""CDC WONDER's exports of births: a table with a label and a code for each grouping, and then the query."""

import re
from dataclasses import replace
from datetime import date

from fertility.sources.grid import sheets
from fertility.sources.mapping import Mapping
from fertility.sources.own.headers import squeezed
from fertility.sources.reading import File, Note
from fertility.sources.tables import body, roles
from fertility.sources.tables.header import Header, header_with
from fertility.sources.tables.labels import month
from fertility.sources.tables.long import LongTable, Place, UnclearError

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
_USA = Place("USA", "United States", "USA")


def tables(file: File, mapping: Mapping) -> list[LongTable] | None:
    start, texts = header_with(file, "Notes", "Births") or (0, [])
    names = list(map(squeezed, texts))
    if names[:1] != ["notes"] or not any(f"{name}code" in names for name in names):
        return None
    sheet = sheets(file)[0]
    end = next((i for i, row in enumerate(sheet.rows) if row == ["---"]), len(sheet.rows))
    footer = [",".join(row) for row in sheet.rows[end:]]
    keys = [i for i, name in enumerate(names) if f"{name}code" in names]
    chosen = set(map(roles.key, (*mapping.by, *mapping.keep, *mapping.columns)))
    shown = [text if roles.key(text) in chosen else _our_name(text) for text in texts]
    # A total has empty keys, which must not be taken for those of the row above.
    rows = [[cell or "Total" * (row[0] == "Total" and i in keys) for i, cell in enumerate(row)] for row in sheet.rows]
    year = next((i for i in keys if names[i] == "year"), None)
    data = [i for i in range(start + 1, end) if rows[i] and (year is None or rows[i][year : year + 1] != ["Total"])]
    figures = [i for i, name in enumerate(names) if name in _FIGURES]
    table = body.long_table(Header(replace(sheet, rows=rows), start, data, shown, figures, keys), mapping)
    if any("father" in name for name in names) and not chosen:
        raise table.unclear("this CDC WONDER table is grouped by the father, and we keep births by the mother's age.")
    table = _with_query(table, _query(footer), "year" in names or bool(mapping.year))
    table, places = _with_places(table)
    notes = [*table.notes, *_suppressed(table, footer, mapping)]
    return [replace(table, layout="wonder", vintage=_date(footer), places=places, notes=notes)]


def _our_name(name: str) -> str:
    """Of a column, or of a line of the query, which has it in the plural."""
    return next((ours for pattern, ours in _GROUPINGS.items() if re.fullmatch(f"({pattern})s?", squeezed(name))), name)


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


def _with_query(table: LongTable, query: dict[str, str], has_year: bool) -> LongTable:
    """What the query chose and did not group by holds for all cells."""
    if "Dataset" in query:
        raise table.unclear(f"this CDC WONDER table is not from its files of births ({query['Dataset']}).")
    constants = {}
    if not has_year:
        if not re.fullmatch(r"\d{4}", year := query.get("Year", query.get("Years", ""))):
            cause = "this CDC WONDER table adds up several years. Export it again, grouped by Year."
            raise UnclearError(table.label, cause)
        constants["Year"] = year
    grouped = {squeezed(name) for name in query.get("Group By", "").replace(",", ";").split(";")}
    is_total = [False] * len(table.values)
    for name, value in query.items():
        if _SETTINGS.fullmatch(name):
            continue
        ours = _our_name(name)
        # Counties are chosen under "States", and have a code of five digits.
        has_counties = ours == "State" and bool(re.search(r"County|\(\d{5}\)", value))
        if has_counties or (ours == "State" and "County" in table.dimensions and "State" not in table.dimensions):
            ours = "County"
        if ours in table.dimensions:
            # A total of the chosen ages or states is not that of all.
            is_total = [was or text == "Total" for was, text in zip(is_total, table.dimensions[ours], strict=True)]
        elif has_counties or squeezed(name) not in grouped:
            is_one = not re.search("[;,]", value)
            constants[ours if is_one else f"{name} (chosen)"] = re.sub(r" \(\d+\)", "", value)
    dimensions = table.dimensions | {name: [value] * len(table.values) for name, value in constants.items()}
    return replace(table, dimensions=dimensions).where([not one for one in is_total])


def _with_places(table: LongTable) -> tuple[LongTable, dict[str, Place]]:
    """One dimension of places, in which a county is a part of its state."""
    import pycountry

    dimensions = dict(table.dimensions)
    states, counties = (dimensions.pop(name, ["Total"] * len(table.values)) for name in ("State", "County"))
    cells = [state if county == "Total" else county for state, county in zip(states, counties, strict=True)]
    if "Total" not in cells:
        # A state's region adds nothing to its name.
        dimensions = {name: one for name, one in dimensions.items() if not re.match("Census|HHS", name)}
    places = {"Total": _USA}
    for name in set(cells) - {"Total"}:
        found = re.search(", ([A-Z]{2})$", name)
        state = found and pycountry.subdivisions.get(code=f"US-{found[1]}")
        parent = state.name if state else "USA"  # pyright: ignore[reportAttributeAccessIssue]
        places[name] = Place(name, kind="part", part_of=parent)
        if state:
            places.setdefault(parent, Place(parent, kind="part", part_of="USA"))
    column = "County" if "County" in table.dimensions else "State"
    return replace(table, dimensions={column: cells} | dimensions), places


def _suppressed(table: LongTable, footer: list[str], mapping: Mapping) -> list[Note]:
    """WONDER leaves out the rows of fewer than ten births."""
    ages = table.dimensions.get("Age of Mother")
    if ages is None or mapping.absent_is_zero or "Show Suppressed: True" in footer:
        return []
    others = [cells for name, cells in table.dimensions.items() if name not in ("Age of Mother", "heading")]
    shown: dict[tuple[str, ...], set[str]] = {}
    for age, *cell in zip(ages, *others, strict=True):
        shown.setdefault(tuple(cell), set()).add(age)
    wanted = sorted(age for age in set(ages) if re.match("1[5-9]|[23][0-9]|4[0-4]", age))
    gaps = {cell: [age for age in wanted if age not in have] for cell, have in shown.items()}
    named = [f"{' '.join(cell)} ({', '.join(lacking)})" for cell, lacking in gaps.items() if lacking]
    message = "WONDER suppresses counts below 10, so a sum of the ages can be a few births too low."
    if named:
        more = f" and {len(named) - 5:,} more" * (len(named) > 5)
        message += f" Suppressed or absent between 15 and 44, and so unknown: {'; '.join(named[:5])}{more}."
    return [Note("suppressed", message, "warning" if named else "note")]


def _date(footer: list[str]) -> date | None:
    found = next((one for line in footer if (one := re.match(r"Query Date: (\w{3}) (\d+), ?(\d{4})", line))), None)
    try:
        return date(int(found[3]), month(found[1]) or 0, int(found[2])) if found else None
    except ValueError:
        return None
