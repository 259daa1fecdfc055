"""What the page says about its data: vintages, agreement with the providers, findings and the last refresh."""

from typing import Any

from fertility.warehouse.connection import Connection, records
from fertility.warehouse.overview import current_findings
from fertility.warehouse.report.countries import SOURCE_ORDER

_LAST_RUN = "(SELECT max(run_id) FROM meta.run)"
_WORST_FIRST = "list_position(['error', 'warning', 'note'], severity)"

_QUERIES = {
    "sources": f"""
        SELECT source, title, citation, licence, populations, files, oldest, newest, first_year,
            last_year + CASE WHEN year_width > 1 THEN year_width ELSE 0 END AS last_year
        FROM core.source
        LEFT JOIN (
            SELECT source, count(DISTINCT country) AS populations, count(DISTINCT file_id) AS files,
                min(vintage) AS oldest, max(vintage) AS newest
            FROM meta.dataset GROUP BY source
        ) USING (source)
        LEFT JOIN (
            SELECT source, min(year) AS first_year, max(year) AS last_year FROM period.summary GROUP BY source
        ) USING (source)
        ORDER BY {SOURCE_ORDER}, source
    """,
    "vintages": """
        SELECT source, item, count(DISTINCT country) AS populations, min(vintage) AS oldest, max(vintage) AS newest
        FROM meta.dataset GROUP BY ALL ORDER BY ALL LIMIT 500
    """,
    "agreement": """
        SELECT source, indicator, count(*) AS compared, count(within_tolerance) AS judged,
            count(*) FILTER (within_tolerance) AS within, max(abs(difference)) AS largest,
            count(*) FILTER (mixed_vintages AND NOT within_tolerance) AS mixed
        FROM report.reconciliation GROUP BY ALL ORDER BY ALL
    """,
    "findings": f"""
        SELECT severity, kind, count(*) AS n,
            list({{'source': source, 'country': country, 'first_year': first_year, 'last_year': last_year,
                'file': regexp_extract(file, '[^/\\\\]*$'), 'message': message[:600]}}
                ORDER BY source, country, first_year, file, message)[:25] AS examples
        FROM {current_findings(_LAST_RUN)} GROUP BY severity, kind ORDER BY {_WORST_FIRST}, kind
    """,
    "runs": f"""
        SELECT *, (SELECT count(*) FROM meta.file WHERE run_id = {_LAST_RUN} AND status = 'loaded') AS files
        FROM meta.run WHERE run_id = {_LAST_RUN}
    """,
    "revisions": f"""
        SELECT table_name, indicator, count(old_value + new_value) AS revised,
            count(*) FILTER (old_value IS NULL) AS added, count(*) FILTER (new_value IS NULL) AS removed
        FROM meta.revision WHERE run_id = {_LAST_RUN} GROUP BY ALL ORDER BY ALL
    """,
    "largest_revisions": f"""
        SELECT source, country, coalesce(year, cohort) AS year, indicator, old_value, new_value
        FROM meta.revision WHERE run_id = {_LAST_RUN} AND old_value <> 0 AND new_value IS NOT NULL
        ORDER BY abs(new_value / old_value - 1) DESC, source, country, year, indicator LIMIT 10
    """,
}


def tables(connection: Connection) -> dict[str, list[dict[str, Any]]]:
    return {name: records(connection, query) for name, query in _QUERIES.items()}
