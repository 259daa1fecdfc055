"""Whose figures the cells are: places, their parts and their subgroups."""

import re
import unicodedata
from dataclasses import dataclass, field, replace
from functools import cache

from fertility.schemas.country_names import common_names
from fertility.sources.formats import Place
from fertility.sources.mapping import Mapping
from fertility.sources.suggest import labels
from fertility.sources.suggest.given import relabelling
from fertility.sources.suggest.questions import ASK_ENCODING, Question, blank
from fertility.sources.suggest.roles import is_regional
from fertility.sources.suggest.table import Table

#: Countries whose name a state or a province has too.
_ALSO_REGIONS = ("GEO", "LUX", "MEX", "NER", "GTM", "PAN", "DJI", "JEY", "MLI")
#: No name has such a sign before a letter. The wrong code page makes Ma³opolskie of Małopolskie.
_SIGN_IN_WORD = re.compile("[£³¹¾¥][a-zà-ÿ]")
_NOT_TEXT = re.compile("[\x00-\x1f\x7f\ufffd]")


@dataclass
class Populations:
    #: The columns that tell populations apart, and the population of their labels.
    columns: list[str]
    codes: dict[tuple[str, ...], str]
    places: dict[str, Place]
    #: For each subgroup, its dimensions with the place and its label.
    subgroups: dict[str, list[tuple[str, str, str]]] = field(default_factory=dict)
    #: The first place, if only its name makes it the country that the others are parts of.
    assumed_country: str | None = None


def _words(name: str) -> frozenset[str]:
    """So that "Korea, Republic of" and "Republic of Korea" are one."""
    letters = unicodedata.normalize("NFKD", name).encode("ascii", "ignore").decode()
    return frozenset(re.findall("[a-z]+", letters.lower())) - {"the", "of", "and"}


@cache
def _codes() -> dict[frozenset[str], str]:
    return {_words(name): code for code, names in common_names().items() for name in names if len(name) > 3}


@cache
def _translated() -> set[str]:
    """Countries' names in the languages whose titles we read."""
    import gettext

    import pycountry

    names = [name for names in common_names().values() for name in names]
    languages = ("de", "es", "fr", "it", "pt", "nl", "sv", "nb_NO", "da", "fi", "is")
    catalogues = (gettext.translation("iso3166-1", pycountry.LOCALES_DIR, [one], fallback=True) for one in languages)
    return {catalogue.gettext(name).lower() for catalogue in catalogues for name in names}


def is_country_name(words: str) -> bool:
    return bool(iso_code(words)) or words in _translated()


def iso_code(name: str | None) -> str | None:
    """Of an ISO code or an English name, also behind PxWeb's code for the whole country."""
    if name is None or name in common_names():
        return name
    name = re.sub("^0+ ", "", name)
    return None if re.search(r"\d", name) else _codes().get(_words(name))


def _ask_for_country(table: Table, cause: str) -> Question:
    return table.ask(cause, blank("country", "XXX", "fill it in: the country's ISO code, or a name of your own"))


def populations(
    table: Table, roles: dict[str, str], mapping: Mapping, country: str | None, strip: str | None, is_flat: bool
) -> Populations:
    """With `is_flat`, no place is taken for the country of the others."""
    named = {role: name for name, role in roles.items()}
    if column := named.get("country"):
        texts = _texts(table, column, "country", mapping, strip)
        if "" in texts:
            raise table.grid.error("the country is missing. Fill it in.", table.line_of(column, ""))
        _check_spellings(table, column, texts, [named[role] for role in ("year", "age", "sex") if role in named])
        found = _described(table, column, texts, country, is_flat)
    elif country:
        place = Place(country, iso_code=country if country in common_names() else None)
        found = Populations([], {(): country}, {country: place})
    else:
        cause = "the table has no column country. Add one, or name the country with --country CODE."
        raise _ask_for_country(table, cause)
    for role in ("name", "part_of"):
        if role in named:
            _add_column(table, named[role], role, named.get("year"), mapping, found)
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


def _texts(table: Table, column: str, role: str, mapping: Mapping, strip: str | None = None) -> dict[str, str]:
    """Each label as a name."""
    ours, found = relabelling(mapping, column), {}
    for label in table.labels(column):
        text = _tidied(ours(label) or labels.BRACKET_FOOTNOTE.sub(r"\1", label))
        if strip:
            text = re.sub(strip, "", text)
        if len(text) > 200 or _NOT_TEXT.search(text):
            cause = "which has a character that is not text. Save the file as CSV UTF-8."
            cause = "which is too long for a name. Look for a stray quote." if len(text) > 200 else cause
            raise table.grid.error(f"column {role} has {label[:60]!r}, {cause}", table.line_of(column, label))
        if _SIGN_IN_WORD.search(text) and not mapping.encoding:
            cause = f"column {role} has {label[:60]!r}, whose letters look garbled. Give encoding in a mapping."
            raise table.ask(cause, ASK_ENCODING, line=table.line_of(column, label))
        found[label] = text
    return found


