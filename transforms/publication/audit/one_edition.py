"""What the tables of one edition give away."""

import numpy as np
import polars as pl

from fertility.transforms.ages import AGE
from fertility.transforms.publication.audit.conditions import (
    ALL,
    BIRTHS,
    Edition,
    counts_of,
    figure_terms,
    sum_terms,
    with_former_districts,
)
from fertility.transforms.publication.audit.search import searched, swaps
from fertility.transforms.publication.cells import CELL, ROW, Cells, is_small


def shown_small_counts(cells: Cells, summary: pl.DataFrame, by_age: pl.DataFrame, min_count: int) -> pl.DataFrame:
    """The cells that show a small count, or a figure that follows from a hidden count alone."""
    small_years, small_ages = (rows.filter(is_small(BIRTHS, min_count)) for rows in (cells.years, cells.ages))
    any_figure = pl.any_horizontal(pl.col(pl.Float64).exclude("women").is_not_null())
    has_rate = pl.any_horizontal(pl.col("^.*_per_1000$").is_not_null())
    found = (
        summary.join(small_years, on=ROW, how="semi").filter(any_figure),
        by_age.join(small_years, on=ROW, how="semi").filter(pl.col("asfr_per_1000") > 0),
        by_age.join(small_ages, on=CELL, how="semi").filter(any_figure),
        summary.join(cells.years.drop_nulls("births"), on=ROW, how="semi").filter(BIRTHS.is_null(), has_rate),
        by_age.join(cells.ages.drop_nulls("births"), on=CELL, how="semi").filter(BIRTHS.is_null(), has_rate),
    )
    return pl.concat(found, how="diagonal").select(CELL).unique().sort(CELL)


def telling_months(cells: Cells, summary: pl.DataFrame, monthly: pl.DataFrame, min_count: int) -> pl.DataFrame:
    """The months that are small or add up to a hidden total or TFR, and the sums that take in unpublished months."""
    is_hidden = pl.any_horizontal(
        pl.col(name).is_null() & pl.col(f"{name}_true").is_not_null() for name in ("births", "tfr")
    )
    years = summary.join(cells.years, on=ROW, suffix="_true").select(*ROW, is_hidden=is_hidden)
    has_sum = pl.any_horizontal(pl.col("births_12_months", "tfr_12_months").is_not_null())
    sums = monthly.filter(has_sum, pl.col("month") < 12)
    return pl.concat(
        [
            monthly.join(years, on=ROW, how="left")
            .filter(is_small(BIRTHS, min_count) | pl.col("is_hidden"))
            .select(ROW),
            sums.join(monthly.with_columns(pl.col("year") + 1), on=ROW, how="anti").select(ROW),
        ]
    )


def ranges(cells: Cells, summary: pl.DataFrame, by_age: pl.DataFrame, exact: pl.Expr | None = None) -> pl.DataFrame:
    """The `least` and `greatest` value of each hidden count that fit the tables. It is exposed if they are the same.

    For a count that is not chosen as `exact`, the search stops as soon as two values fit.
    """
    published = Edition(cells, summary, by_age)
    edition, holders = with_former_districts(published)
    counts = counts_of(edition)
    hidden = counts.filter("is_hidden")
    figures = figure_terms(edition, hidden)
    hidden = hidden.join(swaps(hidden, figures, edition.summary), on=CELL, how="left", maintain_order="left")
    chosen = pl.lit(False) if exact is None else exact
    hidden = hidden.with_columns(is_wanted=chosen | pl.col("country").is_in(holders.filter(chosen)["whole"].implode()))
    found = searched(
        hidden.with_columns(is_needed=True), lambda: pl.concat([sum_terms(counts), figures], how="diagonal")
    ).select(*CELL, "down", "up", "is_exact")
    of_shares = found.rename({"country": "whole"}).join(holders, on=["whole", "year"])
    of_shares = of_shares.with_columns(pl.col("down", "up") * pl.col("share").clip(1e-3)).select(found.columns)
    found = pl.concat([found, of_shares]).group_by(CELL).agg(pl.min("down"), pl.max("up"), pl.col("is_exact").all())
    rows = counts_of(published).filter("is_hidden").join(found, on=CELL, how="left", maintain_order="left")
    return rows.select(
        *ROW,
        pl.when(AGE != ALL).then(AGE),
        "births",
        least=(BIRTHS + pl.col("down").fill_null(0)).clip(0),
        greatest=(BIRTHS + pl.col("up").fill_null(0)).replace(np.inf, None),
        is_exact=pl.col("is_exact").fill_null(True),
    )
