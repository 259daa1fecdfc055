"""The commands, in the order that help lists them."""

from typing import Annotated

import typer

from fertility.cli import (
    diff,
    export,
    forecast,
    history,
    init,
    inspect,
    looking,
    publication,
    refreshing,
    report,
    simulate,
)

app = typer.Typer(
    name="fertility",
    add_completion=False,
    no_args_is_help=True,
    pretty_exceptions_enable=False,  # they would print local variables, a password among them
    rich_markup_mode=None,
    context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 110},
)


def _print_version(wanted: bool) -> None:
    if wanted:
        from importlib.metadata import version

        print(f"fertility {version('fertility-warehouse')}")
        raise typer.Exit


@app.callback()
def _fertility(
    version: Annotated[bool, typer.Option("--version", callback=_print_version, help="Print the version.")] = False,
) -> None:
    """Fertility measures for every country and year, in one DuckDB file. Start with `fertility demo`.

    Exit status: 0 success, 1 bad data or a failed run, 2 a wrong call, 3 published with something left out.
    """


for command in (
    refreshing.demo,
    init.init,
    refreshing.refresh,
    inspect.inspect,
    looking.sql,
    looking.status,
    looking.describe,
    forecast.forecast,
    history.snapshot,
    diff.diff,
    history.rollback,
    history.forget,
    refreshing.schedule,
    refreshing.template,
    export.export,
    publication.audit,
    publication.verify,
    report.report,
):
    app.command()(command)
app.add_typer(simulate.app, name="simulate")
