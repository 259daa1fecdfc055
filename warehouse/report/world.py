"""The figures behind the charts that compare all populations of a source."""

import math
from typing import Any

import polars as pl

from fertility.warehouse.connection import Connection, frame, records
from fertility.warehouse.report.countries import SOURCE_ORDER

#: More dots than these slow a page down and show nothing new.
_MOST_DOTS = 3000
_BARS = 40

_SAMPLE = """
    SELECT coalesce(name, country) AS name, year, cbr, gfr, c_ratio
    FROM period.summary JOIN core.country USING (source, country)
    WHERE source = $source AND kind <> 'aggregate' AND cbr IS NOT NULL AND gfr IS NOT NULL
    ORDER BY country, year
"""
_DISTRIBUTION = """
    SELECT year, n, round(1000 * COLUMNS('^(p025|p25|median|p75|p975)$'), 1)
    FROM report.cbr_distribution WHERE source = $source ORDER BY year
"""


def figures(connection: Connection) -> list[dict[str, Any]]:
    """For each source with a crude birth rate, the fullest first."""
    sources = records(
        connection,
        f"""
        SELECT source, year_width, borrows_from FROM core.source
        WHERE source IN (SELECT source FROM report.cbr_distribution)
        ORDER BY source NOT IN (SELECT source FROM report.cbr_gfr WHERE countries > 1), {SOURCE_ORDER}, source
        """,
    )
    return [source | _of_source(connection, source["source"]) for source in sources]


def _of_source(connection: Connection, source: str) -> dict[str, Any]:
    charts: dict[str, Any] = {"distribution": frame(connection, _DISTRIBUTION, source=source).to_dict(as_series=False)}
    sample = frame(connection, _SAMPLE, source=source)
    for ranks in records(connection, "FROM report.cbr_gfr WHERE source = ? AND spearman IS NOT NULL", source):
        dots = sample.select("name", "year", pl.col("cbr", "gfr").rank().name.suffix("_rank"))
        # A regular step could fall in with the length of the series, and so with one year.
        dots = dots.sample(min(dots.height, _MOST_DOTS), seed=0)
        charts["ranks"] = ranks | {"dots": dots.to_dict(as_series=False)}
    for ratio in records(connection, "FROM report.c_ratio WHERE source = ? AND ratio_p025 IS NOT NULL", source):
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
