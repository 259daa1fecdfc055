"""Counts of women by single age, which a projection starts from and measures migration by."""

from dataclasses import dataclass

import numpy as np
import polars as pl
from numpy.typing import NDArray

from fertility.transforms.by_age import blocks, by_single_age
from fertility.transforms.forecast.history import AGES
from fertility.transforms.keys import PLACE, YEAR
from fertility.transforms.matrices import Floats, Rows, first_rows
from fertility.transforms.stable import population_keys

#: How many years before an origin the counts are looked at.
REACH = 10
_BLOCK = (*YEAR, "item", "timing")
_TIMING, _YEAR = pl.col("timing"), pl.col("year")


@dataclass(frozen=True)
class Counts:
    """A row for each count. One of NaN stands for none."""

    women: Floats
    is_grouped: NDArray[np.bool_]
    is_mid_year: NDArray[np.bool_]
    #: For each origin, the row that closes its year, the year before, and so on: 1 January after, or mid-year.
    closing: Rows
    #: The same, but on the territory of the year that follows.
    opening: Rows

    def is_known(self, rows: Rows) -> NDArray[np.bool_]:
        return ~np.isnan(self.women[rows, 0])

    @property
    def changes_territory(self) -> NDArray[np.bool_]:
        """For each origin, whether the territory changes at each `closing`."""
        totals = self.women.sum(1)
        return np.abs(totals[self.closing] - totals[self.opening]) > 0


def whole_counts(population: pl.DataFrame, years: pl.DataFrame, first_age: int = 0) -> tuple[pl.DataFrame, Floats]:
    """The counts of the `years` with all ages from `first_age` to 49, and their `row` of a matrix of single ages."""
    counts = blocks(population.select(*_BLOCK, "vintage"), *_BLOCK).join(years, on=YEAR, how="semi")
    counts = counts.with_columns(pl.col("size").clip(upper_bound=AGES))
    women, widths, is_open = by_single_age(counts, population, AGES, "women", "age_width", "is_open")
    # An open group, but for one that starts at birth, holds more ages than its width says.
    women[(is_open == 1) & ~(np.arange(AGES) < widths[:, :1])] = np.nan
    counts = counts.with_row_index("row").with_columns(is_grouped=widths[:, :50].max(1) > 1)
    return counts.filter(~np.isnan(women[:, first_age:50].sum(1))), np.nan_to_num(women / widths)


def _of_places(origins: pl.DataFrame, population: pl.DataFrame, person_years: pl.DataFrame) -> Counts:
    """The counts up to the end of each origin's year. Those of 1 January are used, unless mid-year ones are newer."""
    years = origins.join(pl.DataFrame({"back": range(REACH)}), how="cross", maintain_order="left_right")
    years = population_keys(years.select(*PLACE, year=(_YEAR - pl.col("back")).cast(pl.Int32)), person_years)
    calendar = pl.concat([years.select(YEAR), years.select(*PLACE, _YEAR + 1)])
    counts, women = whole_counts(population, calendar)
    is_grouped, is_mid_year = np.zeros((2, len(women) + 1), bool)
    is_grouped[counts["row"].to_numpy()] = counts["is_grouped"].to_numpy()
    is_mid_year[counts.filter(_TIMING == "average")["row"].to_numpy()] = True
    item = pl.col("item").cast(pl.String)
    counts = counts.sort("is_grouped", "vintage", item, descending=[False, True, False], nulls_last=True)

    def rows_of(*timings: str, later: int) -> Rows:
        best = counts.filter(_TIMING.is_in(timings)).unique(YEAR, keep="first").select(*PLACE, _YEAR - later, "row")
        found = years.select(YEAR).join(best, on=YEAR, how="left", maintain_order="left")["row"].fill_null(len(women))
        return found.to_numpy().astype(np.intp).reshape(-1, REACH)

    def age_of_newest(rows: Rows) -> Rows:
        return np.where(rows < len(women), np.arange(REACH), REACH).min(1, keepdims=True)

    middle, closing = rows_of("average", later=0), rows_of("start", "old_territory", later=1)
    opening = rows_of("start", "new_territory", later=1)
    takes_middle = age_of_newest(middle) < age_of_newest(closing)
    return Counts(
        np.vstack([women, np.full(AGES, np.nan)]),
        is_grouped,
        is_mid_year,
        np.where(takes_middle, middle, closing),
        np.where(takes_middle, middle, opening),
    )


def counts_before(
    origins: pl.DataFrame, population: pl.DataFrame, person_years: pl.DataFrame, members: pl.DataFrame
) -> Counts:
    """The counts of each origin. A group's are the sums of its members', where all are of the same moment."""
    parts = origins.with_row_index("origin").join(members, on=PLACE).sort("origin", "member")
    of_members = parts.select("source", country=pl.col("member").cast(pl.Categorical), year="year")
    counts = _of_places(pl.concat([origins, of_members]), population, person_years)
    if parts.is_empty():
        return counts
    first, size = first_rows(parts, ["origin"]), origins.height
    # By group, and then by closing or opening and by year.
    rows = np.hstack([counts.closing, counts.opening])
    is_mid_year = np.logical_and.reduceat(counts.is_mid_year[rows[size:]], first)
    is_mixed = is_mid_year != np.logical_or.reduceat(counts.is_mid_year[rows[size:]], first)
    women = np.where(is_mixed[..., None], np.nan, np.add.reduceat(counts.women[rows[size:]], first))
    is_grouped = np.logical_or.reduceat(counts.is_grouped[rows[size:]], first)
    rows[parts["origin"].to_numpy()[first]] = len(counts.women) + np.arange(is_mixed.size).reshape(is_mixed.shape)
    return Counts(
        np.vstack([counts.women, women.reshape(-1, AGES)]),
        np.append(counts.is_grouped, is_grouped),
        np.append(counts.is_mid_year, is_mid_year),
        rows[:size, :REACH],
        rows[:size, REACH:],
    )
