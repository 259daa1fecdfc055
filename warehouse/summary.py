"""A run's outcome in the words that a demographer wants to read."""

import re
import shlex
from collections.abc import Iterator, Mapping, Sequence
from itertools import chain, groupby
from pathlib import PurePath
from typing import Any

from fertility.schemas.catalog import LAYERS
from fertility.schemas.origins import ORIGINS, SIMULATED
from fertility.schemas.report import FEWEST_CASES
from fertility.warehouse.definitions import MART
from fertility.warehouse.location import DEFAULT
from fertility.warehouse.outcome import Outcome
from fertility.warehouse.overview import Overview

_EXAMPLES = 2
#: Of these kinds the user needs each case, not examples.
_LISTED = {"skipped_table": 10, "download": 10}
_MOST_NEEDS = 4
_MOST_WRITTEN = 8
_FILES = {
    "loaded": "loaded",
    "unchanged": "unchanged",
    "not_needed": "recognised but not needed",
    "stray": "not recognised and skipped",
    "bad": "bad and left out",
}


def _span(first: object, last: object, between: str = "–") -> str:
    return "" if first is None else str(first) if first == last else f"{first}{between}{last}"


def counted(number: int, noun: str) -> str:
    return f"{number:,} {noun}{'' if number == 1 else 's'}"


def source_lines(overview: Overview) -> Iterator[str]:
    width = max((len(row["source"]) for row in overview.sources), default=0)
    for row in overview.sources:
        dated = _span(row["oldest_vintage"], row["newest_vintage"], " to ")
        facts = (
            counted(row["populations"], "population"),
            _span(row["first_year"], row["last_year"]),
            counted(row["files"], "file") + (f" of {dated}" if dated else ""),
        )
        yield f"  {row['source']:<{width}}  {', '.join(filter(None, facts))}"


def table_lines(overview: Overview) -> Iterator[str]:
    for layer in (*LAYERS, MART):
        filled = [
            f"{name.partition('.')[2]} {rows:,}"
            for name, rows in overview.tables.items()
            if rows and name.startswith(f"{layer}.") and name not in overview.unfilled
        ]
        if filled:
            yield f"  {layer:<12}  {', '.join(filled)}"


def unfilled_lines(overview: Overview, most: int | None = None) -> Iterator[str]:
    """Tables that the same files would fill share a line."""
    by_need: dict[str, list[str]] = {}
    for name, need in overview.unfilled.items():
        by_need.setdefault(need, []).append(name)
    # A summary's gaps come first: they are the ones that most users miss.
    main = ("period.summary", "cohort.summary", "reproduction.summary", "tempo.summary")
    ranked = sorted(by_need.items(), key=lambda pair: not any(name.startswith(main) for name in pair[1]))
    for need, names in ranked[:most]:
        yield f"  {', '.join(names)}: {need}"
    if most and (rest := sum(len(names) for _, names in ranked[most:])):
        yield f"  and {rest} more, which `fertility status` lists"


def _where(finding: Mapping[str, Any]) -> str:
    """Such as "Canada (hfd), 1921–1925"."""
    name, source = finding.get("name") or finding["country"], finding["source"]
    place = PurePath(finding["file"]).name if finding["file"] else f"{name} ({source})" if name else source
    return ", ".join(filter(None, (place, _span(finding["first_year"], finding["last_year"]))))


def _all_records(notes: Sequence[Mapping[str, Any]]) -> str:
    """The sum of the notes of several files of records."""
    text = " ".join(note["message"] for note in notes).replace(",", "")
    read, left_out, kept = (
        sum(map(int, re.findall(rf"(\d+) {words}", text))) for words in ("records read", "left out", "counted")
    )
    return f"{len(notes):,} files: {read:,} records read: {left_out:,} left out, {kept:,} counted."


def finding_lines(findings: Sequence[Mapping[str, Any]]) -> Iterator[str]:
    """Each kind with its count and its largest cases."""
    for (severity, kind), group in groupby(findings, lambda finding: (finding["severity"], finding["kind"])):
        cases = list(group)
        yield f"  {kind} ({counted(len(cases), severity)})"
        if kind == "records_counted" and len(cases) > 1:
            yield f"    {_all_records(cases)}"
            continue
        for case in cases[: None if severity == "error" else _LISTED.get(kind, _EXAMPLES)]:
            where = "" if severity == "error" else _where(case)
            yield f"    {where}: {case['message']}" if where else f"    {case['message']}"


