"""Period rates by age, and the summary of each year."""

import polars as pl

from fertility.schemas import core, period
from fertility.schemas.ordering import is_among, looked_up
from fertility.transforms.ages import (
    AGE,
    END,
    WIDTH,
    count_between,
    cumulated,
    mean_age,
    median_age,
    ratio,
    regrouped,
    sd_age,
    single_ages,
    total,
    where_known,
)
from fertility.transforms.borrowing import LENDER
from fertility.transforms.choosing import basis, published, side_by_side
from fertility.transforms.declare import Frame, table
from fertility.transforms.keys import YEAR

_GROUP = ("age", "age_width")
_BIRTHS, _ASFR = pl.col("births"), pl.col("asfr")
_MAIN_AGES = (END > 15) & (AGE < 50)

#: The WHO world standard population: percent of both sexes in the five-year groups from age 10.
_WHO_STANDARD = dict(zip(range(10, 60, 5), (8.60, 8.47, 8.22, 7.93, 7.61, 7.15, 6.59, 6.04, 5.37, 4.55), strict=True))


def counted_rates(births: pl.DataFrame, exposure: pl.DataFrame, by: tuple[str, ...]) -> pl.DataFrame:
    """Births beside their exposure, with `asfr`. Births in finer groups than the exposure are summed to fit."""
    exposure = exposure.select(*YEAR, *_GROUP, "exposure")
    births = births.select(*by, *_GROUP, "is_open", "births")
    if (exposure["age_width"] > 1).any():
        wide = exposure.filter(WIDTH > 1).select(*YEAR, *_GROUP)
        uneven = wide.join(births, on=[*YEAR, *_GROUP], how="anti").join(births.select(by).unique(), on=YEAR)
        keys = uneven.select(by).unique()
        summed = regrouped(births, keys.join(exposure, on=YEAR), by, "births").with_columns(is_open=False)
        # Births at ages that have no women stay, with no rate, so that no sum passes them over.
        covered = single_ages(keys.join(exposure, on=YEAR)).select(*by, age="single_age")
        births = pl.concat([births.join(covered, on=[*by, "age"], how="anti"), summed], how="diagonal")
    joined = looked_up(births, exposure, (*YEAR, *_GROUP))
    return joined.with_columns(asfr=ratio(_BIRTHS, pl.col("exposure")))


def best_rates(counts: pl.DataFrame, rates: pl.DataFrame, by: tuple[str, ...]) -> pl.DataFrame:
    """Each schedule from counts if they are whole, else as published, else as far as the counts go."""
    state = counts.group_by(by).agg(whole=(_ASFR.is_not_null() | ~_MAIN_AGES).all(), some=_ASFR.is_not_null().any())
    rates = rates.filter(~is_among(rates, state.filter("whole", "some"), by))
    if not rates.is_empty():
        beside = counts.select(*by, *_GROUP, "births")
        state = state.join(rates.select(by).unique(), on=by, how="anti")
        rates = rates.join(beside, on=[*by, *_GROUP], how="left")
    counts = counts.join(state, on=by, maintain_order="left").with_columns(basis=pl.when("some").then(pl.lit("counts")))
    # An unknown rate below 15 or above 49, such as that of births with no women beside them, spoils no total.
    rows = pl.concat([counts, rates], how="diagonal").filter(
        _ASFR.is_not_null() | _MAIN_AGES | pl.col("basis").is_null()
    )
    return cumulated(rows, "asfr", by)


@table
def asfr(births: Frame[core.Births], exposure: Frame[core.Exposure], rates: Frame[core.Rates]) -> Frame[period.Asfr]:
    """Births per woman-year at each age."""
    rows = best_rates(counted_rates(births, exposure, YEAR), rates.with_columns(basis=pl.lit("rates")), YEAR)
    if (rows["basis"] == "rates").any():
        rows = rows.drop("exposure").join(exposure.select(*YEAR, *_GROUP, "exposure"), on=[*YEAR, *_GROUP], how="left")
    return rows.with_columns(asfr_se=pl.when(pl.col("basis") == "counts").then(_BIRTHS.sqrt() / pl.col("exposure")))


