"""Period rates by age, and the summary of each year."""

import polars as pl

from fertility.schemas import core, period, raw
from fertility.schemas.registers import Geography
from fertility.transforms import poisson, vintages
from fertility.transforms.ages import (
    AGE,
    END,
    MAIN_AGES,
    WIDTH,
    count_between,
    known_sum,
    mean_age,
    median_age,
    per_schedule,
    ratio,
    sd_age,
    single_ages,
    total,
    where_known,
)
from fertility.transforms.borrowing import POPULATION_LENDER
from fertility.transforms.choosing import basis, published, side_by_side
from fertility.transforms.core.groups import of_members, sums
from fertility.transforms.core.limits import impossible_counts, impossible_schedules
from fertility.transforms.core.namesakes import of_two_places
from fertility.transforms.declare import Frame, table
from fertility.transforms.keys import IS_ESTIMATE, YEAR, is_among, with_kind
from fertility.transforms.monthly import whole_years
from fertility.transforms.period_reasons import with_reasons
from fertility.transforms.rates import COUNTED, IS_COUNTED, schedules
from fertility.transforms.registers.inherited_faults import villages, with_their_parents
from fertility.transforms.withholding import (
    cut_short,
    faults_of,
    marked,
    with_ages_cut,
    with_their_groups,
    withheld,
    withheld_with_reason,
)

_GROUP = ("age", "age_width")
_BIRTHS, _ASFR, _WOMEN = pl.col("births"), pl.col("asfr"), pl.col("exposure")
_OF_SCHEDULE = ("tfr", "tfr_40", "mean_age", "sd_age")
#: A published crude rate rests on its provider's population, so nothing follows from it and a borrowed one.
_OWN_POPULATION = POPULATION_LENDER.is_null()

#: The WHO world standard population: percent of both sexes in the five-year groups from age 10.
_WHO_STANDARD = dict(zip(range(10, 60, 5), (8.60, 8.47, 8.22, 7.93, 7.61, 7.15, 6.59, 6.04, 5.37, 4.55), strict=True))


@table
def asfr(
    births: Frame[core.Births],
    exposure: Frame[core.Exposure],
    rates: Frame[core.Rates],
    members: Frame[core.Membership],
    countries: Frame[core.Country],
    places: Frame[raw.Places],
    geography: Frame[Geography],
    marks: Frame[raw.Marks],
) -> Frame[period.Asfr]:
    """Births per woman-year at each age."""
    rows = schedules(births, exposure, rates, members, marks, YEAR)
    is_published = pl.col("basis").is_in(["rates", "published"]).fill_null(False)
    if rows.select(is_published.any()).item():
        rows = rows.drop("exposure").join(exposure.select(*YEAR, *_GROUP, "exposure"), on=[*YEAR, *_GROUP], how="left")
    of_births, of_rates = (is_among(rows, given.filter("from_age_reached"), YEAR) for given in (births, rates))
    years = impossible_schedules(rows, countries)
    impossible = faults_of(of_two_places(births, exposure, places), years)
    impossible = with_their_groups(with_their_parents(impossible, geography, villages(years, _BIRTHS, _WOMEN)), members)
    without_births = faults_of(births).join(rows.drop_nulls("basis"), on=YEAR, how="anti")
    rows = withheld(rows, impossible, "births", "exposure")
    rows = withheld_with_reason(rows, faults_of(without_births, impossible), "asfr", "cumulative", "basis")
    cut_births, cut_rates = (is_among(rows, cut_short(given, marks, members), YEAR) for given in (births, rates))
    is_cut = rows.select(pl.when(is_published).then(cut_rates).otherwise(cut_births)).to_series()
    counted = pl.when(IS_COUNTED).then(_BIRTHS)
    return with_ages_cut(rows, is_cut).with_columns(
        **poisson.errors("asfr", counted, _WOMEN),
        few_births=counted < poisson.FEW_BIRTHS,
        from_age_reached=pl.when(is_published).then(of_rates).otherwise(of_births),
    )


