"""What a publication hides: its small counts, what earlier editions hid, and whatever would give those away."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
import polars as pl

from fertility.transforms.publication.cells import CELL, ROW, Cells, is_small
from fertility.transforms.publication.grid import FIGURES, Grid
from fertility.transforms.publication.pattern import Pattern, protect, spare

#: With more places the search is not thorough, and no cell gets a second look. Both would take too long, and among so
#: many siblings the solver seldom does better.
_FEW_PLACES = 200
#: A count or a figure that can be hidden. The age is NULL for those of the whole year.
_KEY = pl.Schema({"country": pl.String, "year": pl.Int32, "figure": pl.String, "age": pl.Int32})


@dataclass(frozen=True)
class Earlier:
    """An edition that readers may have."""

    cells: Cells
    hidden: pl.DataFrame


def _among(keys: pl.DataFrame, others: pl.DataFrame) -> pl.DataFrame:
    return keys.join(others, on=list(_KEY), how="semi", nulls_equal=True)


def _keys(cells: Cells) -> pl.DataFrame:
    """All that could be hidden, with the `births` that each rests on."""
    counts = pl.concat([cells.ages.select(*CELL, "births"), cells.years.select(*ROW, "births")], how="diagonal")
    figures = cells.years.unpivot(FIGURES, index=[*ROW, "births"], variable_name="figure").drop_nulls("value")
    keys = pl.concat([counts.drop_nulls("births").with_columns(figure=pl.lit("births")), figures], how="diagonal")
    return keys.select(*_KEY, "births").cast(_KEY)


def _columns(grid: Grid) -> list[tuple[str, int | None]]:
    """The figure and the age of each column of a pattern's cells, and then of its figures."""
    return [*(("births", age) for age in grid.ages), ("births", None), *((name, None) for name in FIGURES)]


def _pattern(grid: Grid, keys: pl.DataFrame) -> Pattern:
    rows = {place: number for number, place in enumerate(grid.places)}
    columns = {name: number for number, name in enumerate(_columns(grid))}
    hidden = np.zeros((len(rows), len(columns)), bool)
    for place, figure, age in keys.select("country", "figure", "age").iter_rows():
        hidden[rows[place], columns[figure, age]] = True
    return Pattern(grid, *np.hsplit(hidden, [-len(FIGURES)]))


def _hidden(pattern: Pattern, year: int) -> pl.DataFrame:
    places, columns = pattern.grid.places, _columns(pattern.grid)
    found = np.argwhere(np.hstack([pattern.cells, pattern.figures])).tolist()
    return pl.DataFrame([(places[row], year, *columns[column]) for row, column in found], _KEY, orient="row")


def _further(grid: Grid, given: pl.DataFrame) -> pl.DataFrame:
    """All that one year hides, where it must hide what is `given`."""
    if given.is_empty():
        return given
    pattern, is_few = _pattern(grid, given), len(grid.places) <= _FEW_PLACES
    required = np.hstack([pattern.cells, pattern.figures])
    is_solved = protect(pattern, thoroughly=is_few)
    if is_few:
        spare(pattern, is_solved, required)
    return _hidden(pattern, given["year"][0])


def _start(cells: Cells, small: pl.DataFrame) -> tuple[Grid, pl.DataFrame]:
    """The grid of a year, and what it must hide.

    The places that hold a share of one former district tell each other's counts, so they are no cover for any place.
    The others are protected without them. Then they hide all their ages if they have a small count, or if no other
    part of their parent can make up for what that hides.
    """
    grid, divided = Grid.of(cells), cells.years.filter("is_divided")
    if divided.is_empty():
        return grid, small
    is_divided = pl.col("country").is_in(divided["country"].implode())
    counted = cells.where(~is_divided)
    of_counted = _further(Grid.of(counted), small.filter(~is_divided))
    with_no_counted_part = set(of_counted["country"]) - set(counted.years["part_of"])
    closed = divided.filter(
        pl.col("country").is_in(small["country"].implode()) | pl.col("part_of").is_in(with_no_counted_part)
    )
    ages = _keys(cells).join(closed, on=ROW, how="semi").filter(pl.col("age").is_not_null(), pl.col("births") > 0)
    is_large = _pattern(grid, ages).cells & ~_pattern(grid, small).cells
    can_fall = grid.can_fall & (is_large | ~cells.years["is_divided"].to_numpy()[:, None])
    return replace(grid, can_fall=can_fall), pl.concat([small, of_counted, ages.drop("births")])


def _carried_over(cells: Cells, grid: Grid, earlier: Earlier, year: int) -> pl.DataFrame:
    """What an earlier edition hid in a year, and what more it takes for its own rivals to go unseen in this one.

    A revised TFR or mean age is rounded anew. It could rule out the rivals that the earlier figure left open.
    """
    before, hidden = earlier.cells.where(pl.col("year") == year), earlier.hidden.filter(year=year)
    kept = _among(hidden, _keys(cells))
    if kept.is_empty() or before.ages.equals(cells.ages):
        return kept
    old = _pattern(Grid.of(before), _among(hidden, _keys(before)))
    if old.grid.ages != grid.ages:
        return kept
    unseen = dict(zip(old.grid.places, old.move_costs() == 0, strict=True))
    allowed = np.stack([unseen.get(place, moves) for place, moves in zip(grid.places, grid.moves, strict=True)])
    pattern = _pattern(replace(grid, allowed=allowed), kept)
    protect(pattern, thoroughly=False)
    return _hidden(pattern, year)


def _year(cells: Cells, small: pl.DataFrame, editions: Sequence[Earlier], year: int) -> pl.DataFrame:
    """The same figures always give the same cells, so earlier editions count only where the figures have changed."""
    grid, given = _start(cells, small)
    hidden = _further(grid, given)
    earlier = pl.concat([small.clear(), *(_carried_over(cells, grid, one, year) for one in editions)])
    if _among(earlier, hidden).height == earlier.height:
        earlier = earlier.clear()
    else:
        hidden = _further(grid, pl.concat([given, earlier]))
    by_reason = {"small": small, "earlier": earlier, "further": hidden}
    reasons = pl.concat(rows.with_columns(reason=pl.lit(reason)) for reason, rows in by_reason.items())
    return reasons.unique(list(_KEY), keep="first", maintain_order=True)


def hidden_cells(cells: Cells, min_count: int, editions: Sequence[Earlier] = ()) -> pl.DataFrame:
    """The `figure` and `age` of all that is hidden, with its `reason`."""
    small = _keys(cells).filter(is_small(pl.col("births"), min_count)).drop("births")
    editions = [replace(one, hidden=one.hidden.select(list(_KEY)).cast(_KEY)) for one in editions]
    given = pl.concat([small, *(one.hidden for one in editions)])
    years = [
        _year(cells.where(pl.col("year") == year), small.filter(year=year), editions, year)
        for year in sorted(set(cells.years["year"]) & set(given["year"]))
    ]
    return pl.concat([pl.DataFrame(schema={**_KEY, "reason": pl.String}), *years]).sort(list(_KEY))
