"""The warnings that stand beside the charts, each with the source, the years and the measures that it concerns."""

import re
from collections import defaultdict
from typing import Any

from fertility.schemas.period import MIXED_VINTAGES
from fertility.warehouse.connection import Connection, records
from fertility.warehouse.report import protected
from fertility.warehouse.report.wording import Wording, cut_short, measure_words

ByPlace = dict[int | None, list[dict[str, Any]]]

_BY_AGE = ("asfr", "tfr", "mean_age", "adolescent_rate", "tfr_bf", "nrr", "ccf")
#: The drawn measures that rest on a measure, or that a kind of finding concerns. Other kinds concern them all.
_AFFECTED = {
    "asfr": _BY_AGE,
    "tfr": ("tfr", "tfr_bf", "nrr"),
    "births": ("births", "cbr", "gfr"),
    "population": ("population", "cbr"),
    "other_territory": ("births", "population", "cbr", "gfr"),
}
#: Providers of estimates publish their rates ready made, so files of mixed dates meet only in these.
_COMBINED = ("births", "gfr", "nrr")
_PER_1000 = ("asfr", "cbr", "gfr", "adolescent_rate")

_FINDINGS = """
    SELECT place, finding.source, first_year, last_year, kind, measure, message
    FROM meta.finding LEFT JOIN population USING (source, country)
    WHERE about <> 'load' AND kind <> 'differs_from_provider' AND finding.source IS NOT NULL
        AND (finding.country IS NULL) = (place IS NULL) AND (severity <> 'note' OR measure IS NOT NULL)
        AND finding.source NOT IN (SELECT source FROM core.source WHERE is_confidential) -- these have no details
    ORDER BY ALL
"""
# The finding sums up a whole source, and a chart needs its own place's part of that.
_DIFFERENCES = """
    SELECT place, source, 'differs_from_provider' AS kind, indicator, count(*) AS n,
        min(time) AS first_year, max(time) AS last_year,
        bool_or(cohort IS NOT NULL) AS is_cohort, mixed_vintages AS is_mixed,
        first({'time': time, 'computed': computed, 'published': published} ORDER BY abs(difference) DESC, time) AS worst
    FROM (SELECT *, coalesce(year, cohort) AS time FROM report.reconciliation WHERE NOT within_tolerance)
    JOIN population USING (source, country)
    GROUP BY ALL ORDER BY ALL
"""
# Births from two releases have a finding, which stands beside the charts of births alone.
_REASONS = f"""
    SELECT place, source, min(year) AS first_year, max(year) AS last_year,
        trim(replace(caution, '{MIXED_VINTAGES}', '')) AS message
    FROM period.summary JOIN population USING (source, country) WHERE message <> ''
    GROUP BY ALL ORDER BY ALL
"""


def _findings(connection: Connection, worded: Wording) -> list[dict[str, Any]]:
    estimates = {
        source for (source,) in connection.execute("SELECT source FROM population WHERE is_estimate").fetchall()
    }
    rows = records(connection, _FINDINGS)
    for row in rows:
        kind, measure = row["kind"], row.pop("measure")
        row["message"] = cut_short(worded(row["message"]))
        row["is_cohort"] = measure in ("ccf", "childless")
        row["measures"] = _AFFECTED.get(kind) or _AFFECTED.get(measure, [measure] if measure else None)
        if kind == "mixed_vintages":
            # The message names files to whoever loads them. Its dates tell the page which places it concerns.
            row["dates"] = sorted(set(re.findall(r"\d{4}-\d\d-\d\d", row["message"])))
            row["message"] = f"These figures combine files of {' and '.join(row['dates'])}, which may not fit together."
            row["measures"] = _COMBINED if row["source"] in estimates else None
    return rows


def _difference(row: dict[str, Any]) -> dict[str, Any]:
    indicator, worst, count, is_mixed = row.pop("indicator"), row.pop("worst"), row.pop("n"), row.pop("is_mixed")
    scale, unit = (1000, " per 1,000") if indicator.rstrip("_12345") in _PER_1000 else (1, "")
    ours, theirs = (f"{scale * worst[side]:,.{0 if worst[side] > 1000 else 3}f}" for side in ("computed", "published"))
    time = "cohorts" if row["is_cohort"] else "years"
    extent = f" in {count} {time}, most in {worst['time']}" if count > 1 else ""
    message = f"The figure computed here for {measure_words(indicator)} differs from the provider's own{extent}: "
    dates = " The files are of different dates." if is_mixed else ""
    return row | {"measures": [indicator], "message": f"{message}{ours} against {theirs}{unit}.{dates}"}


def by_place(connection: Connection, worded: Wording) -> ByPlace:
    """The warnings of each place. Those about many populations of a source at once are under None."""
    found = defaultdict(list)
    reasons = [row | {"measures": _BY_AGE, "message": worded(row["message"])} for row in records(connection, _REASONS)]
    for row in (
        *_findings(connection, worded),
        *reasons,
        *protected.gaps(connection),
        *map(_difference, records(connection, _DIFFERENCES)),
    ):
        found[row.pop("place")].append(row)
    return found
