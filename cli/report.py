"""`fertility report`."""

from pathlib import Path
from typing import Annotated

import typer

from fertility.cli.options import Db, ProjectFile


def report(
    output: Annotated[Path, typer.Option("--output", "-o", metavar="FILE", help="The page to write.")] = Path(
        "fertility_report.html"
    ),
    country: Annotated[
        list[str] | None,
        typer.Option(metavar="PLACE", help="Offer only this place, by its name or code; can be repeated."),
    ] = None,
    db: Db = None,
    project: ProjectFile = None,
) -> None:
    """Write one HTML page of charts, which works offline."""
    from fertility.warehouse.location import Location
    from fertility.warehouse.report import write_report

    for note in write_report(Location.of(db, project).label, output, country or ()):
        typer.echo(note, err=True)
    typer.echo(output)
