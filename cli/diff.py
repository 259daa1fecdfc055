"""`fertility diff`."""

from collections import Counter
from typing import Annotated, Any

import typer

from fertility.cli.looking import label_simulated
from fertility.cli.options import Db, Format, OutputFormat, ProjectFile
from fertility.cli.output import as_rows, print_json, print_lines, print_rows

_COLUMNS = (
    *("table_name", "source", "country", "iso3", "year", "cohort"),
    *("indicator", "old_value", "new_value", "cause", "cell"),
)
_LARGEST = 20
_Row = dict[str, Any]


def _relative_change(row: _Row) -> float:
    old, new = row["old_value"], row["new_value"]
    return -1 if old is None or new is None else abs(new - old) / max(abs(old), abs(new))


def _counts(rows: list[_Row]) -> str:
    kinds = Counter(
        "added" if row["old_value"] is None else "removed" if row["new_value"] is None else "revised" for row in rows
    )
    counts = (f"{kinds[kind]:,} {kind}" for kind in ("revised", "added", "removed") if kinds[kind])
    return ", ".join(counts) or "none changed"


def _figure(row: _Row) -> str:
    model = f"{row['table_name']}." if row["table_name"].startswith("mart.") else ""
    return ", ".join(filter(None, (model + row["indicator"], row["cell"])))


def _print_largest(revisions: list[_Row], files: int, when: str) -> None:
    """Headline figures come first, since the rates of rare ages always change the most."""
    from fertility.warehouse.revisions import revised_tables

    kinds = dict.fromkeys(revised_tables(), "Headline figures")
    kinds |= {"period.by_order": "Mean ages at first birth", "period.asfr": "Rates by age"}
    groups: dict[str, list[_Row]] = {kind: [] for kind in (*kinds.values(), "Figures of models")}
    for row in sorted(revisions, key=_relative_change, reverse=True):
        groups[kinds.get(row["table_name"], "Figures of models")].append(row)
    headlines, *others = groups.items()
    print_lines([f"Headline figures {when}: {_counts(headlines[1])}. Files loaded: {files:,}."])
    print_lines(f"{kind}: {_counts(rows)}." for kind, rows in others if rows)
    if not revisions:
        print_lines(["The first figures of a population do not count as changes."] if files else [])
        return
    largest = [*headlines[1][:_LARGEST], *(row for _, rows in others for row in rows[: _LARGEST // 4])]
    causes = {cause: number for number, cause in enumerate(dict.fromkeys(row["cause"] for row in largest), 1)}
    rows = [
        [row["source"], row["country"] or row["iso3"], row["year"] or (row["cohort"] and f"cohort {row['cohort']}")]
        + [_figure(row)]
        + [None if row[name] is None else f"{row[name]:.10g}" for name in ("old_value", "new_value")]
        + [causes[row["cause"]]]
        for row in largest
    ]
    print_lines(["", "The largest of each; --format csv lists all"] if len(revisions) > len(largest) else [""])
    print_rows((("source", "country", "year", "indicator", "old", "new", "cause"), rows), OutputFormat.table)
    print_lines(["", "Causes", *(f"  {number}: {cause}" for cause, number in causes.items())])


def diff(
    since: Annotated[str | None, typer.Option(metavar="NAME", help="Compare with this snapshot.")] = None,
    db: Db = None,
    project: ProjectFile = None,
    format: Format = OutputFormat.table,
) -> None:
    """Show which figures the last refresh changed."""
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
        print_rows(as_rows(revisions, *_COLUMNS), format)
    else:
        _print_largest(revisions, len(files), f"since {since}" if since else f"in run {state.last_change}")
