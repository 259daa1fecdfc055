"""Our World in Data's charts as CSV: `Entity, Code, Year`, and a column for each series."""

import re
from datetime import date

import polars as pl

from fertility.sources import formats
from fertility.sources.formats import About, Grid, Place
from fertility.sources.mapping import Mapping
from fertility.sources.providers.rectangles import body, header_with, plain, some_of
from fertility.sources.reading import File, Note
from fertility.sources.suggest.headers import is_header

_KEYS = ("entity", "code", "year")
_PROJECTED = re.compile(r"(?i)project|variant[:_ ]+(?!estimates)\w|medium")
#: What a series' name says beside its measure.
_FILLER = re.compile(
    r"(?i)^.*demographic indicators - |\b(sex|age)[: ]+all\b|variant[: ]+estimates|\b(sex|age):|"
    r"\((period|historical( estimates)?|estimates|un|hfd|hmd)\)|,? historical|\bhist\b"
)
#: No country has had as many thousands of births in a year.
_MOST_THOUSANDS = 40_000


def grids(file: File, mapping: Mapping) -> list[Grid] | None:
    start, header = header_with(file, *_KEYS)
    if not header:
        return None
    keys = {heading: plain(heading).title() for heading in header if plain(heading) in _KEYS}
    names = {heading: _without_filler(heading) for heading in header if heading and heading not in keys}
    # Beside a column of estimates, one with the bare name of the measure holds the projection.
    estimated = {name for heading, name in names.items() if "estimates" in heading.lower()}
    projected = [
        heading
        for heading, name in names.items()
        if (_PROJECTED.search(heading) or (name in estimated and "estimates" not in heading.lower()))
        and plain(heading) not in map(plain, mapping.columns)
    ]
    names = {heading: name for heading, name in names.items() if heading not in projected}
    whole = body(formats.grids(file)[0], start, [text if text in names else keys.get(text) for text in header])
    if not names:
        raise whole.unclear(f"this table of Our World in Data has only projections: {some_of(projected)}.")
    # Long-run series start before our calendar, and a column of estimates may run on into the future.
    year = pl.col("Year").cast(pl.Int64, strict=False)
    table = whole.where(year.is_between(1000, date.today().year).fill_null(True))
    notes = []
    if projected:
        notes.append(
            Note("projected_series", f"These series are projections, and not read: {some_of(projected)}.", "note")
        )
    if table.cells.height < whole.cells.height:
        notes.append(Note("years_left_out", "Years before 1000 or in the future are left out.", "note"))
    for heading in [heading for heading, name in names.items() if _has_false_thousands(table, heading, name)]:
        names[heading] = "births"
        message = f"{heading!r} is read as persons, since no country has so many thousands of births."
        notes.append(Note("false_thousands", message))
    codes = dict(
        table.cells.drop_nulls("Entity")
        .select("Entity", pl.col("Code").fill_null(""))
        .unique(maintain_order=True)
        .rows()
    )
    about = About(
        roles=dict.fromkeys(names, "value"),
        names=names,
        layout="owid",
        dataset="own_table" if is_header(header) and all(codes.values()) else None,
        places={name: _place(name, code) for name, code in codes.items()},
        notes=notes,
    )
    return [table.having(table.cells.drop("Code")).tidy(about)]


def _without_filler(heading: str) -> str:
    name = " ".join(_FILLER.sub(" ", heading.replace("_", " ")).split())
    return re.sub(r"( -)+$|( -)+(?= -)|(?<=\(thousands\)) \(thousands\)", "", name) or heading


def _place(name: str, code: str) -> Place:
    """An entity with no code is a region. One of OWID's own codes is the world, or a state with no ISO code."""
    if re.fullmatch("[A-Z]{3}", code):
        return Place(code, name, code, "country")
    is_state = code.startswith("OWID_") and not re.search("World|countries|Africa$|Asia|Europe|America|Oceania", name)
    return Place(code or name, name, kind="country" if is_state else "aggregate")


def _has_false_thousands(table: Grid, heading: str, name: str) -> bool:
    """Some of its headings say thousands over persons."""
    if not re.fullmatch(r"(?i)(number of |live |total )*births\W+(in )?thousands\W*", name):
        return False
    is_country = pl.col("Code").str.contains("^[A-Z]{3}$")
    return not table.cells.filter(is_country, pl.col(heading).cast(pl.Int64, strict=False) > _MOST_THOUSANDS).is_empty()