def _check_spellings(table: Table, column: str, texts: dict[str, str], keys: list[str]) -> None:
    """A slip in one row's country would split a schedule in two."""
    seen: dict[str, str] = {}
    for label, text in texts.items():
        other = seen.setdefault(unicodedata.normalize("NFKC", text).casefold().rstrip("."), text)
        if other != text and (label not in table.grid.about.places or table.grid.about.places[label].country == label):
            # An office may list a region in capitals, and a county of the same name. Both then have the same rows.
            if not (table.has_our_names or table.grid.about.layout) and _share_rows(
                table, column, texts, keys, text, other
            ):
                continue
            cause = f"the country is {text!r} here and {other!r} above. Spell it one way."
            raise table.grid.error(cause, table.line_of(column, label))


def _share_rows(table: Table, column: str, texts: dict[str, str], keys: list[str], one: str, other: str) -> bool:
    rows = table.combinations([column, *keys])
    first, second = ({row[1:] for row in rows if texts[row[0]] == name} for name in (one, other))
    return not first.isdisjoint(second)


def _described(table: Table, column: str, texts: dict[str, str], country: str | None, is_flat: bool) -> Populations:
    known = {
        label: replace(place, country=_tidied(place.country), name=place.name and _tidied(place.name))
        for label, text in texts.items()
        if (place := table.grid.about.places.get(label)) and text == _tidied(label)
    }
    names = list(dict.fromkeys(text for label, text in texts.items() if label not in known))
    sums = {name for name in names if name[:1].isalpha() and (labels.is_total(name) or name.lower() == "world")}
    by_name = not table.has_our_names or "or area" in column.lower()
    codes = {name: code for name in names if (code := iso_code(name) if by_name else name) in common_names()}
    whole = None if is_flat or not names else _whole(names, codes, column, country, set(texts))
    if whole is None and is_regional(column) and len(codes) < 0.75 * (len(names) - len(sums)):
        codes = {}
    if whole is None and len(names) == 1 and sums and not table.has_our_names:
        raise _ask_for_country(table, f"its only place is {names[0]!r}. Name the country with --country CODE.")

    def described(name: str) -> Place:
        if name == whole:
            code = country if country and codes.get(name) in (None, iso_code(country)) else name
            return Place(code, name if name in codes and name != code else None, codes.get(name) or iso_code(code))
        if whole is not None:
            return Place(name, kind="part", part_of=parent)
        return Place(name, iso_code=codes.get(name), kind="aggregate" if name in sums and len(texts) > 1 else None)

    parent = whole and described(whole).country
    places = known | {label: described(text) for label, text in texts.items() if label not in known}
    is_assumed = len(names) > 1 and whole == names[0] and whole in texts and parent != country
    return Populations(
        [column],
        {(label,): place.country for label, place in places.items()},
        {place.country: place for place in (*table.grid.about.places.values(), *places.values())},
        assumed_country=parent if is_assumed else None,
    )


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


def _by_year(row: tuple[tuple[str, ...], int | None]) -> int:
    period = labels.period(row[0][-1])
    return period.year if period else 0


def _add_column(table: Table, column: str, role: str, years: str | None, mapping: Mapping, found: Populations) -> None:
    texts = _texts(table, column, role, mapping)
    said: dict[str, str] = {}
    by_year: dict[tuple[str, str], str] = {}
    # A place that has moved to another parent keeps that of its latest year.
    for (*place, label, year), line in sorted(
        table.combinations([*found.columns, column, years or column]).items(), key=_by_year
    ):
        country = found.codes[tuple(place)]
        if not (text := texts[label]):
            continue
        if role == "part_of" and text == country:
            raise table.grid.error(f"{country} cannot be part_of itself.", line)
        if role == "part_of" and (other := by_year.setdefault((country, year if years else ""), text)) != text:
            cause = (
                f"{country} is part_of both {other} and {text}. If they are two places, give each a name of its own."
            )
            raise table.grid.error(cause, line)
        said[country] = text
    for country, text in said.items():
        place = found.places[country]
        found.places[country] = replace(place, name=text) if role == "name" else _as_part(place, text)


def _split(table: Table, by: list[str], mapping: Mapping, found: Populations) -> None:
    """A subgroup is a population of its own, such as "Town (education: high)". The total is the place itself."""
    texts = [_texts(table, name, name, mapping) for name in by]
    codes, count = {}, len(found.columns)
    for cell in table.combinations([*found.columns, *by]):
        place = found.places[found.codes[cell[:count]]]
        named = ((name, known[label]) for name, known, label in zip(by, texts, cell[count:], strict=True))
        traits = [(_tidied(name), text) for name, text in named if text and not labels.is_everyone(text)]
        suffix = f" ({'; '.join(f'{name}: {text}' for name, text in traits)})" if traits else ""
        codes[cell] = code = place.country + suffix
        if traits:
            name = place.name and place.name + suffix
            found.places[code] = Place(code, name, kind="part", part_of=place.country)
            found.subgroups[code] = [(name, place.country, text) for name, text in traits]
    found.columns, found.codes = [*found.columns, *by], codes
