"""The tables, populations and years that a user names, as the warehouse knows them."""

import difflib
from collections.abc import Iterable, Sequence

from duckdb import DuckDBPyConnection

from fertility.schemas.errors import UsageError


def _words(given: Iterable[str]) -> list[str]:
    return [word.strip() for one in given for word in one.split(",") if word.strip()]


def _unknown(what: str, word: str, known: Iterable[str], hint: str) -> UsageError:
    spellings = {name.lower(): name for name in known}
    near = difflib.get_close_matches(word.lower(), spellings, 1)
    return UsageError(f"There is no {what} {word!r}. " + (f"Did you mean {spellings[near[0]]}?" if near else hint))


def named_tables(known: Sequence[str], given: Iterable[str]) -> list[str]:
    """Tables given as period.summary or period_summary, by their schema, or by a last name that only one has."""
    found: list[str] = []
    for word in _words(given):
        name = word.lower()
        exact = [table for table in known if name in (table, table.replace(".", "_"), table.partition(".")[0])]
        short = [table for table in known if name == table.partition(".")[2]]
        if not exact and len(short) > 1:
            raise UsageError(f"Several tables are called {word}. Name one of {', '.join(short)}.")
        if not exact and not short:
            raise _unknown("table", word, known, "`fertility describe` lists the tables.")
        found += exact or short
    return list(dict.fromkeys(found))


def named_countries(connection: DuckDBPyConnection, given: Iterable[str]) -> list[str]:
    """The codes of the populations given by code, ISO code or name. One with an ISO code counts in every source."""
    places = connection.execute("SELECT DISTINCT country, iso3, name FROM core.country").fetchall()
    meanings: dict[str, set[str]] = {}
    for code, iso3, name in places:
        for spelling in filter(None, (code, iso3, name)):
            meanings.setdefault(spelling.casefold(), set()).update(filter(None, (code, iso3)))
    codes: set[str] = set()
    for one in given:
        # A name can have a comma of its own: Korea, Rep.
        for word in [one] if one.casefold() in meanings else _words([one]) or [one]:
            if word.casefold() not in meanings:
                known = (spelling for place in places for spelling in place if spelling)
                raise _unknown("country", word, known, "The table core.country lists them.")
            codes |= meanings[word.casefold()]
    return sorted(codes | {code for code, iso3, _ in places if iso3 in codes})
