"""Keeping a provider's earlier revision in `raw`, since a place may go on using it until the later one is whole."""

from collections.abc import Sequence

import polars as pl

from fertility.schemas.origins import ORIGINS

_DATED = ("source", "item", "country", "vintage")


def kept_apart(tables: Sequence[pl.DataFrame]) -> list[pl.DataFrame]:
    """The rows of one raw table, in which all but a dataset's newest revision are an item such as `mxF of 2019`."""
    revising = [name for name, origin in ORIGINS.items() if origin.revises_all]
    held = pl.concat(rows.select(_DATED).filter(pl.col("source").is_in(revising)).unique() for rows in tables).unique()
    item, vintage = pl.col("item").cast(pl.String).str.replace(r" of \d{4}$", ""), pl.col("vintage")
    is_earlier = vintage.dt.year() < vintage.dt.year().max().over("source", item, "country")
    renamed = held.with_columns(
        name=pl.when(is_earlier)
        .then(pl.format("{} of {}", item, vintage.dt.year()))
        .otherwise(item)
        .cast(pl.Categorical)
    ).filter(pl.col("name") != pl.col("item"))
    if renamed.is_empty():
        return list(tables)
    return [
        rows.join(renamed, on=_DATED, how="left", maintain_order="left")
        .with_columns(item=pl.coalesce("name", "item"))
        .drop("name")
        for rows in tables
    ]
