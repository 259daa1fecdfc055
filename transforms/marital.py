"""Fertility inside and outside marriage."""

import polars as pl

from fertility.schemas import core, marital, meta, period, raw
from fertility.transforms.ages import AGE, END, WIDTH, count_between, ratio, regrouped, total
from fertility.transforms.choosing import basis, published, side_by_side
from fertility.transforms.core.groups import sums, sums_by_age, with_groups
from fertility.transforms.core.items import newest
from fertility.transforms.core.women import person_years
from fertility.transforms.declare import Frame, check, table
from fertility.transforms.findings import found
from fertility.transforms.keys import PLACE, YEAR

_GROUP = (*YEAR, "age", "age_width")
_BIRTHS, _WOMEN, _MARRIED = pl.col("births"), pl.col("women"), pl.col("married_women")
_MARITAL, _NONMARITAL = pl.col("marital_births"), pl.col("nonmarital_births")
#: In the order that they lend their age groups to a year's rates.
_COUNTS = ("marital_births", "nonmarital_births", "married_women")
#: Births of unknown age are spread column by column, so the parts can miss their whole by a little.
_SLACK = 0.01 * _BIRTHS + 1
_KINDS_APART = (pl.max_horizontal(_MARITAL, _NONMARITAL) > _BIRTHS + _SLACK) | (
    (_MARITAL + _NONMARITAL - _BIRTHS).abs() > _SLACK
)
_RATES = {
    "marital_rate": ratio(_MARITAL, _MARRIED),
    "nonmarital_rate": ratio(_NONMARITAL, pl.col("unmarried_women")),
    "share_births_nonmarital": ratio(_NONMARITAL, _MARITAL + _NONMARITAL),
}


def _rest(whole: pl.Expr, part: pl.Expr) -> pl.Expr:
    """Unknown where the part is larger than the whole."""
    return pl.when(whole >= part).then(whole - part)


def _with_both_kinds(rows: pl.DataFrame) -> pl.DataFrame:
    return rows.with_columns(
        marital_births=pl.coalesce(_MARITAL, _rest(_BIRTHS, _NONMARITAL)),
        nonmarital_births=pl.coalesce(_NONMARITAL, _rest(_BIRTHS, _MARITAL)),
    )


def _in_common_groups(rows: pl.DataFrame, axis: str, **others: pl.DataFrame) -> pl.DataFrame:
    """The marital counts and the `others` side by side, in the groups of the count that has the widest ones."""
    rows = rows.filter(pl.col("axis") == axis).rename({"start": "age", "width": "age_width"})
    counts = {name: newest(rows, name) for name in _COUNTS}
    candidates = pl.concat(
        frame.select(*_GROUP, "is_open", rank=pl.lit(rank)) for rank, frame in enumerate(counts.values())
    )
    chosen = (
        candidates.group_by(*YEAR, "rank")
        .agg(WIDTH.median())
        .sort("age_width", "rank", descending=[True, False])
        .unique(YEAR, keep="first")
    )
    groups = candidates.join(chosen, on=[*YEAR, "rank"], how="semi")
    # Births at ages that the chosen groups do not reach still count in the year's sum.
    beyond = (
        candidates.filter(pl.col("rank") == pl.col("rank").min().over(YEAR))
        .join(groups.group_by(YEAR).agg(first=AGE.min(), end=END.max()), on=YEAR)
        .filter((pl.col("first") >= END) | (pl.col("end") <= AGE))
    )
    groups = pl.concat([groups, beyond.select(groups.columns)]).drop("rank")
    for name, frame in (counts | others).items():
        groups = groups.join(regrouped(frame, groups, YEAR, name), on=_GROUP, how="left")
    return groups


def _by_age(counts: pl.DataFrame, births: pl.DataFrame, population: pl.DataFrame) -> pl.DataFrame:
    women = person_years(population.join(counts, on=PLACE, how="semi")).rename({"exposure": "women"})
    return _in_common_groups(counts, "age", births=births.join(counts, on=YEAR, how="semi"), women=women)


@table
def marital_by_age(
    counts: Frame[raw.Marital],
    births: Frame[core.Births],
    population: Frame[raw.Population],
    members: Frame[core.Membership],
) -> Frame[marital.MaritalByAge]:
    """Rates of married and of unmarried women."""
    if counts.is_empty():
        return counts
    rows = _by_age(counts, births, population).with_columns(
        *(pl.when(~_KINDS_APART.fill_null(False)).then(kind) for kind in (_MARITAL, _NONMARITAL)),
        pl.when((_MARRIED <= _WOMEN).fill_null(True)).then(_MARRIED),
    )
    rows = _with_both_kinds(rows)
    return (
        with_groups(rows, sums_by_age(rows, members, ["year"], *_COUNTS, "women"), members)
        .with_columns(unmarried_women=_rest(_WOMEN, _MARRIED))
        .with_columns(**_RATES, share_married=ratio(_MARRIED, _MARRIED + pl.col("unmarried_women")))
    )


