"""What the page says about its data: vintages, agreement with the providers, findings, and the last refresh."""

from typing import Any

from fertility.warehouse.connection import Connection, records
from fertility.warehouse.overview import current_findings
from fertility.warehouse.report.sources import VINTAGE
from fertility.warehouse.report.wording import without_folders

_LAST_RUN = "(SELECT max(run_id) FROM meta.run)"
_MOST_EXAMPLES = 25

_QUERIES = {
    "vintages": f"""
        SELECT source, item, count(DISTINCT country) AS populations, {VINTAGE} AS vintage
        FROM dataset GROUP BY ALL ORDER BY ALL LIMIT 500
    """,
    "agreement": """
        SELECT coalesce(mixed_vintages, false) AS is_mixed, source, indicator, count(*) AS compared,
            count(within_tolerance) AS judged, count(*) FILTER (within_tolerance) AS within,
            max(abs(difference)) AS largest
        FROM report.reconciliation GROUP BY ALL ORDER BY ALL
    """,
    "findings": rf"""
        SELECT severity, kind, count(*) AS n,
            list({{'source': source, 'country': country, 'first_year': first_year, 'last_year': last_year,
                'file': regexp_extract(rtrim(file, '/\'), '[^/\\]*$'), 'message': message}}
                ORDER BY source, country, first_year, file, message)[:{_MOST_EXAMPLES}] AS examples
        FROM {current_findings(_LAST_RUN)}
        GROUP BY severity, kind ORDER BY list_position(['error', 'warning', 'note'], severity), kind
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
    """The rows of each table of data.html."""
    found = {name: records(connection, query) for name, query in _QUERIES.items()}
    shortened = without_folders(connection)
    for example in (example for group in found["findings"] for example in group["examples"]):
        example["message"] = shortened(example["message"])
    return found
