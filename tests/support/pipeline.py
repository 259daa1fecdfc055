"""Files to tables in memory: the readers and the polars transforms, without a warehouse."""

import tempfile
from pathlib import Path

import polars as pl

from fertility.flows.build.executor import execute
from fertility.flows.build.nodes import place_nodes
from fertility.flows.load import merging
from fertility.flows.load.changed_files import FileHistory
from fertility.flows.load.loads import numbered
from fertility.flows.load.reading import read_files
from fertility.flows.request import Request, silently
from fertility.project.inputs import InputFile
from fertility.schemas import frames, meta, raw
from fertility.schemas.catalog import raw_tables, tables
from fertility.schemas.validation import violation
from fertility.sources.inventory import inventory
from fertility.transforms.declare import steps
from fertility.transforms.earlier_revisions import kept_apart
from fertility.transforms.newest_wins import Withdrawn, merge
from fertility.warehouse.state import State


def raw_rows(*paths, inputs=(), **options):
    """The raw tables of some files. `inputs` are the Options that a project file would give them."""
    entries, errors = inventory([Path(path) for path in paths])
    files = [InputFile(entry, entry.named, tuple(inputs)) for entry in entries]
    history = FileHistory(State(), Request(tuple(map(str, paths)), **options), files, {})
    with tempfile.TemporaryDirectory() as scratch:
        loads, rows = read_files(files, history, Path(scratch), silently)
        for error in errors + [load.error for load in loads if load.error]:
            raise error
        taken, countries = numbered(loads, history, State()), {size[1] for size in rows.sizes}
        new = {table: merging.new_rows(table, rows, taken, countries) for table in raw_tables()}
    new = {table: rows if table is raw.Places else kept_apart([rows])[0] for table, rows in new.items()}
    return {
        table: merge(table, frames.empty(table), rows, Withdrawn([])).rows
        for table, rows in new.items()
        if not rows.is_empty()
    }


def computed(*paths, settings=None, **options):
    """Every raw and polars table by name, such as "period.summary", with plain text for source and country."""
    known = raw_rows(*paths, **options)
    known |= {tables()[name]: frames.from_rows(tables()[name], rows) for name, rows in (settings or {}).items()}
    findings = {}

    def run(step):
        rows = step(known)
        assert violation(step.output, rows) is None, (step.name, violation(step.output, rows))
        if step.output is meta.Finding:
            findings[step.name] = rows
        else:
            known[step.output] = rows

    execute(place_nodes(), lambda node: run(node.step) if node.step else None)
    whole = [step for step in steps().values() if step.scope == "warehouse"]
    for step in sorted(whole, key=lambda step: any(other.output in step.inputs.values() for other in whole)):
        run(step)
    known[meta.Finding] = pl.concat(findings[name] for name in sorted(findings))
    return {
        name: known.get(table, frames.empty(table)).with_columns(pl.col(pl.Categorical).cast(pl.String))
        for name, table in tables().items()
    }
