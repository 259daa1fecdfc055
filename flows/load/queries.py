"""The inputs of a project that are a query of a database."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

from fertility.flows.runner import Runner
from fertility.project.queries import Query
from fertility.schemas.errors import DataError
from fertility.sources.inventory import InputFile, inventory


def fetch_all(queries: Sequence[Query], folder: Path, runner: Runner) -> list[InputFile | DataError]:
    """The result of each query as a file, or why there is none.

    It is known by its place among the queries of its database and source, so an edited query is a new version.
    """
    counts, results = Counter[str](), []
    for number, query in enumerate(queries):
        name = f"database:{query.database}/{query.options.source_or('own')}"
        counts[name] += 1
        origin = f"{name}/{counts[name]}"
        try:
            results.append(runner.call(fetch_query, query, origin, folder / str(number), name=f"fetch {origin}"))
        except DataError as error:
            results.append(error)
    return results


def fetch_query(query: Query, origin: str, folder: Path) -> InputFile:
    from fertility.sources.database import fetch

    folder.mkdir()
    (file,), _ = inventory([fetch(query.database, query.query, query.options.mapping, folder)])
    return replace(file, label=origin, origin=origin, declared=(query.options,))
