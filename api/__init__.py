"""Fertility measures for every country and year, in one DuckDB file.

    import fertility

    fertility.refresh("downloads/hfd", "downloads/hmd", direct=True)
    fertility.connect().sql("FROM yearbook").show()

The formulas are in `fertility.transforms`, and work on a user's own polars frames.
"""

from collections.abc import Iterable
from os import PathLike, fspath
from typing import TYPE_CHECKING

from fertility.schemas.errors import BusyError, DataError, FertilityError, UsageError

if TYPE_CHECKING:
    from duckdb import DuckDBPyConnection
    from pandera.polars import DataFrameSchema

    from fertility.warehouse.outcome import Outcome

__all__ = ["BusyError", "DataError", "FertilityError", "Outcome", "UsageError", "connect", "refresh", "schema"]

_Path = str | PathLike[str]


def __getattr__(name: str) -> type | str:
    """`Outcome` and `__version__` are found on first use, so that `import fertility` loads no library."""
    if name == "__version__":
        from importlib.metadata import version

        return version("fertility-warehouse")
    if name != "Outcome":
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    from fertility.warehouse.outcome import Outcome

    return Outcome


def refresh(
    *paths: _Path | Iterable[_Path],
    db: _Path | None = None,
    download: str | Iterable[str] = (),
    source: str | None = None,
    country: str | None = None,
    skip_bad: bool = False,
    strict: bool = False,
    dry_run: bool = False,
    direct: bool = False,
    dask: str | None = None,
    project: _Path | None = None,
) -> "Outcome":
    """Read files, folders and downloads into the warehouse, as `fertility refresh` does.

    With no paths it runs `project`, or the fertility.toml of the working folder, or else repeats the last refresh;
    but an empty list of paths is a `UsageError`. `db` defaults to $FERTILITY_DB, the project's, or fertility.duckdb.
    Bad input or a failing test raises `DataError`, any other failure `FertilityError`, and neither changes anything.
    """
    from fertility.flows.launch import launch
    from fertility.flows.request import Request
    from fertility.sources.download import provider_names
    from fertility.warehouse.location import Location

    named = [fspath(path) for one in paths for path in ([one] if isinstance(one, str | PathLike) else one)]
    file = None if project is None else fspath(project)
    request = Request(tuple(named), provider_names(download), source, country, skip_bad, strict, dry_run, project=file)
    if paths and not request.paths and not request.download:
        raise UsageError("The list of paths is empty; perhaps a pattern matched no file.")
    return launch(request, Location.of(db, project), direct=direct, dask=dask)


def connect(db: _Path | None = None, *, read_only: bool = True) -> "DuckDBPyConnection":
    """A DuckDB connection to the warehouse as it is now. Connect again after a refresh to see the new data.

    A read-only connection never holds up a refresh. Close a writable one as soon as your tables are made.
    """
    from fertility.warehouse import connection

    return connection.connect(db, read_only=read_only, as_stored=True)


def schema(table: str) -> "DataFrameSchema":
    """The pandera schema of a table, as in `fertility.schema("period.asfr").validate(frame, lazy=True)`."""
    from fertility.schemas import validation

    return validation.schema(table)
