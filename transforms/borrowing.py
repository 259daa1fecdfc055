"""Whose population, sex ratio and life table a source uses when it has none of its own."""

import polars as pl

from fertility.schemas import frames
from fertility.schemas.ordering import distinct
from fertility.schemas.origins import ORIGINS
from fertility.transforms.keys import PLACE, YEAR

#: The source that lends to a row's source, or NULL.
LENDER = pl.coalesce(
    pl.when(pl.col("source") == name).then(frames.label(origin.borrows_from))
    for name, origin in ORIGINS.items()
    if origin.borrows_from
)


def parents(countries: pl.DataFrame) -> pl.DataFrame:
    """For each part in a user's own source, the HMD population that its `part_of` names, as `parent`."""
    hmd = countries.filter(pl.col("source") == "hmd")
    names = pl.concat(
        [
            hmd.select(part_of=pl.col("country").cast(pl.String), parent="country"),
            hmd.select(part_of="iso3", parent="country"),
        ]
    ).unique("part_of", keep="first")
    return countries.filter(~pl.col("source").is_in(list(ORIGINS))).join(names, on="part_of").select(*PLACE, "parent")


def life_table_links(years: pl.DataFrame, life_table: pl.DataFrame, countries: pl.DataFrame) -> pl.DataFrame:
    """The `life_table_source` and `life_table_country` of each of the `years` that has a life table to use."""
    years = distinct(years, *YEAR)
    candidates = pl.concat(
        [
            years.with_columns(life_table_source="source", life_table_country="country"),
            years.with_columns(life_table_source=LENDER, life_table_country="country"),
            years.join(parents(countries), on=PLACE).select(
                *YEAR, life_table_source=frames.label("hmd"), life_table_country="parent"
            ),
        ]
    )
    return candidates.join(
        distinct(life_table, *YEAR),
        left_on=["life_table_source", "life_table_country", "year"],
        right_on=YEAR,
        how="semi",
        maintain_order="left",
    ).unique(YEAR, keep="first")
