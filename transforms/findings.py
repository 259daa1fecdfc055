"""Turning the rows that a check objects to into findings few enough to read."""

import polars as pl

from fertility.schemas import frames, meta
from fertility.transforms.keys import PLACE


def found(
    rows: pl.DataFrame,
    kind: str,
    message: pl.Expr,
    time: str = "year",
    severity: str | pl.Expr = "warning",
    measure: str | None = None,
) -> pl.DataFrame:
    """One finding for each country among `rows`. The `message` is an aggregate of that country's rows."""
    if rows.is_empty():
        return frames.empty(meta.Finding)
    when = pl.col(time)
    grouped = rows.group_by(PLACE).agg(first_year=when.min(), last_year=when.max(), n=when.n_unique(), message=message)
    labelled = grouped.with_columns(
        kind=pl.lit(kind),
        severity=pl.lit(severity) if isinstance(severity, str) else severity,
        about=pl.lit("data"),
        measure=pl.lit(measure, pl.String),
    )
    return frames.typed(meta.Finding, labelled).sort(*PLACE)
