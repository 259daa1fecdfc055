"""Whose figures the cells are: places, their parts and their subgroups."""

import re
import unicodedata
from dataclasses import dataclass, field, replace
from functools import cache

from fertility.schemas.country_names import common_names
from fertility.sources.mapping import Mapping
from fertility.sources.tables import labels
from fertility.sources.tables.long import LongTable, Place, UnclearError
from fertility.sources.tables.meanings import relabelling
from fertility.sources.tables.roles import is_regional

#: Countries whose name a state or a province has too.
_ALSO_REGIONS = ("GEO", "LUX", "MEX", "NER", "GTM", "PAN", "DJI", "JEY", "MLI")
_NOT_TEXT = re.compile("[\x00-\x1f\x7f\ufffd]")


class NoCountryError(UnclearError):
    """A table that names no place."""


@dataclass
class Populations:
    #: The population of each cell.
    of_cells: list[str]
    places: dict[str, Place]
    #: For each subgroup, its dimensions with the place and its label.
    subgroups: dict[str, list[tuple[str, str, str]]] = field(default_factory=dict)


def _words(name: str) -> frozenset[str]:
    """So that "Korea, Republic of" and "Republic of Korea" are one."""
    letters = unicodedata.normalize("NFKD", name).encode("ascii", "ignore").decode()
    return frozenset(re.findall("[a-z]+", letters.lower())) - {"the", "of", "and"}


@cache
def _codes() -> dict[frozenset[str], str]:
    return {_words(name): code for code, names in common_names().items() for name in names if len(name) > 3}


def iso_code(name: str | None) -> str | None:
    """Of an ISO code or an English name, also behind PxWeb's code for the whole country."""
    if name is None or name in common_names():
        return name
    name = re.sub("^0+ ", "", name)
    return None if re.search(r"\d", name) else _codes().get(_words(name))


def populations(
    table: LongTable, roles: dict[str, str], mapping: Mapping, country: str | None, strip: str | None, is_plain: bool
) -> Populations:
    """`is_plain` is for an own table with no mapping, whose places are just what it says."""
    named = {role: name for name, role in roles.items()}
    if column := named.get("country"):
        texts = _texts(table, column, "country", mapping, strip)
        if "" in texts:
            raise table.error("the country is missing. Fill it in.", table.line_of(column, ""))
        # An office may list a region in capitals, and a county of the same name.
        if table.is_own or table.layout:
            _check_spellings(table, column, texts)
        places = _described(table, column, texts, country, is_plain)
        codes = {label: place.country for label, place in places.items()}
        found = Populations(list(map(codes.__getitem__, table.dimensions[column])), {})
        found.places = {place.country: place for place in (*table.places.values(), *places.values())}
    elif country:
        place = Place(country, iso_code=country if country in common_names() else None)
        found = Populations([country] * len(table.values), {country: place})
    else:
        cause = "the table has no column country. Add one, or name the country with --country CODE."
        raise NoCountryError(table.label, cause, table.header_line)
    for role in ("name", "part_of"):
        if role in named:
            _add_column(table, named[role], role, mapping, found)
    if parent := mapping.part_of and _tidied(mapping.part_of):
        orphans = [one for one in found.places.values() if one.country != parent and not one.part_of]
        found.places |= {one.country: _as_part(one, parent) for one in orphans}
    if by := [name for name, role in roles.items() if role == "by"]:
        _split(table, by, mapping, found)
    return found


def _as_part(place: Place, parent: str) -> Place:
    return replace(place, iso_code=None, kind=place.kind if place.kind == "aggregate" else "part", part_of=parent)


def _tidied(name: str) -> str:
    """With one way to store an accent, and one kind of space."""
    return " ".join(unicodedata.normalize("NFC", name).split())


def _texts(table: LongTable, column: str, role: str, mapping: Mapping, strip: str | None = None) -> dict[str, str]:
    """Each label as a name."""
    ours, found = relabelling(mapping, column), {}
    for label in table.labels(column):
        text = _tidied(ours(label) or label)
        if strip:
            text = re.sub(strip, "", text)
        if len(text) > 200 or _NOT_TEXT.search(text):
            cause = "which has a character that is not text. Save the file as CSV UTF-8."
            cause = "which is too long for a name. Look for a stray quote." if len(text) > 200 else cause
            raise table.error(f"column {role} has {label[:60]!r}, {cause}", table.line_of(column, label))
        found[label] = text
    return found