def _standard_women(groups: pl.DataFrame) -> pl.DataFrame:
    """The WHO standard's women in each distinct age group, as a share of its whole population."""
    percent = (pl.col("single_age") // 5 * 5).replace_strict(_WHO_STANDARD, default=0.0, return_dtype=pl.Float64)
    singles = single_ages(groups.select(_GROUP).unique()).with_columns(standard=percent / 100 / 2 / 5)
    return singles.group_by(_GROUP).agg(pl.col("standard").sum())


def _of_rates(asfr: pl.DataFrame) -> pl.DataFrame:
    rows = asfr.filter(pl.col("basis").is_not_null())
    rows = rows.join(_standard_women(rows), on=_GROUP, maintain_order="left")
    # One birth adds width / exposure to the TFR.
    weight = pl.when(IS_COUNTED).then(ratio(WIDTH, _WOMEN))
    variance = pl.when(IS_COUNTED & (_BIRTHS == 0)).then(0).otherwise((pl.col("asfr_se") * WIDTH) ** 2)
    years = per_schedule(
        rows.with_columns(variance=variance, weight=weight, below_40=_ASFR * (40 - AGE).clip(0, WIDTH)),
        YEAR,
        pl.col("nobody_at_risk", "from_age_reached", "ages_cut").any(),
        rates_basis=pl.col("basis").first(),
        lacks_girls=(AGE.min() >= 15) & (WIDTH.max() == 1),
        tfr=total(_ASFR),
        variance=known_sum(pl.col("variance")),
        heaviest=pl.col("weight").max(),
        tfr_40=pl.when((END == 40).any()).then(pl.col("below_40").sum()),
        mean_age=mean_age(_ASFR),
        mean_age_se=poisson.mean_age_se(_ASFR, _BIRTHS),
        sd_age=sd_age(_ASFR),
        median_age=median_age(_ASFR),
        ascbr=(_ASFR * pl.col("standard")).sum(),
        teenage_births=count_between(_BIRTHS, 15, 19),
        teenage_women=count_between(_WOMEN, 15, 19),
        teenage_rate=count_between(_ASFR * WIDTH, 15, 19) / 5,
    )
    years = years.with_columns(tfr=pl.when(~pl.col("ages_cut")).then("tfr")).with_columns(
        where_known("tfr", "variance", "tfr_40", "mean_age", "mean_age_se", "sd_age", "median_age", "ascbr")
    )
    sd = pl.col("sd_age")
    return years.with_columns(
        **poisson.errors_of_sum("tfr", pl.col("tfr"), pl.col("variance"), pl.col("heaviest")),
        # Halving each age reached between two completed ages has added a quarter to the variance.
        sd_age=pl.when("from_age_reached").then((sd**2 - 0.25).clip(0).sqrt()).otherwise(sd),
    )


def _of_births(births: pl.DataFrame, cut: pl.DataFrame) -> pl.DataFrame:
    per_year = _BIRTHS / WIDTH
    # An open group holds all ages beyond it, so "under 20" to "40 and over" is as whole as 15 to 44.
    is_open = pl.col("is_open").fill_null(False)
    both_ends_open = is_open.first() & is_open.last() & (WIDTH.sum() == END.max() - AGE.min()) & (pl.len() > 1)
    years = per_schedule(
        births,
        YEAR,
        by_age=pl.when(total(per_year).is_not_null() | (both_ends_open & (_BIRTHS.null_count() == 0))).then(
            _BIRTHS.sum()
        ),
        births_15_49=pl.when(~(is_open & MAIN_AGES).any()).then(count_between(_BIRTHS, 15, 49)),
        has_other_ages=(~MAIN_AGES).any(),
        all_ages=pl.col("all_ages").first(),
        ages_fault=pl.col("reason").first(),
        births_15_19=count_between(_BIRTHS, 15, 19),
        mean_age_mothers=mean_age(per_year),
        median_age_mothers=median_age(per_year),
    )
    return withheld(years, cut, "by_age").with_columns(where_known("by_age", "mean_age_mothers", "median_age_mothers"))


def _given(totals: pl.DataFrame, months: pl.DataFrame) -> pl.DataFrame:
    """The provider's yearly figures, as `given_…`."""
    kinds = (("female_births", "male_births"), ("marital_births", "nonmarital_births"))
    measures = ("births", *kinds[0], *kinds[1], "cbr", "asfr_15_19", *_OF_SCHEDULE)
    both_kinds = (pl.col(f"given_{one}") + pl.col(f"given_{other}") for one, other in kinds)
    return side_by_side(published(totals, *measures, prefix="given_"), whole_years(months), on=YEAR).with_columns(
        given_births=pl.coalesce("given_births", *both_kinds),
        given_tfr=pl.coalesce("given_tfr", "tfr_by_month"),
    )


def _with_births(years: pl.DataFrame, members: pl.DataFrame) -> pl.DataFrame:
    """Add `births` and `births_basis`. A group whose members' births have different bases gets their sum."""
    implied = pl.when(_OWN_POPULATION).then(pl.col("given_cbr") * pl.col("population"))
    given = pl.coalesce("given_births", "all_ages")
    ways = {"total": given, "ages": pl.col("by_age"), "months": pl.col("by_month"), "cbr": implied}
    years = years.with_columns(births=pl.coalesce(ways.values()), births_basis=basis(**ways))
    if members.is_empty():
        return years
    born = years.select(*YEAR, "births", is_implied=pl.col("births_basis") == "cbr")
    summed = sums(born, members, ["year"], "births").drop_nulls("births").rename({"births": "summed"})
    of_sum = basis(cbr=pl.when("is_implied").then("summed"), total=pl.col("summed"))
    return side_by_side(years, summed, on=YEAR).with_columns(
        births=pl.coalesce("births", "summed"), births_basis=pl.coalesce("births_basis", of_sum)
    )


def _with_general_rates(years: pl.DataFrame) -> pl.DataFrame:
    counted = pl.when(pl.col("births_basis") != "cbr").then(_BIRTHS)
    people, women, cbr, gfr = (pl.col(name) for name in ("population", "women_15_49", "cbr", "gfr"))
    # Estimated births are printed whole. Below a million people, that rounding shows in a rate's third decimal.
    is_rounded = IS_ESTIMATE & (people < 1_000_000) & pl.col("given_cbr").is_not_null()
    crude_rates = {
        "counts": pl.when(~is_rounded).then(ratio(counted, people)),
        "published": pl.coalesce("given_cbr", ratio(_BIRTHS, people)),
    }
    # Of a table that has only the ages 15 to 49, just the total tells what lies outside them.
    of_all_ages = pl.when("has_other_ages").then("by_age").otherwise(pl.max_horizontal("by_age", "given_births"))
    registered = pl.when(~IS_ESTIMATE).then(counted)
    return (
        years.with_columns(
            **poisson.errors("cbr", registered, people),
            **poisson.errors("gfr", registered, women),
            cbr=pl.coalesce(crude_rates.values()),
            cbr_basis=basis(**crude_rates),
            share_births_15_49=ratio(pl.col("births_15_49"), pl.when(pl.col("by_age").is_not_null()).then(of_all_ages)),
            child_woman_ratio=ratio(pl.col("children_0_4"), pl.col("women_15_44")),
            few_births=_BIRTHS < poisson.FEW_BIRTHS,
        )
        .with_columns(
            gfr=pl.coalesce(ratio(_BIRTHS, women), pl.when(_OWN_POPULATION).then(ratio(cbr, pl.col("c_ratio")))),
            gfr_15_44=ratio(_BIRTHS, pl.col("women_15_44")),
            gfr_men=ratio(_BIRTHS, pl.col("men_15_54")),
        )
        .with_columns(cbr_per_1000=cbr * 1000, gfr_per_1000=gfr * 1000)
    )


def _with_tfr(years: pl.DataFrame) -> pl.DataFrame:
    """The measures of our schedule, unless the provider's own are more exact or more complete."""
    rates_basis = pl.col("rates_basis")
    # The UN's file of single ages stops at 15 and 49, and its TFR does not.
    is_cut = IS_ESTIMATE & pl.col("lacks_girls") & (pl.col("given_tfr") > 1.001 * pl.col("tfr"))
    gives_way = ((rates_basis == "published") | is_cut).fill_null(False)
    given = {name: pl.col(f"given_{name}") for name in _OF_SCHEDULE}
    ours = {name: pl.when(~gives_way | given[name].is_null()).then(name) for name in _OF_SCHEDULE}

    def basis_of(name: str) -> pl.Expr:
        return pl.when(ours[name].is_not_null()).then(rates_basis).otherwise(basis(published=given[name]))

    # The first of the end groups holds the births under 15 too.
    teenage_births = pl.when(rates_basis == "end_groups").then("births_15_19").otherwise("teenage_births")
    return years.with_columns(
        tfr_basis=basis_of("tfr"),
        mean_age_basis=basis_of("mean_age"),
        adolescent_rate=pl.coalesce(ratio(teenage_births, pl.col("teenage_women")), "teenage_rate", "given_asfr_15_19"),
        **{name: pl.coalesce(ours[name], given[name]) for name in _OF_SCHEDULE},
    ).with_columns(**poisson.mean_age_bounds(pl.col("mean_age_basis").is_in(COUNTED)))


def _with_possible_counts(
    years: pl.DataFrame, countries: pl.DataFrame, members: pl.DataFrame, geography: pl.DataFrame
) -> pl.DataFrame:
    """The years without the counts that give an impossible rate."""
    of_ages = pl.when(pl.col("ages_fault").is_null(), pl.col("has_other_ages").is_not_null()).then("rates_fault")
    years = impossible_counts(years, countries).with_columns(
        # Where the rates by age are impossible, the rates of all ages would only repeat that.
        pl.when(pl.col(name).is_not_null()).then(pl.coalesce(of_ages, name)).alias(name)
        for name in ("population_fault", "women_fault")
    )
    years = years.with_columns(births_fault=pl.coalesce(of_ages, "births_fault"))
    counts = {
        "births_fault": ("births", "births_basis"),
        "population_fault": ("population", "children_0_4", "c_ratio"),
        "women_fault": ("women_15_49", "women_15_44", "c_ratio"),
    }
    small = villages(years, _BIRTHS, pl.coalesce("women_15_49", "women_15_44", "population"))
    for fault, names in counts.items():
        faults = with_their_parents(faults_of(years.select(*YEAR, reason=fault)), geography, small)
        faults = with_their_groups(faults, members)
        years = withheld_with_reason(years.drop(fault), faults, *names).rename({"reason": fault})
    return years


def _with_marks(years: pl.DataFrame, marks: pl.DataFrame, *inputs: pl.DataFrame) -> pl.DataFrame:
    files = pl.concat(rows.select(*YEAR, "file_id").unique() for rows in inputs)
    flags = {"provisional": "is_provisional", "break": "is_break"}
    return years.with_columns(
        *(is_among(years, marked(files, marks, mark), YEAR).alias(name) for mark, name in flags.items()),
        # A geography's mark is of no file of figures.
        is_estimated=is_among(years, marks.filter(mark="estimated"), YEAR),
        not_calendar_year=is_among(years, marks.filter(mark="not_calendar_year"), YEAR),
    )


def _with_members_dates(years: pl.DataFrame, members: pl.DataFrame) -> pl.DataFrame:
    """A group has the newest vintage of its members, and is provisional or superseded if any of them is."""
    if members.is_empty():
        return years
    names = ("vintage", "is_provisional", "is_superseded")
    latest = of_members(years.select(*YEAR, *names), members).group_by(YEAR).agg(pl.col(names).max())
    return years.update(latest, on=YEAR)


@table
def summary(
    asfr: Frame[period.Asfr],
    births: Frame[core.Births],
    population: Frame[core.Population],
    totals: Frame[core.Totals],
    months: Frame[period.Monthly],
    rates: Frame[core.Rates],
    exposure: Frame[core.Exposure],
    raw_months: Frame[raw.Monthly],
    marks: Frame[raw.Marks],
    releases: Frame[core.Release],
    members: Frame[core.Membership],
    countries: Frame[core.Country],
    geography: Frame[Geography],
) -> Frame[period.Summary]:
    """Our own figures wherever their inputs are loaded, and else the provider's."""
    given = withheld(_given(totals, months), births.filter("contradicts_total"), "given_births")
    of_years = totals.filter(pl.col("year").is_not_null(), birth_order=0)
    faults = (
        faults_of(rows).rename({"reason": name}) for name, rows in (("rates_fault", asfr), ("totals_fault", of_years))
    )
    cut_births = cut_short(births, marks, members)
    years = side_by_side(_of_rates(asfr), _of_births(births, cut_births), given, population, *faults, on=YEAR)
    years = _with_marks(years, marks, births, rates, exposure, totals, raw_months)
    years = _with_possible_counts(_with_births(years, members), countries, members, geography)
    years = _with_tfr(_with_general_rates(years))
    years = vintages.dated(years, births, rates, totals, raw_months, releases)
    years = years.with_columns(
        ages_cut=pl.col("ages_cut").fill_null(is_among(years, cut_births, YEAR)),
        other_territory=pl.col("territory_gap").is_not_null(),
        is_break=pl.col("is_break") | pl.col("territory_changed").fill_null(False),
        is_provisional=pl.col("is_provisional") | vintages.may_be_projected(years, totals),
    )
    return with_kind(_with_members_dates(with_reasons(years, asfr), members), countries)
