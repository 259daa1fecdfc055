"""The counts of a source's tables on today's boundaries, with each parent as the sum of its parts."""

from collections.abc import Iterator
from dataclasses import dataclass

import polars as pl

from fertility.schemas import frames, raw
from fertility.schemas.columns import ORDERS
from fertility.schemas.table import Table
from fertility.transforms.ages import known_sum
from fertility.transforms.core.groups import summed_by_age
from fertility.transforms.core.items import newest
from fertility.transforms.registers import boundaries
from fertility.transforms.registers.hierarchy import Hierarchy, pairs

#: The columns of each raw table that can be added up. Rates and means cannot.
COUNTS: dict[type[Table], tuple[str, ...]] = {
    raw.Births: ("births", "female_births", "male_births", *(f"births_{order}" for order in ORDERS)),
    raw.Population: ("women", "men", "population"),
    raw.Exposure: ("exposure",),
    raw.Totals: ("value",),
    raw.Monthly: ("births",),
    raw.Marital: ("married_women", "marital_births", "nonmarital_births"),
    raw.Parity: ("women",),
}
_COUNTED_MEASURES = [name for name in raw.MEASURES if name.endswith(("births", "men", "population"))]
#: The columns that tell one series of a table from another.
_KINDS = ("shape", "timing", "measure", "birth_order", "axis", "open_order")
_PLACE_YEAR = ["country", "year"]
_COUNTRY = pl.col("country")


@dataclass(frozen=True)
class _Series:
    """One count, such as the women at mid-year, whatever the place."""

    count: str
    #: The columns that tell its cells apart within a place and a year, beside the age.
    within: tuple[str, ...]
    has_ages: bool
    is_births: bool

    def added(self, rows: pl.DataFrame) -> pl.DataFrame:
        """The sum over the `member`s of each `country` and `year`, where each of them has the cell."""
        rows = rows.with_columns(size=pl.col("member").n_unique().over(_PLACE_YEAR))
        if self.has_ages:
            return summed_by_age(rows, ("year", *self.within), self.count)
        cell = (*_PLACE_YEAR, *self.within)
        others = pl.exclude(self.count, "member", "size", "file_id").first()
        whole = rows.filter(pl.len().over(cell) == pl.col("size"))
        return whole.group_by(cell).agg(others, known_sum(pl.col(self.count)).alias(self.count))


def _series(table: type[Table], rows: pl.DataFrame) -> Iterator[tuple[_Series, pl.DataFrame]]:
    kinds = [name for name in _KINDS if name in rows]
    within = tuple(name for name in ("month", "parity") if name in rows)
    described = [name for name, dtype in rows.schema.items() if not dtype.is_float()]
    for count in COUNTS[table]:
        known = rows.filter(pl.col(count).is_not_null().any().over("item", *_PLACE_YEAR)).select(*described, count)
        for part in known.partition_by(kinds) if kinds else [known]:
            if not part.is_empty():
                is_births = "births" in (part["measure"][0] if "measure" in part else count)
                yield _Series(count, within, "age" in part, is_births), newest(part, count)


def _replaced(rows: pl.DataFrame, sums: pl.DataFrame) -> pl.DataFrame:
    return pl.concat([rows.join(sums, on=_PLACE_YEAR, how="anti"), sums], how="diagonal_relaxed")


def _moved(series: _Series, rows: pl.DataFrame, hierarchy: Hierarchy) -> tuple[pl.DataFrame, pl.DataFrame]:
    """The rows on today's boundaries, and the places and years that are an estimate for it."""
    totals = rows.group_by(_PLACE_YEAR).agg(total=pl.col(series.count).sum())
    moves = boundaries.moves(totals, hierarchy).join(boundaries.repeated(totals, hierarchy), on=_PLACE_YEAR, how="anti")
    moves = moves.join(boundaries.incomplete(totals, moves, hierarchy), on=["today", "year"], how="anti")
    is_changed = ((pl.col("today") != _COUNTRY) | (pl.col("share") < 1)).any().over("today", "year")
    parts = (
        rows.join(moves.filter(is_changed), on=_PLACE_YEAR)
        .with_columns(pl.col(series.count) * pl.col("share"), country="today", member="country")
        .drop("today", "share")
    )
    kept = rows.join(moves.filter(~is_changed), on=_PLACE_YEAR, how="semi")
    return _replaced(kept, series.added(parts)), boundaries.estimated(moves, hierarchy)


