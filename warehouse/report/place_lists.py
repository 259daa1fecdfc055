"""The places that the page offers, and the lists that its opening view shows them in."""

import json
from collections.abc import Sequence
from typing import Any

from fertility.warehouse.connection import Connection
from fertility.warehouse.places import Place
from fertility.warehouse.report.sources import VINTAGE, Source

_LISTS = {
    "countries": {"title": "Countries", "noun": "Country", "plural": "countries and areas"},
    "parts": {"title": "Parts of countries", "noun": "Place", "plural": "places"},
    "groups": {"title": "Regions and groups", "noun": "Group", "plural": "groups"},
}
_OWN = "own:"


def list_of(place: Place, sources: dict[str, Source]) -> str:
    """A user's own places are listed by their source, and are not called countries."""
    own = [source for source, _ in place.populations if sources[source].is_own]
    if len(own) == len(place.populations) and not place.iso3 and place.kind != "aggregate":
        return _OWN + own[0]
    return "countries" if place.iso3 else "groups" if place.kind == "aggregate" else "parts"


def in_order(places: Sequence[Place], sources: dict[str, Source]) -> list[Place]:
    """The order in which places get room in the page. Thousands of districts must not crowd out the countries."""
    order = {"countries": 0, "parts": 2, "groups": 3}
    return sorted(places, key=lambda place: order.get(list_of(place, sources), 1))


def register(connection: Connection, places: Sequence[Place], sources: dict[str, Source]) -> None:
    """Make the table `population`: for each place, by its number in `places`, one population of each source."""
    positions = {source: position for position, source in enumerate(sources)}
    rows = [
        [number, list_of(place, sources), place.iso3, source, country, positions[source], sources[source].is_estimate]
        for number, place in enumerate(places)
        for source, country in dict(reversed(place.populations)).items()
    ]
    connection.execute(
        f"""
        CREATE TEMP TABLE population AS
        FROM (
            SELECT row[1]::INT AS place, row[2] AS list, row[3] AS iso3, row[4] AS source, row[5] AS country,
                row[6]::INT AS position, row[7]::BOOLEAN AS is_estimate
            FROM unnest(?::JSON::VARCHAR[][]) AS rows (row)
        )
        JOIN (SELECT source, year_width, is_projection FROM core.source) USING (source)
        LEFT JOIN (SELECT source, country, {VINTAGE} AS vintage FROM dataset GROUP BY ALL) USING (source, country)
        """,
        [json.dumps(rows)],
    )


def members(connection: Connection, keys: dict[tuple[str, str], str]) -> dict[str, list[str]]:
    """The places that each group is the sum of. `keys` gives each population's place."""
    found: dict[str, list[str]] = {}
    for source, group, member in connection.execute(
        "SELECT source, country, member FROM core.membership ORDER BY ALL"
    ).fetchall():
        if (source, group) in keys and (source, member) in keys:
            found.setdefault(keys[source, group], []).append(keys[source, member])
    return {group: list(dict.fromkeys(some)) for group, some in found.items()}


def entry(
    place: Place, sources: dict[str, Source], keys: dict[tuple[str, str], str], members: dict[str, list[str]]
) -> dict[str, Any]:
    """What the search and the opening view know of a place. `keys` gives each population's place."""
    held = {source for source, _ in place.populations}
    return {
        "key": place.key,
        "name": place.name,
        "names": [name for name in (*place.spellings, *place.aliases) if name != place.name],
        "kind": place.kind,
        "iso3": place.iso3,
        "region": place.region,
        "part_of": keys.get((place.populations[0][0], place.part_of or ""), place.part_of),
        "members": members.get(place.key, []),
        "list": list_of(place, sources),
        "sources": [source for source in sources if source in held],
    }


def lists(
    entries: list[dict[str, Any]], years: list[tuple[str, str, int, int]], sources: dict[str, Source]
) -> list[dict[str, Any]]:
    """The lists that have places. The page opens on the first: a user's own places, where there are any."""
    own = {
        _OWN + name: {
            "title": f"Places of {source.title}" if name != "own" else "Own places",
            "noun": "Place",
            "plural": "places",
        }
        for name, source in sources.items()
    }
    used = {one["list"] for one in entries}
    return [
        words | {"id": name, "years": {indicator: span for of, indicator, *span in years if of == name}}
        for name, words in (own | _LISTS).items()
        if name in used
    ]
