"""Our World in Data's charts as CSV: `Entity, Code, Year`, and a column for each series."""

import re
from dataclasses import replace
from datetime import date

from fertility.sources.grid import sheets
from fertility.sources.mapping import Mapping
from fertility.sources.own.headers import is_header
from fertility.sources.reading import File, Note
from fertility.sources.tables import body, phrases, roles
from fertility.sources.tables.header import Header, header_with
from fertility.sources.tables.long import HEADING, LongTable, Place, UnclearError
from fertility.sources.tables.selection import shown

_PROJECTED = re.compile(r"(?i)project|variant[:_ ]+(?!estimates)\w|medium")
#: What a series' name says beside its measure.
_FILLER = re.compile(
    r"(?i)^.*demographic indicators - |\b(sex|age)[: ]+all\b|variant[: ]+estimates|\b(sex|age):|"
    r"\((period|historical( estimates)?|estimates|un|hfd|hmd)\)|,? historical|\bhist\b"
)
#: No country has had as many thousands of births in a year.
_MOST_THOUSANDS = 40_000


def tables(file: File, mapping: Mapping) -> list[LongTable] | None:
    start, names = header_with(file, "Entity", "Code", "Year") or (0, [])
    if [name.lower() for name in names[:3]] != ["entity", "code", "year"]:
        return None
    sheet = sheets(file)[0]
    rows = range(start + 1, len(sheet.rows))
    ours = {i: _our_name(name, mapping) for i, name in enumerate(names) if i > 2}
    # Beside a column of estimates, one with the bare name of the measure holds the projection.
    estimated = {ours[i] for i in ours if "estimates" in names[i].lower()}
    figures = [i for i, name in ours.items() if name and (name not in estimated or "estimates" in names[i].lower())]
    if not figures:
        cause = f"this table of Our World in Data has no series that we keep, but {shown(names[3:])}."
        raise UnclearError(sheet.label, f"{cause} If one is a measure of ours, name it in columns of a mapping.")
    # Long-run series start before our calendar, and a column of estimates may run on into the future.
    years = set(map(str, range(1000, date.today().year + 1)))
    data = [i for i in rows if len(row := sheet.rows[i]) < 3 or row[2] in years or not row[2].lstrip("-").isdigit()]
    headings = ["Entity", "Code", "Year", *(ours[i] or names[i] for i in ours)]
    ignored = [name for i, name in enumerate(names) if i > 2 and i not in figures]
    table = body.long_table(Header(sheet, start, data, headings, figures, [0, 1, 2], is_own=True), mapping)
    dimensions = dict(table.dimensions)
    codes = dict(zip(dimensions["Entity"], dimensions.pop("Code"), strict=True))
    notes = [Note("unknown_column", f"These series are not read: {shown(ignored, 8)}.", "note")] * bool(ignored)
    if len(data) < len(rows):
        notes.append(Note("years_left_out", "Years before 1000 or in the future are left out.", "note"))
    table = replace(table, dimensions=dimensions, places={name: _place(name, code) for name, code in codes.items()})
    dataset = "own_table" if is_header(names) and all(codes.values()) else None
    table = replace(table, layout="owid", dataset=dataset, notes=[*table.notes, *notes], is_own=False)
    return [_without_false_thousands(table)]


def _our_name(name: str, mapping: Mapping) -> str | None:
    if roles.looked_up(mapping.columns, name):
        return name
    plain = name if (said := phrases.meaning(name)) else " ".join(_FILLER.sub(" ", name.replace("_", " ")).split())
    plain = re.sub(r"( -)+$|( -)+(?= -)|(?<=\(thousands\)) \(thousands\)", "", plain)
    said = said or phrases.meaning(plain)
    return plain if said and said.measure and not _PROJECTED.search(name) else None


def _place(name: str, code: str) -> Place:
    """An entity with no code is a region. One of OWID's own codes is the world, or a state with no ISO code."""
    if re.fullmatch("[A-Z]{3}", code):
        return Place(code, name, code, "country")
    is_state = code.startswith("OWID_") and not re.search("World|countries|Africa$|Asia|Europe|America|Oceania", name)
    return Place(code or name, name, kind="country" if is_state else "aggregate")


def _without_false_thousands(table: LongTable) -> LongTable:
    """Some of its headers say thousands over persons."""
    headings, notes = table.dimensions[HEADING], list(table.notes)
    for heading in table.labels(HEADING):
        said = phrases.meaning(heading)
        cells = zip(headings, table.dimensions["Entity"], table.values, strict=True)
        counts = (text for name, entity, text in cells if name == heading and table.places[entity].iso_code)
        if said and said.measure == "births" and said.power == 3 and any(map(_is_too_many, counts)):
            headings = ["births" if name == heading else name for name in headings]
            message = f"{heading!r} is read as persons, since no country has so many thousands of births."
            notes.append(Note("impossible_value", message))
    return replace(table, dimensions=table.dimensions | {HEADING: headings}, notes=notes)


def _is_too_many(text: object) -> bool:
    return isinstance(text, str) and text.isdecimal() and int(text) > _MOST_THOUSANDS
