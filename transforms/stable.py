"""The stable age structure, and the momentum of a pyramid (Preston, Heuveline and Guillot 2001, chapter 7)."""

import numpy as np
import polars as pl

from fertility.schemas import core, raw, reproduction
from fertility.transforms.ages import AGE, END, WIDTH, known_sum, ratio
from fertility.transforms.borrowing import POPULATION_LENDER
from fertility.transforms.by_age import blocks, for_years, rows_of
from fertility.transforms.choosing import published
from fertility.transforms.core.groups import sums, with_groups
from fertility.transforms.core.items import best_first, newest
from fertility.transforms.core.life_table import abridged
from fertility.transforms.core.releases import in_use
from fertility.transforms.declare import Frame, table
from fertility.transforms.keys import PLACE, YEAR
from fertility.transforms.matrices import Floats, columns, row_keys

#: core.pyramid ends here. Later births are too few to move momentum.
_AGES = 55
#: The stable population's open group.
_OLDEST_GROUP = 85
_IS_TOP, _LIVED = pl.col("is_open").fill_null(False) & (AGE > 0), pl.col("person_years")


def life_table_keys(rows: pl.DataFrame) -> pl.DataFrame:
    """The key of each row's linked life table."""
    keys = rows.select(source="life_table_source", country="life_table_country", year="year")
    return keys.cast(dict.fromkeys(PLACE, pl.Categorical))


def population_keys(years: pl.DataFrame, person_years: pl.DataFrame) -> pl.DataFrame:
    """The key in raw.population of each year's people. It has no source where the lender's territory is another."""
    rows = years.select(YEAR).join(
        person_years.select(*YEAR, "territory_gap"), on=YEAR, how="left", maintain_order="left"
    )
    source = pl.when(pl.col("territory_gap").is_null()).then(pl.coalesce(POPULATION_LENDER, "source"))
    return rows.select(source.alias("source"), "country", "year")


def _whole(rows: pl.DataFrame, value: str, *by: str) -> pl.DataFrame:
    """Of the blocks that run from birth to an open group, the best of each key, with the `total` of a value."""
    found = blocks(rows.select(*by, "item", "vintage"), *by, "item")
    last = rows.select("age", "age_width", "is_open")[found["first"] + found["size"] - 1]
    total, covered = (
        np.add.reduceat(rows[name].to_numpy(), found["first"].to_numpy()) for name in (value, "age_width")
    )
    is_whole = last.select(_IS_TOP & (pl.Series(covered) == END)).to_series()
    found = found.with_columns(columns(total=total)).filter(is_whole).drop_nulls("total")
    return best_first(found).unique(by, keep="first")


def _life_tables(tables: pl.DataFrame, keys: pl.DataFrame) -> pl.DataFrame:
    """raw.life_table, with person-years to its top in those of the `keys` that have only death rates."""
    if not tables["death_rate"].count():
        return tables
    rows, rate = tables.join(keys, on=YEAR, how="semi", maintain_order="left"), pl.col("death_rate")
    from_rates = rate.is_not_null().any().over(*YEAR, "item")
    remaining = pl.when(_IS_TOP).then(ratio(pl.col("survivors"), rate))
    built = abridged(newest(rows.filter(from_rates), "death_rate"))
    return pl.concat([rows.filter(~from_rates), built.with_columns(person_years=pl.coalesce(remaining, _LIVED))])


@table
def stable(
    summary: Frame[reproduction.Summary], tables: Frame[raw.LifeTable], releases: Frame[core.Release]
) -> Frame[reproduction.Stable]:
    """The stable and the stationary shares of every year with a whole life table."""
    years = summary.drop_nulls("intrinsic_growth")
    keys = life_table_keys(years)
    tables = _life_tables(in_use(tables, releases), keys)
    owner, numbers = rows_of(
        keys.join(_whole(tables, "person_years", *YEAR), on=YEAR, how="left", maintain_order="left")
    )
    rows = tables.select("age", "age_width", "is_open", "survivors", "person_years")[numbers]
    # The women of the open group are as far beyond its start as its life expectancy, if their death rate is constant.
    entrants = pl.coalesce("survivors", (_LIVED / WIDTH).shift())
    middle = AGE + pl.coalesce(pl.when(_IS_TOP).then(ratio(_LIVED, entrants)), WIDTH / 2)
    rows = rows.select(
        "age",
        "age_width",
        owner=owner,
        is_open=_IS_TOP,
        group=AGE.clip(upper_bound=_OLDEST_GROUP) // 5,
        share=_LIVED * (-years["intrinsic_growth"].gather(owner) * middle).exp(),
        share_stationary=_LIVED,
    )
    shares = ("share", "share_stationary")
    groups = rows.group_by("owner", "group", maintain_order=True).agg(
        AGE.first(), pl.col("is_open").any(), *(known_sum(pl.col(name)).alias(name) for name in ("age_width", *shares))
    )
    return groups.hstack(years.select(YEAR)[groups["owner"]]).with_columns(
        *(pl.col(name) / known_sum(pl.col(name)).over("owner") for name in shares),
        age_width=pl.when("is_open").then(5).otherwise(WIDTH),
    )


