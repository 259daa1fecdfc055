"""Everything that the charts of a place draw. Each figure is rounded once, to the digits that the page shows."""

import json
from collections import defaultdict
from collections.abc import Iterator
from typing import Any

import polars as pl

from fertility.warehouse import credits
from fertility.warehouse.connection import Connection, frame, records
from fertility.warehouse.report import indicators, protected
from fertility.warehouse.report.cautions import ByPlace
from fertility.warehouse.report.indicators import roughly, rounded
from fertility.warehouse.report.sources import VINTAGE
from fertility.warehouse.report.wording import Wording

#: How many places are read at a time, so that little is read beyond what fits in the page.
_BATCH = 400
_BOUNDS = ("", "_low", "_high", "_low_80", "_high_80")
#: A month counts as whole once this share of its births is registered.
_COMPLETE = 0.995
#: A country's one forecast, filed under the source of the TFR that it starts from.
_CURRENT_FORECAST = """
    (SELECT *, tfr_source AS source FROM forecast.country)
    JOIN (SELECT source, country, iso3 FROM population) USING (source, iso3)
"""
_FORECAST = "scenario, year, last_year, reason, assumptions, " + ", ".join(
    f"{rounded('tfr' + bound, 3)} AS tfr{bound}, {roughly('births' + bound, 3)} AS births{bound}" for bound in _BOUNDS
)
_TEN_YEARS_ON = "scenario = 'baseline' AND year = last_year + 10 AND tfr IS NOT NULL"
_FORECAST_TILE = "year, reason, " + ", ".join(
    f"{rounded('tfr' + bound, 1)} AS {name}" for bound, name in (("", "value"), ("_low", "low"), ("_high", "high"))
)

#: For each kind of chart its rows, and its columns, of which the first put the rows in order.
_TABLES = {
    "rates": (
        f"""(SELECT source, country, year, age, age_width, asfr FROM period.asfr UNION ALL
        SELECT source, country, year, age, age_width, asfr_per_1000 / 1000 FROM {protected.table("by_age")})
        WHERE asfr IS NOT NULL""",
        f"year, age, age_width, {rounded('1000 * asfr', 1)} AS value",
    ),
    "tempo": (
        """(SELECT source, country, year, tfr_bf, tfr_bf_no_order FROM tempo.summary WHERE reason IS NULL)
        FULL JOIN (SELECT source, country, year, replacement_tfr FROM reproduction.summary)
        USING (source, country, year) WHERE coalesce(tfr_bf, tfr_bf_no_order, replacement_tfr) IS NOT NULL""",
        f"""year, {rounded("tfr_bf", 3)} AS by_order,
        {rounded("if(tfr_bf IS NULL, tfr_bf_no_order, NULL)", 3)} AS no_order,
        {rounded("replacement_tfr", 3)} AS replacement""",
    ),
    "few_births": (
        f"""(SELECT source, country, year, tfr_low, tfr_high FROM period.summary WHERE few_births UNION ALL
        SELECT source, country, year, tfr_low, tfr_high FROM {protected.table("summary")} WHERE 'u' IN mark)
        WHERE tfr_low IS NOT NULL""",
        f"year, {rounded('tfr_low', 3)} AS low, {rounded('tfr_high', 3)} AS high",
    ),
    "orders": ("period.by_order WHERE tfr IS NOT NULL", f"birth_order, year, is_open, {rounded('tfr', 3)} AS value"),
    "ccf_forecast": (
        "cohort.forecast WHERE method = 'damped_trend' AND ccf IS NOT NULL",
        f"cohort, {rounded('ccf', 3)} AS value, {rounded('ccf_low', 3)} AS low, {rounded('ccf_high', 3)} AS high",
    ),
    "childless_forecast": (
        "cohort.childless_forecast WHERE childless IS NOT NULL",
        f"""cohort, {rounded("100 * childless", 1)} AS value,
        {rounded("100 * childless_low", 1)} AS low, {rounded("100 * childless_high", 1)} AS high""",
    ),
    "parity": (
        "cohort.parity WHERE ppr IS NOT NULL AND parity < 4 AND is_complete IS NOT false",
        f"cohort, parity, {rounded('100 * ppr', 1)} AS value",
    ),
    "months": (
        f"""(FROM period.monthly UNION ALL BY NAME FROM {protected.table("monthly")})
        WHERE coalesce(births, tfr) IS NOT NULL
        QUALIFY year > max(year) OVER (PARTITION BY source, country) - 8""",
        f"""year, month, {rounded("births", 0)} AS births, {rounded("tfr", 3)} AS tfr,
        {rounded("births_12_months", 0)} AS births_12_months, {rounded("tfr_12_months", 3)} AS tfr_12_months,
        coalesce(completeness < {_COMPLETE}, false) AS is_incomplete, {rounded("births_expected", 0)} AS expected,
        {rounded("births_expected_low", 0)} AS expected_low, {rounded("births_expected_high", 0)} AS expected_high,
        {rounded("100 * change_12_months", 1)} AS change_percent""",
    ),
    # The tiles of the years ahead. Rounding their charts' figures again would turn 1.4498 into 1.5.
    "projection_tile": (
        """period.summary SEMI JOIN (FROM core.source WHERE is_projection) USING (source)
        WHERE year = 2050 AND tfr IS NOT NULL""",
        f"year, {rounded('tfr', 1)} AS value",
    ),
    "forecast_tile": (f"forecast.summary WHERE {_TEN_YEARS_ON}", _FORECAST_TILE),
    "current_forecast_tile": (f"{_CURRENT_FORECAST} WHERE {_TEN_YEARS_ON}", _FORECAST_TILE),
    "forecast": ("forecast.summary", _FORECAST),
    "current_forecast": (
        _CURRENT_FORECAST,
        f"{_FORECAST}, {roughly('implied_births', 3)} AS implied_births, births_source, rates_source, women_source",
    ),
}


