"""What validation found: the warnings that stand beside the charts, and the list of all findings."""

import re
from collections import defaultdict
from collections.abc import Callable
from typing import Any

from fertility.warehouse.connection import Connection, records
from fertility.warehouse.overview import current_findings
from fertility.warehouse.report.indicators import declared

_LAST_RUN = "(SELECT max(run_id) FROM meta.run)"
_MOST_EXAMPLES = 25
_LONGEST = 600

_BY_AGE = ("asfr", "tfr", "mean_age", "adolescent_rate", "tfr_bf", "nrr", "ccf")
#: The drawn measures that rest on a measure, or that a kind of finding concerns. Other kinds concern them all.
_AFFECTED = {
    "asfr": _BY_AGE,
    "tfr": ("tfr", "tfr_bf", "nrr"),
    "births": ("births", "cbr", "gfr"),
    "population": ("population", "cbr"),
    "other_territory": ("population", "cbr", "gfr"),
}
#: Providers of estimates publish their rates ready made, so files of mixed dates meet only in these.
_COMBINED = ("births", "cbr", "gfr", "nrr")
#: The measures that are no indicator of the page.
_WORDS = {
    "asfr": "rate of one age",
    "asfr_by_order": "rate of one age and birth order",
    "ccf_40": "family size at age 40",
    "cohort_asfr": "cohort rate of one age",
    "cumulative": "cumulative rate",
    "grr": "gross reproduction rate",
    "patfr": "fertility index by age and parity",
    "ppr": "parity progression ratio",
    "sd_age": "spread of ages at birth",
    "table_mean_age": "mean age in the fertility table",
    "tfr_40": "fertility below age 40",
}
_PER_1000 = ("asfr", "cbr", "gfr", "adolescent_rate")

_FINDINGS = """
    SELECT place, finding.source, first_year, last_year, kind, measure, message
    FROM meta.finding LEFT JOIN population USING (source, country)
    WHERE about <> 'load' AND kind <> 'differs_from_provider' AND finding.source IS NOT NULL
        AND (finding.country IS NULL) = (place IS NULL) AND (severity <> 'note' OR measure IS NOT NULL)
    ORDER BY ALL
"""
# The finding sums up a whole source, and a chart needs its own place's part of that.
_DIFFERENCES = """
    SELECT place, source, indicator, min(time) AS first_year, max(time) AS last_year, count(*) AS n,
        bool_or(cohort IS NOT NULL) AS is_cohort, mixed_vintages AS is_mixed,
        first({'time': time, 'computed': computed, 'published': published} ORDER BY abs(difference) DESC, time) AS worst
    FROM (SELECT *, coalesce(year, cohort) AS time FROM report.reconciliation WHERE NOT within_tolerance)
    JOIN population USING (source, country)
    GROUP BY ALL ORDER BY ALL
"""
_REASONS = """
    SELECT place, source, min(year) AS first_year, max(year) AS last_year, reason AS message
    FROM period.summary JOIN population USING (source, country) WHERE reason IS NOT NULL
    GROUP BY ALL ORDER BY ALL
"""


def measure_words(name: str) -> str:
    """A column's name in words: tfr_2 is the TFR of birth order 2."""
    column, order = (name[:-2], f" of birth order {name[-1]}") if re.search("_[1-5]$", name) else (name, "")
    words = _WORDS | {one.column: one.title.lower() for one in declared().values()}
    return words.get(column, column.replace("_", " ")) + order


def _without_folders(connection: Connection) -> Callable[[str], str]:
    """A function that cuts the paths in a message down to the names of their files."""
    paths = connection.execute("SELECT path FROM meta.file UNION SELECT file FROM meta.finding").fetchall()
    # A folder's name can have blanks, so the known ones are taken out whole, and any other by its look.
    folders = {found[0] for (path,) in paths if path and (found := re.match(r".+[/\\]", path))}
    parents = {folder[: cut.end()] for folder in folders for cut in re.finditer(r"(?<=.)[/\\]", folder)}
    known = [re.escape(folder) for folder in sorted(parents, key=len, reverse=True)]
    # Some messages give a file with its own folder only.
    known += [re.escape(re.split(r"[/\\]", folder)[-2] + folder[-1]) + r"(?=\S+\.\w)" for folder in sorted(parents)]
    unknown = r"(?:~?/|[A-Za-z]:\\|\\\\)(?:[^\s/\\]+[/\\])+"
    pattern = re.compile(rf"(?<![\w/:<])(?:{'|'.join([*known, unknown])})(?:[^\s/\\]+[/\\])*")
    return lambda message: pattern.sub("", message)[:_LONGEST]


def _warnings(connection: Connection) -> list[dict[str, Any]]:
    shortened = _without_folders(connection)
    estimates = {
        source for (source,) in connection.execute("SELECT source FROM population WHERE is_estimate").fetchall()
    }
    rows = records(connection, _FINDINGS)
    for row in rows:
        kind, measure = row.pop("kind"), row.pop("measure")
        row["message"] = shortened(row["message"])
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


def of_sources(connection: Connection) -> list[dict[str, Any]]:
    """The warnings about many populations of a source at once."""
    return [row for row in _warnings(connection) if row.pop("place") is None]


def of_places(connection: Connection) -> dict[int, list[dict[str, Any]]]:
    """For each place its warnings, with the source, the years and the measures that each concerns."""
    found = defaultdict(list)
    reasons = [row | {"measures": _BY_AGE} for row in records(connection, _REASONS)]
    for row in (*_warnings(connection), *reasons, *map(_difference, records(connection, _DIFFERENCES))):
        found[row.pop("place")].append(row)
    return found


def by_kind(connection: Connection) -> list[dict[str, Any]]:
    """What holds of today's data and what the last run noted about its files, worst first, with examples."""
    groups = records(
        connection,
        f"""
        SELECT severity, kind, count(*) AS n,
            list({{'source': source, 'country': country, 'first_year': first_year, 'last_year': last_year,
                'file': regexp_extract(rtrim(file, '/\\'), '[^/\\\\]*$'), 'message': message}}
                ORDER BY source, country, first_year, file, message)[:{_MOST_EXAMPLES}] AS examples
        FROM {current_findings(_LAST_RUN)}
        GROUP BY severity, kind ORDER BY list_position(['error', 'warning', 'note'], severity), kind
        """,
    )
    shortened = _without_folders(connection)
    for example in (example for group in groups for example in group["examples"]):
        example["message"] = shortened(example["message"])
    return groups
