"""Years whose births by age and whose total cannot both be right, and give no figure since either may be wrong."""

import polars as pl

from fertility.transforms.ages import WIDTH, total
from fertility.transforms.keys import YEAR
from fertility.transforms.poisson import FEW_BIRTHS

#: Late registration and unknown ages part the two by far less than this factor.
FACTOR = 1.5
_FLAG = "contradicts_total"


def flagged(births: pl.DataFrame, totals: pl.DataFrame) -> pl.DataFrame:
    """Add `contradicts_total`. Some ages alone can only be too many, and rounding can part a handful of births."""
    counted, by_age, given = pl.col("births"), pl.col("by_age"), pl.col("value")
    years = (
        births.group_by(YEAR)
        .agg(by_age=counted.sum(), is_whole=total(counted / WIDTH).is_not_null())
        .join(totals.filter(measure="births", birth_order=0), on=YEAR)
        .filter(
            (by_age > FACTOR * given) | (pl.col("is_whole") & (given > FACTOR * by_age)),
            (by_age - given).abs() >= FEW_BIRTHS,
        )
    )
    return _marked(births, years)


def _marked(rows: pl.DataFrame, years: pl.DataFrame) -> pl.DataFrame:
    if years.is_empty():
        return rows.with_columns(pl.lit(False).alias(_FLAG))
    marks = years.select(*YEAR, pl.lit(True).alias(_FLAG)).unique()
    return rows.join(marks, on=YEAR, how="left", maintain_order="left").with_columns(pl.col(_FLAG).fill_null(False))


def withheld(rows: pl.DataFrame, births: pl.DataFrame, *counts: str) -> pl.DataFrame:
    """The rows with their `counts` unknown in the years that `births` flags."""
    years = births.filter(_FLAG)
    if years.is_empty():
        return rows
    known = (pl.when(~pl.col(_FLAG)).then(name).alias(name) for name in counts)
    return _marked(rows.drop(_FLAG, strict=False), years).with_columns(known).select(rows.columns)
