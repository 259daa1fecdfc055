"""The commands about a warehouse's past."""

from collections import Counter
from typing import TYPE_CHECKING, Annotated, Any

import typer

from fertility.cli.looking import label_simulated
from fertility.cli.options import Db, DryRun, Format, OutputFormat, ProjectFile, SummaryFormat, TextFormat
from fertility.cli.output import as_rows, print_json, print_lines, print_rows
from fertility.cli.progress import showing
from fertility.cli.refreshing import changing_nothing_on_failure
from fertility.schemas.errors import UsageError

if TYPE_CHECKING:
    from fertility.project import Project
    from fertility.warehouse.location import Location

_REVISION = (
    "table_name",
    "source",
    "country",
    "iso3",
    "year",
    "cohort",
    "indicator",
    "old_value",
    "new_value",
    "cause",
)
_LARGEST = 20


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


def _relative_change(row: dict[str, Any]) -> float:
    old, new = row["old_value"], row["new_value"]
    return -1 if old is None or new is None else abs(new - old) / max(abs(old), abs(new))


def _print_largest(revisions: list[dict[str, Any]], files: int, when: str) -> None:
    kinds = Counter(
        "added" if row["old_value"] is None else "removed" if row["new_value"] is None else "revised"
        for row in revisions
    )
    counts = ", ".join(f"{kinds[kind]:,} {kind}" for kind in ("revised", "added", "removed") if kinds[kind])
    print_lines([f"Headline figures {when}: {counts or 'none changed'}. Files loaded: {files:,}."])
    if not revisions:
        print_lines(["The first figures of a population do not count as changes."] if files else [])
        return
    largest = sorted(revisions, key=_relative_change, reverse=True)[:_LARGEST]
    causes = {cause: number for number, cause in enumerate(dict.fromkeys(row["cause"] for row in largest), 1)}
    rows = [
        [row["source"], row["country"], row["year"] or f"cohort {row['cohort']}", row["indicator"]]
        + [None if row[name] is None else f"{row[name]:.10g}" for name in ("old_value", "new_value")]
        + [causes[row["cause"]]]
        for row in largest
    ]
    print_lines(["", f"The {_LARGEST} largest; --format csv lists all"] if len(revisions) > _LARGEST else [""])
    print_rows((("source", "country", "year", "indicator", "old", "new", "cause"), rows), OutputFormat.table)
    print_lines(["", "Causes", *(f"  {number}: {cause}" for cause, number in causes.items())])


def diff(
    since: Annotated[str | None, typer.Option(metavar="NAME", help="Compare with this snapshot.")] = None,
    db: Db = None,
    project: ProjectFile = None,
    format: Format = OutputFormat.table,
) -> None:
    """Show which headline figures the last refresh changed."""
    from fertility.warehouse import history
    from fertility.warehouse.location import Location
    from fertility.warehouse.state import current_state

    location = Location.of(db, project)
    revisions, files = history.changes(location, since)
    state = current_state(location)
    label_simulated(location.file)
    if format == OutputFormat.json:
        print_json({"since": since, "run_id": state.last_change, "revisions": revisions, "files": files})
    elif format == OutputFormat.csv:
        print_rows(as_rows(revisions, *_REVISION), format)
    else:
        _print_largest(revisions, len(files), f"since {since}" if since else f"in run {state.last_change}")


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
