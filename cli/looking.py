"""The commands that look into a warehouse."""

import sys
from collections.abc import Iterator
from itertools import groupby
from pathlib import Path
from typing import Annotated, Any

import typer

from fertility.cli.options import Db, Format, OutputFormat, ProjectFile, SummaryFormat, TextFormat
from fertility.cli.output import print_json, print_lines, print_rows
from fertility.schemas.errors import FertilityError, UsageError
from fertility.schemas.text import typed_text

_MOST_ROWS = 200


def label_simulated(db: Path | None) -> None:
    from fertility.schemas.origins import SIMULATED
    from fertility.warehouse.location import Location
    from fertility.warehouse.state import current_state

    if current_state(Location.of(db)).is_simulated:
        print(SIMULATED, file=sys.stderr)


def _text_of(query: str | None, file: Path | None) -> str:
    if query is not None and file is None:
        return query
    if query is not None or file is None:
        raise UsageError("Give either a query or -f FILE.")
    try:
        content = sys.stdin.buffer.read() if str(file) == "-" else file.read_bytes()
    except OSError as error:
        raise FertilityError(f"{file}: {error.strerror}.") from None
    return typed_text(content, str(file))


def sql(
    query: Annotated[str | None, typer.Argument(metavar="QUERY", help='Such as "FROM yearbook".')] = None,
    file: Annotated[Path | None, typer.Option("-f", "--file", metavar="FILE", help="Read the query from here.")] = None,
    as_of: Annotated[str | None, typer.Option(metavar="NAME", help="Query a snapshot, or `previous`.")] = None,
    db: Db = None,
    project: ProjectFile = None,
    format: Format = OutputFormat.table,
) -> None:
    """Run a read-only query."""
    from fertility.schemas.origins import SIMULATED
    from fertility.warehouse.location import Location
    from fertility.warehouse.query import query as run

    answer = run(Location.of(db, project), _text_of(query, file), as_of)
    if answer.is_simulated:
        print(SIMULATED, file=sys.stderr)
    is_flood = format == OutputFormat.table and sys.stdout.isatty() and len(answer.rows) > _MOST_ROWS
    print_rows((answer.columns, answer.rows[:_MOST_ROWS] if is_flood else answer.rows), format)
    if is_flood:
        print(f"The first {_MOST_ROWS} of {len(answer.rows):,} rows. A pipe or --format csv gets all.", file=sys.stderr)


def status(
    max_age: Annotated[
        str | None,
        typer.Option(metavar="7d", help="Exit with 1 if the last whole refresh is older, or an output failed."),
    ] = None,
    db: Db = None,
    project: ProjectFile = None,
    format: SummaryFormat = TextFormat.text,
) -> None:
    """Show what is loaded, how fresh it is, what failed and what is empty."""
    from fertility.warehouse.location import Location
    from fertility.warehouse.status import duration, status_lines, status_of

    found = status_of(Location.of(db, project), None if max_age is None else duration(max_age))
    if format == TextFormat.json:
        print_json(found.as_dict())
    else:
        print_lines(status_lines(found))
    if found.is_stale and found.not_written:
        raise FertilityError(f"The outputs of {found.db} are stale. {' '.join(found.not_written)}")
    if found.is_stale:
        raise FertilityError(f"{found.db} is stale: its last whole refresh is older than {max_age}.")


def _description(table: dict[str, Any]) -> Iterator[str]:
    yield table["table_name"] + ("" if table.get("rows") is None else f", {table['rows']:,} rows")
    yield f"  {table['meaning']}"
    if parameters := table.get("parameters"):
        yield from ("", "Parameters (pass one that has a default by its name, with :=)")
        names = [one["name"] + (f" := {one['default']}" if one["default"] else "") for one in parameters]
        width = max(map(len, names))
        yield from (f"  {name:<{width}}  {one['meaning']}" for name, one in zip(names, parameters, strict=True))
    facts = {"Method": "method", "Filled by": "filled_by", "Computed by": "computed_by", "Broken": "problem"}
    yield from (f"  {label}: {table[name]}" for label, name in facts.items() if table.get(name))
    if table.get("inputs"):
        yield f"  From: {', '.join(table['inputs'])}"
    if columns := table.get("columns"):
        yield from ("", "Columns" + " (* marks the key)" * any(column["is_key"] for column in columns))
        width = max(len(column["column_name"]) for column in columns) + 1
        for column in columns:
            name, unit = column["column_name"] + "*" * column["is_key"], f" [{column['unit']}]" * bool(column["unit"])
            yield f"  {name:<{width}}  {column['meaning'] or column['type']}{unit}"
    if table.get("files"):
        yield from ("", "Files upstream of it (--format json lists each, with its checksum)")
        for (source, item), group in groupby(table["files"], lambda file: (file["source"], file["item"])):
            first, *others = group
            dated = f" of {first['vintage']}" if first["vintage"] else ""
            yield f"  {source} {item}: {first['path']}{dated}" + f" and {len(others)} more" * bool(others)


def describe(
    table: Annotated[str | None, typer.Argument(metavar="[TABLE]", help="Such as period.summary.")] = None,
    db: Db = None,
    project: ProjectFile = None,
    format: SummaryFormat = TextFormat.text,
) -> None:
    """Explain a table, or list them all."""
    from fertility.warehouse import describe as described
    from fertility.warehouse.location import Location

    location = Location.of(db, project)
    label_simulated(location.file)
    if table is None:
        rows = described.contents(location)
        if format == TextFormat.json:
            print_json(rows)
        else:
            width = max(len(row["table"]) for row in rows)
            counts = ("" if row["rows"] is None else f"{row['rows']:,}" for row in rows)
            print_lines(
                f"{row['table']:<{width}} {n:>10}  {row['meaning']}" for row, n in zip(rows, counts, strict=True)
            )
    elif format == TextFormat.json:
        print_json(described.describe(location, table))
    else:
        print_lines(_description(described.describe(location, table)))