def _standard_women(groups: pl.DataFrame) -> pl.DataFrame:
    """The WHO standard's women in each distinct age group, as a share of its whole population."""
    percent = (pl.col("single_age") // 5 * 5).replace_strict(_WHO_STANDARD, default=0.0, return_dtype=pl.Float64)
    singles = single_ages(groups.select(_GROUP).unique()).with_columns(standard=percent / 100 / 2 / 5)
    return singles.group_by(_GROUP).agg(pl.col("standard").sum())


def _of_rates(asfr: pl.DataFrame) -> pl.DataFrame:
    rows = asfr.filter(pl.col("basis").is_not_null())
    rows = rows.join(_standard_women(rows), on=_GROUP, maintain_order="left")
    below_40 = (40 - AGE).clip(0, WIDTH)
    schedules = rows.group_by(YEAR).agg(
        rates_basis=pl.col("basis").first(),
        tfr=total(_ASFR),
        tfr_se=pl.when(pl.col("asfr_se").null_count() == 0).then(((pl.col("asfr_se") * WIDTH) ** 2).sum().sqrt()),
        tfr_40=pl.when((END == 40).any()).then((_ASFR * below_40).sum()),
        mean_age=mean_age(_ASFR),
        sd_age=sd_age(_ASFR),
        median_age=median_age(_ASFR),
        ascbr=(_ASFR * pl.col("standard")).sum(),
        teenage=pl.coalesce(
            ratio(count_between(_BIRTHS, 15, 19), count_between(pl.col("exposure"), 15, 19)),
            count_between(_ASFR * WIDTH, 15, 19) / 5,
        ),
    )
    return schedules.with_columns(where_known("tfr", "tfr_se", "tfr_40", "mean_age", "sd_age", "median_age", "ascbr"))


def _of_births(births: pl.DataFrame) -> pl.DataFrame:
    per_year = _BIRTHS / WIDTH
    # An open group holds all ages beyond it, so "under 20" to "40 and over" is as whole as 15 to 44.
    is_open = pl.col("is_open").fill_null(False)
    both_ends_open = is_open.first() & is_open.last() & (WIDTH.sum() == END.max() - AGE.min()) & (pl.len() > 1)
    sums = births.group_by(YEAR).agg(
        by_age=pl.when(total(per_year).is_not_null() | (both_ends_open & (_BIRTHS.null_count() == 0))).then(
            _BIRTHS.sum()
        ),
        births_15_49=pl.when(~(is_open & _MAIN_AGES).any()).then(count_between(_BIRTHS, 15, 49)),
        mean_age_mothers=mean_age(per_year),
        median_age_mothers=median_age(per_year),
    )
    return sums.with_columns(where_known("by_age", "mean_age_mothers", "median_age_mothers"))


@table
def summary(
    asfr: Frame[period.Asfr], births: Frame[core.Births], population: Frame[core.Population], totals: Frame[core.Totals]
) -> Frame[period.Summary]:
    """Our own figures wherever their inputs are loaded, and else the provider's."""
    measures = ("births", "female_births", "male_births", "cbr", "tfr", "tfr_40", "mean_age", "sd_age", "asfr_15_19")
    given = published(totals, *measures, prefix="given_")
    given_total = pl.coalesce("given_births", pl.col("given_female_births") + pl.col("given_male_births"))
    # HFD's crude rate rests on other populations than HMD's, so it never stands in for ours.
    given_cbr = pl.when(LENDER.is_null()).then("given_cbr")
    counted, people = pl.coalesce(given_total, "by_age"), pl.col("population")
    cbr, gfr = pl.col("cbr"), pl.col("gfr")

    def rates_basis(name: str) -> pl.Expr:
        return (
            pl.when(pl.col(name).is_not_null()).then("rates_basis").otherwise(basis(published=pl.col(f"given_{name}")))
        )

    return (
        side_by_side(_of_rates(asfr), _of_births(births), given, population, on=YEAR)
        .with_columns(
            births=pl.coalesce(counted, given_cbr * people),
            births_basis=basis(total=given_total, ages=pl.col("by_age"), cbr=given_cbr * people),
            cbr=pl.coalesce(ratio(counted, people), given_cbr),
            cbr_basis=basis(counts=ratio(counted, people), published=given_cbr),
            cbr_se=ratio(counted.sqrt(), people),
            gfr_se=ratio(counted.sqrt(), pl.col("women_15_49")),
            tfr_basis=rates_basis("tfr"),
            mean_age_basis=rates_basis("mean_age"),
            share_births_15_49=ratio(pl.col("births_15_49"), pl.col("by_age")),
            child_woman_ratio=ratio(pl.col("children_0_4"), pl.col("women_15_44")),
            adolescent_rate=pl.coalesce("teenage", "given_asfr_15_19"),
            **{name: pl.coalesce(name, f"given_{name}") for name in ("tfr", "tfr_40", "mean_age", "sd_age")},
        )
        .with_columns(
            gfr=pl.coalesce(ratio(_BIRTHS, pl.col("women_15_49")), ratio(cbr, pl.col("c_ratio"))),
            gfr_15_44=ratio(_BIRTHS, pl.col("women_15_44")),
            gfr_men=ratio(_BIRTHS, pl.col("men_15_54")),
        )
        .with_columns(cbr_per_1000=cbr * 1000, gfr_per_1000=gfr * 1000)
    )
