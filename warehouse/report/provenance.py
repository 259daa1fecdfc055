"""What the page says about its data: vintages, agreement with the providers, findings, and the last refresh."""

from collections import Counter, defaultdict
from collections.abc import Iterator
from typing import Any

from fertility.schemas.finding_kinds import kinds
from fertility.warehouse.connection import Connection, records
from fertility.warehouse.overview import current_findings
from fertility.warehouse.report.cautions import ByPlace
from fertility.warehouse.report.indicators import Indicator, declared
from fertility.warehouse.report.sources import VINTAGE, Source
from fertility.warehouse.report.wording import Wording, cut_short, item_words

_LAST_RUN = "(SELECT max(run_id) FROM meta.run)"
_MOST_EXAMPLES = 25
#: What the items hold that are more than one measure.
_HOLDS = {
    "raw.totals": "yearly figures",
    "raw.age_shares": "shares of fertility by age",
    "raw.births": "births by age",
    "raw.exposure": "women by age",
    "raw.rates": "fertility rates by age",
    "raw.population": "population by age",
}
_HEADLINES = """
    SELECT place, indicator, source, year, year_width,
        place IN (SELECT place FROM population WHERE list = 'groups') AS is_group
    FROM figure WHERE is_best AND status <> 'projected'
    QUALIFY year = max(year) OVER (PARTITION BY place, indicator) ORDER BY ALL
"""

_QUERIES = {
    "vintages": f"""
        SELECT source, item, min(raw_table) AS raw_table, count(DISTINCT country) AS populations, {VINTAGE} AS vintage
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
            bool_or(about = 'data' AND source IN (SELECT source FROM core.source WHERE is_confidential)) AS is_hidden,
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


def tables(
    connection: Connection, sources: dict[str, Source], warnings: ByPlace, worded: Wording
) -> dict[str, list[dict[str, Any]]]:
    """The rows of each table of data.html."""
    found = {name: records(connection, query) for name, query in _QUERIES.items()}
    items, headlines = item_words(connection), records(connection, _HEADLINES)
    touched = _touched(headlines, warnings)
    for row in found["vintages"]:
        row["holds"] = items.get(row["item"]) or _HOLDS.get(row["raw_table"], row["raw_table"][4:].replace("_", " "))
    for group in found["findings"]:
        kind, rows = kinds().get(group["kind"]), touched[group["kind"]]
        measures = {row["indicator"] for row in rows}
        group["meaning"] = worded(kind.meaning) if kind else group["kind"].replace("_", " ")
        # Where two providers are far apart, both figures stand.
        group["is_left_out"] = kind and kind.consequence != "informs" and kind.name != "sources_disagree"
        group["touches"] = [one.title.lower() for one in declared().values() if one.id in measures]
        group["of_groups_only"] = all(row["is_group"] for row in rows)
        for example in group["examples"]:
            example["message"] = cut_short(worded(example["message"]))
    return found | {"measures": list(_measures([row for row in headlines if not row["is_group"]], sources))}


def _when(measure: Indicator, year: int, width: int) -> str:
    return f"born {year}" if measure.is_cohort else f"{year}–{year + width}" if width > 1 else f"{year}"


def _measures(headlines: list[dict[str, Any]], sources: dict[str, Source]) -> Iterator[dict[str, Any]]:
    for one in declared().values():
        if rows := [row for row in headlines if row["indicator"] == one.id]:
            years = Counter((row["year"], row["year_width"]) for row in rows)
            used = Counter(row["source"] for row in rows)
            yield {
                "title": one.title,
                "newest": _when(one, *max(years)),
                "usual": _when(one, *max(years, key=lambda year: (years[year], year))),
                "places": len(rows),
                "sources": [sources[source].short for source, _ in used.most_common()],
            }


def _touched(headlines: list[dict[str, Any]], warnings: ByPlace) -> defaultdict[str, list[dict[str, Any]]]:
    """For each kind of finding, the headline figures that it concerns."""
    by_origin = defaultdict(list)
    for row in headlines:
        by_origin[row["source"], row["place"]].append(row)
        by_origin[row["source"], None].append(row)
    touched = defaultdict(list)
    for place, finding in ((place, one) for place, some in warnings.items() for one in some if "kind" in one):
        for row in by_origin[finding["source"], place]:
            measure, first, last = declared()[row["indicator"]], row["year"], row["year"]
            if measure.is_cohort and not finding["is_cohort"]:  # a cohort rests on its years of childbearing
                first, last = first + 15, last + 49
            is_then = finding["first_year"] is None or (first <= finding["last_year"] and last >= finding["first_year"])
            if is_then and measure.column in (finding["measures"] or [measure.column]):
                touched[finding["kind"]].append(row)
    return touched
