"""Why a figure of period.summary is absent, or needs caution."""

import polars as pl

from fertility.schemas.period import MIXED_VINTAGES
from fertility.transforms.choosing import sentences, why_null
from fertility.transforms.gaps import why_no_tfr
from fertility.transforms.keys import YEAR
from fertility.transforms.poisson import FEW_BIRTHS
from fertility.transforms.withholding import AGES_CUT

#: The columns that say why something of a year was withheld.
FAULTS = ("ages_fault", "rates_fault", "totals_fault", "births_fault", "population_fault", "women_fault")
_CAUTIONS = {
    "few_births": f"Under {FEW_BIRTHS} births: the rates are unreliable, so cite their bounds.",
    "nobody_at_risk": "Nobody was at risk at some ages, whose rates are taken as 0.",
    "ages_cut": AGES_CUT,
    "other_territory": "The figures cover another territory than the place's population.",
    "mixed_vintages": MIXED_VINTAGES,
    "not_calendar_year": "The year is no calendar year, and is named for the one in which it ends.",
}


def _not_loaded() -> pl.Expr:
    return sentences(
        why_null("births", "No births: they need a whole count, or a crude rate with its population."),
        why_null("cbr", "No CBR: it needs births and a population."),
        why_null("gfr", "No GFR: it needs births and women aged 15 to 49."),
        pl.when(pl.col("gap").is_null()).then(why_null("tfr", "No TFR: it needs rates by age.")),
        why_null("mean_age", "No mean age: it needs rates at all ages, and some births."),
    )


def with_reasons(years: pl.DataFrame, asfr: pl.DataFrame) -> pl.DataFrame:
    """Add `withheld`, `caution` and `reason`, each of which holds the one before."""
    why_withheld = pl.col("withheld")
    # One fault can withhold several counts, and is told once.
    faults = (
        pl.when(pl.all_horizontal(True, *(pl.col(name).ne_missing(pl.col(one)) for one in FAULTS[:position]))).then(
            name
        )
        for position, name in enumerate(FAULTS)
    )
    years = years.with_columns(withheld=sentences(*faults))
    unexplained = years.filter(pl.col("tfr").is_null(), why_withheld.is_null())
    gaps = why_no_tfr(asfr.join(unexplained, on=YEAR, how="semi", maintain_order="left"))
    cautions = (pl.when(name).then(pl.lit(text)) for name, text in _CAUTIONS.items())
    return (
        years.join(gaps, on=YEAR, how="left")
        .with_columns(caution=sentences(why_withheld, "No TFR: " + pl.col("gap"), *cautions))
        .with_columns(reason=sentences(pl.col("caution"), pl.when(why_withheld.is_null()).then(_not_loaded())))
    )
