"""The commands that fill a warehouse."""

from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from fertility.cli.options import Db, DryRun, ProjectFile, SummaryFormat, TextFormat
from fertility.cli.output import print_json, print_lines
from fertility.cli.progress import showing
from fertility.schemas.errors import DataError, DataErrors, FertilityError, UsageError
from fertility.schemas.origins import sites

if TYPE_CHECKING:
    from fertility.warehouse.outcome import Outcome

_Paths = Annotated[
    list[str] | None,
    typer.Argument(
        metavar="PATH", help="Files, folders, .zip and .gz. Default: those of fertility.toml, or of the last refresh."
    ),
]
_Download = Annotated[
    list[str] | None,
    typer.Option(
        metavar=",".join(sites()), help="Download first. HFD and HMD need logins: HFD_USER, HFD_PASSWORD and so on."
    ),
]
_Source = Annotated[
    str | None, typer.Option(metavar="NAME", help="The source of your own tables and DHS surveys. Default: own, dhs.")
]
_Country = Annotated[str | None, typer.Option(metavar="CODE", help="The country of files that name none.")]
_SkipBad = Annotated[bool, typer.Option("--skip-bad", help="Publish the good files, and record the bad ones.")]
_Strict = Annotated[bool, typer.Option("--strict", help="Stop on a warning as on an error.")]
_Direct = Annotated[bool, typer.Option("--direct", help="Run the same plan without Prefect.")]
_Dask = Annotated[str | None, typer.Option(metavar="ADDRESS", help="Compute the batches on this Dask scheduler.")]


@contextmanager
def changing_nothing_on_failure(format: TextFormat) -> Iterator[None]:
    """A program that asked for JSON gets the failure as JSON too."""
    try:
        yield
    except FertilityError as error:
        if not isinstance(error, UsageError):
            error.add_note("Nothing was changed.")
        if format == TextFormat.json:
            causes = error.errors if isinstance(error, DataErrors) else [error] if isinstance(error, DataError) else []
            errors = [{"file": one.file, "line": one.line, "cause": one.cause} for one in causes]
            print_json({"status": "failed", "error": str(error), "errors": errors})
        raise


def _finish(outcome: "Outcome", format: TextFormat) -> None:
    from fertility.warehouse.summary import summary_lines, warning_lines

    print_lines(warning_lines(outcome), to_stderr=True)
    if format == TextFormat.json:
        print_json(outcome.as_dict())
    else:
        print_lines(["", *summary_lines(outcome, with_warnings=False)][not outcome.overview :])
    if outcome.left_out:
        raise typer.Exit(3)


def refresh(
    paths: _Paths = None,
    db: Db = None,
    project: ProjectFile = None,
    download: _Download = None,
    source: _Source = None,
    country: _Country = None,
    skip_bad: _SkipBad = False,
    strict: _Strict = False,
    dry_run: DryRun = False,
    direct: _Direct = False,
    dask: _Dask = None,
    format: SummaryFormat = TextFormat.text,
) -> None:
    """Read new files into the warehouse and recompute it."""
    from fertility.flows.launch import launch
    from fertility.flows.request import Request
    from fertility.sources.download import provider_names
    from fertility.warehouse.location import Location

    with changing_nothing_on_failure(format), showing() as progress:
        names, file = provider_names(download or ()), str(project) if project else None
        request = Request(tuple(paths or ()), names, source, country, skip_bad, strict, dry_run, project=file)
        outcome = launch(request, Location.of(db, project), direct=direct, dask=dask, progress=progress)
    _finish(outcome, format)


def demo(
    scale: Annotated[int | None, typer.Option(min=1, metavar="N", help="Simulate N times the size of HFD.")] = None,
    db: Annotated[Path, typer.Option(metavar="FILE", help="The warehouse of simulated data.")] = Path("demo.duckdb"),
    direct: _Direct = False,
    dask: _Dask = None,
    format: SummaryFormat = TextFormat.text,
) -> None:
    """Simulate the providers' files and refresh demo.duckdb."""
    from fertility.flows.demo import run_demo
    from fertility.warehouse.location import Location

    with changing_nothing_on_failure(format), showing() as progress:
        outcome = run_demo(Location.of(db), scale, direct=direct, dask=dask, progress=progress)
    _finish(outcome, format)


def schedule(
    cron: Annotated[str, typer.Option(metavar="EXPR", help='When to refresh, such as "0 3 * * *".')],
    paths: _Paths = None,
    timezone: Annotated[str, typer.Option(metavar="ZONE", help="Such as Europe/Vienna.")] = "UTC",
    port: Annotated[
        int, typer.Option(min=0, max=65535, help="Port of the server that it starts. 0: any free one.")
    ] = 0,
    db: Db = None,
    project: ProjectFile = None,
    download: _Download = None,
    source: _Source = None,
    country: _Country = None,
    skip_bad: _SkipBad = False,
    strict: _Strict = False,
) -> None:
    """Keep refreshing through Prefect, until stopped."""
    from fertility.flows.operate.schedule import keep_refreshing
    from fertility.flows.request import Request
    from fertility.sources.download import provider_names
    from fertility.warehouse.location import Location

    names, file = provider_names(download or ()), str(project) if project else None
    request = Request(tuple(paths or ()), names, source, country, skip_bad, strict, project=file)
    keep_refreshing(request, Location.of(db, project), cron, timezone, port, lambda line: print_lines([line]))


def template() -> None:
    """Print an example of your own table, as CSV."""
    from fertility.sources import own

    print(own.template(), end="")
