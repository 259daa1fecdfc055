"""Female life tables in single ages, from a provider's table or from death rates."""

import polars as pl

from fertility.schemas import core, raw
from fertility.transforms.ages import AGE, END, WIDTH, has_next_age, ratio, single_ages
from fertility.transforms.borrowing import life_table_links
from fertility.transforms.core.groups import sums
from fertility.transforms.core.items import newest
from fertility.transforms.core.releases import in_use
from fertility.transforms.declare import Frame, table
from fertility.transforms.keys import YEAR

_END_AGE = 60
_SURVIVORS = pl.col("survivors")


def abridged(rates: pl.DataFrame) -> pl.DataFrame:
    """`survivors` and `person_years` from `death_rate`, unknown from the first missing age on."""
    m, infant = pl.col("death_rate"), pl.col("infant_rate")
    # Coale and Demeny's years lived by the girls who die at age 0 and at ages 1 to 4.
    lived = (
        pl.when(END == 1)
        .then(pl.when(infant >= 0.107).then(0.35).otherwise(0.053 + 2.8 * infant))
        .when((AGE == 1) & (END == 5))
        .then(pl.when(infant >= 0.107).then(1.361).otherwise(1.522 - 1.518 * infant))
        .otherwise(WIDTH / 2)
    )
    dying = pl.col("dying")
    unbroken = ((WIDTH * m.is_not_null()).cum_sum() == END).over(YEAR)
    return (
        rates.sort(*YEAR, "age", maintain_order=True)
        .with_columns(infant_rate=m.first().over(YEAR))
        .with_columns(lived=lived, dying=(WIDTH * m / (1 + (WIDTH - lived) * m)).clip(upper_bound=1))
        .with_columns(survivors=pl.when(unbroken).then((1 - dying).cum_prod().shift(fill_value=1).over(YEAR)))
        .with_columns(person_years=_SURVIVORS * (WIDTH - (WIDTH - pl.col("lived")) * dying))
        .select(rates.columns)
    )


def _split(groups: pl.DataFrame) -> pl.DataFrame:
    """Single ages. Survivors fall in a straight line inside a group, and the group keeps its person-years."""
    deaths = pl.when(has_next_age(YEAR)).then(_SURVIVORS - _SURVIVORS.shift(-1))
    groups = groups.sort(*YEAR, "age", maintain_order=True).with_columns(deaths=deaths)
    into = pl.col("single_age") - AGE

    def alive(years: pl.Expr) -> pl.Expr:
        return _SURVIVORS - pl.col("deaths") * years / WIDTH

    shape = ratio(alive(into + 0.5), alive(WIDTH / 2)).fill_null(1)
    return single_ages(groups).select(
        *YEAR,
        age="single_age",
        survivors=pl.when(into == 0).then(_SURVIVORS).otherwise(alive(into)),
        person_years=pl.col("person_years") / WIDTH * shape,
        graduated=WIDTH > 1,
    )


def _of_groups(tables: pl.DataFrame, members: pl.DataFrame, people: pl.DataFrame, places: pl.DataFrame) -> pl.DataFrame:
    """The mean of the life tables that a group's members use, weighted by their women."""
    women = people.select(*YEAR, women=pl.coalesce("women_15_49", "women_15_44"))
    women = women.filter(pl.col("country").cast(pl.String).is_in(members["member"].implode()))
    link = ["life_table_source", "life_table_country", "year"]
    used = life_table_links(women, tables, places).join(women, on=YEAR).join(tables, left_on=link, right_on=YEAR)
    values = pl.col("survivors", "person_years")
    weighted = used.with_columns(values * pl.col("women"))
    summed = sums(weighted, members, ("year", "age"), "survivors", "person_years", "women")
    return summed.with_columns(values / pl.col("women")).select(tables.columns)


@table
def life_table(
    tables: Frame[raw.LifeTable],
    releases: Frame[core.Release],
    members: Frame[core.Membership],
    population: Frame[core.Population],
    countries: Frame[core.Country],
) -> Frame[core.LifeTable]:
    """The newest life table of each year."""
    rows = in_use(tables.filter(AGE <= _END_AGE), releases)
    from_rates = pl.col("death_rate").is_not_null().any().over(*YEAR, "item")
    if rows["death_rate"].is_not_null().any():
        rows = pl.concat([rows.filter(~from_rates), abridged(newest(rows.filter(from_rates), "death_rate"))])
    rows = newest(rows, "person_years")
    singles = _split(rows) if (rows["age_width"] > 1).any() else rows.with_columns(graduated=False)
    own = singles.filter(AGE < _END_AGE).select(*core.LifeTable.columns)
    return own if members.is_empty() else pl.concat([own, _of_groups(own, members, population, countries)])
