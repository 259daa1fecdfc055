"""The figures behind the charts that compare the crude and general rates of all populations of a source."""

import math
from typing import Any

import polars as pl

from fertility.schemas.report import FEWEST_CASES, FEWEST_COUNTRIES
from fertility.warehouse.connection import Connection, frame, records
from fertility.warehouse.report.indicators import rounded
from fertility.warehouse.report.sources import Source

#: More dots than these slow a page down and show nothing new.
_MOST_DOTS = 3000
_BARS = 40
#: A year with fewer populations has no median either.
FEWEST_FOR_MEDIAN = 5

_SAMPLE = """
    SELECT country, year, cbr, gfr, c_ratio
    FROM period.summary
    WHERE source = $source AND kind <> 'aggregate' AND cbr IS NOT NULL AND gfr IS NOT NULL
    ORDER BY country, year
"""
_DISTRIBUTION = f"""
    SELECT year, n, {rounded("1000 * median", 1)} AS median,
        if(n >= {FEWEST_COUNTRIES}, {rounded("1000 * COLUMNS('^(p25|p75)$')", 1)}, NULL),
        if(n >= {FEWEST_CASES}, {rounded("1000 * COLUMNS('^(p025|p975)$')", 1)}, NULL)
    FROM report.cbr_distribution WHERE source = $source ORDER BY year
"""


def figures(
    connection: Connection, sources: dict[str, Source], names: dict[tuple[str, str], str]
) -> list[dict[str, Any]]:
    """For each source with enough cases for a chart. A user's own come first, and then those that fill all charts."""
    found = [_of_source(connection, source, names) for source in sources]
    drawn = [one for one in found if "distribution" in one or "cases" in one]
    return sorted(drawn, key=lambda one: (not sources[one["source"]].is_own, "cases" not in one))


def _of_source(connection: Connection, source: str, names: dict[tuple[str, str], str]) -> dict[str, Any]:
    charts: dict[str, Any] = {"source": source}
    years = frame(connection, _DISTRIBUTION, source=source)
    if (enough := years.filter(pl.col("n") >= FEWEST_FOR_MEDIAN)).height:
        charts |= {"distribution": enough.to_dict(as_series=False), "has_thin_years": enough.height < years.height}
    sample = frame(connection, _SAMPLE, source=source)
    if sample.height < FEWEST_CASES:
        return charts
    covered = {country: names[source, country] for country in sample["country"].unique()}
    sample = sample.with_columns(name=pl.col("country").replace_strict(covered))
    span = {"first_year": sample["year"].min(), "last_year": sample["year"].max()}
    charts["cases"] = span | {"n": sample.height, "names": sorted(covered.values())}
    for ranks in records(connection, "FROM report.cbr_gfr WHERE source = ? AND spearman IS NOT NULL", source):
        dots = sample.select("name", "year", pl.col("cbr", "gfr").rank().name.suffix("_rank"))
        # A regular step could fall in with the length of the series, and so with one year.
        dots = dots.sample(min(dots.height, _MOST_DOTS), seed=0)
        charts["ranks"] = ranks | {"dots": dots.to_dict(as_series=False)}
    enough_ratios = f"FROM report.c_ratio WHERE source = ? AND ratio_p025 IS NOT NULL AND n >= {FEWEST_CASES}"
    for ratio in records(connection, enough_ratios, source):
        known = sample.drop_nulls("c_ratio")
        errors = known["cbr"] / ratio["mean"] / known["gfr"] - 1
        charts["c_ratio"] = ratio | {
            "shares": _histogram(100 * known["c_ratio"]),
            "errors": _histogram(100 * errors.filter(errors.is_finite())),
        }
    return charts


def _histogram(values: pl.Series) -> dict[str, Any]:
    """Counts in bars of a round width."""
    least = max(values.to_frame().select(pl.first().max() - pl.first().min()).item() or 0, 1) / _BARS
    width = next(step for unit in (1, 2, 5, 10) if (step := unit * 10 ** math.floor(math.log10(least))) >= least)
    bars = ((values / width).floor() * width).round(6).rename("start").value_counts().sort("start")
    return bars.to_dict(as_series=False) | {"width": width}
