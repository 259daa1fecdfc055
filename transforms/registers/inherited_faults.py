"""A place that a geography adds up is withheld with any of its parts. The sum would hide their fault, and be wrong."""

import polars as pl

from fertility.schemas.registers import UNKNOWN
from fertility.transforms.keys import PLACE, YEAR
from fertility.transforms.poisson import FEW_BIRTHS
from fertility.transforms.registers.hierarchy import Hierarchy
from fertility.transforms.withholding import faults_of

_FEW_WOMEN = 1000


def villages(years: pl.DataFrame, births: pl.Expr, women: pl.Expr) -> pl.DataFrame:
    """The years of places so small that chance can give an impossible rate. Their counts still belong in a sum."""
    return years.filter(births < FEW_BIRTHS, women.fill_null(0) < _FEW_WOMEN).select(YEAR)


def _above(code: str, hierarchy: Hierarchy) -> list[str]:
    """The sums that a place or a subgroup is in."""
    place = max(
        (one for one in hierarchy.parents if code == one or code.startswith(f"{one} (")), key=len, default=UNKNOWN
    )
    return [] if place in hierarchy.unknown else [whole + code.removeprefix(place) for whole in hierarchy.above(place)]


def with_their_parents(
    faults: pl.DataFrame, geography: pl.DataFrame, small: pl.DataFrame | None = None
) -> pl.DataFrame:
    """Add the places that the faulty ones lie in, but not for the years of `small` places."""
    if faults.is_empty() or geography.is_empty():
        return faults
    passed_on = faults if small is None else faults.join(small, on=YEAR, how="anti")
    hierarchies = {source: Hierarchy.of(rows) for (source,), rows in geography.group_by("source")}
    within = [
        (source, code, whole)
        for source, code in passed_on.select(PLACE).unique().rows()
        for whole in _above(code, hierarchies.get(source, Hierarchy()))
    ]
    wholes = pl.DataFrame(within, dict.fromkeys((*PLACE, "whole"), pl.Categorical), orient="row")
    part = pl.col("country").cast(pl.String)
    reason = pl.format("The figures of its part {} are withheld.", part)
    return faults_of(faults, passed_on.join(wholes, on=PLACE).sort(part).with_columns(country="whole", reason=reason))
