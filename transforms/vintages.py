"""Which release each year's figures come from, and whether they may rest on a projection."""

from datetime import date

import polars as pl

from fertility.schemas.origins import ORIGINS
from fertility.transforms.keys import PLACE, YEAR, is_among

_VINTAGE = pl.col("vintage")
_DRAW_ON_UN = [name for name, origin in ORIGINS.items() if origin.copies]
_DRAWN = ("tfr", "cbr", "asfr_15_19", "population")
#: The last year that each UN revision estimates, from the spring after it, when the World Bank's rates take it up.
_LAST_ESTIMATES = {
    date(2025, 4, 1): 2023,
    date(2023, 4, 1): 2021,
    date(2020, 4, 1): 2020,
    date(2016, 4, 1): 2015,
    date.min: 2010,
}


def _files(rows: pl.DataFrame) -> pl.DataFrame:
    return rows.select(*YEAR, "file_id", "vintage").unique(maintain_order=True)


def dated(
    years: pl.DataFrame,
    births: pl.DataFrame,
    rates: pl.DataFrame,
    totals: pl.DataFrame,
    months: pl.DataFrame,
    releases: pl.DataFrame,
) -> pl.DataFrame:
    """Add `vintage`, that of the file behind the TFR or else behind the births, and the flags of releases."""
    totals, tfr_basis = totals.filter(birth_order=0), pl.col("tfr_basis")
    inputs = {
        "tfr": totals.filter(measure="tfr"),
        "total": totals.filter(pl.col("measure").is_in(["births", "female_births", "marital_births"])),
        "ages": births,
        "rates": rates,
        "months": months,
        "cbr": totals.filter(measure="cbr"),
        "population": totals.filter(measure="population"),
        "other": totals,
    }
    for name, rows in inputs.items():
        newest = _files(rows).group_by(YEAR).agg(pl.col("vintage").max().alias(f"_{name}"))
        years = years.join(newest, on=YEAR, how="left")
    used = releases.filter("is_used").select(*PLACE, _release="vintage", _later="superseded_by")
    of_tfr = (
        pl.when(tfr_basis == "published")
        .then(pl.coalesce("_tfr", "_rates", "_months"))
        .when(tfr_basis == "rates")
        .then("_rates")
        .otherwise("_ages")
    )
    of_births = pl.coalesce(*(f"_{name}" for name in inputs), "_release")
    return years.join(used, on=PLACE, how="left").with_columns(
        vintage=pl.when(tfr_basis.is_not_null()).then(of_tfr).otherwise(of_births),
        is_superseded=pl.col("_later").is_not_null(),
        mixed_vintages=((pl.col("births_basis") == "cbr") & (pl.col("_cbr") != pl.col("_population"))).fill_null(False),
    )


def may_be_projected(years: pl.DataFrame, totals: pl.DataFrame) -> pl.Series:
    """Whether a source that draws on the UN has a figure of a year that the UN had not yet estimated."""
    rows = totals.filter(pl.col("source").is_in(_DRAW_ON_UN), pl.col("measure").is_in(_DRAWN))
    drawn = (pl.when(_VINTAGE.is_null() | (since <= _VINTAGE)).then(year) for since, year in _LAST_ESTIMATES.items())
    return is_among(years, rows.filter(pl.col("year") > pl.coalesce(drawn)), YEAR)
