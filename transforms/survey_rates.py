"""Fertility rates of surveys, with their sampling errors."""

from collections.abc import Callable

import polars as pl

from fertility.schemas import survey
from fertility.transforms import ages
from fertility.transforms.choosing import first_reason
from fertility.transforms.declare import Frame, table
from fertility.transforms.survey import (
    COVERS,
    SUBGROUP,
    TOO_FEW,
    covers_a_few,
    interval_medians,
    is_enough,
    mean_children,
    named,
    protected,
)

_WINDOW = (*SUBGROUP, "months_before")
_MONTHS = pl.col("months_before").replace_strict(survey.WINDOWS, default=None, return_dtype=pl.Int32)
#: A cluster whose weights are all 0 is no part of the sample.
_IS_WEIGHTED = pl.col("weight").ne_missing(0)
_NO_WEIGHTS = (
    "All these women have a sample weight of 0, which DHS gives to regions that it keeps out of the national figures. "
    "Load them as a file of their own, with their own weights as v005."
)
#: Gives a column's total, over all clusters or over all but each one.
_Total = Callable[[str], pl.Expr]


def _asfr(total: _Total, age: int) -> pl.Expr:
    return ages.ratio(total(f"births_{age}"), total(f"exposure_{age}"))


def _women(age: int) -> pl.Expr:
    """The women who lived through some of an age group. Where they are not counted, the fewest that it takes."""
    unweighted_years = pl.col(f"exposure_{age}") * ages.ratio(pl.col("women"), pl.col("weight"))
    fewest = (unweighted_years * 12 / _MONTHS).sum().floor()
    return pl.coalesce(ages.known_sum(pl.col(f"women_{age}")), fewest.cast(pl.Int32))


def _is_observed(age: int) -> pl.Expr:
    """Whether anyone lived through this age group or an older one."""
    return pl.any_horizontal(pl.col(f"exposure_{older}").sum() > 0 for older in survey.AGES if older >= age)


def _tfr(total: _Total) -> pl.Expr:
    """Up to the oldest age group observed."""
    rates = (pl.when(_is_observed(age)).then(_asfr(total, age)).otherwise(0) for age in survey.AGES)
    return pl.when(_is_observed(15)).then(5 * ages.added(rates))


def _gfr(total: _Total, groups: tuple[int | str, ...] = ("under_15", *survey.AGES)) -> pl.Expr:
    births = ages.added(total(f"births_{age}") for age in groups)
    return ages.ratio(births, ages.added(total(f"exposure_{age}").fill_null(0) for age in survey.AGES if age < 45))


def _whole(column: str) -> pl.Expr:
    return ages.known_sum(pl.col(column))


def _within_strata(clusters: pl.DataFrame) -> pl.DataFrame:
    """`share` is (n − 1)/n for the n clusters of a stratum, as in demogsurv. A cluster alone in one counts in full."""
    n = _IS_WEIGHTED.sum().over(*_WINDOW, "stratum")
    share = pl.when(n > 1).then(1 - 1 / n).otherwise(1)
    return clusters.with_columns(share=pl.when(pl.col("stratum").is_not_null()).then(share))


def _with_error(name: str, estimate: Callable[[_Total], pl.Expr]) -> list[pl.Expr]:
    """An estimate and its jackknife errors, without and with strata, as aggregates of cluster totals.

    The error is unknown if the estimate cannot do without some cluster.
    """
    whole = estimate(_whole)
    without_each = estimate(lambda column: pl.col(column).sum() - pl.col(column))
    squares = (without_each - whole) ** 2
    variance = (1 - 1 / _IS_WEIGHTED.sum()) * ages.known_sum(squares)
    stratified = ages.known_sum(pl.col("share") * squares)
    return [whole.alias(name), variance.sqrt().alias(f"{name}_se"), stratified.sqrt().alias(f"{name}_se_stratified")]


