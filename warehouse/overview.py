"""What a warehouse holds, in the few figures that a summary or `status` shows."""

from dataclasses import dataclass
from typing import Any

from fertility.schemas.catalog import tables
from fertility.warehouse.connection import Connection, is_simulated, records

_Rows = list[dict[str, Any]]
_RESULTS = ("period", "cohort", "reproduction", "tempo", "model", "survey", "report")
_HEADLINES = ("cbr_gfr", "c_ratio", "births_15_49")


@dataclass(frozen=True)
class Overview:
    is_simulated: bool
    #: For each source: its countries, years, files and vintages.
    sources: _Rows
    #: Rows in each table of results.
    tables: dict[str, int]
    #: For each table that is empty, or whose main column is, the files that would fill it.
    unfilled: dict[str, str]
    #: What holds of today's data, and what the given run noted about its files.
    findings: _Rows
    headlines: dict[str, _Rows]
    #: How many figures were compared with the providers', how many agree, and how many differ in files of mixed dates.
    reconciliation: dict[str, int]


def _counts(connection: Connection) -> tuple[dict[str, int], dict[str, str]]:
    listed = records(connection, "SELECT table_name, filled_by AS needs FROM meta.dictionary WHERE column_name IS NULL")
    needs = {row["table_name"]: row["needs"] for row in listed if row["table_name"].startswith(_RESULTS)}
    known = {name: table for name, table in tables().items() if name in needs}
    # A summary with only a TFR is filled; one with only a population is not.
    main = {"period.summary": "coalesce(births, cbr, tfr)", "period.asfr": "asfr"}
    query = " UNION ALL ".join(
        f"SELECT '{name}', count(*), count({main.get(name, table.headline[0] if table.headline else '*')}) FROM {name}"
        for name, table in known.items()
    )
    counted = {name: (rows, filled) for name, rows, filled in connection.execute(query).fetchall()}
    unfilled = {}
    for name, table in known.items():
        rows, filled = counted[name]
        if not filled and needs[name]:
            unfilled[f"{name}.{table.headline[0]}" if rows and table.headline else name] = needs[name]
    return {name: counted[name][0] for name in known}, unfilled


def current_findings(run_id: str) -> str:
    """SQL for what holds of today's data, and what one run noted about its files."""
    return f"meta.finding WHERE about <> 'load' OR run_id = {run_id}"


def overview(connection: Connection, run_id: int) -> Overview:
    counts, unfilled = _counts(connection)
    sources = records(
        connection,
        """
        SELECT source, count(DISTINCT country) AS populations,
               min(first_year) FILTER (NOT by_cohort) AS first_year, max(last_year) FILTER (NOT by_cohort) AS last_year,
               count(DISTINCT file_id) AS files, min(vintage) AS oldest_vintage, max(vintage) AS newest_vintage
        FROM (SELECT *, regexp_matches(item, 'VH|^cft$') AS by_cohort FROM meta.dataset)
        WHERE raw_table <> 'raw.places'
        GROUP BY source ORDER BY source
        """,
    )
    findings = records(
        connection,
        f"""
        SELECT kind, severity, source, country, first_year, last_year, n, file, message
        FROM {current_findings("?")}
        ORDER BY list_position(['error', 'warning', 'note'], severity), kind, n DESC, source, country, file, message
        """,
        run_id,
    )
    (agreement,) = records(
        connection,
        """
        SELECT count(*) AS compared, count(*) FILTER (within_tolerance) AS agree,
               count(*) FILTER (NOT within_tolerance AND mixed_vintages) AS differ_across_vintages
        FROM report.reconciliation
        """,
    )
    return Overview(
        is_simulated=is_simulated(connection),
        sources=sources,
        tables=counts,
        unfilled=unfilled,
        findings=findings,
        headlines={name: records(connection, f"FROM report.{name} ORDER BY source") for name in _HEADLINES},
        reconciliation=agreement,
    )
