"""Places as people name them. A place gathers the populations that the sources hold of one territory."""

import difflib
import re
import unicodedata
from collections import Counter, defaultdict
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import NamedTuple

from fertility.schemas.country_names import common_names, usual_names
from fertility.schemas.errors import UsageError
from fertility.schemas.origins import ORIGINS
from fertility.warehouse.connection import Connection

#: The letters that are no plain letter with an accent, and the ampersand.
PLAIN_LETTERS = {"ø": "o", "ł": "l", "đ": "d", "ı": "i", "æ": "ae", "œ": "oe", "ß": "ss", "&": " and "}


@dataclass(frozen=True)
class Place:
    #: The ISO code of a country, else the population's code, behind `source:` where two places have the same.
    key: str
    name: str
    kind: str
    iso3: str | None
    part_of: str | None
    region: str | None
    #: Each `source, country` of the warehouse's tables that is about this place.
    populations: tuple[tuple[str, str], ...]
    #: Its codes and names in the loaded files.
    spellings: tuple[str, ...]
    #: Its other common names and codes.
    aliases: tuple[str, ...]


class _Population(NamedTuple):
    source: str
    country: str
    iso3: str | None
    name: str
    kind: str
    part_of: str | None
    region: str | None


def folded(name: str) -> str:
    """A name without what people type in different ways: case, accents, spaces, punctuation, "the" and "Saint"."""
    plain = "".join(letter for letter in unicodedata.normalize("NFKD", name) if not unicodedata.combining(letter))
    words = re.findall(r"[^\W_]+", plain.casefold().translate(str.maketrans(PLAIN_LETTERS)))
    return "".join("st" if word == "saint" else word for word in words if word != "the")


def _identity(one: _Population) -> tuple[str | None, ...]:
    """What is equal for the populations of one place. Providers draw a region of the same name differently."""
    if one.iso3:
        return (one.iso3,)
    if one.source not in ORIGINS:
        # Two offices both have a district 01.
        return (one.country, one.part_of or one.source, one.name)
    return ("World", None) if one.name == "World" else (one.country, one.part_of)


def _place(key: str, populations: list[_Population]) -> Place:
    first = populations[0]
    # A source without names repeats the code.
    given = next((one.name for one in populations if one.name != one.country), None)
    spellings = dict.fromkeys(filter(None, (text for one in populations for text in (one.iso3, one.country, one.name))))
    common = common_names().get(first.iso3, ()) if first.iso3 else ()
    initials = ("EU",) if first.name.startswith("European Union") else ()
    # A user's own name for a country stands until a provider has the country too.
    usual = usual_names().get(first.iso3 or "", []) if first.source in ORIGINS else []
    return Place(
        key=key,
        name=next(filter(None, (*usual, given, *common)), first.country),
        kind=first.kind,
        iso3=first.iso3,
        part_of=first.part_of,
        region=next((one.region for one in populations if one.region), None),
        populations=tuple((one.source, one.country) for one in populations),
        spellings=tuple(spellings),
        aliases=tuple(alias for alias in (*common, *initials) if alias not in spellings),
    )


def places(connection: Connection) -> list[Place]:
    """All places of a warehouse by name, each with its populations in the default order of sources."""
    rows = connection.execute(
        "SELECT source, country, iso3, coalesce(name, country), kind, part_of, region FROM core.country"
    ).fetchall()
    ranks = {source: origin.rank or 1000 for source, origin in ORIGINS.items()}
    alike: defaultdict[tuple[str | None, ...], list[_Population]] = defaultdict(list)
    for one in sorted(map(_Population._make, rows), key=lambda one: (ranks.get(one.source, 2000), *one[:2])):
        alike[_identity(one)].append(one)
    uses = Counter(first.iso3 or first.country for first, *_ in alike.values())

    def key(first: _Population) -> str:
        return first.iso3 or (first.country if uses[first.country] == 1 else f"{first.source}:{first.country}")

    found = (_place(key(populations[0]), populations) for populations in alike.values())
    return sorted(found, key=lambda place: (folded(place.name), place.key))


def find(known: Sequence[Place], word: str) -> list[Place]:
    """The places that a code or name means. The loaded files' own spelling wins: a district NO is not Norway."""
    exact, loose = word.strip().casefold(), folded(word)
    spelt = [place for place in known if exact in map(str.casefold, (place.key, *place.spellings))]
    if spelt or not loose:
        return spelt
    return [place for place in known if loose in map(folded, (*place.spellings, *place.aliases))]


def named(connection: Connection, given: Iterable[str]) -> list[Place]:
    """The places that `--country` names, in its order. One value may list several, with commas between."""
    given = list(given)
    known = places(connection) if given else []
    found: list[Place] = []
    for one in given:
        # A name can have a comma of its own: Korea, Rep.
        words = [one] if find(known, one) else [word.strip() for word in one.split(",") if word.strip()] or [one]
        for word in words:
            if not (meant := find(known, word)):
                raise _unknown(known, word)
            found += meant
    return list(dict.fromkeys(found))


def _unknown(known: Sequence[Place], word: str) -> UsageError:
    problem = f"There is no country {word!r}."
    for code, names in common_names().items():
        if folded(word) in map(folded, (code, *names)):
            return UsageError(
                f"{problem} No file of {names[0]} is loaded; the table core.country lists those that are."
            )
    spellings = {text.lower(): text for place in known for text in (*place.spellings, *place.aliases)}
    near = difflib.get_close_matches(word.lower(), spellings, 1)
    hint = f"Did you mean {spellings[near[0]]}?" if near else "The table core.country lists them."
    return UsageError(f"{problem} {hint}")
