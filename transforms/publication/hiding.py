"""What a publication hides: its small counts, what earlier editions hid, and whatever would give those away."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np
import polars as pl

from fertility.schemas.errors import FertilityError
from fertility.transforms.publication.cells import CELL, HAS_PARTS, ROW, Cells, is_small, line_of
from fertility.transforms.publication.editions import protect_revisions
from fertility.transforms.publication.grid import FIGURES, Grid
from fertility.transforms.publication.pattern import Pattern, protect, spare
from fertility.transforms.publication.shares import undivided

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


def _covers(keys: pl.DataFrame, others: pl.DataFrame) -> bool:
    return _among(others, keys).height == others.height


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
    is_solved, failed = protect(pattern, thoroughly=is_few)
    if failed.any():
        raise FertilityError(
            "The small counts of the publication cannot be protected, as the table of a place does not fit those of "
            "its parent and its parts. Give all places the same age groups."
        )
    if is_few:
        spare(pattern, is_solved, required)
    return _hidden(pattern, given["year"][0])


def _of_wholes(keys: pl.DataFrame, wholes: Cells, holders: pl.DataFrame) -> pl.DataFrame:
    """The keys, with those of divided districts as their former district's."""
    rows = keys.join(holders.filter("is_district"), on=ROW, how="left")
    return _among(rows.with_columns(country=pl.coalesce("whole", "country")).select(list(_KEY)), _keys(wholes))


def _with_figures(keys: pl.DataFrame) -> pl.DataFrame:
    figures = (keys.with_columns(figure=pl.lit(name), age=pl.lit(None, pl.Int32)) for name in FIGURES)
    return pl.concat([keys, *figures])


def _of_holders(keys: pl.DataFrame, cells: Cells, holders: pl.DataFrame) -> pl.DataFrame:
    """The other way round. A place that holds a share hides the figures that are not just those of the whole."""
    held = keys.rename({"country": "whole"}).join(holders, on=["whole", "year"])
    unlike = held.filter(~pl.col("is_alike"), figure="births").select(list(_KEY))
    return _among(pl.concat([keys, held.filter("is_alike").select(list(_KEY)), _with_figures(unlike)]), _keys(cells))


def _kept(cells: Cells, earlier: Earlier, becomes: Mapping[str, Sequence[str]]) -> pl.DataFrame:
    """What an earlier edition hid. A place that has since gained or lost a district also hides what that one hid."""
    now, before = (dict(one.years.select("country", "part_of").rows()) for one in (cells, earlier.cells))

    def today(place: str) -> list[str]:
        return (
            [place] if place in now else [one for new in becomes.get(place, ()) if new != place for one in today(new)]
        )

    changes = [
        (place, other)
        for place in before
        if place not in now or now[place] != before[place]
        for other in {*line_of(place, before)} ^ {above for one in today(place) for above in line_of(one, now)}
    ]
    others = pl.DataFrame(changes, {"country": pl.String, "other": pl.String}, orient="row")
    moved = earlier.hidden.filter(figure="births").join(others, on="country").with_columns(country="other")
    return _among(pl.concat([earlier.hidden, _with_figures(moved.drop("other"))]), _keys(cells))


def _births_differ(cells: Cells, earlier: Cells, becomes: Mapping[str, Sequence[str]]) -> bool:
    """Whether a district or a top place has gained or lost a birth. Those whose boundaries changed count as one."""
    changed = [*becomes, *(new for successors in becomes.values() for new in successors)]
    counts = pl.concat(
        _keys(one)
        .join(one.years.filter(~HAS_PARTS | pl.col("part_of").is_null()), on=ROW, how="semi")
        .filter(figure="births")
        .with_columns(pl.when(~pl.col("country").is_in(changed)).then("country"), change=sign * pl.col("births"))
        for one, sign in ((cells, 1), (earlier, -1))
    )
    return (counts.group_by("country", "age").agg(pl.sum("change"))["change"].abs() >= 0.5).any()


def _year(
    cells: Cells,
    small: pl.DataFrame,
    asked: pl.DataFrame,
    editions: Sequence[Earlier],
    becomes: Mapping[str, Sequence[str]],
) -> pl.DataFrame:
    """The year `is_settled` if an edition had the same figures and hid enough. Then nothing more is hidden."""
    kept = pl.concat([asked, *(_kept(cells, one, becomes) for one in editions)])
    wholes, holders = undivided(cells)
    grid, given = Grid.of(wholes), _of_wholes(small, wholes, holders)
    required = _of_wholes(pl.concat([small, kept]), wholes, holders)
    is_settled, revised = False, []
    for earlier in editions:
        before, held = undivided(earlier.cells)
        if before.years.equals(wholes.years) and before.ages.equals(wholes.ages):
            is_settled |= _covers(earlier.hidden, pl.concat([small, kept]))
        elif not before.years.is_empty():
            revised.append((earlier, _pattern(Grid.of(before), _of_wholes(earlier.hidden, before, held))))
    for earlier, old in () if is_settled else revised:
        pattern = _pattern(grid, required)
        protect_revisions(pattern, old, _pattern(grid, given).cells, _births_differ(cells, earlier.cells, becomes))
        required = _hidden(pattern, cells.years["year"][0])
    hidden = _of_holders(_further(grid, given), cells, holders)
    for_earlier = pl.concat([kept, _of_holders(required, cells, holders)]) if editions and not is_settled else kept
    if _covers(hidden, for_earlier):
        for_earlier = for_earlier.clear()
    else:
        hidden = kept if is_settled else _of_holders(_further(grid, required), cells, holders)
    by_reason = {"small": small, "earlier": for_earlier, "further": hidden}
    reasons = pl.concat(rows.with_columns(reason=pl.lit(reason)) for reason, rows in by_reason.items())
    return reasons.unique(list(_KEY), keep="first", maintain_order=True)


def hidden_cells(
    cells: Cells,
    min_count: int,
    editions: Sequence[Earlier] = (),
    becomes: Mapping[str, Sequence[str]] | None = None,
    wholly: pl.DataFrame | None = None,
) -> pl.DataFrame:
    """The `figure` and `age` of all that is hidden, with its `reason`.

    `becomes` has the successors of old places, and `wholly` the places and years that are to show nothing but zeros.
    """
    wholly = cells.years.clear() if wholly is None else wholly
    keys = _keys(cells)
    asked = keys.filter(pl.col("births") > 0).join(wholly, on=ROW, how="semi").drop("births")
    small = keys.filter(is_small(pl.col("births"), min_count)).drop("births")
    editions = [replace(one, hidden=one.hidden.select(list(_KEY)).cast(_KEY)) for one in editions]
    given = pl.concat([small, asked, *(one.hidden for one in editions)])
    found = [pl.DataFrame(schema={**_KEY, "reason": pl.String})]
    for year in sorted(set(cells.years["year"]) & set(given["year"])):
        of_year = pl.col("year") == year
        earlier = [Earlier(one.cells.where(of_year), one.hidden.filter(of_year)) for one in editions]
        found.append(_year(cells.where(of_year), small.filter(of_year), asked.filter(of_year), earlier, becomes or {}))
    return pl.concat(found).sort(list(_KEY))
