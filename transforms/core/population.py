"""Person-years and pyramids."""

import polars as pl

from fertility.schemas import core, raw
from fertility.schemas.frames import label
from fertility.transforms.ages import AGE, END, count_between, known_sum, ratio
from fertility.transforms.borrowing import POPULATION_LENDER
from fertility.transforms.choosing import published, side_by_side
from fertility.transforms.core.groups import sums, sums_by_age, with_groups
from fertility.transforms.core.items import best_first
from fertility.transforms.core.releases import in_use
from fertility.transforms.declare import Frame, table
from fertility.transforms.keys import PLACE, YEAR, YEAR_WIDTH, is_among, neighbour

_OLDEST = 149
_SEXES = ("women", "men", "population")
_TIMING = pl.col("timing")
#: Beyond this gap between HMD's and HFD's women, the two describe different territories.
_SAME_TERRITORY = 0.05
#: No migration adds this share to the women of a country in a year.
_NEW_PROVINCE = 0.25

_GROUPS = {
    "population": count_between(pl.col("population"), 0, _OLDEST),
    "women_15_49": count_between(pl.col("women"), 15, 49),
    "women_15_44": count_between(pl.col("women"), 15, 44),
    "men_15_54": count_between(pl.col("men"), 15, 54),
    "children_0_4": count_between(pl.col("population"), 0, 4),
}


def _bands(population: pl.DataFrame) -> pl.DataFrame:
    """People in five-year bands up to 55 and one above, with open groups stretched to their true ends."""
    is_open = pl.col("is_open").fill_null(False)
    is_under = pl.lit(False)
    if population.select((is_open & (AGE < 50)).any()).item():
        is_under = is_open & (AGE.max().over(*YEAR, "timing", "item") > AGE)
    first = pl.when(is_under).then(0).otherwise(AGE)
    end = pl.when(is_open & ~is_under).then(_OLDEST + 1).otherwise(END)
    block = (*YEAR, "timing", "item")
    band = AGE.clip(upper_bound=55) // 5
    rows = population.select(*block, "vintage", *_SEXES, age=first, end=end, age_width=end - first, band=band)
    added = (known_sum(pl.col(name)).alias(name) for name in _SEXES)
    bands = (
        rows.group_by(*block, "band", maintain_order=True)
        .agg(pl.col("vintage").first(), AGE.min(), pl.col("end").max(), pl.col("age_width").sum(), *added)
        .filter(pl.col("end") == END)
    )
    groups = (*YEAR, "timing", "age", "age_width")
    if bands["item"].n_unique() > 1:
        bands = best_first(bands).group_by(groups).agg(pl.col(_SEXES).drop_nulls().first())
    return _with_both_sexes(bands.select(*groups, *_SEXES)).sort(*groups, maintain_order=True)


def _with_both_sexes(rows: pl.DataFrame) -> pl.DataFrame:
    return rows.with_columns(population=pl.coalesce("population", pl.col("women") + pl.col("men")))


def _age_shares(shares: pl.DataFrame) -> pl.DataFrame:
    rows = shares.filter(pl.any_horizontal(pl.col("women", "men").is_not_null()))
    groups = (*YEAR, "age", "age_width")
    return best_first(rows).group_by(groups).agg(pl.col("women", "men").drop_nulls().first()).sort(groups)


def _from_shares(shares: pl.DataFrame, totals: pl.DataFrame) -> pl.DataFrame:
    """People by age, from each age group's share of its sex."""
    everyone, female = pl.col("population"), pl.col("female_share")
    sexes = published(totals, "population", "female_share", "women", "men").select(
        *YEAR,
        all_women=pl.coalesce(everyone * female, "women", everyone - pl.col("men")),
        all_men=pl.coalesce(everyone * (1 - female), "men", everyone - pl.col("women")),
    )
    return _with_both_sexes(
        _age_shares(shares)
        .join(sexes, on=YEAR, maintain_order="left")
        .select(
            *YEAR,
            "age",
            "age_width",
            women=pl.col("women") * pl.col("all_women"),
            men=pl.col("men") * pl.col("all_men"),
            population=pl.lit(None, pl.Float64),
        )
    )


def _borrowed_years(*schedules: pl.DataFrame) -> pl.DataFrame:
    """The years of the sources that borrow their population, with the `lender`."""
    years = pl.concat([rows.select(YEAR).unique(maintain_order=True) for rows in schedules]).drop_nulls().unique()
    return years.with_columns(lender=POPULATION_LENDER).drop_nulls("lender")


