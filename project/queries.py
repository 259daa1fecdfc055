"""An `[[input]]` that has a `database` and a `query` in place of a path."""

from dataclasses import dataclass

from fertility.sources.reading import Options


@dataclass(frozen=True)
class Query:
    #: The environment variable that holds the database's address.
    database: str
    query: str
    options: Options
