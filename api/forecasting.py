"""One population's forecast under a caller's assumptions: the warehouse's rows through the refresh's own transforms."""

from contextlib import closing
from dataclasses import dataclass
from typing import Any

import polars as pl

from fertility.schemas import core, forecast, frames, period, provenance, raw
from fertility.schemas.errors import FertilityError, UsageError
from fertility.schemas.table import Table
from fertility.transforms.declare import steps
from fertility.transforms.forecast.country import by_country
from fertility.transforms.forecast.outlook import by_source
from fertility.transforms.forecast.projected_women import source_names
from fertility.transforms.forecast.scenarios import BASELINE, Scenario
from fertility.warehouse import places
from fertility.warehouse.connection import Connection, connect, frame, is_simulated, literal, records
from fertility.warehouse.location import PathLike

_FURTHEST = 100
_FORECASTS = """
    SELECT source, country, any_value(last_year) AS last_year, count(births) > 0 AS has_births
    FROM forecast.summary WHERE scenario = 'constant' AND list_contains(?, country) GROUP BY ALL
"""


@dataclass(frozen=True)
class Answer:
    assumptions: dict[str, Any]
    #: The year, the figures and the `reason` of forecast.country or forecast.summary.
    rows: pl.DataFrame
    is_simulated: bool


def _read(connection: Connection, table: type[Table], condition: str = "true") -> pl.DataFrame:
    stored = frame(connection, f"FROM {table.full_name} WHERE {condition}")
    return frames.in_key_order(table, frames.unfolded(table, stored))


def _place(connection: Connection, name: str, source: str | None) -> places.Place:
    if not records(connection, "FROM forecast.recent_asfr_1 LIMIT 1") and records(
        connection, "FROM forecast.asfr LIMIT 1"
    ):
        raise FertilityError("An earlier release made this warehouse's forecasts. Run `fertility refresh` first.")
    named = places.named(connection, [name])
    meant = [place for place in named if any(source in (None, one) for one, _ in place.populations)]
    if not meant:
        sources = sorted({one for place in named for one, _ in place.populations})
        raise UsageError(f"The source {source!r} has no {name!r}. These have: {', '.join(sources)}.")
    if len(meant) > 1:
        raise UsageError(f"A forecast is of one population, and {name!r} names {', '.join(p.key for p in meant)}.")
    return meant[0]


def _series(connection: Connection, place: places.Place, source: str | None) -> dict[str, Any]:
    """The one series to extend: one that gives births, then the newest, then the first in the order of sources."""
    order = [pair for pair in place.populations if source in (None, pair[0])]
    stored = records(connection, _FORECASTS, [code for _, code in order])
    found = [row for pair in order for row in stored if (row["source"], row["country"]) == pair]
    if not found:
        raise FertilityError(
            f"{place.name} cannot be forecast{f' from {source}' if source else ''}. That needs a yearly TFR for "
            "each of the last five years; projections and five-year periods do not serve."
        )
    return max(found, key=lambda row: (row["has_births"], row["last_year"]))


def _years_ahead(name: str, last_year: int, scenario: Scenario, to: int | None) -> int:
    known = f"{name} is known up to {last_year}"
    if to is not None and not last_year < to <= last_year + _FURTHEST:
        raise UsageError(f"{known}, so --to must be from {last_year + 1} to {last_year + _FURTHEST}, not {to}.")
    if scenario.path and 0 < scenario.path[0][0] <= last_year:
        option = "--tfr-change" if scenario.is_relative else "--tfr"
        raise UsageError(f"{known}, so the years of {option} must be later; {scenario.path[0][0]} is not.")
    return forecast.HORIZON if to is None else to - last_year


def _projected_women(connection: Connection, name: str | None) -> pl.DataFrame:
    if name is None:
        return frames.empty(forecast.ProjectedWomen)
    population = _read(connection, raw.Population, f"source IN ({', '.join(map(literal, source_names(name)))})")
    scenarios = frames.from_rows(forecast.Scenario, [{"scenario": "question", "women": name}])
    women = steps()[forecast.ProjectedWomen.full_name]({raw.Population: population, forecast.Scenario: scenarios})
    if women.is_empty():
        raise UsageError(
            f"The source {name!r} has no women at all ages from 15 to 49. Load its projection with `projection = true`."
        )
    return women


def _shared_inputs(connection: Connection, scenario: Scenario, condition: str) -> dict[str, pl.DataFrame]:
    return {
        "summary": _read(connection, period.Summary, condition),
        "singles": _read(connection, forecast.RecentAsfr1, condition),
        "countries": _read(connection, core.Country),
        "sources": _read(connection, provenance.Source),
        "set_aside": _read(connection, forecast.SetAside),
        "projected_women": _projected_women(connection, scenario.women),
    }


def _of_country(connection: Connection, iso3: str, scenario: Scenario, years: int) -> pl.DataFrame:
    condition = f"iso3 = {literal(iso3)}"
    women = _read(connection, forecast.Women, condition)
    return by_country([scenario], years, women=women, **_shared_inputs(connection, scenario, condition))


def _of_series(
    connection: Connection, place: places.Place, series: dict[str, Any], scenario: Scenario, years: int
) -> pl.DataFrame:
    """The source's other populations may be its parts, and other sources may know later years."""
    codes = ", ".join(literal(code) for _, code in place.populations)
    condition = f"source = {literal(series['source'])} OR country IN ({codes})"
    inputs, base = _shared_inputs(connection, scenario, condition), _read(connection, forecast.Base, condition)
    parts = {"members": _read(connection, core.Membership), "subgroups": _read(connection, core.Subgroup)}
    rows = by_source([BASELINE, scenario], max(years, forecast.HORIZON), base=base, **parts, **inputs)
    return rows.filter(source=series["source"], country=series["country"], scenario=scenario.name).head(years)


def answer(db: PathLike | None, name: str, source: str | None, scenario: Scenario, to: int | None) -> Answer:
    """The forecast of the population with this code or name, up to the year `to`."""
    with closing(connect(db)) as connection:
        place, simulated = _place(connection, name, source), is_simulated(connection)
        current = records(connection, "SELECT last_year FROM forecast.country WHERE iso3 = ? LIMIT 1", place.iso3)
        if place.iso3 and current and source is None:
            last_year = current[0]["last_year"]
            years = _years_ahead(place.name, last_year, scenario, to)
            rows = _of_country(connection, place.iso3, scenario, years)
        else:
            series = _series(connection, place, source)
            last_year = series["last_year"]
            years = _years_ahead(place.name, last_year, scenario, to)
            rows = _of_series(connection, place, series, scenario, years)
    if not rows["tfr"].count():
        reason = rows["reason"][-1].replace("use forecast.country", "leave out --source")
        advice = "" if reason.startswith("out of date") else " Assume a TFR or a path of TFRs with --tfr."
        raise FertilityError(f"{place.name}: {reason}.{advice}")
    first = rows.row(0, named=True)
    of_year = {*forecast.Country.key, *forecast.FIGURES, "is_assumed", "reason"}
    assumptions = {
        "name": place.name,
        "source": first["source"],
        "country": first["country"],
        "tfr_assumption": scenario.in_words(first["last_tfr"], first["anchor"]),
        "migration": scenario.migration,
        **{name: first[name] for name in forecast.Country.columns if name in first and name not in of_year},
    }
    return Answer(assumptions, rows.select("year", *forecast.FIGURES, "reason"), simulated)
