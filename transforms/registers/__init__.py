"""What stands between the raw tables and the formulas, for a source that has records or a geography.

The warehouse's raw tables keep what each file says. The table functions read `prepared` ones instead: deliveries are
settled, records are births by age and month, old places are today's, and parents are the sums of their parts. So a
changed geography or a new delivery reads no old file again.
"""

from collections import defaultdict
from collections.abc import Iterator, Mapping

import polars as pl

from fertility.schemas import frames, raw
from fertility.schemas.registers import RECORDS, Geography, RecordCounts, RecordDelays, RecordFiles
from fertility.schemas.table import Table
from fertility.transforms.registers import places, table_sums
from fertility.transforms.registers.counts import counted
from fertility.transforms.registers.deliveries import settled
from fertility.transforms.registers.hierarchy import Hierarchy, pairs, subgroup_code

Frames = Mapping[type[Table], pl.DataFrame]
#: The columns that `counted` and `settled` add to those of the raw tables.
_ADDED = ("late", "noise", "shock", "replaced")
_OF_RECORDS = (RecordCounts, RecordDelays, RecordFiles)


def _rows(known: Frames, table: type[Table], source: str) -> pl.DataFrame:
    rows = known.get(table, frames.empty(table))
    is_theirs = rows["source"] == source
    return rows if is_theirs.all() else rows.filter(is_theirs)


def _sources(known: Frames) -> Iterator[tuple[str, Hierarchy, places.Subgroups]]:
    """Those with places that have records or a geography."""
    listed = known.get(raw.Places, frames.empty(raw.Places))
    geographies = known.get(Geography, frames.empty(Geography))["source"].unique()
    is_register = (pl.col("item") == RECORDS) | pl.col("source").is_in(geographies.implode())
    for source in sorted(listed.filter(is_register)["source"].unique()):
        subgroups = places.subgroups_of(_rows(known, raw.Subgroups, source))
        yield source, Hierarchy.of(_rows(known, Geography, source)), subgroups


def units(known: Frames) -> list[set[str]]:
    """The codes of each such source, also those that no file has. They can only be computed together.

    `known` needs only raw.places, raw.subgroups and core.geography.
    """
    found = []
    for source, hierarchy, subgroups in _sources(known):
        codes = set(_rows(known, raw.Places, source)["country"]) | hierarchy.codes
        wholes = codes - set(_rows(known, raw.Subgroups, source)["country"])
        found.append(codes | {subgroup_code(place, label) for place in wholes for label in subgroups})
    return found


def _marks(marks: pl.DataFrame, tables: Frames, hierarchy: Hierarchy) -> pl.DataFrame:
    """A sum has the marks of its parts. It comes from no one file, and so neither do they."""
    within = [
        (old, whole)
        for old in marks["country"].unique()
        for place in {old, *hierarchy.shares_today(hierarchy.successors.get(old, {}))}
        for whole in (place, *hierarchy.above(place))
        if whole != old
    ]
    in_use = pl.concat(rows.select("country", "year", "file_id").unique() for rows in (marks.clear(), *tables.values()))
    inherited = (
        marks.filter(~pl.col("mark").str.starts_with("mostly_unknown"))
        .join(in_use, on=in_use.columns, how="semi")
        .join(pairs(within, "country", "whole"), on="country")
        .with_columns(country="whole", file_id=pl.lit(None, pl.Int32))
    )
    rows = pl.concat([marks, inherited.drop("whole")]).filter(pl.col("country").is_in(list(hierarchy.parents)))
    return rows.unique(raw.Marks.key, keep="first", maintain_order=True)


def _of_tables(own: Frames, hierarchy: Hierarchy) -> Iterator[tuple[type[Table], pl.DataFrame]]:
    """The source's tables under its geography."""
    for table, rows in own.items():
        if table in table_sums.COUNTS:
            summed, estimated = table_sums.added_up(table, rows, hierarchy)
            yield table, summed
            yield raw.Marks, estimated.unique().with_columns(item=pl.lit("geography"), mark=pl.lit("estimated"))
        elif table is raw.Marks:
            yield table, _marks(rows, {one: own[one] for one in own if one in table_sums.COUNTS}, hierarchy)
        else:
            yield table, rows.filter(pl.col("country").is_in(list(hierarchy.parents)))


def _prepared(known: Frames, source: str, hierarchy: Hierarchy, subgroups: places.Subgroups) -> Frames:
    """One source's rows of each table that changes."""
    listed = _rows(known, raw.Places, source)
    figures = [one for one in known if issubclass(one, raw.Dataset) and one not in (raw.Places, raw.Subgroups)]
    own = {table: rows for table in figures if not (rows := _rows(known, table, source)).is_empty()}
    tables: Frames = {table: rows for table, rows in own.items() if table not in _OF_RECORDS}
    given = list(tables.items())
    if hierarchy.parents:
        with_subgroups = hierarchy.with_subgroups(subgroups)
        in_files = {code for rows in own.values() for code in rows["country"].unique()}
        places.check_listed(source, in_files - with_subgroups.codes, hierarchy)
        given = list(_of_tables(tables, with_subgroups))
    if RecordCounts in own:
        counts, delays, files = settled(*(_rows(known, table, source) for table in _OF_RECORDS))
        of_records = counted(counts, delays, files, hierarchy) | {RecordFiles: files}
        given += [(table, rows.with_columns(item=frames.label(RECORDS))) for table, rows in of_records.items()]
    in_use = {code for _, rows in given for code in rows["country"].unique()}
    described = zip((raw.Places, raw.Subgroups), places.described(listed, hierarchy, subgroups, in_use), strict=True)
    given += [(table, rows.with_columns(item=frames.label("geography"))) for table, rows in described]
    parts = defaultdict[type[Table], list[pl.DataFrame]](list)
    for table, rows in given:
        extra = _ADDED if table in (raw.Monthly, RecordFiles) else ()
        parts[table].append(frames.typed(table, rows.with_columns(source=frames.label(source)), extra))
    return {table: pl.concat(rows, how="diagonal") for table, rows in parts.items()}


def prepared(known: Frames) -> Frames:
    """The raw tables and settings of some whole `units`, as the table functions are to read them."""
    result = dict(known)
    for source, hierarchy, subgroups in _sources(known):
        for table, rows in _prepared(known, source, hierarchy, subgroups).items():
            others = result.get(table, frames.empty(table)).filter(pl.col("source") != source)
            rows = rows if others.is_empty() else pl.concat([others, rows], how="diagonal")
            result[table] = rows if table is RecordCounts else frames.in_key_order(table, rows)
    return result
