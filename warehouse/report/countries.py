"""The series behind the country picker. Each is rounded once, to the digits that the page shows."""

from typing import Any

import polars as pl

from fertility.warehouse import credits
from fertility.warehouse.connection import Connection, frame

#: The numbers that fit in the page. Packed, each takes up to two bytes.
MOST_NUMBERS = 2_000_000
#: The sources that people look for first. Users' own come before them all.
SOURCE_ORDER = "coalesce(list_position(['hfd', 'wpp', 'world_bank', 'wpp_5y', 'hmd'], source), 9 * is_projection::INT)"

_PLACES = f"""
    SELECT source, country, iso3, coalesce(name, country) AS name, year_width
    FROM core.country JOIN core.source USING (source)
    WHERE len($only) = 0 OR country IN (SELECT unnest($only))
    ORDER BY kind <> 'country', {SOURCE_ORDER}, source, name, country
"""
#: For each series its table, its columns (the first orders it), and the rows worth drawing.
_SERIES = {
    "tfr": ("period.summary", "year, round(tfr, 3) AS tfr", "tfr IS NOT NULL"),
    "tempo": (
        "tempo.summary",
        "year, round(tfr_bf, 3) AS by_order, CASE WHEN tfr_bf IS NULL THEN round(tfr_bf_no_order, 3) END AS no_order",
        "coalesce(tfr_bf, tfr_bf_no_order) IS NOT NULL",
    ),
    "nrr": (
        "reproduction.summary",
        "year, round(nrr, 3) AS nrr, round(replacement_tfr, 3) AS replacement",
        "nrr IS NOT NULL",
    ),
    "ccf": ("cohort.summary", "cohort, round(ccf, 3) AS ccf", "ccf IS NOT NULL"),
    "forecast": (
        "cohort.forecast",
        "cohort, round(ccf, 3) AS ccf, round(ccf_low, 3) AS low, round(ccf_high, 3) AS high",
        "method = 'damped_trend' AND ccf IS NOT NULL",
    ),
    "parity": (
        "cohort.parity",
        "cohort, parity, round(100 * ppr, 1) AS percent",
        "ppr IS NOT NULL AND parity < 4 AND is_complete IS NOT false",
    ),
    "rates": ("period.asfr", "year, age, age_width AS width, round(1000 * asfr, 1) AS rate", "asfr IS NOT NULL"),
}
_HEADLINES = """
    SELECT source, country, measure, max(year) AS year, arg_max(value, year) AS value
    FROM (
        UNPIVOT (
            SELECT source, country, year, tfr, mean_age, births, cbr_per_1000, nrr
            FROM period.summary LEFT JOIN (SELECT source, country, year, nrr FROM reproduction.summary)
            USING (source, country, year)
        ) ON tfr, mean_age, births, cbr_per_1000, nrr INTO NAME measure VALUE value
    )
    GROUP BY ALL ORDER BY ALL
"""
_PLACE = ["source", "country"]


def figures(connection: Connection, only: list[str]) -> tuple[dict[str, Any], int]:
    """The populations with their series, and how many had to be left out."""
    places = frame(connection, _PLACES.replace("$only", "$only::VARCHAR[]"), only=only)
    headlines = frame(connection, _HEADLINES)
    sizes = places.join(_sizes(connection, headlines), on=_PLACE, maintain_order="left")
    places = sizes.filter(pl.col("numbers").cum_sum() <= MOST_NUMBERS).drop("numbers")
    lenders = credits.loans(connection).group_by(_PLACE).agg(lenders=pl.col("lender").unique().sort())
    listed = places.join(lenders, on=_PLACE, how="left", maintain_order="left").to_dicts()
    by_key = {(place["source"], place["country"]): place for place in listed}
    keys = {name: places[name].to_list() for name in _PLACE}
    for name, (table, columns, condition) in _SERIES.items():
        query = f"""
            SELECT source, country, {columns}
            FROM {table} SEMI JOIN (SELECT unnest($source::VARCHAR[]) AS source, unnest($country::VARCHAR[]) AS country)
            USING (source, country) WHERE {condition} ORDER BY ALL
        """
        for row in frame(connection, query, **keys).group_by(_PLACE).agg(pl.all()).iter_rows(named=True):
            by_key[row.pop("source"), row.pop("country")][name] = row
    for source, country, measure, year, value in headlines.join(places, on=_PLACE, how="semi").sort(pl.all()).rows():
        by_key[source, country].setdefault("latest", {})[measure] = [year, value]
    return {"places": listed}, sizes.height - places.height


def _sizes(connection: Connection, headlines: pl.DataFrame) -> pl.DataFrame:
    """About how many numbers each population adds. Years and ages repeat, so they pack into almost nothing."""
    counts = " UNION ALL ".join(
        f"SELECT source, country, count(*) * {columns.count('round(')} AS numbers FROM {table} WHERE {condition} "
        "GROUP BY ALL"
        for table, columns, condition in _SERIES.values()
    )
    # A headline has all its digits, and its population a name.
    named = headlines.select(*_PLACE, numbers=pl.lit(20, pl.Int64))
    return pl.concat([frame(connection, counts), named]).group_by(_PLACE).sum()