def _unknown_in_top(series: _Series, own: pl.DataFrame, sums: pl.DataFrame, hierarchy: Hierarchy) -> pl.DataFrame:
    """The births that a table gives for the whole country and for none of its parts."""
    tops = [(whole, hierarchy.unknown_in(whole)) for whole in hierarchy.parts if hierarchy.parents[whole] is None]
    cell = [*_PLACE_YEAR, *series.within, *(("age", "age_width") if series.has_ages else ())]
    rest = pl.col(series.count) - pl.col("given")
    both = sums.select(*cell, given=series.count).join(own, on=cell, how="left")
    return (
        both.filter(((rest > -1e-6).fill_null(False).all() & (rest.sum() > 1e-6)).over(_PLACE_YEAR))
        .join(pairs(tops, "country", "rest"), on="country")
        .with_columns(rest.clip(0), country="rest")
        .drop("given", "rest")
    )


def _with_parents(series: _Series, rows: pl.DataFrame, hierarchy: Hierarchy) -> pl.DataFrame:
    """A parent keeps its own figures only in the years in which one of its parts has none."""
    is_needed = ~_COUNTRY.is_in(list(hierarchy.unknown))

    def sums(level: pl.DataFrame) -> pl.DataFrame:
        level = level.with_columns(needed=is_needed.sum().over("whole"))
        present = rows.select(_PLACE_YEAR).unique().join(level, on="country")
        present = present.filter(is_needed.sum().over("whole", "year") == pl.col("needed"), pl.col("needed") > 0)
        parts = rows.join(present.drop("needed"), on=_PLACE_YEAR)
        return series.added(parts.with_columns(country="whole", member="country").drop("whole"))

    for level in hierarchy.levels():
        summed = sums(level)
        if series.is_births:
            rest = _unknown_in_top(series, rows, summed, hierarchy).join(rows, on=_PLACE_YEAR, how="anti")
            if not rest.is_empty():
                rows = _replaced(rows, rest)
                summed = sums(level)
        rows = _replaced(rows, summed)
    return rows


def added_up(table: type[Table], rows: pl.DataFrame, hierarchy: Hierarchy) -> tuple[pl.DataFrame, pl.DataFrame]:
    """One source's rows of a raw table, and the `country` and `year` that rest on a split by shares."""
    is_count = pl.col("year").is_not_null() & pl.any_horizontal(pl.col(COUNTS[table]).is_not_null())
    if table is raw.Totals:
        is_count &= pl.col("measure").is_in(_COUNTED_MEASURES)
    is_count = is_count.any().over("item", *_PLACE_YEAR, *(["measure"] if table is raw.Totals else []))
    # Durations of marriage are grouped as ages are.
    ages = {"start": "age", "width": "age_width"} if table is raw.Marital else {}
    results = [rows.filter(~is_count, _COUNTRY.is_in(list(hierarchy.parents)))]
    estimates = [rows.select("year", "country").clear()]
    for series, counts in _series(table, rows.filter(is_count).rename(ages)):
        if hierarchy.successors:
            counts, estimated = _moved(series, counts, hierarchy)
            estimates.append(estimated)
        summed = _with_parents(series, counts, hierarchy).rename({ours: theirs for theirs, ours in ages.items()})
        # Each count is an item of its own, so that two of them never share a row.
        item = pl.concat_str(pl.col("item").cast(pl.String), pl.lit(f".{series.count}"))
        results.append(frames.typed(table, summed.with_columns(item=item)))
    return pl.concat(results), pl.concat(estimates)
