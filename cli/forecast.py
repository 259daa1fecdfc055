"""`fertility forecast`: one question about one population."""

import math
import re
import textwrap
from typing import TYPE_CHECKING, Annotated, Any

import typer

from fertility.cli.options import Db, Format, OutputFormat, ProjectFile
from fertility.cli.output import print_json, print_lines, print_rows
from fertility.schemas.errors import UsageError
from fertility.schemas.forecast import HIGHEST_MIGRATION, HIGHEST_TFR, HORIZON, LARGEST_CHANGE

if TYPE_CHECKING:
    import polars as pl

_MIGRATION = {"continue": 1.0, "none": 0.0}
_TFR_USAGE = (
    f"--tfr takes a TFR from 0 to {HIGHEST_TFR}, such as 1.4, or one for each of some years, such as 2030=1.4,2040=1.6"
)
_CHANGE_USAGE = (
    f"--tfr-change takes a share from -{LARGEST_CHANGE} to {LARGEST_CHANGE}, such as -0.1 for a fall of a tenth, or "
    "one for each of some years, such as 2030=-0.1,2040=0"
)


def _number(text: str, low: float, high: float) -> float:
    """NaN unless it lies from `low` to `high`."""
    try:
        return float(text) if low <= float(text) <= high else math.nan
    except ValueError:
        return math.nan


def _path(text: str, low: float, high: float, usage: str) -> tuple[tuple[int, float], ...]:
    """A number by year. One that holds from the start has the year 0."""
    points = [re.fullmatch(r"\s*([1-9][0-9]{3})\s*[=:](.*)", part) for part in text.split(",")]
    given = [(int(point[1]), point[2]) if point else (0, text) for point in points]
    path = {year: _number(value, low, high) for year, value in given}
    if len(path) == len(points) and not any(map(math.isnan, path.values())):
        return tuple(sorted(path.items()))
    raise UsageError(f"{usage}; not {text!r}.")


def _migration(text: str) -> float:
    multiple = _MIGRATION.get(text.lower(), _number(text, 0, HIGHEST_MIGRATION))
    if math.isnan(multiple):
        raise UsageError(
            f"--migration takes continue, none, or a multiple of the recent net migration from 0 to "
            f"{HIGHEST_MIGRATION}, such as 0.5; not {text!r}."
        )
    return multiple


def _print_for_people(assumptions: dict[str, Any], rows: "pl.DataFrame") -> None:
    import polars as pl

    lines = ["Forecast by fertility for {name}, from the figures up to {last_year}.".format(**assumptions)]
    lines += textwrap.wrap(assumptions["assumptions"], 100)
    if rows["tfr_low"].count():
        lines.append("Bounds are 95%, for one year at a time. --format csv has the 80% bounds too.")
    shown = rows.drop_nulls("tfr").select(
        "year",
        pl.col("tfr", "tfr_low", "tfr_high").round(3),
        pl.col("births", "births_low", "births_high", "women_15_49").round().cast(pl.Int64),
    )
    shown = shown.select(column for column in shown if column.count())
    for note in rows["reason"].drop_nulls().str.split("; ").explode().unique(maintain_order=True):
        lines.append(f"C{note[1:]}." if note.startswith("caution: ") else f"Note: {note}.")
    print_lines([*lines, ""])
    print_rows((shown.columns, shown.rows()), OutputFormat.table)


def forecast(
    country: Annotated[str, typer.Option(metavar="NAME", help="The population: its code or name.")],
    tfr: Annotated[
        str | None,
        typer.Option(metavar="TFR|YEAR=TFR,…", help="Assume this TFR from the first year on, or this path of TFRs."),
    ] = None,
    tfr_change: Annotated[
        str | None,
        typer.Option(metavar="SHARE|YEAR=SHARE,…", help="Assume this change from the last TFR: -0.1 is a tenth less."),
    ] = None,
    women: Annotated[
        str | None, typer.Option(metavar="SOURCE", help="Use this source's projection of women in place of ours.")
    ] = None,
    to: Annotated[int | None, typer.Option(metavar="YEAR", help=f"The last year. Default: {HORIZON} ahead.")] = None,
    anchor: Annotated[
        float | None, typer.Option(metavar="TFR", help="A TFR for the forecast to drift towards.")
    ] = None,
    migration: Annotated[
        str, typer.Option(metavar="continue|none|N", help="Recent net migration, none, or N times the recent one.")
    ] = "continue",
    source: Annotated[
        str | None, typer.Option(metavar="NAME", help="Extend this source alone. Default: the newest figures of any.")
    ] = None,
    format: Format = OutputFormat.table,
    db: Db = None,
    project: ProjectFile = None,
) -> None:
    """Forecast one population's TFR, women and births, or see what a TFR would mean. It changes nothing."""
    path, multiple = (), _migration(migration)
    if tfr is not None and tfr_change is not None:
        raise UsageError("--tfr sets the TFR, so it cannot be given with --tfr-change.")
    if tfr is not None:
        path = _path(tfr, 0, HIGHEST_TFR, _TFR_USAGE)
    if tfr_change is not None:
        path = _path(tfr_change, -LARGEST_CHANGE, LARGEST_CHANGE, _CHANGE_USAGE)
    if anchor is not None and path:
        raise UsageError("--anchor steers a forecast TFR, so it cannot be given with --tfr or --tfr-change.")
    if women and multiple != 1:
        raise UsageError("The projection that --women names has its own migration, so --migration cannot be given.")
    if anchor is not None and not 0 < anchor <= HIGHEST_TFR:
        raise UsageError(f"--anchor must be above 0 and at most {HIGHEST_TFR}, not {anchor:g}.")

    from fertility.forecasting import answer
    from fertility.schemas.origins import SIMULATED
    from fertility.transforms.forecast.scenarios import Scenario
    from fertility.warehouse.location import Location

    file = Location.of(db, project).label
    scenario = Scenario("question", path, tfr_change is not None, anchor, multiple, women)
    found = answer(file, country, source, scenario, to)
    if found.is_simulated:
        print_lines([SIMULATED], to_stderr=True)
    if format == OutputFormat.json:
        print_json({"assumptions": found.assumptions, "forecast": found.rows.to_dicts()})
    elif format == OutputFormat.csv:
        rows = [(*row, *found.assumptions.values()) for row in found.rows.rows()]
        print_rows(([*found.rows.columns, *found.assumptions], rows), format)
    else:
        _print_for_people(found.assumptions, found.rows)
