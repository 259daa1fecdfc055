"""DuckDB's refusals as errors that name the file of SQL."""

import re
from collections.abc import Iterator
from contextlib import contextmanager

import duckdb

from fertility.schemas.errors import DataError


@contextmanager
def blamed_on(path: str, prefix: str = "") -> Iterator[None]:
    """Name the file whose SQL DuckDB refuses. It ran with a `prefix` before its first line."""
    try:
        yield
    except (duckdb.IOException, duckdb.FatalException, duckdb.InterruptException):
        raise
    except duckdb.Error as error:
        cause, *place = re.split(r"\n+LINE (\d+): ", str(error).replace(prefix, ""), maxsplit=1)
        raise DataError(path, " ".join(cause.split()), int(place[0]) if place else None) from None
