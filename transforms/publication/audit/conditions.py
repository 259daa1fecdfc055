"""What a reader knows of the hidden counts, as linear conditions.

The reader is taken to know that every sum holds, that a hidden count is a whole number and no zero, and what one birth
in each age group adds to the TFR and the mean age. An unknown is the change of a hidden count from its true value.
"""

from dataclasses import dataclass

import numpy as np
import polars as pl

from fertility.schemas.publication import DECIMALS
from fertility.transforms.ages import AGE
from fertility.transforms.publication.cells import CELL, ROW, Cells
from fertility.transforms.publication.shares import undivided

#: Stands for the year's total among the age groups.
ALL = -1
BIRTHS = pl.col("births")


@dataclass(frozen=True)
class Edition:
    """The true figures, and what the two tables show of them."""

    cells: Cells
    summary: pl.DataFrame
    by_age: pl.DataFrame


def with_former_districts(edition: Edition) -> tuple[Edition, pl.DataFrame]:
    """What the tables show with each former district whole again, and the places that hold a share of one.

    Its count is known if any of these shows it. We take all its counts as known if one shows a figure of its own.
    """
    cells, holders = undivided(edition.cells)
    figures, whole = pl.col("tfr", "mean_age"), {"country": "whole"}
    summary = edition.summary.select(*ROW, "births", figures)
    years = summary.join(holders, on=ROW).with_columns(**whole)
    is_known = pl.any_horizontal(figures.is_not_null()) & ~pl.col("is_alike")
    years = years.group_by(ROW).agg(BIRTHS.max(), figures.filter("is_alike").max(), is_known=is_known.any())
    by_age = edition.by_age.select(*CELL, "births")
    ages = by_age.join(holders, on=ROW).with_columns(**whole).group_by(CELL).agg(BIRTHS.max())
    known = pl.when("is_known").then(BIRTHS.fill_null(0)).otherwise(BIRTHS).alias("births")
    ages = ages.join(years.select(*ROW, "is_known"), on=ROW).select(*CELL, known)
    summary = pl.concat([summary, years.select(*ROW, known, figures)]).join(cells.years.select(*ROW, "part_of"), on=ROW)
    return Edition(cells, summary, pl.concat([by_age, ages])), holders


def counts_of(edition: Edition) -> pl.DataFrame:
    """Every true count, with whether it `is_hidden`, the published parent of its place, and how far it can fall."""
    cells, summary, by_age = edition.cells, edition.summary, edition.by_age
    totals = cells.years.select(*ROW, "births", age=pl.lit(ALL, pl.Int32), weight=0.0, at=0.0)
    shown = pl.concat([by_age.select(*CELL, "births"), summary.select(*ROW, "births")], how="diagonal")
    return (
        pl.concat([cells.ages.select(totals.columns), totals], how="vertical_relaxed")
        .drop_nulls("births")
        .join(shown.select(*ROW, AGE.fill_null(ALL), is_hidden=BIRTHS.is_null()), on=CELL)
        .join(summary.select(*ROW, "part_of"), on=ROW)
        .with_columns(fall=(BIRTHS - 1).floor().clip(0), name="country")
        .sort("year", "country", "age")
    )


def sum_terms(counts: pl.DataFrame) -> pl.DataFrame:
    """The terms of each published sum. Births of unknown age or district are what its parts leave over."""
    over_ages = counts.filter(((AGE == ALL).any() & (pl.len() > 1)).over(ROW))
    of_parts = counts.join(counts.select("year", "age", part_of="country"), on=["part_of", "year", "age"], how="semi")
    wholes = counts.join(counts.select("year", country="part_of"), on=ROW, how="semi")
    terms = pl.concat(
        rows.select(*CELL, "births", "is_hidden", rule=rule.cast(pl.String), place=place, factor=factor)
        for rows, rule, place, factor in (
            (over_ages, pl.lit("ages"), "country", pl.when(AGE == ALL).then(1.0).otherwise(-1.0)),
            (of_parts, AGE, "part_of", pl.lit(-1.0)),
            (wholes, AGE, "country", pl.lit(1.0)),
        )
    )
    rest = (pl.col("factor") * BIRTHS).sum().over("rule", "place", "year")
    terms = terms.with_columns(low=-(rest - 1).floor().clip(0), high=pl.when(rest >= 0.5).then(np.inf).otherwise(0.0))
    return terms.filter("is_hidden").drop("births", "is_hidden")


def figure_terms(edition: Edition, hidden: pl.DataFrame) -> pl.DataFrame:
    """The terms of the conditions that a TFR or mean age rounds as it is shown, in units of its last digit."""
    cells, summary = edition.cells, edition.summary
    true = cells.years.select(*ROW, "leeway", true_tfr="tfr", true_mean_age="mean_age")
    summed = cells.ages.group_by(ROW).agg(summed=(BIRTHS * pl.col("weight")).sum())
    rows = hidden.join(summary.select(*ROW, "tfr", "mean_age"), on=ROW).join(true, on=ROW).join(summed, on=ROW)
    total = pl.when(pl.col("true_tfr") > 0).then("true_tfr").otherwise("summed")

    def terms(name: str, side: int) -> pl.DataFrame:
        digit, true = 10.0 ** -DECIMALS[name], pl.col(f"true_{name}")
        gap = (side * (pl.col(name) - true) + 0.4999 * digit).clip(0) + (0 if name == "tfr" else pl.col("leeway"))
        effect = pl.col("weight") * (1 if name == "tfr" else (pl.col("at") - true - side * gap) / total)
        found = rows.filter(pl.col(name).is_not_null(), AGE != ALL)
        rule = {"rule": pl.lit(f"{name} {side}"), "place": "country"}
        return found.select(*CELL, **rule, factor=(side * effect / digit).fill_nan(0), low=-np.inf, high=gap / digit)

    return pl.concat(terms(name, side) for name in ("tfr", "mean_age") for side in (1, -1))
