"""Districts whose true rates are known: HFD's populations, scaled down, with Poisson births."""

import numpy as np
import polars as pl

REGIONS = {
    "north": "DNK FIN ISL NOR SWE",
    "west": "FRATNP GBRTENW GBR_NIR GBR_SCO NLD",
    "middle": "AUT CHE DEUTE DEUTW",
    "south": "ESP ITA PRT",
    "east": "BGR BLR CZE EST HRV HUN LTU POL RUS SVK SVN UKR",
}


def drawn_districts(asfr, women, draws, seed=1):
    """model.small_area_input with each cell's `truth`, and model.small_area_parent with the regions' true rates."""
    region = {code: name for name, codes in REGIONS.items() for code in codes.split()}
    cells = (
        asfr.filter(pl.col("year").is_between(1990, 2019), pl.col("age").is_between(15, 49), source="hfd")
        .filter(pl.col("country").is_in(list(region)))
        .select("country", "year", "age", "age_width", "exposure", truth="asfr")
        .with_columns(
            part_of=pl.col("country").replace_strict(region),
            exposure=women * pl.col("exposure") / pl.col("exposure").sum().over("country", "year"),
        )
    )
    parents = cells.group_by("part_of", "year", "age").agg(
        asfr=(pl.col("truth") * pl.col("exposure")).sum() / pl.col("exposure").sum()
    )
    cells = pl.concat(cells.with_columns(pl.col("country") + f"_{draw}") for draw in range(draws))
    births = np.random.default_rng(seed).poisson(cells["truth"] * cells["exposure"]).astype(float)
    return (
        cells.with_columns(births=births, is_subgroup=False),
        parents.with_columns(parent_source=pl.lit("own"), parent_country="part_of"),
    )