def _headline_lines(overview: Overview) -> Iterator[str]:
    shares, ranks, ratios = (
        [row for row in overview.headlines[name] if row["n"] >= FEWEST_CASES]
        for name in ("births_15_49", "cbr_gfr", "c_ratio")
    )
    for row in shares:
        yield (
            f"  {row['source']}: women aged 15–49 have {row['p025']:.3%} to {row['p975']:.3%} of births "
            f"(middle 95% of {counted(row['n'], 'country-year')})"
        )
    intervals = {row["source"]: row for row in ratios}
    for row in ranks:
        if row["kendall"] is not None and (c := intervals.get(row["source"])):
            yield (
                f"  {row['source']}: CBR against GFR has Spearman {row['spearman']:.4f} and "
                f"Kendall {row['kendall']:.4f} (n {row['n']:,}); 95% of C-ratios lie in {c['p025']:.4f}–{c['p975']:.4f}"
            )


def _agreement_lines(overview: Overview) -> Iterator[str]:
    for row in overview.reconciliation_by_source:
        counts = [
            f"{row[f'agree{suffix}']:,} of {row[f'compared{suffix}']:,} {words}"
            for suffix, words in (("", "within one release"), ("_across_vintages", "across files of different dates"))
            if row[f"compared{suffix}"]
        ]
        yield f"  {row['source']}: figures that agree with the provider's own, {'; '.join(counts)}"


def _suggestion(outcome: Outcome, overview: Overview) -> str | None:
    option = "" if outcome.db == DEFAULT else f" --db {shlex.quote(outcome.db)}"
    own = next(
        (name for name in outcome.sources_loaded if name not in ORIGINS and re.fullmatch(r"[\w -]+", name)), None
    )
    if own and overview.tables["period.summary"]:
        columns = "country, year, births, tfr, mean_age"
        return f"fertility sql{option} \"SELECT {columns} FROM period.summary WHERE source = '{own}'\""
    queries = {
        "report.yearbook": "SELECT name, tfr, tfr_year, tfr_source FROM yearbook ORDER BY tfr LIMIT 10",
        "period.summary": "SELECT country, year, births, tfr, mean_age FROM period.summary LIMIT 10",
        "survey.summary": "FROM survey.summary",
        "cohort.summary": "FROM cohort.summary LIMIT 10",
    }
    return next(
        (f'fertility sql{option} "{query}"' for name, query in queries.items() if overview.tables.get(name)), None
    )


def section(title: str, lines: Iterator[str]) -> list[str]:
    body = list(lines)
    return ["", title, *body] if body else []


def warning_lines(outcome: Outcome) -> list[str]:
    """What went wrong or looks wrong."""
    findings = outcome.overview.findings if outcome.overview else []
    reported = {finding["file"] for finding in findings if finding["kind"] == "file_vanished"}
    lines = section("Findings (all are in meta.finding)", finding_lines(findings))
    if not outcome.overview:
        lines += section("Left out", (f"  {cause}" for cause in outcome.left_out if cause not in outcome.not_written))
    lines += section("Not written; the next refresh tries again", (f"  {cause}" for cause in outcome.not_written))
    gone = (f"  {path}" for path in outcome.vanished if path not in reported)
    undone = (f"  {path}" for path in outcome.rolled_back)
    lines += section("Files that were rolled back, and stay out until they change or you name them", undone)
    return lines + section("Files that are gone, whose data is kept", gone)


def summary_lines(outcome: Outcome, *, with_warnings: bool = True) -> list[str]:
    verdict = {
        "published": f"Published {outcome.db} in {outcome.seconds:.1f} s (run {outcome.run_id}).",
        "unchanged": f"Nothing new: no figure in {outcome.db} changed.",
        "dry_run": f"Dry run: {outcome.db} was not changed. A refresh would give this.",
    }[outcome.status]
    lines = [*([SIMULATED] if outcome.is_simulated else []), verdict]
    if files := ", ".join(f"{number:,} {_FILES[status]}" for status, number in outcome.files.items() if number):
        lines.append(f"Files: {files}.")
    if outcome.revisions:
        hint = "" if outcome.status == "dry_run" else "; `fertility diff` shows them"
        lines.append(f"Changed: {counted(outcome.revisions, 'headline figure')}{hint}.")
    if outcome.written:
        more = f" and {len(outcome.written) - _MOST_WRITTEN:,} more" if len(outcome.written) > _MOST_WRITTEN else ""
        lines.append(f"Written: {', '.join(outcome.written[:_MOST_WRITTEN])}{more}.")
    overview = outcome.overview if outcome.status != "unchanged" else None
    if overview:
        lines += section("Sources", source_lines(overview))
        lines += section("Tables and their rows", table_lines(overview))
        lines += section("Still empty, and the files that would fill them", unfilled_lines(overview, _MOST_NEEDS))
    lines += warning_lines(outcome) if with_warnings else []
    if overview:
        lines += section("Headline results", chain(_headline_lines(overview), _agreement_lines(overview)))
        if outcome.status == "published" and (query := _suggestion(outcome, overview)):
            lines += ["", f"Try: {query}"]
    return lines
