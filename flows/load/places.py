"""The places that a change makes us compute again, and how they are cut into batches."""

import math
from collections import Counter, defaultdict
from collections.abc import Sequence, Set
from dataclasses import dataclass

import polars as pl

from fertility.flows.digest import code_digest
from fertility.flows.load.change import Change
from fertility.flows.load.merging import file_numbers, new_rows
from fertility.schemas import core, frames, raw
from fertility.schemas.catalog import tables
from fertility.schemas.registers import Geography
from fertility.schemas.table import Table
from fertility.transforms import borrowing, registers
from fertility.transforms.declare import steps
from fertility.transforms.keys import PLACE
from fertility.warehouse.connection import Connection
from fertility.warehouse.draft import fetch
from fertility.warehouse.settings import setting

#: Rewriting rows in place leaves holes in the file. Beyond this share in all, it is built afresh.
_MOST_PATCHED = 0.5
#: A source and a country, and those of a population whose rows its tables need.
Link = tuple[str, str, str, str]
Frames = dict[type[Table], pl.DataFrame]


@dataclass(frozen=True)
class Batch:
    #: The places whose tables it gives.
    countries: set[str]
    #: Those, and the places that they depend on: a district's country, for its life table, and a group's members.
    needed: set[str]


@dataclass(frozen=True)
class Scope:
    """What a change touches."""

    countries: set[str]
    #: Their share of all raw rows. At 1, every table starts afresh.
    share: float
    #: How much work the raw rows, old and new, of every country make.
    sizes: Counter[str]
    links: list[Link]
    #: For each code of a register or a geography, all the codes that can only be computed with it.
    together: dict[str, frozenset[str]]
    settings: Frames
    changed_settings: set[str]
    is_new_code: bool

    @property
    def is_whole(self) -> bool:
        return self.share == 1

    def batches(self) -> list[Batch]:
        needs = [(country, other) for _, country, _, other in self.links if country != other] + _pairs(self.together)
        return [Batch(countries, _reached(countries, needs)) for countries in self.cut(self.countries)]

    def cut(self, countries: Set[str]) -> list[set[str]]:
        """Countries in the order of their codes, in sets of about equal work that each fit in memory."""
        total = sum(self.sizes[country] for country in countries)
        even = total / (math.ceil(total / max(setting("FERTILITY_BATCH_ROWS", 800_000), 1)) or 1)
        groups: list[set[str]] = []
        size, placed = 0, set[str]()
        for country in sorted(countries):
            if country in placed:
                continue
            if not groups or even * len(groups) <= size < total:
                groups.append(set())
            codes = self.together.get(country, {country})
            groups[-1].update(codes)
            placed.update(codes)
            size += sum(self.sizes[code] for code in codes)
        return groups


def find_changed_places(change: Change, current: Connection | None, afresh: bool) -> Scope:
    """The places with new or dropped rows, and all that depend on them."""
    state = change.state
    stored = {table: _stored(table, current) for table in tables().values() if table.is_setting}
    settings = stored
    if change.settings is not None:
        given = {table: frames.from_rows(table, change.settings.get(table.full_name, ())) for table in stored}
        settings = {table: frames.in_key_order(table, rows) for table, rows in given.items()}
    changed_settings = {table.full_name for table in stored if not stored[table].equals(settings[table])}

    sizes = Counter(state.rows_by_country)
    touched = {country for _, _, country in change.dropped}
    touched |= {country for places in held_places(change, current).values() for _, country in places}
    for read in change.loaded:
        for (_, country), size in read.places.items():
            sizes[country] += size
            touched.add(country)
    members = settings[core.GroupMember]
    touched |= {group for group, _ in set(members.rows()) ^ set(stored[core.GroupMember].rows())}
    described = settings | {
        table: _all_rows(table, change, current, set(sizes)) for table in (raw.Places, raw.Subgroups)
    }
    together = _joined(registers.units(described))
    links = _links(registers.prepared(described)[raw.Places], members)
    touched = _reached(touched, [(other, country) for _, country, _, other in links] + _pairs(together))

    share = sum(sizes[country] for country in touched) / max(sizes.total(), 1)
    is_new_code = state.exists and state.code_digest != code_digest()
    afresh = afresh or Geography.full_name in changed_settings
    if afresh or not state.exists or is_new_code or state.share_patched + share > _MOST_PATCHED:
        touched, share = {*sizes, *members["group"], *together}, 1.0
    return Scope(touched, share, sizes, links, together, settings, changed_settings, is_new_code)


def held_places(change: Change, current: Connection | None) -> dict[int, set[tuple[str, str]]]:
    """The sources and countries of each version that the change makes outdated."""
    if not current or not change.outdated_ids:
        return {}
    query = """
        SELECT file_id, list(DISTINCT (source, country))
        FROM (FROM meta.dataset UNION ALL BY NAME FROM meta.superseded)
        WHERE file_id IN (SELECT unnest(?::INTEGER[])) GROUP BY file_id
    """
    return {file_id: set(places) for file_id, places in current.execute(query, [change.outdated_ids]).fetchall()}


def _reached(countries: Set[str], pairs: Sequence[tuple[str, str]]) -> set[str]:
    """Some countries, and all that the pairs lead to from them."""
    leads_to = defaultdict[str, set[str]](set)
    for start, end in pairs:
        leads_to[start].add(end)
    reached, last = set(countries), set(countries)
    while last := {end for start in last for end in leads_to[start]} - reached:
        reached |= last
    return reached


def _joined(units: Sequence[Set[str]]) -> dict[str, frozenset[str]]:
    """The unit of each code, where units that share a code are one."""
    together: dict[str, frozenset[str]] = {}
    for unit in units:
        codes = frozenset(unit).union(*{together[code] for code in unit if code in together})
        together |= dict.fromkeys(codes, codes)
    return together


def _pairs(together: dict[str, frozenset[str]]) -> list[tuple[str, str]]:
    """Pairs that lead from each code of a unit to all its others, by way of the first."""
    firsts = {codes: min(codes) for codes in set(together.values())}
    return [pair for code, codes in together.items() for pair in ((code, firsts[codes]), (firsts[codes], code))]


def _stored(table: type[Table], current: Connection | None) -> pl.DataFrame:
    return frames.in_key_order(table, fetch(current, table)) if current else frames.empty(table)


def _all_rows(table: type[Table], change: Change, current: Connection | None, countries: Set[str]) -> pl.DataFrame:
    """A small raw table's rows before the merge, the newest first."""
    new = new_rows(table, change.rows, countries, file_numbers(change))
    return pl.concat([new.sort("file_id", descending=True), _stored(table, current)])


def _links(places: pl.DataFrame, members: pl.DataFrame) -> list[Link]:
    """Each population's lenders, the place that it is a part of, and a group's members."""
    known = steps()[core.Country.full_name]({raw.Places: places})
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
