"""Options that several commands share."""

from enum import StrEnum
from pathlib import Path
from typing import Annotated

import typer


class OutputFormat(StrEnum):
    table = "table"
    csv = "csv"
    json = "json"


Db = Annotated[
    Path | None,
    typer.Option(
        "--db", metavar="FILE", help="The warehouse. Default: $FERTILITY_DB, the project's, or fertility.duckdb."
    ),
]
ProjectFile = Annotated[
    Path | None,
    typer.Option("--project", metavar="FILE", help="The project file. Default: fertility.toml, if there is one."),
]
Format = Annotated[OutputFormat, typer.Option("--format", help="How to print the result.")]


class TextFormat(StrEnum):
    text = "text"
    json = "json"


#: For the commands that print a summary rather than rows.
SummaryFormat = Annotated[TextFormat, typer.Option("--format", metavar="text|json", help="How to print the result.")]
DryRun = Annotated[bool, typer.Option("--dry-run", help="Do all the work and show the result, but publish nothing.")]
