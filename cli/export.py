"""`fertility export`."""

from enum import StrEnum
from pathlib import Path
from typing import Annotated

import typer

from fertility.cli.options import Db, ProjectFile


class FileFormat(StrEnum):
    parquet = "parquet"
    csv = "csv"
    xlsx = "xlsx"


def export(
    directory: Annotated[Path, typer.Argument(metavar="DIR", help="The folder to write to.")],
    format: Annotated[FileFormat, typer.Option(help="Format of the files.")] = FileFormat.parquet,
    table: Annotated[
        list[str] | None,
        typer.Option(metavar="NAME", help="A table, view or schema; can be repeated. Default: all results and models."),
    ] = None,
    country: Annotated[
        list[str] | None, typer.Option(metavar="CODE", help="A code, an ISO code or a name; can be repeated.")
    ] = None,
    year: Annotated[str | None, typer.Option(metavar="YEARS", help="A year or a range: 1990 or 1990-2000.")] = None,
    source: Annotated[
        list[str] | None, typer.Option(metavar="NAME", help="A source, such as hfd or wpp; can be repeated.")
    ] = None,
    unprotected: Annotated[
        bool, typer.Option("--unprotected", help="Also write the figures of confidential sources, with nothing hidden.")
    ] = False,
    db: Db = None,
    project: ProjectFile = None,
) -> None:
    """Write tables for other tools, with their dictionary and their sources."""
    from fertility.warehouse import export as exporting
    from fertility.warehouse.location import Location

    def tell(message: str) -> None:
        typer.echo(message, err=True)

    label = Location.of(db, project).label
    chosen = (table or (), country or (), year, tell, source or ())
    for one in exporting.export(label, directory, format.value, *chosen, unprotected=unprotected):
        typer.echo(f"{one.path}  {one.contents}")
    tell(f"{directory / exporting.ABOUT} says whom to cite.")