@table
def asfr(clusters: Frame[survey.RawClusters], surveys: Frame[survey.Fieldwork]) -> Frame[survey.Asfr]:
    """Weighted births per woman-year in each window and age group."""
    clusters = _within_strata(clusters)
    by_age = (
        clusters.group_by(_WINDOW)
        .agg(
            *_with_error("asfr", lambda total, age=age: _asfr(total, age)),
            women=_women(age),
            births=pl.col(f"births_{age}").sum(),
            exposure=pl.col(f"exposure_{age}").sum(),
        )
        .with_columns(age=pl.lit(age), age_width=pl.lit(5))
        for age in survey.AGES
    )
    rates = pl.concat(by_age).filter(pl.col("exposure") > 0)
    rates = protected(rates, ["months_before", "age"], "births", "exposure", "asfr", "asfr_se", "asfr_se_stratified")
    is_truncated = 12 * ages.END + pl.col("months_before") > 12 * 50
    return named(ages.cumulated(rates, "asfr", _WINDOW), surveys).with_columns(
        months=_MONTHS, is_truncated=is_truncated
    )


@table
def summary(
    clusters: Frame[survey.RawClusters],
    parities: Frame[survey.RawParity],
    intervals: Frame[survey.RawIntervals],
    surveys: Frame[survey.Fieldwork],
) -> Frame[survey.Summary]:
    """The total and general rates of each window, and what the women's histories say at the interview."""
    rates = (
        _within_strata(clusters)
        .group_by(_WINDOW)
        .agg(
            *_with_error("tfr_truncated", _tfr),
            *_with_error("gfr_truncated", _gfr),
            *(
                pl.when(pl.col(f"exposure_{age}").sum() > 0).then(_women(age)).alias(f"women_{age}")
                for age in survey.AGES
            ),
            gfr_15_49=_gfr(_whole, survey.AGES),
            is_weighted=_IS_WEIGHTED.any(),
            women=pl.col("women").sum(),
            clusters=pl.len(),
            last_age=pl.max_horizontal(
                pl.when(pl.col(f"exposure_{age}").sum() > 0).then(age + 4) for age in survey.AGES
            ),
        )
    )
    # The TFR would give away the rate of an age group that is withheld, and the GFR the births of one that is left out.
    by_age = [pl.col(f"women_{age}") for age in survey.AGES]
    fewest, covers_an_age = pl.min_horizontal(by_age), pl.col("covers_an_age")
    has_small_age, has_tiny_age = ~is_enough(fewest), fewest < survey.FEWEST_IN_A_ROW
    rates = rates.with_columns(
        covers_an_age=pl.any_horizontal(covers_a_few(women.fill_null(0), "months_before") for women in by_age)
    ).with_columns(
        pl.when(~has_small_age, ~covers_an_age).then(pl.col("^tfr_.*$")),
        pl.when(~has_tiny_age, ~covers_an_age).then(pl.col("^gfr_.*$")),
    )
    is_current = pl.col("months_before") == _MONTHS
    is_whole = {"tfr": pl.col("last_age") == 49, "gfr": is_current}
    measures = (
        named(rates, surveys)
        .join(mean_children(parities, SUBGROUP), on=SUBGROUP, how="left")
        .join(interval_medians(intervals, SUBGROUP), on=SUBGROUP, how="left")
        .with_columns(
            *(
                pl.when(whole).then(f"{rate}_truncated{suffix}").alias(rate + suffix)
                for rate, whole in is_whole.items()
                for suffix in ("", "_se", "_se_stratified")
            ),
            months=_MONTHS,
            gfr_15_49=pl.when(is_current).then("gfr_15_49"),
            reason=first_reason(
                (~pl.col("is_weighted"), _NO_WEIGHTS),
                (has_tiny_age, f"An age group has fewer than {survey.FEWEST_IN_A_ROW} women, so no TFR or GFR."),
                (covers_an_age, COVERS),
                (has_small_age, f"An age group has fewer than {survey.FEWEST_FOR_AN_ESTIMATE} women, so no TFR."),
                (~is_current, "Women under 50 at the interview do not cover the older ages: see the truncated rates."),
                (pl.col("tfr_truncated").is_null() | ~is_whole["tfr"], "Nobody lived through one of the age groups."),
                (pl.col("gfr_truncated").is_null(), "Births under 15 are not stored. Load the file again."),
                (~is_enough(pl.col("recent_intervals").fill_null(0)), f"No median interval. {TOO_FEW}"),
            ),
            mean_children=pl.when(is_current).then("mean_children"),
            median_birth_interval=pl.when(is_current).then("median_closed"),
        )
    )
    return protected(measures, ["months_before"], "^[tg]fr.*$", "mean_children", "median_birth_interval")