def _table(connection: Connection, rows: str, columns: str, worded: Wording) -> Iterator[tuple[int, str, str]]:
    """Each wanted place and source with its columns, as JSON."""
    query = f"""
        SELECT place, source, {columns}
        FROM (FROM {rows}) JOIN (SELECT place, source, country FROM population SEMI JOIN wanted USING (place))
        USING (source, country) ORDER BY ALL
    """
    found = frame(connection, query)
    for name in {"reason", "assumptions"}.intersection(found.columns):
        found = found.with_columns(found[name].replace({text: worded(text) for text in set(found[name].drop_nulls())}))
    listed = found.group_by("place", "source", maintain_order=True).agg(pl.all())
    return listed.select("place", "source", pl.struct(pl.exclude("place", "source")).struct.json_encode()).iter_rows()


def _credits(connection: Connection) -> dict[int, dict[str, Any]]:
    """For each place and source its files' dates, and the sources that lend it a population or a life table."""
    query = f"""
        SELECT source, country, {VINTAGE} AS vintage, list_sort(list_distinct(list(vintage::VARCHAR))) AS dates
        FROM dataset GROUP BY ALL
    """
    dated = {(row.pop("source"), row.pop("country")): row for row in records(connection, query)}
    lenders = defaultdict(list)
    for source, country, lender, lender_country in credits.loans(connection).iter_rows():
        lenders[source, country].append({"source": lender} | dated.get((lender, lender_country), {}))
    found: dict[int, dict[str, Any]] = defaultdict(dict)
    for place, source, country in connection.execute(
        "SELECT place, source, country FROM population ORDER BY ALL"
    ).fetchall():
        found[place][source] = dated.get((source, country), {}) | {"lenders": lenders[source, country]}
    return found


def _joined(members: dict[str, str]) -> str:
    """A JSON object of values that are JSON already."""
    return "{" + ",".join(f"{json.dumps(name)}:{value}" for name, value in members.items()) + "}"


def details(connection: Connection, numbers: list[int], warnings: ByPlace, worded: Wording) -> Iterator[str]:
    """The JSON of each of these places, in their order."""
    credited = _credits(connection)
    for start in range(0, len(numbers), _BATCH):
        batch = numbers[start : start + _BATCH]
        connection.execute("CREATE OR REPLACE TEMP TABLE wanted AS SELECT unnest(?::INT[]) AS place", [batch])
        newest = indicators.newest(connection, of_each_source=True)
        encoded = indicators.runs(connection).select("place", run=pl.struct(pl.exclude("place")).struct.json_encode())
        runs = dict(encoded.group_by("place").agg(pl.col("run").str.join(",")).iter_rows())
        tables: dict[int, dict[str, dict[str, str]]] = defaultdict(lambda: defaultdict(dict))
        for name, (rows, columns) in _TABLES.items():
            for place, source, text in _table(connection, rows, columns, worded):
                tables[place][name][source] = text
        for place in batch:
            yield _joined(
                {
                    "runs": f"[{runs.get(place, '')}]",
                    "tables": _joined({name: _joined(texts) for name, texts in tables[place].items()}),
                    "newest": json.dumps(newest.get(place, [])),
                    "credits": json.dumps(credited[place]),
                    "warnings": json.dumps(warnings.get(place, [])),
                }
            )


def filled(connection: Connection) -> set[int]:
    """The places that have any figure to draw."""
    others = (
        f"SELECT place FROM population SEMI JOIN (FROM {rows}) USING (source, country)" for rows, _ in _TABLES.values()
    )
    return {place for (place,) in connection.execute(" UNION ".join(["SELECT place FROM figure", *others])).fetchall()}
