"""Naming the World Bank indicators without which women aged 15 to 49 cannot be counted."""

import polars as pl

from fertility.schemas import core, meta, raw
from fertility.transforms.ages import AGE
from fertility.transforms.declare import Frame, check
from fertility.transforms.findings import found
from fertility.transforms.keys import YEAR

_AGES = range(15, 50, 5)


@check
def missing_indicator(
    shares: Frame[raw.AgeShares], counts: Frame[raw.Population], population: Frame[core.Population]
) -> Frame[meta.Finding]:
    """Years with some of the World Bank's female age groups, but not enough for the GFR and the C-ratio."""
    is_group = pl.col("item").cat.starts_with("SP.POP.") & AGE.is_in(_AGES) & pl.col("women").is_not_null()
    kinds = ((shares, ".5Y"), (counts, ""))
    loaded = pl.concat([rows.filter(is_group).select(*YEAR, "age", suffix=pl.lit(end)) for rows, end in kinds])
    if loaded.is_empty():
        return loaded
    complete = population.filter(pl.any_horizontal(pl.col("women_15_49", "c_ratio").is_not_null()))
    # Of percents and counts, the kind that is nearer to complete is the one worth completing.
    years = (
        loaded.join(complete, on=YEAR, how="anti")
        .group_by(*YEAR, "suffix")
        .agg(AGE)
        .sort(AGE.list.len(), "suffix", descending=True)
        .unique(YEAR, keep="first")
    )
    absent = [
        pl.when(~AGE.list.contains(age)).then(pl.format(f"SP.POP.{age}{age + 4}.FE{{}}", "suffix")) for age in _AGES
    ]
    sex_share = pl.when(AGE.list.len() == len(_AGES)).then(pl.lit("SP.POP.TOTL.FE.ZS"))
    codes = years.select(*YEAR, code=pl.concat_list(*absent, sex_share)).explode("code").drop_nulls("code")
    listed = pl.col("code").unique().sort().str.join(", ")
    return found(codes, "missing_indicator", pl.format("The GFR and the C-ratio are unknown without {}.", listed))
