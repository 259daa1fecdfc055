"""What a warehouse holds, in the few figures that a summary or `status` shows."""

from dataclasses import dataclass, field
from typing import Any

from fertility.schemas.catalog import tables
from fertility.schemas.table import Table
from fertility.warehouse.confidential import confidential_sources, safe_findings
from fertility.warehouse.connection import Connection, identifier, is_simulated, records
from fertility.warehouse.definitions import MART

_Rows = list[dict[str, Any]]
_RESULTS = ("period", "cohort", "reproduction", "tempo", "model", "survey", "forecast", "report", "publication")
_HEADLINES = ("cbr_gfr", "c_ratio", "births_15_49")
#: A summary with only a TFR is filled; one with only a population is not.
_MAIN_COLUMNS = {"period.summary": ("births", "cbr", "tfr"), "period.asfr": ("asfr",)}
#: The ends of the columns that a model repeats from its input.
_REPEATED = ("_observed", "_reported", "_raw")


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
    #: For each source, how many were compared and agree within one release, and how many across releases.
    reconciliation_by_source: _Rows = field(default_factory=list)


def _filled_rows(table: type[Table]) -> str:
    """SQL that counts the rows which hold what the table is for. A model's rows may hold nothing but a reason."""
    main = _MAIN_COLUMNS.get(table.full_name, table.headline[:1])
    if not main and "reason" in table.columns:
        main = [name for name, one in table.columns.items() if one.type == "DOUBLE" and not name.endswith(_REPEATED)]
    listed = ", ".join(identifier(name) for name in main)
    return f"count(coalesce({listed}))" if listed else "count(*)"


def _counts(connection: Connection) -> tuple[dict[str, int], dict[str, str]]:
    known = {name: table for name, table in tables().items() if name.startswith(_RESULTS) and not table.is_setting}
    query = " UNION ALL ".join(
        f"SELECT '{name}', count(*), {_filled_rows(table)} FROM {name}" for name, table in known.items()
    )
    counted = {name: (rows, filled) for name, rows, filled in connection.execute(query).fetchall()}
    unfilled = {}
    for name, table in known.items():
        rows, filled = counted[name]
        if not filled and table.needs:
            unfilled[f"{name}.{table.headline[0]}" if rows and table.headline else name] = table.needs
    return {name: counted[name][0] for name in known} | _model_counts(connection), unfilled


def _model_counts(connection: Connection) -> dict[str, int]:
    """The rows of the project's models, but for any that an analyst has dropped."""
    query = f"""
        SELECT table_name FROM duckdb_tables()
        WHERE database_name = system.main.current_database() AND schema_name = '{MART}'
            AND '{MART}.' || table_name IN (SELECT table_name FROM meta.dictionary)
        ORDER BY table_name
    """
    return {
        f"{MART}.{name}": records(connection, f"SELECT count(*) AS n FROM {MART}.{identifier(name)}")[0]["n"]
        for (name,) in connection.execute(query).fetchall()
    }


def current_findings(run_id: str, findings: str = "meta.finding") -> str:
    """SQL for what holds of today's data, and what one run noted about its files.

    A warning from the reading of a file holds for as long as figures come from that file.
    """
    return f"""
        {findings} WHERE about <> 'load' OR run_id = {run_id} OR (
            severity = 'warning' AND (file_id, run_id) IN (
                SELECT file_id, last_read_run FROM meta.file SEMI JOIN meta.dataset USING (file_id)
            ) IS TRUE
        )
    """


def standing_findings(connection: Connection, run_id: int | None) -> _Rows:
    """The `current_findings`, the worst first, with nothing in them that is confidential."""
    return records(
        connection,
        f"""
        SELECT kind, severity, source, country, name, first_year, last_year, n, file, message
        FROM (FROM {current_findings("?", safe_findings(connection))})
        LEFT JOIN (SELECT source, country, name FROM core.country) USING (source, country)
        ORDER BY list_position(['error', 'warning', 'note'], severity), kind, n DESC, source, country, file, message
        """,
        run_id,
    )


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
    confidential = confidential_sources(connection)
    (agreement,) = records(
        connection,
        """
        SELECT count(*) AS compared, count(*) FILTER (within_tolerance) AS agree,
               count(*) FILTER (NOT within_tolerance AND mixed_vintages) AS differ_across_vintages
        FROM report.reconciliation
        """,
    )
    by_source = records(
        connection,
        """
        SELECT source,
               count(*) FILTER (NOT mixed_vintages) AS compared,
               count(*) FILTER (NOT mixed_vintages AND within_tolerance) AS agree,
               count(*) FILTER (mixed_vintages) AS compared_across_vintages,
               count(*) FILTER (mixed_vintages AND within_tolerance) AS agree_across_vintages
        FROM report.reconciliation GROUP BY source ORDER BY source
        """,
    )
    return Overview(
        is_simulated=is_simulated(connection),
        sources=sources,
        tables=counts,
        unfilled=unfilled,
        findings=standing_findings(connection, run_id),
        headlines={
            name: [
                row
                for row in records(connection, f"FROM report.{name} ORDER BY source")
                if row["source"] not in confidential
            ]
            for name in _HEADLINES
        },
        reconciliation=agreement,
        reconciliation_by_source=by_source,
    )
