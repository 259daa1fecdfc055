"""The commands that check what is published: `fertility audit` and `fertility verify`."""

from pathlib import Path
from typing import Annotated

import typer

from fertility.cli.options import Db, Format, OutputFormat, ProjectFile
from fertility.cli.output import as_rows, print_lines, print_rows


def audit(
    country: Annotated[
        list[str] | None, typer.Option(metavar="PLACE", help="Only this place, by its code or name; can be repeated.")
    ] = None,
    year: Annotated[str | None, typer.Option(metavar="YEARS", help="A year or a range: 1990 or 1990-2000.")] = None,
    db: Db = None,
    project: ProjectFile = None,
    format: Format = OutputFormat.table,
) -> None:
    """Show the least and greatest value that each hidden count could have. The result is confidential."""
    from fertility.flows.build.publication import exact_ranges
    from fertility.warehouse.connection import connect
    from fertility.warehouse.filtering import Filter
    from fertility.warehouse.location import Location

    with connect(Location.of(db, project).label) as connection:
        ranges = exact_ranges(connection, Filter.of(connection, country or (), (), year)).to_dicts()
    print_rows(as_rows(ranges, "country", "year", "age", "births", "least", "greatest", "is_exact"), format)
    exposed = sum(row["least"] == row["greatest"] for row in ranges)
    print_lines([f"Hidden counts: {len(ranges):,}. Exposed: {exposed:,}."], to_stderr=True)
    if exposed:
        raise typer.Exit(1)


def verify(
    export: Annotated[Path, typer.Argument(metavar="EXPORT", help="The folder of an export.")],
    paths: Annotated[list[Path], typer.Argument(metavar="PATH…", help="Input files, folders and zips.")],
    format: Format = OutputFormat.table,
) -> None:
    """Check input files against the checksums of an export."""
    from fertility.project import verifying

    checked = verifying.verify(export, paths)
    wrong = [one for one in checked if one.status != "same"]
    if shown := wrong if format == OutputFormat.table else checked:
        print_rows(as_rows([vars(one) for one in shown], "file", "status", "found_at"), format)
    same = f"{len(checked) - len(wrong):,} of the export's {len(checked):,} input files are here, unchanged."
    print_lines([same], to_stderr=format != OutputFormat.table)
    if wrong:
        raise typer.Exit(1)
