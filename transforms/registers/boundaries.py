"""Moving the figures of old places to today's.

A frame of `totals` has the `total` of each `country` and `year` that has figures, or of each `month` of those.
"""

from collections import Counter, defaultdict
from statistics import mean, median

import polars as pl

from fertility.transforms.registers.hierarchy import Hierarchy

_COUNTRY = pl.col("country")
#: A place exists once its figures have this part of its share. Fewer are strays, such as late registrations.
_IN_USE = 1 / 3
#: Boundaries mostly change with the year, so another month must fit better by so many births.
_PREFERRED_JANUARY = 3
#: Figures that were worked back for a new place miss those of the old ones by less than this share.
_REVISED = 0.1
#: Smaller counts can be equal by chance.
_MANY = 100
_Period = tuple[int, int]


def _month(totals: pl.DataFrame) -> pl.Expr:
    """A figure without a month counts as of January."""
    return (pl.col("month").fill_null(1) if "month" in totals else pl.lit(1)).alias("at")


def _by_place(totals: pl.DataFrame, hierarchy: Hierarchy) -> dict[str, Counter[_Period]]:
    """The totals of the old places and their successors."""
    places = set(hierarchy.successors).union(*hierarchy.successors.values())
    rows = totals.filter(_COUNTRY.is_in(places)).select("country", "year", _month(totals), "total")
    found = defaultdict[str, Counter[_Period]](Counter)
    for place, year, at, total in rows.rows():
        found[place][year, at] += total
    return found


def _first_period(parent: Counter[_Period], offshoot: Counter[_Period], share: float) -> _Period:
    """When an offshoot began: before then it falls short of its `share` of the two, and afterwards it does not."""
    surplus, fits = 0.0, []
    for period in [*sorted({*parent, *offshoot}), (9999, 1)]:
        fits.append((surplus + _PREFERRED_JANUARY * (period[1] > 1), period))
        surplus += offshoot[period] - _IN_USE * share * (parent[period] + offshoot[period])
    return min(fits)[1]


def _shares(old: str, series: dict[str, Counter[_Period]], hierarchy: Hierarchy) -> dict[_Period, dict[str, float]]:
    """Where each period of an old place lies today. One that kept its code holds each offshoot until that began."""
    successors = hierarchy.successors[old]
    if old not in successors:
        return dict.fromkeys(series[old], hierarchy.shares_today(successors))
    began = {
        new: _first_period(series[old], series[new], share / (share + successors[old]))
        for new, share in successors.items()
        if new != old
    }
    return {
        period: hierarchy.shares_today(
            {new: successors[new] for new in (old, *began) if new == old or period < began[new]}
        )
        for period in series[old]
    }


def moves(totals: pl.DataFrame, hierarchy: Hierarchy) -> pl.DataFrame:
    """For each row of the `totals`, the `share` of it that belongs to each place of `today`."""
    series = _by_place(totals, hierarchy)
    rows = [
        (old, *period, place, share)
        for old in hierarchy.successors
        for period, shares in _shares(old, series, hierarchy).items()
        for place, share in shares.items()
    ]
    schema = {"country": pl.Categorical, "year": pl.Int32, "at": pl.Int32, "today": pl.Categorical, "share": pl.Float64}
    return (
        totals.with_columns(_month(totals))
        .join(pl.DataFrame(rows, schema, orient="row"), on=["country", "year", "at"], how="left")
        .with_columns(pl.col("today").fill_null(_COUNTRY), pl.col("share").fill_null(1))
        .drop("at", "total")
    )


def _changes(links: dict[str, dict[str, float]]) -> list[tuple[set[str], set[str]]]:
    """Each merger or split, as the places that ended in it and those that took them over."""
    found: dict[str, tuple[set[str], set[str]]] = {}
    for old, successors in links.items():
        joined = [({old}, set(successors)), *(found[new] for new in successors if new in found)]
        change = set[str]().union(*(one for one, _ in joined)), set[str]().union(*(one for _, one in joined))
        found |= dict.fromkeys(change[1], change)
    return [change for new, change in found.items() if new == min(change[1])]


def _repeated_periods(before: Counter[_Period], after: Counter[_Period], places: int) -> list[_Period]:
    """Those in which the new places only repeat the old ones. If they were others' figures, they would double later."""
    both = sorted(before & after)
    if not both:
        return []
    gap, last = median(abs(after[period] / before[period] - 1) for period in both), both[-1]
    if later := [after[period] for period in sorted(after) if period > last and not before[period]][:3]:
        return both if gap < _REVISED and mean(later) < 2**0.5 * after[last] else []
    is_chance = places == 2 and sum(before[period] for period in both) < _MANY
    return both if gap < 1e-3 and not is_chance else []


def repeated(totals: pl.DataFrame, hierarchy: Hierarchy) -> pl.DataFrame:
    """The old `country` and `year` whose figures a table also gives under the new codes, as offices often do."""
    series = _by_place(totals, hierarchy)
    ended = {old: successors for old, successors in hierarchy.successors.items() if old not in successors}
    rows = []
    for links in (ended, {old: hierarchy.shares_today(successors) for old, successors in ended.items()}):
        dropped = []
        for old_places, new_places in _changes(links):
            before, after = (sum(map(series.__getitem__, some), Counter()) for some in (old_places, new_places))
            periods = _repeated_periods(before, after, len(old_places) + len(new_places))
            dropped += [(old, period) for old in old_places for period in periods]
        for old, period in dropped:
            del series[old][period]
            rows.append((old, period[0]))
    return pl.DataFrame(rows, {"country": pl.Categorical, "year": pl.Int32}, orient="row")


def incomplete(years: pl.DataFrame, moved: pl.DataFrame, hierarchy: Hierarchy) -> pl.DataFrame:
    """The places of `today` and the years in which a table lacks one of the old places that they were made of."""
    held = {country: set(some) for country, some in years.group_by("country").agg("year").rows()}
    made_of: dict[str, list[str]] = {}
    for old, successors in hierarchy.successors.items():
        for new in successors.keys() - {old}:
            made_of.setdefault(new, []).append(old)

    def is_whole(place: str, year: int) -> bool:
        before = [old for old in made_of.get(place, ()) if place not in hierarchy.unknown]
        if year in held.get(place, ()):  # the places that it took over have ended, or are there too
            return all(year in held[old] or year > max(held[old]) for old in before if old in held)
        return bool(before) and all(is_whole(old, year) for old in before)

    made = (
        moved.select("today", "year").unique().filter(pl.col("today").is_in(list(made_of.keys() - hierarchy.unknown)))
    )
    return made.filter(pl.Series([not is_whole(place, year) for place, year in made.rows()], dtype=pl.Boolean))


def estimated(moved: pl.DataFrame, hierarchy: Hierarchy) -> pl.DataFrame:
    """The `country` and `year` that hold only a part of some old place."""
    split = moved.filter(pl.col("share") < 1)
    within = [(place, whole) for place in split["today"].unique() for whole in (place, *hierarchy.above(place))]
    wholes = pl.DataFrame(within, dict.fromkeys(("today", "whole"), pl.Categorical), orient="row")
    shares = split.join(wholes, on="today").group_by(pl.exclude("today", "share")).agg(pl.col("share").sum())
    return shares.filter(pl.col("share") < 1 - 1e-9).select("year", country="whole").unique()
