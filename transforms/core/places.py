"""The populations, and their providers' yearly figures."""

import polars as pl

from fertility.schemas import core, frames, raw
from fertility.transforms.core.groups import matched, sums, with_groups
from fertility.transforms.core.items import best_first
from fertility.transforms.core.limits import possible_totals
from fertility.transforms.core.releases import in_use
from fertility.transforms.declare import Frame, table
from fertility.transforms.keys import PLACE

#: The measures that can be added up over the members of a group.
_COUNTS = [name for name in raw.MEASURES if name.endswith(("births", "men", "population"))]
#: The World Bank and the UN list the Channel Islands as a country. They are Jersey and Guernsey, and would count twice.
_GROUPS_OF_COUNTRIES = ["CHI"]


def _described(places: pl.DataFrame) -> pl.DataFrame:
    kind = pl.col("kind")
    described = pl.col("name", "iso_code", "part_of", "region", "income_group").drop_nulls().first()
    # A reader takes a code that it does not know for an aggregate. The provider's own list knows better.
    is_listed = ((kind == "country") & pl.col("region").is_not_null()).any()
    merged = best_first(places).group_by(PLACE).agg(described, is_aggregate=(kind == "aggregate").any() & ~is_listed)
    return merged.with_columns(
        name=pl.coalesce("name", pl.col("country").cast(pl.String)),
        kind=pl.when(pl.col("is_aggregate") | pl.col("iso_code").is_in(_GROUPS_OF_COUNTRIES).fill_null(False))
        .then(pl.lit("aggregate"))
        .when(pl.col("part_of").is_not_null())
        .then(pl.lit("part"))
        .otherwise(pl.lit("country")),
    ).with_columns(iso3=pl.when(kind == "country").then("iso_code"))


def _members(countries: pl.DataFrame, groups: pl.DataFrame) -> pl.DataFrame:
    if groups.is_empty():
        return frames.empty(core.Membership)
    rows = matched(countries, groups).filter(pl.col("obstacle").is_null().all().over(PLACE))
    return rows.select(*PLACE, "member").unique()


@table
def country(places: Frame[raw.Places], groups: Frame[core.GroupMember]) -> Frame[core.Country]:
    """Each population as the newest item that says anything describes it, and the groups that they make."""
    countries = _described(places)
    formed = _members(countries, groups).select(PLACE).unique()
    named = formed.with_columns(name=pl.col("country").cast(pl.String), kind=pl.lit("aggregate"))
    return pl.concat([countries, named], how="diagonal")


@table
def membership(places: Frame[raw.Places], groups: Frame[core.GroupMember]) -> Frame[core.Membership]:
    """The members of each group, in the sources that have them all."""
    return groups if groups.is_empty() else _members(_described(places), groups)


@table
def subgroup(subgroups: Frame[raw.Subgroups]) -> Frame[core.Subgroup]:
    """Each subgroup as the newest item describes it."""
    return best_first(subgroups).unique(core.Subgroup.key, keep="first")


@table
def totals(
    totals: Frame[raw.Totals],
    releases: Frame[core.Release],
    members: Frame[core.Membership],
    countries: Frame[core.Country],
) -> Frame[core.Totals]:
    """Each figure from the newest item that has it, and the counts of groups."""
    rows = best_first(in_use(totals, releases).drop_nulls("value")).unique(core.Totals.key, keep="first")
    rows = possible_totals(rows, countries)
    counts = rows.filter(pl.col("measure").is_in(_COUNTS), birth_order=0)
    return with_groups(rows, sums(counts, members, ("year", "cohort", "measure"), "value"), members)
