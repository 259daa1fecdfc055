"""A change to the warehouse, and the places that it makes us compute again."""

from collections import Counter, defaultdict
from collections.abc import Mapping, Sequence, Set
from dataclasses import dataclass, field
from datetime import datetime
from typing import Any

import polars as pl

from fertility.flows.build.digest import code_digest
from fertility.flows.load import merging
from fertility.flows.load.reading import Load
from fertility.schemas import core, frames, raw
from fertility.schemas.catalog import tables
from fertility.schemas.table import Table
from fertility.sources.parsed_rows import ParsedRows
from fertility.transforms import borrowing
from fertility.transforms.declare import steps
from fertility.transforms.keys import PLACE
from fertility.warehouse.draft import fetch
from fertility.warehouse.publish import Writer
from fertility.warehouse.state import DatasetKey

#: Rewriting rows in place leaves holes in the file. Beyond this share in all, it is built afresh.
_MOST_PATCHED = 0.5
#: A source and a country, and those of a population whose rows its tables need.
Link = tuple[str, str, str, str]


@dataclass(frozen=True)
class Change:
    command: str
    started_at: datetime
    request: dict[str, Any]
    #: The files to record, each with its `file_id`, and their rows.
    loads: Sequence[Load] = ()
    rows: ParsedRows | None = None
    dropped: Set[DatasetKey] = frozenset()
    #: The rows of each table of settings, if there is a project. Without one, the warehouse's own stay in force.
    settings: Mapping[str, list[dict[str, Any]]] | None = None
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
    links: list[Link]
    settings: dict[type[Table], pl.DataFrame]
    changed_settings: set[str]
    is_new_code: bool

    @property
    def is_whole(self) -> bool:
        return self.share == 1


def followed(countries: Set[str], pairs: Sequence[tuple[str, str]]) -> set[str]:
    """Some countries, and all that the pairs lead to from them."""
    leads_to = defaultdict[str, set[str]](set)
    for start, end in pairs:
        leads_to[start].add(end)
    reached, last = set(countries), set(countries)
    while last := {end for start in last for end in leads_to[start]} - reached:
        reached |= last
    return reached


def _stored(table: type[Table], writer: Writer) -> pl.DataFrame:
    rows = fetch(writer.current, table) if table.full_name in writer.state.tables else frames.empty(table)
    return frames.in_key_order(table, rows)


def _links(change: Change, writer: Writer, countries: Set[str], members: pl.DataFrame) -> list[Link]:
    """Each population's lenders, the place that it is a part of, and a group's members."""
    new = merging.new_rows(raw.Places, change.rows, change.loads, countries).sort("file_id", descending=True)
    known = steps()[core.Country.full_name]({raw.Places: pl.concat([new, _stored(raw.Places, writer)])})
    codes = pl.concat(
        known.select("source", code=pl.col(name).cast(pl.String), other="country") for name in ("country", "iso3")
    ).unique()
    parents = known.join(codes, left_on=["source", "part_of"], right_on=["source", "code"])
    groups = members.join(codes, left_on="member", right_on="code").with_columns(country="group")
    within = [
        (source, country, source, other)
        for rows in (parents, groups)
        for source, country, other in rows.select(*PLACE, "other").rows()
    ]
    return [*borrowing.lenders(known).select(*PLACE, "lender_source", "lender_country").rows(), *within]


def _earlier_countries(change: Change, writer: Writer) -> set[str]:
    """What a file's earlier versions held is merged too, so that a country which it no longer has is seen."""
    earlier = [old for load in change.loads for old in (*load.earlier_versions, load.file_id)]
    query = "SELECT DISTINCT country FROM meta.dataset WHERE file_id IN (SELECT unnest(?::INTEGER[]))"
    return {row[0] for row in writer.current.execute(query, [earlier]).fetchall()} if writer.state.exists else set()


def scope_of(change: Change, writer: Writer, *, afresh: bool) -> Scope:
    state, rows = writer.state, Counter(writer.state.rows_by_country)
    stored = {table: _stored(table, writer) for table in tables().values() if table.is_setting}
    settings = stored
    if change.settings is not None:
        given = {table: frames.from_rows(table, change.settings.get(table.full_name, ())) for table in stored}
        settings = {table: frames.in_key_order(table, rows) for table, rows in given.items()}
    changed = {table.full_name for table in stored if not stored[table].equals(settings[table])}
    touched = {country for _, _, country in change.dropped} | _earlier_countries(change, writer)
    loaded = {load.number for load in change.loads if load.status == "loaded"}
    for number, country, size in change.rows.sizes if change.rows else ():
        if number in loaded:
            rows[country] += size
            touched.add(country)
    members, old_members = settings[core.GroupMember], stored[core.GroupMember]
    touched |= {group for group, _ in set(members.rows()) ^ set(old_members.rows())}
    links = _links(change, writer, set(rows), members)
    touched = followed(touched, [(other, country) for _, country, _, other in links])
    share = sum(rows[country] for country in touched) / max(rows.total(), 1)
    is_new_code = state.exists and state.code_digest != code_digest()
    if afresh or not state.exists or is_new_code or state.share_patched + share > _MOST_PATCHED:
        touched, share = {*rows, *members["group"]}, 1.0
    return Scope(touched, share, rows, links, settings, changed, is_new_code)
