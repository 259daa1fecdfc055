"""What the page says about its data: vintages, agreement with the providers, and the last refresh."""

from typing import Any

from fertility.warehouse.connection import Connection, records
from fertility.warehouse.report.sources import VINTAGE

_LAST_RUN = "(SELECT max(run_id) FROM meta.run)"

_QUERIES = {
    "vintages": f"""
        SELECT source, item, count(DISTINCT country) AS populations, {VINTAGE} AS vintage
        FROM meta.dataset WHERE raw_table <> 'raw.places' GROUP BY ALL ORDER BY ALL LIMIT 500
    """,
    "agreement": """
        SELECT coalesce(mixed_vintages, false) AS is_mixed, source, indicator, count(*) AS compared,
            count(within_tolerance) AS judged, count(*) FILTER (within_tolerance) AS within,
            max(abs(difference)) AS largest
        FROM report.reconciliation GROUP BY ALL ORDER BY ALL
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
