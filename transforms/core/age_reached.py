"""From the age that a mother reaches in the year to her age at the birth, which is half a year lower on average."""

from collections.abc import Sequence

import polars as pl

from fertility.transforms.ages import AGE, WIDTH, has_next_age, ratio
from fertility.transforms.core.items import of_shape
from fertility.transforms.keys import IS_OFFICE, YEAR


def reached(rows: pl.DataFrame) -> pl.DataFrame:
    """An office's raw rows by age reached, to be chosen among as squares are. HFD gives its own squares."""
    return of_shape(rows, "age_reached").filter(IS_OFFICE).with_columns(shape=pl.lit("square"))


def completed(
    rows: pl.DataFrame, counts: Sequence[str] = (), rates: Sequence[str] = (), by: Sequence[str] = YEAR
) -> pl.DataFrame:
    """The rows by completed age. Half of each age's births came before the birthday, so totals and means are kept."""
    if rows.is_empty():
        return rows
    values = [*counts, *rates]
    is_first = pl.col("_is_first")
    rows = rows.sort(*by, "age", maintain_order=True).with_columns(_is_first=AGE.min().over(by) == AGE)
    # An open or a wide first group has room for the mothers who are a year younger. A single age needs a row below it.
    below = rows.filter(is_first, WIDTH == 1, ~pl.col("is_open").fill_null(False))
    below = below.with_columns(AGE - 1, pl.col(values) * 0)
    rows = (
        pl.concat([below, rows]).sort(*by, "age", maintain_order=True).with_columns(_is_first=AGE.min().over(by) == AGE)
    )

    def moved(name: str) -> pl.Expr:
        mass = pl.col(name) * WIDTH if name in rates else pl.col(name)
        younger = pl.when(is_first).then(0).otherwise(mass / WIDTH / 2)
        mass += pl.when(has_next_age(by)).then(younger.shift(-1)).otherwise(0) - younger
        return (mass / WIDTH if name in rates else mass).alias(name)

    return rows.with_columns(*map(moved, values), from_age_reached=True).drop("_is_first")


def exposure_by_completed_age(cohorts: pl.DataFrame) -> pl.DataFrame:
    """The women of the two cohorts that pass through each age, weighted so that the TFR stays that of the cohorts."""
    women, births = pl.col("exposure"), pl.col("births")
    rates = cohorts.drop_nulls("exposure").with_columns(
        asfr=pl.when(births == 0).then(0).otherwise(ratio(births, women))
    )
    oldest = pl.when(women.is_not_null()).then(AGE).max().over(YEAR)
    born = completed(cohorts.filter(oldest >= AGE), ["births"]).select(*YEAR, "age", "births")
    rows = completed(rates, rates=["asfr"]).drop("births").join(born, on=[*YEAR, "age"])
    return rows.with_columns(exposure=pl.coalesce(ratio(births, pl.col("asfr")), women))
