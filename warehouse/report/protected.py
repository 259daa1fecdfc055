"""The figures of a confidential source, which the page may take from the schema `publication` alone."""

from fertility.schemas.publication import DECIMALS
from fertility.warehouse.connection import Connection, records

#: Which of the page's indicators are published.
INDICATORS = ("tfr", "births", "cbr_per_1000", "gfr_per_1000", "mean_age", "mean_age_first_birth")
DIGITS = {name: DECIMALS[name] for name in INDICATORS}


def table(name: str) -> str:
    """SQL for a table of the publication, without a source whose figures the page has in full."""
    return f"(FROM publication.{name} SEMI JOIN (FROM core.source WHERE is_confidential) USING (source))"


#: Rows like those of report.indicator.
FIGURES = f"""
    SELECT source, country, year, indicator, value,
        coalesce(if(indicator = 'mean_age_first_birth', first_birth_mark, mark), '') AS letters,
        CASE WHEN 'p' IN letters THEN 'provisional' WHEN 'e' IN letters THEN 'estimated' ELSE 'observed' END AS status,
        'u' IN letters AND indicator <> 'births' AS few_births
    FROM {table("summary")} UNPIVOT (value FOR indicator IN ({", ".join(INDICATORS)}))
"""


def parents(connection: Connection) -> dict[tuple[str, str], str | None]:
    """The place that each published one lies in."""
    rows = connection.execute(f"SELECT DISTINCT source, country, part_of FROM {table('summary')}").fetchall()
    return {(source, country): parent for source, country, parent in rows}


def gaps(connection: Connection) -> list[dict[str, object]]:
    """A caution for each place and measure with a hidden figure, in the form of cautions.py."""
    columns = {"tfr": "tfr", "births": "births", "cbr_per_1000": "cbr", "gfr_per_1000": "gfr", "mean_age": "mean_age"}
    hidden = [("summary", name, measure) for name, measure in columns.items()] + [("by_age", "births", "asfr")]
    selects = (
        f"SELECT source, country, year, '{measure}' AS measure FROM {table(of)} WHERE 'c' IN mark AND {name} IS NULL"
        for of, name, measure in hidden
    )
    return records(
        connection,
        f"""
        SELECT place, source, NULL AS first_year, NULL AS last_year, [measure] AS measures,
            'Some figures of ' || string_agg(DISTINCT year::TEXT, ', ' ORDER BY year::TEXT)
                || ' are confidential, and are left out.' AS message
        FROM ({" UNION ALL ".join(selects)}) JOIN population USING (source, country)
        GROUP BY place, source, measure ORDER BY ALL
        """,
    )
