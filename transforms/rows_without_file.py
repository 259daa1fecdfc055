"""Telling of the rows that only an earlier version of a file had, for as long as the warehouse keeps them."""

import polars as pl

from fertility.schemas import frames, meta
from fertility.transforms.declare import Frame, check

#: More places than this are counted rather than named.
_MOST_NAMED = 5


@check(scope="warehouse")
def rows_without_file(datasets: Frame[meta.Dataset], files: Frame[meta.File]) -> Frame[meta.Finding]:
    """One warning for each file and source."""
    outdated = files.filter(pl.col("next_version").is_not_null()).select("file_id", file="path")
    kept = datasets.join(outdated, on="file_id").filter(pl.col("first_year").is_not_null())
    places = pl.col("country").cast(pl.String).unique().sort()
    grouped = kept.group_by("source", "file").agg(pl.min("first_year"), pl.max("last_year"), places=places)
    count, names = pl.col("places").list.len(), pl.col("places").list.join(", ")
    where = pl.when(count <= _MOST_NAMED).then(names).otherwise(pl.format("{} populations", count))
    message = pl.format(
        "For {}, figures are kept from its earlier version, and no file holds them any more. "
        "To drop them, `fertility forget` the place and name this file again.",
        where,
    )
    findings = grouped.with_columns(
        kind=pl.lit("years_kept"),
        severity=pl.lit("warning"),
        about=pl.lit("warehouse"),
        country=pl.when(count == 1).then(names),
        n=count,
        message=message,
    )
    return frames.typed(meta.Finding, findings).sort("file", "source")
