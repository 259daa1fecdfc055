"""The indicators of every place and source, and which source is the best in each year.

A country's are those of report.indicator. Regions, groups and sources outside `priority` are not in that table, so
theirs come from the analysis tables, and are ranked by the same rule, sql/rules/order_of_figures.sql.
"""

import tomllib
from dataclasses import dataclass
from functools import cache
from importlib import resources

import polars as pl

from fertility.sql import rules
from fertility.warehouse.connection import Connection, frame
from fertility.warehouse.report import protected

#: The significant digits of a tile's number of people, where nobody counted them.
_TILE_DIGITS = 3


@dataclass(frozen=True)
class Indicator:
    """An entry of indicators.toml, which explains the fields."""

    id: str
    title: str
    unit: str
    about: str
    breaks: list[float]
    value: str
    column: str
    headline_digits: int
    table: str = "period.summary"
    where: str = "true"
    scale: int = 1
    digits: int = 0
    rough_digits: int | None = None

    @property
    def is_cohort(self) -> bool:
        return self.table.startswith("cohort.")


@cache
def declared() -> dict[str, Indicator]:
    entries = tomllib.loads(
        (resources.files("fertility.warehouse.report") / "indicators.toml").read_text(encoding="utf-8")
    )
    return {
        name: Indicator(name, **({"value": name, "column": name, "headline_digits": entry.get("digits", 0)} | entry))
        for name, entry in entries.items()
    }


def rounded(value: str, digits: int) -> str:
    """SQL that rounds as a reader would: 1.4455 is a little less in binary, and still goes up."""
    return f"round(try_cast({value} AS DECIMAL(18, 8)), {digits})::DOUBLE" if digits else f"round({value})::BIGINT"


def roughly(value: str, digits: int) -> str:
    """SQL for a number of people that nobody counted, to so many significant digits."""
    return f"round({value}, least(0, {digits - 1} - floor(log10(greatest({value}, 1)))::INT))::BIGINT"


def _shown(digits: int, rough_digits: int | None) -> str:
    exact = rounded("value", digits)
    if rough_digits is None:
        return exact
    is_counted = "status = 'observed' OR (status = 'provisional' AND NOT is_estimate)"
    return f"if({is_counted}, {exact}, {roughly('value', rough_digits)})"


def _computed(one: Indicator) -> str:
    return f"""
        SELECT source, country, {"cohort" if one.is_cohort else "year"} AS year, '{one.id}' AS indicator,
            {one.value} AS value, {one.is_cohort} AS is_cohort
        FROM {one.table} WHERE {one.where} AND {one.value} IS NOT NULL
    """


def _by_indicator(expressions: dict[str, object]) -> str:
    return f"CASE indicator {' '.join(f'''WHEN '{name}' THEN {sql}''' for name, sql in expressions.items())} END"


