"""The tables and sources that a user names, as the warehouse knows them."""

import difflib
from collections.abc import Iterable

from fertility.schemas.errors import UsageError
from fertility.warehouse.connection import Connection
from fertility.warehouse.contents import Held, called


def _words(given: str) -> list[str]:
    return [word.strip() for word in given.split(",") if word.strip()]


def _unknown(what: str, word: str, known: Iterable[str], hint: str) -> UsageError:
    spellings = {name.lower(): name for name in known}
    near = difflib.get_close_matches(word.lower(), spellings, 1)
    return UsageError(f"There is no {what} {word!r}. " + (f"Did you mean {spellings[near[0]]}?" if near else hint))


def named_tables(known: list[Held], given: Iterable[str]) -> list[Held]:
    """Tables given by their name or by their schema, in the order of `known`."""
    found: set[str] = set()
    for word in (word for one in given for word in ([one] if called(known, one) else _words(one))):
        of_schema = [table for table in known if table.schema.lower() == word.lower()]
        meant = called(known, word)
        if not of_schema and len(meant) > 1:
            raise UsageError(f"Several tables are called {word}. Name one of {', '.join(one.name for one in meant)}.")
        if not of_schema and not meant:
            raise _unknown("table", word, (table.name for table in known), "`fertility describe` lists the tables.")
        # `forecast` is both a schema and the last name of cohort.forecast, and gives both.
        found |= {table.name for table in (*of_schema, *(meant if len(meant) == 1 else ()))}
    return [table for table in known if table.name in found]


def named_sources(connection: Connection, given: Iterable[str]) -> list[str]:
    """Sources in any case, and with - for _ as in the names of downloads."""
    known = [name for (name,) in connection.execute("SELECT source FROM core.source ORDER BY source").fetchall()]

    def meant(word: str) -> list[str]:
        alike = [name for name in known if name.lower().replace("-", "_") == word.lower().replace("-", "_")]
        return [word] if word in known else alike

    found: list[str] = []
    for word in (word for one in given for word in ([one] if meant(one) else _words(one) or [one])):
        if not meant(word):
            raise _unknown("source", word, known, f"The warehouse has {', '.join(known) or 'none'}.")
        found += meant(word)
    return list(dict.fromkeys(found))
