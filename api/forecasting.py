"""One population's forecast under a caller's assumptions: the warehouse's rows through the refresh's own transforms."""

from contextlib import closing
from dataclasses import dataclass
from typing import Any

import polars as pl

from fertility.schemas import forecast, frames, period
from fertility.schemas.errors import FertilityError, UsageError
from fertility.schemas.table import Table
from fertility.transforms.forecast.history import latest
from fertility.transforms.forecast.outlook import outlook
from fertility.transforms.forecast.scenarios import Scenario
from fertility.warehouse import places
from fertility.warehouse.connection import Connection, connect, frame, is_simulated, records
from fertility.warehouse.location import PathLike

_FURTHEST = 100
_FORECASTS = """
    SELECT source, country, any_value(last_year) AS last_year, count(births) > 0 AS has_births
    FROM forecast.summary WHERE scenario = 'constant' AND list_contains(?, country) GROUP BY ALL
"""


@dataclass(frozen=True)
class Answer:
    assumptions: dict[str, Any]
    #: The year, the figures and the `reason` of forecast.summary.
    rows: pl.DataFrame
    is_simulated: bool


def _population(connection: Connection, name: str, source: str | None) -> dict[str, Any]:
    """The series to extend: one that gives births, then the newest, then the first in the order of sources."""
    if not records(connection, "FROM duckdb_tables() WHERE schema_name = 'forecast' AND table_name = 'base'"):
        raise FertilityError("This warehouse was made before there were forecasts. Run `fertility refresh` first.")
    named = places.named(connection, [name])
    pairs = {place: [pair for pair in place.populations if source in (None, pair[0])] for place in named}
    meant = [place for place in named if pairs[place]]
    if not meant:
        sources = sorted({one for place in named for one, _ in place.populations})
        raise UsageError(f"The source {source!r} has no {name!r}. These have: {', '.join(sources)}.")
    if len(meant) > 1:
        raise UsageError(f"A forecast is of one population, and {name!r} names {', '.join(p.key for p in meant)}.")
    order = pairs[meant[0]]
    stored = records(connection, _FORECASTS, [code for _, code in order])
    found = [row for pair in order for row in stored if (row["source"], row["country"]) == pair]
    if not found:
        raise FertilityError(
            f"{meant[0].name} cannot be forecast{f' from {source}' if source else ''}. That needs a yearly TFR for "
            "each of the last five years; projections and five-year periods do not serve."
        )
    return {"name": meant[0].name, **max(found, key=lambda row: (row["has_births"], row["last_year"]))}


def _in_words(scenario: Scenario, last_tfr: float) -> str:
    if not scenario.path:
        return f"forecast from {last_tfr:.3f} and its recent trend, drifting towards {scenario.anchor:g}"
    if not scenario.path[0][0]:
        return f"assumed to be {scenario.path[0][1]:g} in every year, after {last_tfr:.3f} in the last one observed"
    points = ", ".join(f"{tfr:g} in {year}" for year, tfr in scenario.path)
    return f"assumed to move in straight lines from {last_tfr:.3f} to {points}, and then to stay"


def answer(db: PathLike | None, name: str, source: str | None, scenario: Scenario, to: int | None) -> Answer:
    """The forecast of the population with this code or name, up to the year `to`."""
    with closing(connect(db)) as connection:
        chosen, simulated = _population(connection, name, source), is_simulated(connection)

        def read(table: type[Table]) -> pl.DataFrame:
            query = f"FROM {table.full_name} WHERE source = $source AND country = $country"
            return frames.in_key_order(table, frames.unfolded(table, frame(connection, query, **chosen)))

        history, base = latest(read(period.Summary), read(period.Asfr1)), read(forecast.Base)
    last_year = chosen["last_year"]
    observed = f"{chosen['source']} has {chosen['name']} up to {last_year}"
    if to is not None and not last_year < to <= last_year + _FURTHEST:
        raise UsageError(f"{observed}, so --to must be from {last_year + 1} to {last_year + _FURTHEST}, not {to}.")
    if scenario.path and 0 < scenario.path[0][0] <= last_year:
        raise UsageError(f"{observed}, so the years of --tfr must be later; {scenario.path[0][0]} is not.")
    rows = outlook(history, base, scenario, forecast.HORIZON if to is None else to - last_year)
    if not rows["tfr"].count():
        raise FertilityError(f"{chosen['name']}: {rows['reason'][0]}. Assume a TFR or a path of TFRs with --tfr.")
    start = base.row(0, named=True) if base.height else {}
    migrants = base.filter(pl.col("age") < 50)["net_migrants"]
    assumptions = {
        "made_by": "fertility",
        **{key: chosen[key] for key in ("name", "source", "country", "last_year")},
        "tfr_assumption": _in_words(scenario, history.recent_tfr[0, 0]),
        "anchor": None if scenario.path else scenario.anchor,
        "migration": scenario.migration,
        "net_migrants": scenario.migration * float(migrants.sum()) + 0.0 if migrants.count() else None,
        **{key: start.get(key) for key in ("pyramid_year", "life_table_year", "share_of_girls")},
    }
    figures = [key for key, column in forecast.Summary.columns.items() if column.type == "DOUBLE"]
    return Answer(assumptions, rows.select("year", *figures, "reason"), simulated)