def _person_years(population: pl.DataFrame, shares: pl.DataFrame, totals: pl.DataFrame) -> pl.DataFrame:
    stocks = _bands(population.filter(_TIMING != "average")).group_by(*YEAR, "timing").agg(**_GROUPS)
    # In a year of territorial change HMD gives two populations: "1959-" ends 1958 and "1959+" starts 1959.
    starts = stocks.filter(_TIMING.is_in(["start", "new_territory"])).unique(YEAR)
    ends = stocks.filter(_TIMING.is_in(["start", "old_territory"])).with_columns(pl.col("year") - YEAR_WIDTH)
    means = starts.join(ends.unique(YEAR), on=YEAR, suffix="_end").select(
        *YEAR, *((pl.col(name) + pl.col(f"{name}_end")) / 2 for name in _GROUPS)
    )
    averages = population.filter(_TIMING == "average")
    averages = averages.join(means.drop_nulls("women_15_49"), on=YEAR, how="anti")
    candidates = {
        "population": means,
        "exposure": _bands(averages).group_by(YEAR).agg(**_GROUPS),
        "shares": _from_shares(shares, totals).group_by(YEAR).agg(**_GROUPS),
    }
    rows = pl.concat([rows.with_columns(person_years_basis=pl.lit(name)) for name, rows in candidates.items()])
    by_age = (
        rows.filter(pl.any_horizontal(pl.col(*_GROUPS).is_not_null()))
        .sort(pl.col("women_15_49").is_null(), maintain_order=True)
        .unique(YEAR, keep="first")
    )
    given = published(totals, "population", "female_share").select(*YEAR, "female_share", given="population")
    share_15_49 = _age_shares(shares).group_by(YEAR).agg(share_15_49=_GROUPS["women_15_49"])
    return (
        side_by_side(by_age, given, share_15_49, on=YEAR)
        .with_columns(population=pl.coalesce("given", "population"))
        .with_columns(
            c_ratio=pl.coalesce(
                ratio(pl.col("women_15_49"), pl.col("population")), pl.col("share_15_49") * pl.col("female_share")
            ),
            person_years_basis=pl.coalesce(
                "person_years_basis", pl.when(pl.col("given").is_not_null()).then(pl.lit("exposure"))
            ),
        )
        .filter(pl.any_horizontal(pl.col(*_GROUPS, "c_ratio").is_not_null()))
        .select(*YEAR, *_GROUPS, "c_ratio", "person_years_basis")
    )


def _gap_to_later_territory(exposed: pl.DataFrame) -> pl.DataFrame:
    """Add `later_gap` to the years before a leap of the women that only a new province can explain."""
    women = pl.col("exposed_15_49")
    growth = ratio(neighbour(women, 1), women) - 1
    leaps = exposed.with_columns(later_gap=pl.when(growth > _NEW_PROVINCE).then(growth))
    return leaps.with_columns(pl.col("later_gap").backward_fill().over(PLACE, order_by="year"))


@table
def population(
    population: Frame[raw.Population],
    shares: Frame[raw.AgeShares],
    totals: Frame[core.Totals],
    births: Frame[core.Births],
    exposure: Frame[core.Exposure],
    rates: Frame[core.Rates],
    releases: Frame[core.Release],
    members: Frame[core.Membership],
) -> Frame[core.Population]:
    """Each source's own person-years; for HFD those of HMD, unless they cover another territory."""
    own = _person_years(in_use(population, releases), in_use(shares, releases), totals)
    own = own.with_columns(territory_changed=is_among(own, population.filter(timing="new_territory"), YEAR))
    exposed = exposure.group_by(YEAR).agg(
        exposed_15_49=count_between(pl.col("exposure"), 15, 49), exposed_15_44=count_between(pl.col("exposure"), 15, 44)
    )
    whole, covered = pl.col("women_15_49"), pl.col("exposed_15_49")
    gap = pl.coalesce((ratio(whole, covered) - 1).abs(), "later_gap")
    borrowed = (
        _borrowed_years(totals, births, exposure, rates)
        .join(own.rename({"source": "lender"}), on=["lender", "country", "year"], how="left")
        .join(_gap_to_later_territory(exposed), on=YEAR, how="left")
        .with_columns(territory_gap=pl.when(gap > _SAME_TERRITORY).then(gap), coverage=ratio(covered, whole))
    )
    usable = pl.col("women_15_49").is_not_null() & pl.col("territory_gap").is_null()
    fallback = borrowed.filter(~usable, pl.col("exposed_15_49").is_not_null()).select(
        *YEAR,
        "territory_gap",
        women_15_49="exposed_15_49",
        women_15_44="exposed_15_44",
        person_years_basis=pl.lit("hfd_exposure"),
    )
    rows = pl.concat([own, borrowed.filter(usable), fallback], how="diagonal")
    if members.is_empty():
        return rows
    groups = sums(rows, members, ["year"], *_GROUPS).with_columns(
        c_ratio=ratio(pl.col("women_15_49"), pl.col("population"))
    )
    return with_groups(rows, groups.filter(pl.any_horizontal(pl.col(*_GROUPS).is_not_null())), members)


@table
def pyramid(
    population: Frame[raw.Population],
    shares: Frame[raw.AgeShares],
    totals: Frame[core.Totals],
    births: Frame[core.Births],
    rates: Frame[core.Rates],
    releases: Frame[core.Release],
    members: Frame[core.Membership],
) -> Frame[core.Pyramid]:
    """The people at the start of each year, or else at its middle."""
    population, shares = in_use(population, releases), in_use(shares, releases)
    # The children of a pyramid were born before it, on the old territory.
    counted = population.filter(AGE < 55, _TIMING.is_in(["start", "old_territory"]))
    own = _bands(counted.with_columns(timing=label("start")))
    averaged = population.filter(_TIMING == "average")
    own = pl.concat([own, _bands(averaged.filter(AGE < 55).join(own, on=YEAR, how="anti"))])
    # Where the sexes are grouped differently, the women's groups are the ones that the models need.
    own = own.filter(pl.col("women").is_not_null() | pl.col("population").is_not_null())
    own = own.sort(pl.col("women").is_null(), maintain_order=True).unique([*YEAR, "age"], keep="first")
    from_shares = _from_shares(shares, totals).with_columns(timing=label("average")).join(own, on=YEAR, how="anti")
    own = pl.concat([own, from_shares], how="diagonal").filter(END <= 55).with_columns(is_open=False)
    years = _borrowed_years(totals, births, rates)
    years = pl.concat([years, years.with_columns(pl.col("year") + 1)]).unique()
    borrowed = years.join(own.rename({"source": "lender"}), on=["lender", "country", "year"])
    rows = pl.concat([own, borrowed.drop("lender")], how="diagonal")
    return with_groups(rows, sums_by_age(rows, members, ("year", "timing"), "women", "population"), members)
