"""A change to the warehouse, and the countries that it makes us compute again."""

from collections import Counter
from collections.abc import Sequence, Set
from dataclasses import dataclass, field
from datetime import datetime
from typing import Any

import polars as pl

from fertility.flows import merging
from fertility.flows.intake import Load
from fertility.flows.request import code_digest
from fertility.schemas import core, raw
from fertility.schemas.origins import ORIGINS
from fertility.transforms import borrowing
from fertility.transforms.declare import steps
from fertility.warehouse.draft import fetch
from fertility.warehouse.publish import Writer
from fertility.warehouse.state import DatasetKey

#: Rewriting rows in place leaves holes in the file. Beyond this share in all, it is built afresh.
_MOST_PATCHED = 0.5


@dataclass(frozen=True)
class Change:
    command: str
    started_at: datetime
    request: dict[str, Any]
    #: Numbered, and in the order in which they win.
    loads: Sequence[Load] = ()
    dropped: Set[DatasetKey] = frozenset()
    #: What the run has found so far, as rows of meta.finding.
    findings: list[dict[str, Any]] = field(default_factory=list)
    is_partial: bool = False


@dataclass(frozen=True)
class Scope:
    countries: set[str]
    #: Their share of all raw rows. At 1, every table starts afresh.
    share: float
    #: How many raw rows, old and new, every country has.
    rows: Counter[str]
    #: Each of a user's own parts with the HMD population that it borrows from. Two sources may differ on that.
    parents: set[tuple[str, str]]
    #: Whether two new files share a dataset.
    has_rivals: bool
    is_new_code: bool

    @property
    def is_whole(self) -> bool:
        return self.share == 1


def scope_of(change: Change, writer: Writer) -> Scope:
    state = writer.state
    pieces = [(load.item, piece) for load in change.loads for piece in load.pieces]
    offered = Counter((item, piece.table, country) for item, piece in pieces for country in piece.rows)
    rows = Counter(state.rows_by_country)
    for _, piece in pieces:
        rows.update(piece.rows)
    parents = _parents(change, writer, set(rows))
    touched = {country for _, _, country in (*offered, *change.dropped)} | _of_earlier_versions(change, writer)
    touched |= {part for part, parent in parents if parent in touched}
    share = sum(rows[country] for country in touched) / max(rows.total(), 1)
    is_new_code = state.exists and state.code_digest != code_digest()
    if not state.exists or is_new_code or writer.was_edited or state.share_patched + share > _MOST_PATCHED:
        touched, share = set(rows), 1.0
    return Scope(touched, share, rows, parents, max(offered.values(), default=0) > 1, is_new_code)


def _of_earlier_versions(change: Change, writer: Writer) -> set[str]:
    """Their countries are merged too, so that one which a file no longer has gets its warning."""
    paths = {load.path for load in change.loads if load.status == "loaded"}
    earlier = [str(file["file_id"]) for file in writer.state.files if file["path"] in paths]
    query = f"SELECT DISTINCT country FROM meta.dataset WHERE file_id IN ({', '.join(earlier)})"
    return {country for (country,) in writer.current.execute(query).fetchall()} if earlier else set()


def _parents(change: Change, writer: Writer, countries: set[str]) -> set[tuple[str, str]]:
    state = writer.state
    if all(source in ORIGINS for source in state.sources.union(*(load.sources for load in change.loads))):
        return set()
    places = merging.new_rows(raw.Places, change.loads, countries, merging.datasets(state.forgotten))
    if state.exists:
        places = pl.concat([places, fetch(writer.current, raw.Places, "FROM raw.places")])
    links = borrowing.parents(steps()[core.Country.full_name]({raw.Places: places}))
    return set(links.select("country", "parent").iter_rows())
