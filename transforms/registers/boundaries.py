"""Moving the figures of old places to today's."""

import polars as pl

from fertility.transforms.registers.hierarchy import Hierarchy

_COUNTRY, _YEAR = pl.col("country"), pl.col("year")


def moves(years: pl.DataFrame, hierarchy: Hierarchy) -> pl.DataFrame:
    """For each `country` and `year` that has figures, the `share` of them that belongs to each place of `today`.

    A place that gave away a part and kept its code is an old one until the first year of those parts.
    """
    first_year = dict(years.group_by("country").agg(_YEAR.min()).rows())
    rows = []
    for old, successors in hierarchy.successors.items():
        born = [first_year[new] for new in successors if new != old and new in first_year]
        until = min(born, default=9999) if old in successors else 9999
        rows += [(old, until, place, share) for place, share in hierarchy.shares_today(old).items()]
    schema = {"country": pl.Categorical, "until": pl.Int32, "today": pl.Categorical, "share": pl.Float64}
    moved = years.join(pl.DataFrame(rows, schema, orient="row"), on="country").filter(pl.col("until") > _YEAR)
    kept = years.join(moved, on=["country", "year"], how="anti").with_columns(today=_COUNTRY, share=1.0)
    return pl.concat([kept, moved.drop("until")])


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
    shares = split.join(wholes, on="today").group_by("country", "year", "whole").agg(pl.col("share").sum())
    return shares.filter(pl.col("share") < 1 - 1e-9).select("year", country="whole").unique()
