"""Which release each year's figures come from, and whether its provider calls them provisional."""

import polars as pl

from fertility.transforms.keys import PLACE, YEAR, is_among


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
    """Add `vintage`, that of the file behind the TFR or else behind the births, and `is_superseded`."""
    totals, tfr_basis = totals.filter(birth_order=0), pl.col("tfr_basis")
    inputs = {
        "tfr": totals.filter(measure="tfr"),
        "total": totals.filter(pl.col("measure").is_in(["births", "female_births", "marital_births"])),
        "ages": births,
        "rates": rates,
        "months": months,
        "cbr": totals.filter(measure="cbr"),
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
    )


def is_provisional(years: pl.DataFrame, marks: pl.DataFrame, *inputs: pl.DataFrame) -> pl.Series | pl.Expr:
    """A mark counts only while its file supplies some of the year's `inputs`, so final figures lift it."""
    marks = marks.filter(mark="provisional")
    if marks.is_empty():
        return pl.lit(False)
    files = pl.concat(map(_files, inputs))
    return is_among(years, marks.join(files, on=[*YEAR, "file_id"], how="semi", nulls_equal=True), YEAR)