@table
def marital_by_duration(
    counts: Frame[raw.Marital], members: Frame[core.Membership]
) -> Frame[marital.MaritalByDuration]:
    """Marital births per woman married for so long."""
    if counts.is_empty():
        return counts
    rows = _in_common_groups(counts, "duration")
    rows = with_groups(rows, sums(rows, members, ("year", "age", "age_width"), *_COUNTS), members)
    return rows.with_columns(duration=AGE, duration_width=WIDTH, marital_rate=_RATES["marital_rate"])


def _sums(by_age: pl.DataFrame) -> pl.DataFrame:
    def of_all_ages(births: pl.Expr) -> pl.Expr:
        return pl.when(total(births / WIDTH).is_not_null()).then(births.sum())

    # As in the TFR, a group with no women known is left out at either end, unless it has births at 15 to 49.
    def over_ages(births: pl.Expr, women: pl.Expr, name: str) -> pl.DataFrame:
        rate = ratio(births, women)
        rows = by_age.filter(rate.is_not_null() | (AGE.is_between(15, 49) & (births > 0)))
        return rows.group_by(YEAR).agg(total(rate).alias(name))

    years = by_age.group_by(YEAR).agg(
        marital_by_age=of_all_ages(_MARITAL),
        nonmarital_by_age=of_all_ages(_NONMARITAL),
        married_15_44=count_between(_MARRIED, 15, 44),
    )
    tmfr = over_ages(_MARITAL, _MARRIED, "tmfr")
    tfr = over_ages(_MARITAL + _NONMARITAL, _MARRIED + pl.col("unmarried_women"), "tfr_of_both_kinds")
    return side_by_side(years, tmfr, tfr, on=YEAR)


@table
def marital_summary(
    by_age: Frame[marital.MaritalByAge],
    totals: Frame[core.Totals],
    summary: Frame[period.Summary],
    population: Frame[core.Population],
) -> Frame[marital.Marital]:
    """A total given apart counts in the general rates, and changes no rate by age."""
    given = published(totals, *_COUNTS)
    if by_age.is_empty() and given.is_empty():
        return by_age
    years = (
        side_by_side(_sums(by_age), given, on=YEAR)
        .join(published(totals, "women"), on=YEAR, how="left")
        .join(summary.select(*YEAR, "births", "tfr"), on=YEAR, how="left")
        .join(population.select(*YEAR, "women_15_44"), on=YEAR, how="left")
    )
    by_ages = pl.col("married_15_44")
    return (
        _with_both_kinds(years)
        .with_columns(
            marital_births=pl.coalesce(_MARITAL, "marital_by_age"),
            nonmarital_births=pl.coalesce(_NONMARITAL, "nonmarital_by_age"),
            married_women=pl.coalesce(by_ages, _MARRIED),
            unmarried_women=pl.when(by_ages.is_not_null())
            .then(_rest(pl.col("women_15_44"), by_ages))
            .otherwise(_rest(_WOMEN, _MARRIED)),
            women_basis=basis(ages_15_44=by_ages, total=_MARRIED),
        )
        .with_columns(
            **_RATES,
            gmfr=ratio(pl.coalesce(_BIRTHS, _MARITAL + _NONMARITAL), _MARRIED),
            marriage_index=ratio(pl.coalesce("tfr", "tfr_of_both_kinds"), pl.col("tmfr")),
        )
    )


@check
def marital_counts(
    counts: Frame[raw.Marital], births: Frame[core.Births], population: Frame[raw.Population]
) -> Frame[meta.Finding]:
    """Parts that do not fit in their whole."""
    if counts.is_empty():
        return counts
    rows = _by_age(counts, births, population).sort(_GROUP)
    where = pl.format("first at age {} in {}.", AGE.first(), pl.col("year").first())
    return pl.concat(
        [
            found(rows.filter(_MARRIED > _WOMEN), "married_women", "There are more married women than women, " + where),
            found(
                rows.filter(_KINDS_APART),
                "marital_births",
                "Marital and non-marital births do not add up to all births, " + where,
            ),
        ]
    )
