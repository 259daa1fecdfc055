"""Which months a register holds for each place. In those, no record means no birth; in the others it means unknown."""

import calendar
from collections.abc import Iterator, Set
from datetime import date

import numpy as np
import polars as pl
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import NDArray

from fertility.schemas.registers import UNKNOWN
from fertility.transforms.matrices import Floats
from fertility.transforms.registers.hierarchy import Hierarchy
from fertility.transforms.registers.late_births import LONGEST_DELAY, late_births

#: Months are numbered from January of the year 0.
MONTH = pl.col("year") * 12 + pl.col("month") - 1
#: Where so many births are usual, having none is no chance: it happens once in 8,000 times.
_NO_CHANCE = 9
#: A month with less than this share of the usual births holds only some strays, such as late registrations.
_STRAYS = 0.2
#: A place with so many births a month, and none in a month whose files never name it, was left out of them.
_LARGE_PLACE = 20
#: No season takes a month's births below this share of the usual ones. A last month with fewer is not all there yet.
_LEAST_OF_SEASONS = 2 / 3
#: No registration in the last days of a month may only mean that offices were shut.
_HOLIDAYS = 4
_Flags = NDArray[np.bool_]


def regions(files: pl.DataFrame, hierarchy: Hierarchy) -> list[list[str]]:
    """The sets of places that come in the same files. A register that each province delivers for itself has several."""
    unknown, births = hierarchy.unknown | {UNKNOWN}, dict(files.group_by("country").agg(pl.col("births").sum()).rows())
    found: list[set[str]] = []
    for places in files.group_by("item").agg(pl.col("country").unique())["country"].to_list():
        if known := set(places) - unknown:
            found = [*(one for one in found if not one & known), known.union(*(one for one in found if one & known))]
    largest, *others = sorted(found, key=lambda one: (-sum(map(births.__getitem__, one)), min(one))) or [set()]
    # A few births tell nothing of which months a place has delivered.
    largest.update(*(one for one in others if sum(map(births.__getitem__, one)) < _NO_CHANCE))
    found = [largest, *(one for one in others if not one <= largest)]
    region_of = {place: region for region in found for place in region}
    for place in {*hierarchy.districts, *births} - region_of.keys():
        # A district with no record at all has no births if those around it have some.
        beside = [part for part in hierarchy.parts.get(hierarchy.parents.get(place) or "", ()) if part not in unknown]
        if theirs := next((region_of[part] for part in beside if part in region_of), None):
            theirs.add(place)
        elif place in unknown or (len(found) == 1 and len(beside) == 1):
            largest.add(place)
    return [sorted(region) for region in found]


def _month(day: date) -> int:
    return day.year * 12 + day.month - 1


def _days_left(day: date, last_day_of_month: int = 31) -> int:
    return min(calendar.monthrange(day.year, day.month)[1], last_day_of_month) - day.day


def _usual(births: Floats) -> float:
    """The size of the period in which the median birth lies, which a few strays do not move."""
    ordered = np.sort(births)
    return float(ordered[np.searchsorted(ordered.cumsum(), ordered.sum() / 2)])


def _only_strays(births: Floats) -> _Flags:
    usual = _usual(births)
    return (births < _STRAYS * usual) & (usual - births > np.sqrt(_NO_CHANCE * usual))


def _falls_short(births: Floats, share: float, deviations: float) -> tuple[_Flags, Floats]:
    """The months with under a `share` of the usual births, beyond chance. Usual is the median of the twelve before."""
    padding = [(0, 0)] * (births.ndim - 1) + [(12, 0)]
    usual = np.median(sliding_window_view(np.pad(births, padding)[..., :-1], 12, axis=-1), axis=-1)
    return (births < share * usual) & (usual - births > deviations * np.sqrt(usual)), usual


def _runs(flags: _Flags) -> Iterator[tuple[int, int]]:
    edges = np.flatnonzero(np.diff(flags, prepend=False, append=False))
    return zip(edges[::2], edges[1::2], strict=True)


def _held(births: Floats, start: int, files: dict) -> _Flags:
    """For a region's births in each month from the January `start`, whether the register holds that month."""
    held = ~_only_strays(births)
    years = births.reshape(-1, 12).sum(axis=1)
    mean = _usual(years) / 12
    for first, end in _runs(births == 0):
        held[first:end] &= end < len(births) and (end - first) * mean < _NO_CHANCE
    is_short, _ = _falls_short(births, _LEAST_OF_SEASONS, 4)
    held[np.flatnonzero(held & ~is_short).max(initial=-1) + 1 :] = False
    # A register may start or end in the middle of a month. Some give every birth the same day, for privacy.
    first_birth, last_birth, last_day = files["first_birth"], files["last_birth"], files["last_day_of_month"]
    if last_birth and last_day >= 28:
        # The last days' births may only be waiting for their registration.
        is_waiting = files["last_registered"] and _month(files["last_registered"]) == _month(last_birth)
        days_left = 0 if is_waiting else _days_left(last_birth, last_day)
        for day, lacking in ((first_birth, first_birth.day - 1), (last_birth, days_left)):
            if lacking * _usual(births) / 31 >= _NO_CHANCE and 0 <= _month(day) - start < len(held):
                held[_month(day) - start] = False
    return held


