"""Eurostat's places: countries by two letters, their NUTS regions, and groups such as the euro area."""

import re
import unicodedata
from collections.abc import Mapping
from functools import cache

import polars as pl

from fertility.sources.formats import Grid, Place
from fertility.sources.reading import Note

#: Eurostat's names, where they are not ISO's. The first is the one shown.
_NAMES = {
    "CZ": ("Czechia", "Czech Republic"),
    "DE": ("Germany (until 1990 the West only)", "Germany", "Germany (until 1990 former territory of the FRG)"),
    "DE_TOT": ("Germany", "Germany including former GDR", "Germany (including former GDR)"),
    "EL": ("Greece",),
    "FX": ("Metropolitan France", "France (metropolitan)"),
    "MD": ("Moldova",),
    "MK": ("North Macedonia", "Former Yugoslav Republic of Macedonia, the"),
    "RU": ("Russia",),
    "TR": ("Türkiye", "Turkey"),
    "UK": ("United Kingdom",),
    "XK": ("Kosovo", "Kosovo*", "Kosovo (under United Nations Security Council Resolution 1244/99)"),
    "EFTA": ("European Free Trade Association",),
    "EU27_2020": ("European Union - 27 countries (from 2020)",),
    "EU27_2007": ("European Union - 27 countries (2007-2013)", "European Union (27 countries)"),
    "EU28": ("European Union - 28 countries (2013-2020)", "European Union (28 countries)"),
    "EEA30_2007": ("European Economic Area (EU27 - 2007-2013 and IS, LI, NO)",),
    "EEA30_2020": ("European Economic Area (EU27 - from 2020 and IS, LI, NO)",),
    "EEA31": ("European Economic Area (EU28 - 2013-2020 and IS, LI, NO)",),
}
_ISO_CODES = {"EL": "GRC", "UK": "GBR", "XK": "XKX", "DE_TOT": "DEU"}
#: The series that cover less than their country, in some years at least.
_PARTS = {"DE": "DEU", "FX": "FRA"}
_GROUP = re.compile(r"(EU|EA|EEA)(\d\d\w*)?|EFTA|(European (Union|Economic|Free)|Euro area)\b.*")
_REGION = re.compile(r"([A-Z]{2})[A-Z0-9]{1,3}|([A-Z]{2})_[A-Z0-9_]+")
_EURO_AREA = re.compile(r"euro area\W+(\d\d) countries")
_UNITED_GERMANY = "1991"


def _plain(name: str) -> str:
    return " ".join(unicodedata.normalize("NFKC", name).replace("–", "-").casefold().split())


@cache
def _countries() -> dict[str, tuple[str, str]]:
    """The ISO code and the name of each two letters."""
    import pycountry

    iso = {one.alpha_2: (one.alpha_3, one.name) for one in pycountry.countries}  # pyright: ignore
    return iso | {code: (iso_code, _NAMES[code][0]) for code, iso_code in _ISO_CODES.items()}


@cache
def _codes() -> dict[str, str]:
    by_iso_name = {_plain(name): code for code, (_, name) in _countries().items()}
    own = {_plain(name): code for code, names in _NAMES.items() for name in names}
    return by_iso_name | own | {"germany": "DE"}


def _code(label: str) -> str:
    if euro_area := _EURO_AREA.match(_plain(label)):
        return f"EA{euro_area[1]}"
    return _codes().get(_plain(label), label)


def _place(code: str, given_name: str | None) -> Place:
    name = _NAMES[code][0] if code in _NAMES else given_name
    if code in _PARTS:
        return Place(code, name, kind="part", part_of=_PARTS[code])
    if _GROUP.fullmatch(code):
        name = f"Euro area - {code[2:]} countries" if re.fullmatch(r"EA\d\d", code) else name
        return Place(code, name, kind="aggregate")
    if code in _countries():
        iso_code, iso_name = _countries()[code]
        return Place(code, _NAMES.get(code, [iso_name])[0], iso_code, "country")
    region = _REGION.fullmatch(code)
    parent = _countries().get(region[1] or region[2]) if region else None
    return Place(code, name, kind="part", part_of=parent and parent[0])


def located(table: Grid, names: Mapping[str, str]) -> tuple[Grid, dict[str, Place], list[Note]]:
    """The table with codes for its places, whether it had codes or names, and what each place is."""
    codes = {label: _code(label) for label in table.cells["geo"].unique(maintain_order=True)}
    cells = table.cells.with_columns(pl.col("geo").replace(codes))
    places = {code: _place(code, names.get(code)) for code in codes.values()}
    notes = []
    if nameless := [code for code, place in places.items() if place.kind == "part" and not place.part_of]:
        shown = ", ".join(nameless[:3]) + (f" and {len(nameless) - 3} more" if len(nameless) > 3 else "")
        notes.append(Note("unknown_place", f"The country of {shown} is unknown. Download the table with codes."))
        # A region that is a NUTS 1 and a NUTS 2 region, such as Berlin, has its name and its figures twice.
        cells = cells.unique([name for name in table.columns if name != "flag"], keep="first", maintain_order=True)
    # Most extracts have only DE, which from 1991 is all of Germany, and so is DE_TOT.
    whole = cells.filter(pl.col("geo") == "DE", pl.col("time") >= _UNITED_GERMANY)
    if "DE_TOT" not in places and not whole.is_empty():
        cells = pl.concat([cells, whole.with_columns(geo=pl.lit("DE_TOT"))])
        places["DE_TOT"] = _place("DE_TOT", None)
    return table.having(cells), places, notes
