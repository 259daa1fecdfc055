"""The commands about a warehouse's past."""

from typing import TYPE_CHECKING, Annotated

import typer

from fertility.cli.options import Db, DryRun, ProjectFile, SummaryFormat, TextFormat
from fertility.cli.output import print_json, print_lines
from fertility.cli.progress import showing
from fertility.cli.refreshing import changing_nothing_on_failure
from fertility.schemas.errors import UsageError

if TYPE_CHECKING:
    from fertility.project import Project
    from fertility.warehouse.location import Location


def snapshot(
    name: Annotated[str, typer.Argument(metavar="NAME", help="Such as yearbook-2026.")],
    db: Db = None,
    project: ProjectFile = None,
    format: SummaryFormat = TextFormat.text,
) -> None:
    """Keep today's warehouse under a name."""
    from fertility.warehouse import history
    from fertility.warehouse.location import Location

    file = history.snapshot(Location.of(db, project), name)
    if format == TextFormat.json:
        print_json({"name": name, "file": file})
    else:
        print_lines([f"Kept as {file}. `fertility sql --as-of` and `fertility diff --since` take its name."])


def _write_outputs(project: "Project | None", location: "Location") -> None:
    """A project's exports must not go on showing figures that are gone."""
    from fertility.project.outputs import write_outputs

    if failures := project and write_outputs(project, location, only_stale=True)[1]:
        print_lines(failures, to_stderr=True)
        raise typer.Exit(3)


def rollback(db: Db = None, project: ProjectFile = None, format: SummaryFormat = TextFormat.text) -> None:
    """Undo the last refresh or forget. Your own tables stay."""
    from fertility.flows.request import project_of
    from fertility.warehouse.location import Location
    from fertility.warehouse.rollback import rollback as undo

    with changing_nothing_on_failure(format):
        location = Location.of(db, project)
        found, done = project_of(location, project), undo(location)
    if format == TextFormat.json:
        print_json(done)
    else:
        print_lines(
            [
                f"Run {done['undone_run_id']} is undone, which changed {done['revisions']:,} headline figures.",
                "Its files stay out until they change or you name them. A second rollback would bring it back.",
            ]
        )
    _write_outputs(found, location)


def forget(
    dataset: Annotated[
        list[str] | None, typer.Argument(metavar="[SOURCE [ITEM [COUNTRY]]]", help="As meta.dataset lists them.")
    ] = None,
    source: Annotated[str | None, typer.Option(metavar="NAME", help="Such as hfd.")] = None,
    item: Annotated[str | None, typer.Option(metavar="NAME", help="Such as birthsRR.")] = None,
    country: Annotated[str | None, typer.Option(metavar="CODE", help="Such as SWE.")] = None,
    dry_run: DryRun = False,
    db: Db = None,
    project: ProjectFile = None,
    format: SummaryFormat = TextFormat.text,
) -> None:
    """Drop datasets, until their file is named again."""
    from fertility.flows.forget import forget as drop
    from fertility.flows.request import project_of
    from fertility.warehouse.location import Location
    from fertility.warehouse.summary import counted

    options, given = (source, item, country), dataset or []
    if len(given) > len(options) or any(options[: len(given)]):
        raise UsageError("Give each of the source, the item and the country at most once.")
    source, item, country = (*given, *options[len(given) :])
    with changing_nothing_on_failure(format), showing() as progress:
        location = Location.of(db, project)
        found = None if dry_run else project_of(location, project)
        dropped, outcome = drop(location, source, item, country, dry_run=dry_run, progress=progress)
    if format == TextFormat.json:
        print_json(
            outcome.as_dict()
            | {"dropped": [dict(zip(("source", "item", "country"), key, strict=True)) for key in dropped]}
        )
    else:
        what = f"{counted(len(dropped), 'dataset')} and {counted(outcome.revisions, 'headline figure')}"
        done = f"Dropped or changed {what}. `fertility rollback` undoes it."
        print_lines([f"Dry run: this would drop {what}." if dry_run else done])
    _write_outputs(found, location)
