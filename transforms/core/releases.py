"""One revision for each place, where a provider revises all years at once."""

import polars as pl

from fertility.schemas import core, raw
from fertility.schemas.origins import ORIGINS
from fertility.transforms.declare import Frame, table
from fertility.transforms.keys import PLACE, is_among

_RELEASE = (*PLACE, "vintage")
#: Sources that are cited alike are one provider's: its estimates and projections, yearly and in periods.
_PROVIDERS = {name: origin.citation for name, origin in ORIGINS.items() if origin.revises_all}
_VINTAGE = pl.col("vintage")


def _held(*tables: pl.DataFrame) -> pl.DataFrame:
    releases = pl.concat(rows.select(_RELEASE).unique(maintain_order=True) for rows in tables)
    return releases.filter(pl.col("source").is_in(list(_PROVIDERS))).drop_nulls().unique()


@table
def release(
    totals: Frame[raw.Totals],
    rates: Frame[raw.Rates],
    shares: Frame[raw.AgeShares],
    population: Frame[raw.Population],
    life_tables: Frame[raw.LifeTable],
) -> Frame[core.Release]:
    """Each place uses the newest revision that has its TFR or rates; else its births; else anything."""
    measure = pl.col("measure")
    fertility = _held(totals.filter(measure == "tfr"), rates)
    if (held := _held(totals, rates, shares, population, life_tables)).is_empty():
        return held
    held = held.with_columns(
        has_fertility=is_among(held, fertility, _RELEASE),
        has_births=is_among(held, _held(totals.filter(measure.is_in(["births", "cbr"]))), _RELEASE),
        provider=pl.col("source").cast(pl.String).replace_strict(_PROVIDERS),
    )
    latest = pl.when("has_fertility").then(_VINTAGE).max().over("provider", "country")
    return held.sort("has_fertility", pl.col("has_births") & ~pl.col("has_fertility"), "vintage").with_columns(
        is_used=_VINTAGE.last().over(PLACE) == _VINTAGE, superseded_by=pl.when(latest > _VINTAGE).then(latest)
    )


def in_use(rows: pl.DataFrame, releases: pl.DataFrame) -> pl.DataFrame:
    """Raw rows without those of the revisions that their place does not use."""
    unused = releases.filter(~pl.col("is_used"))
    return rows if unused.is_empty() else rows.join(unused, on=_RELEASE, how="anti", maintain_order="left")