def _summed(rows: pl.DataFrame, shape: tuple[int, ...], *axes: str | pl.Expr) -> Floats:
    cells = np.ravel_multi_index(tuple(rows.select(axis).to_series().to_numpy() for axis in axes), shape)
    return np.bincount(cells, rows["births"].to_numpy(), int(np.prod(shape))).astype(float).reshape(shape)


def _still_to_come(delays: pl.DataFrame, births: Floats, last_registered: date, start: int) -> tuple[Floats, _Flags]:
    """The fields of `Late` by place and month, NaN where unknown, and the months whose registrations are all there."""
    places, months = births.shape
    usual, at, delay = _usual(births.sum(axis=0)), pl.col("at"), pl.col("delay")
    is_cut = (_days_left(last_registered) - _HOLIDAYS) * usual / 31 >= _NO_CHANCE
    end = _month(last_registered) - start + (not is_cut)
    by_registration = _summed(delays, (end + 1,), at + delay)[:end]
    held = np.arange(months) < end
    # A month's births cannot be whole if a month in which many of them were registered is lacking.
    lacking, by_delay = np.flatnonzero(by_registration == 0), _summed(delays, (end + 1,), delay)
    for lag in np.flatnonzero(by_delay / by_delay.sum() >= max(0.05, _NO_CHANCE / usual)):
        held[[month - lag for month in lacking if 0 <= month - lag < months]] = False
    first = max(int(np.argmax(held & (births.sum(axis=0) > 0))), end - 2 * LONGEST_DELAY)
    recent = delays.filter(at >= first, at + delay < end, delay <= LONGEST_DELAY)
    registered = _summed(recent, (places, max(end - first, 1), LONGEST_DELAY + 1), "place", at - first, delay)
    registered[:, np.flatnonzero(~held[first:end])] = 0
    if (late := late_births(registered)) is None:
        return np.full((3, places, months), np.nan), held
    result = np.zeros((3, places, max(months, end)))
    result[:, :, first:end] = late.births, late.noise, late.shock
    # Some of them have come in the days since the last whole month.
    result[0] -= _summed(delays.filter(at + delay >= end, at < end), result[0].shape, "place", at)
    return result[:, :, :months].clip(0), held


def _left_out(born: pl.DataFrame, births: Floats, held: _Flags) -> _Flags:
    """The months in which a large place has no births, or only strays, because no file of that month delivers it."""
    has_strays, usual = _falls_short(births, _STRAYS, 5)
    is_silent = (has_strays | ((births == 0) & (births.sum(axis=1) >= _LARGE_PLACE * held.sum())[:, None])) & held
    if is_silent.any():
        for _, file in born.group_by("item"):
            in_file = _summed(file, births.shape, "place", "at")
            most = in_file.max(axis=1, keepdims=True)
            is_silent &= ~((most > _STRAYS * usual) & (in_file.sum(axis=0) > 0))
    return is_silent


def held_months(
    born: pl.DataFrame, delays: pl.DataFrame, files: pl.DataFrame, region: list[str], unknown: Set[str]
) -> pl.DataFrame:
    """Each place and month that the register holds, with its `births`, and the `late`, `noise` and `shock` to come.

    `born` has the births by file, place and month. The `unknown` places may have any number, and deliver nothing.
    """
    places = pl.DataFrame({"country": pl.Series(region, dtype=pl.Categorical)}).with_row_index("place")
    born = born.drop_nulls("month").join(places, on="country").filter(pl.col("births") > 0)
    first_year, last_year = born.select(first=pl.col("year").min(), last=pl.col("year").max()).row(0)
    if first_year is None:
        return born.select("country", "year", "month", "births", late=0.0, noise=0.0, shock=0.0).clear()
    start, months = first_year * 12, (last_year - first_year + 1) * 12
    born = born.with_columns(at=MONTH - start)
    births = _summed(born, (len(region), months), "place", "at")
    dates = pl.col("first_birth").min(), pl.col("last_birth", "last_day_of_month", "last_registered").max()
    span = files.join(places, on="country", how="semi").select(*dates).row(0, named=True)
    late, is_registered = np.full((3, *births.shape), np.nan), np.ones(months, bool)
    delays = delays.join(places, on="country").with_columns(at=MONTH - start).filter(pl.col("births") > 0)
    if not delays.is_empty():
        late, is_registered = _still_to_come(delays, births, span["last_registered"], start)
    held = _held((births + np.nan_to_num(late[0])).sum(axis=0), start, span) & is_registered
    is_unknown = np.isin(region, [*unknown, UNKNOWN])[:, None]
    place, at = np.nonzero(held & (is_unknown | ~_left_out(born, births, held)))
    columns = {"year": (at + start) // 12, "month": at % 12 + 1, "births": births[place, at]}
    columns |= dict(zip(("late", "noise", "shock"), late[:, place, at], strict=True))
    rows = pl.DataFrame(columns, nan_to_null=True).with_columns(pl.col("year", "month").cast(pl.Int32))
    return rows.insert_column(0, places["country"][place])


def held_years(born: pl.DataFrame, region: list[str]) -> pl.DataFrame:
    """Each `country` and `year` that the register holds, among the years whose records have no months."""
    places = pl.DataFrame({"country": pl.Series(region, dtype=pl.Categorical)})
    rows = born.join(places, on="country", how="semi").filter(pl.col("month").is_null().all().over("year"))
    years = rows.group_by("year").agg(pl.col("births").sum())
    if not years.is_empty():
        years = years.filter(~pl.Series(_only_strays(years["births"].to_numpy())))
    return places.join(years.select("year"), how="cross")
