"""Hiding, with more of it where the audit finds that two editions together would still give a count away."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property

import polars as pl

from fertility.transforms.publication import audit, hiding, tables
from fertility.transforms.publication.cells import CELL, ROW, Cells

#: An edition that readers may have, and what it hid.
Earlier = tuple[audit.Edition, pl.DataFrame]


@dataclass(frozen=True)
class Protected:
    """The tables that follow from what is `hidden`."""

    cells: Cells
    hidden: pl.DataFrame
    min_count: int
    earlier: Sequence[Earlier]

    @cached_property
    def edition(self) -> audit.Edition:
        by_age = tables.by_age(self.cells, self.hidden)
        return audit.Edition(self.cells, tables.summary(self.cells, self.hidden, by_age, self.min_count), by_age)

    @cached_property
    def exposed_by_editions(self) -> pl.DataFrame:
        found = (audit.exposed_by_editions(self.edition, one, self.min_count) for one, _ in self.earlier)
        return pl.concat([self.hidden.select(CELL).clear(), *found], how="diagonal_relaxed")


def protected(
    cells: Cells, min_count: int, earlier: Sequence[Earlier], becomes: Mapping[str, Sequence[str]]
) -> Protected:
    """An exposed place hides all its counts. If that is not enough so do its siblings, and then all of that year."""
    editions = [hiding.Earlier(edition.cells, hidden) for edition, hidden in earlier]

    def hiding_all_of(places: pl.DataFrame) -> Protected:
        whole = hiding.Earlier(
            cells, hiding.keys_of(cells).filter(pl.col("births") > 0).join(places, on=ROW, how="semi")
        )
        given = editions if places.is_empty() else [*editions, whole]
        return Protected(cells, hiding.hidden_cells(cells, min_count, given, becomes), min_count, earlier)

    places = cells.years.clear()
    result = hiding_all_of(places)
    for shared in (ROW, ("part_of", "year"), ("year",)):
        if result.exposed_by_editions.is_empty():
            break
        exposed = cells.years.join(result.exposed_by_editions, on=ROW, how="semi")
        places = pl.concat([places, cells.years.join(exposed, on=shared, how="semi", nulls_equal=True)])
        result = hiding_all_of(places)
    return result
