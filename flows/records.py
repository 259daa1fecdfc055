"""The tables that are written once a run, after the countries' own: reports, credits, documentation and history."""

from collections.abc import Callable, Collection, Iterator, Mapping, Sequence
from dataclasses import asdict
from graphlib import TopologicalSorter
from typing import Any

import polars as pl

from fertility import sql
from fertility.flows import merging, plan
from fertility.flows.intake import Load
from fertility.flows.request import code_digest, package_version
from fertility.schemas import core, frames, meta, provenance
from fertility.schemas.catalog import tables
from fertility.schemas.origins import ORIGINS, OWN, SIMULATED
from fertility.schemas.table import Table
from fertility.transforms.keys import PLACE
from fertility.warehouse import definitions, revisions
from fertility.warehouse.connection import FORMAT_VERSION, literal
from fertility.warehouse.draft import NEW, OLD, Draft
from fertility.warehouse.state import DatasetKey


def _write(draft: Draft, table: type[Table], rows: Iterator[Mapping[str, Any]] | list[dict[str, Any]]) -> None:
    draft.append(table, plan.validated(table, frames.from_rows(table, rows)))


def write_sources(draft: Draft, is_simulated: bool) -> None:
    query = "SELECT source, bool_and(raw_table SIMILAR TO 'raw.(survey.*|places)') FROM meta.dataset GROUP BY source"
    rows = []
    for name, is_survey in sorted(draft.select(query, [meta.Dataset])().rows()):
        about = asdict(ORIGINS.get(name, ORIGINS["dhs"] if is_survey else OWN))
        if is_simulated:
            about |= {
                "title": f"Simulated, in the layout of the {about['title']}",
                "citation": SIMULATED,
                "licence": "None",
            }
        if about["rank"] and not about["country_year_rank"] and about["year_width"] == 1 and not about["is_projection"]:
            about["country_year_rank"] = 100 + about["rank"]
        rows.append(about | {"source": name, "is_simulated": is_simulated})
    pairs = [{"source": row["source"], "item": a, "partner": b} for row in rows for a, b in row["item_pairs"]]
    _write(draft, provenance.ItemPair, pairs)
    rows = [{name: row.get(name) for name in provenance.Source.columns} for row in rows]
    _write(draft, provenance.Source, rows)


def across_countries() -> list[type[Table]]:
    """The tables that are computed whole whenever any country is."""
    return [provenance.Source, provenance.ItemPair, *(tables()[name] for name in sql.selects())]


def materialise(draft: Draft, run: plan.Runner, run_id: int, is_simulated: bool) -> None:
    """The SQL tables and checks. Those that do not read one another run side by side."""
    write_sources(draft, is_simulated)
    selects, checks = sql.selects(), {check.name: check for check in sql.checks()}
    statements = selects | checks
    order = TopologicalSorter({name: sorted(one.mentions & selects.keys()) for name, one in statements.items()})
    order.prepare()
    places = draft.select("SELECT source, country, iso3 FROM core.country", [core.Country])
    while names := order.get_ready():
        started = {
            name: draft.select(
                statements[name].text, (tables()[one] for one in statements[name].mentions & tables().keys())
            )
            for name in names
        }
        for name, result in started.items():
            table = meta.Finding if name in checks else tables()[name]

            def work(table: type[Table] = table, result: Callable[[], pl.DataFrame] = result) -> pl.DataFrame:
                rows = result()
                if table is meta.Finding:
                    rows = frames.typed(table, rows).with_columns(run_id=run_id, about=pl.lit("warehouse"))
                return plan.validated(table, frames.conform(table, rows))

            draft.append(table, run(name, work), places().with_columns(pl.col(PLACE).cast(pl.Categorical)))
        order.done(*names)


def lineage() -> Iterator[dict[str, str]]:
    """The rows of meta.lineage."""
    for step in plan.ordered_steps():
        if step.output is not meta.Finding:
            function = f"{step.function.__module__}.{step.function.__name__}"
            for name in sorted({table.full_name for table in step.inputs.values()}):
                yield {"table_name": step.name, "input_name": name, "computed_by": function}
    for select in sql.selects().values():
        for name in sorted(select.mentions & tables().keys()):
            yield {"table_name": select.name, "input_name": name, "computed_by": select.path}


def write_documentation(draft: Draft, is_simulated: bool) -> None:
    about = {
        "format_version": FORMAT_VERSION,
        "package_version": package_version(),
        "code_digest": code_digest(),
        "is_simulated": is_simulated,
    }
    _write(draft, meta.Format, [about])
    _write(draft, meta.Dictionary, definitions.dictionary())
    _write(draft, meta.Lineage, lineage())


def write_revisions(draft: Draft, run_id: int, condition: str, causes: pl.DataFrame, other_cause: str | None) -> int:
    """Record each changed headline figure with the files of its source and country, and count them."""
    draft.execute("CREATE TEMP TABLE causes AS FROM incoming", incoming=causes)
    other = literal(other_cause) if other_cause else "NULL"
    insert = f"""
        INSERT INTO meta.revision BY NAME
        SELECT changes.*, {run_id} AS run_id,
               coalesce(nullif(concat_ws('; ', own.cause, parents.cause, {other}), ''), 'recomputed') AS cause
        FROM ({revisions.changes(draft.settled(), OLD, NEW, condition)}) AS changes
        LEFT JOIN causes AS own USING (source, country)
        LEFT JOIN causes AS parents ON parents.source IS NULL AND parents.country = changes.country
        ORDER BY table_name, changes.source, changes.country, year, cohort, indicator
    """
    return draft.settled().execute(insert).fetchall()[0][0]


def reopen_files(draft: Draft, sources: Collection[str]) -> None:
    """Have the next refresh read these sources' files again: they may hold years of a dataset that is now restored."""
    for source in sources:
        draft.execute(f"UPDATE meta.file SET read_by = NULL WHERE {literal(source)} IN string_split(source, ', ')")


def write_files(draft: Draft, run_id: int, loads: Sequence[Load], replaced: Mapping[int, int]) -> None:
    draft.append(meta.File, frames.from_rows(meta.File, (load.record(run_id) for load in loads if not load.is_reread)))
    if reread := ", ".join(str(load.file_id) for load in loads if load.is_reread):
        draft.execute(f"UPDATE meta.file SET read_by = {literal(code_digest())} WHERE file_id IN ({reread})")
    if replaced:
        pairs = pl.DataFrame({"loser": list(replaced), "winner": list(replaced.values())})
        draft.execute("UPDATE meta.file SET replaced_by = winner FROM pairs WHERE file_id = loser", pairs=pairs)


def write_forgotten(draft: Draft, forgotten: Collection[DatasetKey]) -> None:
    draft.delete(meta.Forgotten)
    draft.append(meta.Forgotten, merging.datasets(forgotten))
