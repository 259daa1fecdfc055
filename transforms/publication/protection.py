"""Hiding, with more of it where the audit finds that two editions together would still give a count away."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property

import polars as pl

from fertility.transforms.publication import audit, hiding, tables
from fertility.transforms.publication.cells import CELL, ROW, Cells, is_small
from fertility.transforms.publication.shares import holders_of

#: An edition that readers may have, and what it hid.
Published = tuple[audit.Edition, pl.DataFrame]


@dataclass(frozen=True)
class Protected:
    """The tables that follow from what is `hidden`."""

    cells: Cells
    hidden: pl.DataFrame
    min_count: int
    earlier: Sequence[Published]

    @cached_property
    def edition(self) -> audit.Edition:
        by_age = tables.by_age(self.cells, self.hidden)
        return audit.Edition(self.cells, tables.summary(self.cells, self.hidden, by_age, self.min_count), by_age)

    @cached_property
    def exposed_by_editions(self) -> pl.DataFrame:
        found = (audit.exposed_by_editions(self.edition, one, self.min_count) for one, _ in self.earlier)
        return pl.concat([self.hidden.select(CELL).clear(), *found], how="diagonal_relaxed")


def _recoded(cells: Cells, earlier: Cells, becomes: Mapping[str, Sequence[str]], min_count: int) -> pl.DataFrame:
    """The parts of a district that was published whole, where one has a small count, with their provinces.

    Its earlier row is their sum, and today's tables do not show that sum.
    """
    small = set(cells.ages.filter(is_small(pl.col("births"), min_count)).select(ROW).rows())
    counted = set(cells.years.filter(pl.col("former").is_null()).select(ROW).rows())
    had, found = set(earlier.years.select(ROW).rows()), []
    for old, year in had:
        parts = {(new, year) for new in becomes.get(old, ())} & counted
        if len(parts) > 1 and parts - had and parts & small:
            parents = dict(cells.years.filter(year=year).select("country", "part_of").rows())
            found += [(place, year) for _, place in holders_of([part for part, _ in parts], parents)]
    return cells.years.join(pl.DataFrame(found, cells.years.select(ROW).schema, orient="row"), on=ROW, how="semi")


def protected(
    cells: Cells, min_count: int, earlier: Sequence[Published], becomes: Mapping[str, Sequence[str]]
) -> Protected:
    """An exposed place hides all its counts. If that is not enough so do its siblings, and then all of that year."""
    editions = [hiding.Earlier(edition.cells, hidden) for edition, hidden in earlier]

    def hiding_all_of(places: pl.DataFrame) -> Protected:
        return Protected(cells, hiding.hidden_cells(cells, min_count, editions, becomes, places), min_count, earlier)

    places = pl.concat([cells.years.clear(), *(_recoded(cells, one.cells, becomes, min_count) for one in editions)])
    result = hiding_all_of(places)
    for shared in (ROW, ("part_of", "year"), ("year",)):
        if result.exposed_by_editions.is_empty():
            break
        exposed = cells.years.join(result.exposed_by_editions, on=ROW, how="semi")
        places = pl.concat([places, cells.years.join(exposed, on=shared, how="semi", nulls_equal=True)])
        result = hiding_all_of(places)
    return result