def _all_women(population: pl.DataFrame) -> pl.DataFrame:
    """The women of all ages, by the `timing` of core.pyramid."""
    counts = _whole(population, "women", *YEAR, "timing")
    timing = pl.col("timing").replace("old_territory", "start")
    return counts.select(*YEAR, timing, all_women="total").unique([*YEAR, "timing"], keep="first")


def _future_daughters(women: Floats, groups: Floats, lived: Floats, net_maternity: Floats) -> Floats:
    """The yearly births of girls in the stationary population that a pyramid would become at replacement fertility.

    The matrices have single ages. `groups` has the first age of the pyramid's group there, and `women` its size.
    """
    share = net_maternity / net_maternity.sum(1, keepdims=True)
    mean_age = (share * (np.arange(share.shape[1]) + 0.5)).sum(1)
    still_to_come = (np.cumsum(share[:, ::-1], axis=1)[:, ::-1] - share / 2)[:, :_AGES]
    # The number of girls born that a group's women are the survivors of.
    cell = (np.arange(len(women))[:, None] * (_AGES + 1) + np.nan_to_num(groups, nan=_AGES)).astype(np.intp)
    born = women / np.bincount(cell.ravel(), lived.ravel())[cell]
    # A pyramid or a life table may end at 50, or at the last age with births.
    is_spare = (still_to_come == 0) | (np.isnan(born) & (np.arange(_AGES) >= 50))
    return np.where(is_spare, 0, born * still_to_come).sum(1) / mean_age


def with_whole_sizes(
    years: pl.DataFrame,
    whole_tables: pl.DataFrame,
    pyramid: pl.DataFrame,
    population: pl.DataFrame,
    person_years: pl.DataFrame,
    totals: pl.DataFrame,
    members: pl.DataFrame,
) -> pl.DataFrame:
    """Add what core's tables of the younger ages lack: `life_expectancy`, and `all_women` at the pyramid's moment."""
    tables, people = life_table_keys(years), population_keys(years, person_years)
    lived = _whole(_life_tables(whole_tables, tables), "person_years", *YEAR).select(*YEAR, "total")
    given = published(totals, "female_life_expectancy", "women", "population", "female_share")
    timings = years.select(YEAR).join(
        row_keys(pyramid, YEAR).select(*YEAR, "timing"), on=YEAR, how="left", maintain_order="left"
    )["timing"]
    counted = people.with_columns(timings).join(
        _all_women(population), on=(*YEAR, "timing"), how="left", maintain_order="left"
    )
    # A total without ages is of the middle of the year.
    total = pl.when(pl.col("timing") == "average").then(
        pl.coalesce("women", pl.col("population") * pl.col("female_share"))
    )
    sizes = years.select(YEAR).with_columns(
        *counted.join(given, on=YEAR, how="left", maintain_order="left").select(pl.coalesce("all_women", total)),
        *tables.join(lived, on=YEAR, how="left", maintain_order="left")
        .join(given, on=YEAR, how="left", maintain_order="left")
        .select(life_expectancy=pl.coalesce("total", "female_life_expectancy")),
    )
    # A group's life table is the mean of its members', weighted by their women.
    women, expectancy = pl.col("all_women"), pl.col("life_expectancy")
    groups = sums(sizes.with_columns(expectancy * women), members, ["year"], "all_women", "life_expectancy")
    return years.join(
        with_groups(sizes, groups.with_columns(expectancy / women), members), on=YEAR, how="left", maintain_order="left"
    )


def with_momentum(
    years: pl.DataFrame, maternity: pl.DataFrame, life_table: pl.DataFrame, pyramid: pl.DataFrame
) -> pl.DataFrame:
    """Add `momentum` to years that have their `nrr`, their whole sizes and their life table's key."""
    known = years.drop_nulls(["nrr", "life_expectancy", "all_women"])
    women, groups = for_years(known, pyramid, _AGES, "women", "age")
    (net,) = for_years(known, maternity, _AGES + 5, "net_maternity")
    (lived,) = for_years(life_table_keys(known), life_table, _AGES, "person_years")
    with np.errstate(all="ignore"):
        born = _future_daughters(women, groups, lived, np.nan_to_num(net))
    final = pl.col("life_expectancy") * pl.Series(born, nan_to_null=True)
    return years.join(
        known.select(*YEAR, momentum=final / pl.col("all_women")), on=YEAR, how="left", maintain_order="left"
    )