def _check_spellings(table: LongTable, column: str, texts: dict[str, str]) -> None:
    """A slip in one row's country would split a schedule in two."""
    seen: dict[str, str] = {}
    for label, text in texts.items():
        other = seen.setdefault(unicodedata.normalize("NFKC", text).casefold().rstrip("."), text)
        if other != text and (label not in table.places or table.places[label].country == label):
            cause = f"the country is {text!r} here and {other!r} above. Spell it one way."
            raise table.error(cause, table.line_of(column, label))


def _described(
    table: LongTable, column: str, texts: dict[str, str], country: str | None, is_plain: bool
) -> dict[str, Place]:
    known = {
        label: replace(place, country=_tidied(place.country), name=place.name and _tidied(place.name))
        for label, text in texts.items()
        if (place := table.places.get(label)) and text == _tidied(label)
    }
    names = list(dict.fromkeys(text for label, text in texts.items() if label not in known))
    sums = {name for name in names if name[:1].isalpha() and (labels.is_total(name) or name.lower() == "world")}
    by_name = not table.is_own or "or area" in column.lower()
    codes = {name: code for name in names if (code := iso_code(name) if by_name else name) in common_names()}
    whole = None if is_plain or not names else _whole(names, codes, column, country, set(texts))
    if whole is None and is_regional(column) and len(codes) < 0.75 * (len(names) - len(sums)):
        codes = {}
    if whole is None and len(names) == 1 and sums and not table.is_own:
        cause = f"its only place is {names[0]!r}. Name the country with --country CODE."
        raise NoCountryError(table.label, cause, table.header_line)

    def described(name: str) -> Place:
        if name == whole:
            code = country if country and codes.get(name) in (None, iso_code(country)) else name
            return Place(code, name if name in codes and name != code else None, codes.get(name) or iso_code(code))
        if whole is not None:
            return Place(name, kind="part", part_of=parent)
        return Place(name, iso_code=codes.get(name), kind="aggregate" if name in sums and len(texts) > 1 else None)

    parent = whole and described(whole).country
    return known | {label: described(text) for label, text in texts.items() if label not in known}


def _whole(names: list[str], codes: dict[str, str], column: str, country: str | None, written: set[str]) -> str | None:
    """The label of the country, in a table of one country and its parts."""
    if len(set(codes.values()) - set(_ALSO_REGIONS)) > 1:
        return None
    if country:
        same = (
            name for name in names[:1000] if name == country or (name in codes and codes[name] == iso_code(country))
        )
        totals = (name for name in (*names[:1000], names[-1]) if labels.is_whole_country(name))
        if (found := next(same, None) or next(totals, None)) and (len(names) == 1 or is_regional(column)):
            return found
    # A region's own code can be a country's too. One that a mapping gave is meant so.
    mapped = [name for name in codes if name not in written]
    is_first = names[0] in codes and codes[names[0]] not in (names[0], *_ALSO_REGIONS)
    found = mapped[0] if len(mapped) == 1 else names[0] if is_first else None
    return found if is_regional(column) else None


def _add_column(table: LongTable, column: str, role: str, mapping: Mapping, found: Populations) -> None:
    texts = _texts(table, column, role, mapping)
    said: dict[str, str] = {}
    for country, label, line in zip(found.of_cells, table.dimensions[column], table.lines, strict=True):
        if (text := texts[label]) and role == "part_of" and text == country:
            raise table.error(f"{country} cannot be part_of itself.", line)
        if text and said.setdefault(country, text) != text and role == "part_of":
            raise table.error(f"{country} is part_of both {said[country]} and {text}.", line)
    for country, text in said.items():
        place = found.places[country]
        found.places[country] = replace(place, name=text) if role == "name" else _as_part(place, text)


def _split(table: LongTable, by: list[str], mapping: Mapping, found: Populations) -> None:
    """A subgroup is a population of its own, such as "Town (education: high)". The total is the place itself."""
    texts = [_texts(table, name, name, mapping) for name in by]
    cells = list(zip(found.of_cells, *(table.dimensions[name] for name in by), strict=True))
    codes = {}
    for cell in dict.fromkeys(cells):
        place = found.places[cell[0]]
        named = ((name, known[label]) for name, known, label in zip(by, texts, cell[1:], strict=True))
        traits = [(_tidied(name), text) for name, text in named if text and not labels.is_everyone(text)]
        suffix = f" ({'; '.join(f'{name}: {text}' for name, text in traits)})" if traits else ""
        codes[cell] = code = place.country + suffix
        if traits:
            name = place.name and place.name + suffix
            found.places[code] = Place(code, name, kind="part", part_of=place.country)
            found.subgroups[code] = [(name, place.country, text) for name, text in traits]
    found.of_cells = list(map(codes.__getitem__, cells))