def gather(connection: Connection) -> None:
    """Make the table `figure`, of the places in `population`. Its `shown` is for charts, its `headline` for tiles."""
    scales = _by_indicator({name: one.scale for name, one in declared().items()})
    shown = _by_indicator({name: _shown(one.digits, one.rough_digits) for name, one in declared().items()})
    headline = _by_indicator(
        {name: _shown(one.headline_digits, one.rough_digits and _TILE_DIGITS) for name, one in declared().items()}
    )
    counts = [name for name, one in declared().items() if one.rough_digits]
    connection.execute(f"""
        CREATE TEMP TABLE figure AS
        WITH listed AS (
            SELECT place, source, position, indicator, year, value, row.year_width, status, is_best, is_break,
                row.vintage::VARCHAR AS vintage, false AS is_superseded, false AS few_births
            FROM report.indicator AS row JOIN population USING (source, iso3) WHERE {scales} IS NOT NULL
        ),
        computed AS (
            SELECT place, source, position, indicator, year, value, if(is_cohort, 1, year_width) AS year_width,
                CASE
                    WHEN population.is_projection OR (summary.is_projection AND NOT is_cohort) THEN 'projected'
                    WHEN is_provisional AND NOT is_cohort THEN 'provisional'
                    WHEN is_estimate OR (indicator = 'births' AND births_basis = 'cbr') THEN 'estimated'
                    ELSE 'observed'
                END AS status,
                false AS is_break, population.vintage, coalesce(is_superseded, false) AS is_superseded,
                if(mixed_vintages AND indicator IN ('births', 'gfr_per_1000'), 'two releases', NULL) AS dated,
                coalesce(few_births AND NOT is_cohort AND indicator NOT IN {counts}, false) AS few_births
            FROM ({" UNION ALL ".join(map(_computed, declared().values()))})
            JOIN (FROM population ANTI JOIN listed USING (place, source)) AS population USING (source, country)
            LEFT JOIN period.summary USING (source, country, year)
        ),
        published AS (
            SELECT place, source, position, indicator, year, value, year_width, status, vintage, few_births,
                false AS is_break, false AS is_superseded
            FROM ({protected.FIGURES}) JOIN population USING (source, country)
        ),
        chosen AS (
            FROM listed UNION ALL BY NAME
            SELECT *, place NOT IN (SELECT place FROM listed) AND row_number() OVER (
                PARTITION BY place, indicator, year ORDER BY {rules()["order_of_figures"]}
            ) = 1 AS is_best
            FROM (
                SELECT *, position AS preference, NULL AS misfit FROM (FROM computed UNION ALL BY NAME FROM published)
            )
        ),
        scaled AS (
            -- Five-year periods serve only after a place's last yearly figure, as in the yearbook.
            SELECT * REPLACE (
                value * {scales} AS value,
                is_best AND (
                    year_width = 1 OR year > coalesce(max(year) FILTER (is_best AND year_width = 1) OVER alike, 0)
                ) AS is_best
            )
            FROM chosen WINDOW alike AS (PARTITION BY place, indicator, status = 'projected')
        )
        SELECT *, {shown} AS shown, {headline} AS headline
        FROM scaled JOIN (SELECT source, is_estimate FROM core.source) USING (source)
    """)


def newest(connection: Connection, *, of_each_source: bool) -> dict[int, list[list[object]]]:
    """For each place its newest figures that are no projection, in the order that tiles.js reads them."""
    rows = connection.execute(f"""
        SELECT place, indicator, shown, year, source, status, vintage, few_births, headline
        FROM figure WHERE status <> 'projected' AND {"place IN (FROM wanted)" if of_each_source else "is_best"}
        QUALIFY year = max(year) OVER (PARTITION BY place, indicator{", source" if of_each_source else ""})
        ORDER BY place, indicator, position
    """).fetchall()
    found: dict[int, list[list[object]]] = {}
    for place, *figure in rows:
        found.setdefault(place, []).append(figure)
    return found


def runs(connection: Connection) -> pl.DataFrame:
    """The series of the places in `wanted`, as runs of successive years that have all else in common."""
    return frame(
        connection,
        """
        SELECT place, indicator, source, status, vintage, is_best, is_break, min(year) AS first, year_width AS step,
            list(shown ORDER BY year) AS "values"
        FROM (
            SELECT *, year - year_width * row_number() OVER (
                PARTITION BY place, indicator, source, status, vintage, is_best, is_break ORDER BY year
            ) AS run
            FROM figure SEMI JOIN wanted USING (place)
        )
        GROUP BY place, indicator, source, status, vintage, is_best, is_break, year_width, run ORDER BY ALL
        """,
    )


def years(connection: Connection) -> list[tuple[str, str, int, int]]:
    """For each list of places and indicator, the first and the last year with a figure that is no projection."""
    return connection.execute("""
        SELECT list, indicator, min(year), max(year)
        FROM figure JOIN (SELECT DISTINCT place, list FROM population) USING (place)
        WHERE is_best AND status <> 'projected' GROUP BY ALL ORDER BY ALL
    """).fetchall()
