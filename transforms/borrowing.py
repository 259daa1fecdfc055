"""Whose population, sex ratio and life table a source uses when it has none of its own."""

import polars as pl

from fertility.schemas import frames
from fertility.schemas.origins import ORIGINS
from fertility.transforms.keys import IS_OFFICE, PLACE, YEAR


def _lender(*, of_population: bool) -> pl.Expr:
    return pl.coalesce(
        pl.when(pl.col("source") == name).then(frames.label(origin.borrows_from))
        for name, origin in ORIGINS.items()
        if origin.borrows_from and (origin.borrows_population or not of_population)
    )


#: The source that lends its life tables and sex ratios to a row's source, or NULL.
LENDER = _lender(of_population=False)
#: The source that lends its population too.
POPULATION_LENDER = _lender(of_population=True)
_LEND_TO_PARTS = [name for name, origin in ORIGINS.items() if origin.lends_to_parts]
_CODE = pl.col("country").cast(pl.String)
#: No hierarchy of places is deeper. The limit also ends a circle of places that are part of one another.
_DEEPEST = 8


def labels(countries: pl.DataFrame) -> pl.DataFrame:
    """The population that each `label` means in a source: the one with that code, or else with that ISO code."""
    both = [countries.select(*PLACE, label=name) for name in (_CODE, pl.col("iso3"))]
    return pl.concat(both).drop_nulls("label").unique(["source", "label"], keep="first")


def wholes(countries: pl.DataFrame) -> pl.DataFrame:
    """For each part, the `label` of every population that it lies in, the nearest first."""
    above = labels(countries).join(countries.select(*PLACE, "iso3", "part_of"), on=PLACE).drop("country")
    level = countries.select(*PLACE, label="part_of").drop_nulls()
    levels = [level]
    for _ in range(_DEEPEST):
        if (known := level.join(above, on=["source", "label"])).is_empty():
            break
        level = known.select(*PLACE, label="part_of").drop_nulls()
        levels += [known.select(*PLACE, label="iso3").drop_nulls(), level]
    return pl.concat(levels)


def lenders(countries: pl.DataFrame) -> pl.DataFrame:
    """The `lender_source` and `lender_country` of each population that has one, and whether that `is_parent`."""
    offered = labels(countries).rename({"source": "lender_source", "country": "lender_country"})
    twins = countries.select(*PLACE, lender_source=LENDER, label=pl.coalesce("iso3", _CODE), is_parent=False)
    links = twins.join(offered, on=["lender_source", "label"])
    if (of_offices := countries.filter(IS_OFFICE))["part_of"].count():
        to_parts = offered.filter(pl.col("lender_source").is_in(_LEND_TO_PARTS))
        parts = wholes(of_offices).join(to_parts, on="label", maintain_order="left")
        links = pl.concat([parts.with_columns(is_parent=True), links], how="diagonal")
    return links.drop("label").unique(PLACE, keep="first")


def life_table_links(years: pl.DataFrame, life_table: pl.DataFrame, countries: pl.DataFrame) -> pl.DataFrame:
    """The `life_table_source` and `life_table_country` of each of the `years` that has a life table to use."""
    years = years.select(YEAR).unique(maintain_order=True)
    same_code = years.with_columns(life_table_source="source", life_table_country="country")
    linked = years.join(lenders(countries), on=PLACE).select(
        *YEAR, life_table_source="lender_source", life_table_country="lender_country"
    )
    candidates = pl.concat([same_code, linked, same_code.with_columns(life_table_source=LENDER)])
    return candidates.join(
        life_table.select(YEAR).unique(maintain_order=True),
        left_on=["life_table_source", "life_table_country", "year"],
        right_on=YEAR,
        how="semi",
        maintain_order="left",
    ).unique(YEAR, keep="first")
