"""Files to tables in memory: the readers and the polars transforms, without a warehouse."""

import tempfile
from dataclasses import replace
from pathlib import Path

import polars as pl

from fertility.flows.build.batches import compute_places
from fertility.flows.load.accepting import accept_files
from fertility.flows.load.change import Change
from fertility.flows.load.identity import KnownFiles
from fertility.flows.load.listing import Listing
from fertility.flows.load.merging import merge_places, plan_merge
from fertility.flows.load.reading import read_files, share_out
from fertility.flows.request import Request
from fertility.flows.staging import Staging
from fertility.schemas import frames, meta
from fertility.schemas.catalog import raw_tables, tables
from fertility.schemas.validation import violation
from fertility.sources.download.results import Downloads
from fertility.sources.inventory import inventory
from fertility.transforms.declare import steps
from fertility.warehouse.state import State, now


def raw_rows(*paths, inputs=(), **options):
    """The raw tables of some files. `inputs` are the Options that a project file would give them."""
    roots = [Path(path) for path in paths]
    found, errors = inventory(roots)
    files = [replace(file, asked_for=file.named, declared=tuple(inputs)) for file in found]
    known = KnownFiles(State(), Request(tuple(map(str, paths)), **options), files, {})
    with tempfile.TemporaryDirectory() as scratch:
        staging = Staging(Path(scratch))
        results = [read_files(share, known, staging, options.get("skip_bad", False)) for share in share_out(files)]
        simulated = any(read.is_simulated for result in results for read in result.files)
        state = State(exists=True, is_simulated=simulated)  # so that it is no error if nothing is loaded
        listing = Listing(state, known, Downloads(), [], files, files, [], [], errors, roots, False)
        tally, rows = accept_files(results, listing, skip_bad=True)
        for error in tally.errors:
            raise error
        change = Change("refresh", now(), {}, state, tally.new, rows)
        countries = {country for read in change.loaded for _, country in read.places}
        merged = merge_places(countries, {}, plan_merge(change, {}), staging).rows
        return {table: frames.in_key_order(table, merged[table].read()) for table in raw_tables() if table in merged}


def computed(*paths, settings=None, **options):
    """Every raw and polars table by name, such as "period.summary", with plain text for source and country."""
    known = raw_rows(*paths, **options)
    known |= {tables()[name]: frames.from_rows(tables()[name], rows) for name, rows in (settings or {}).items()}
    findings = {}

    def keep(step, rows):
        assert violation(step.output, rows) is None, (step.name, violation(step.output, rows))
        if step.output is meta.Finding:
            findings[step.name] = rows
        else:
            known[step.output] = rows

    for name, rows in compute_places(known).items():
        keep(steps()[name], rows)
    whole = [step for step in steps().values() if step.scope == "warehouse"]
    for step in sorted(whole, key=lambda step: any(other.output in step.inputs.values() for other in whole)):
        keep(step, step(known))
    known[meta.Finding] = pl.concat(findings[name] for name in sorted(findings))
    return {
        name: known.get(table, frames.empty(table)).with_columns(pl.col(pl.Categorical).cast(pl.String))
        for name, table in tables().items()
    }
