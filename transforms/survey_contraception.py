"""Contraceptive life tables, and the proximate determinants that a survey measures."""

import polars as pl

from fertility.schemas import survey
from fertility.transforms.ages import added, known_sum, ratio
from fertility.transforms.declare import Frame, table
from fertility.transforms.survey import DATASET, named, without_small_groups

_METHOD = (*DATASET, "method")


@table
def discontinuation(
    episodes: Frame[survey.RawEpisodes], surveys: Frame[survey.Fieldwork]
) -> Frame[survey.Discontinuation]:
    """The chance of giving a method up within twelve months, for each reason."""
    ended = added(pl.col(reason).fill_null(0) for reason in survey.REASONS)
    endings = (
        episodes.with_columns(any=ended, all_endings=ended)
        .unpivot(
            [*survey.REASONS, "switch", "any"],
            index=[*_METHOD, "month", "at_risk", "all_endings", "episodes", "women"],
            variable_name="reason",
            value_name="endings",
        )
        .sort(*_METHOD, "reason", "month")
    )
    # Endings that are added up can pass the sum of those at risk by a rounding error.
    q, q_any = (ratio(pl.col(name), pl.col("at_risk")).clip(None, 1) for name in ("endings", "all_endings"))
    still_using = (1 - q_any).cum_prod().shift(fill_value=1)
    probability = known_sum(still_using * q).clip(None, 1)
    tables = endings.group_by(*_METHOD, "reason").agg(
        pl.col("episodes", "women").first(),
        probability=probability,
        probability_cause_deleted=pl.when(probability.is_not_null()).then(1 - (1 - q).product()),
    )
    unfollowed = pl.when(pl.col("probability").is_null()).then(pl.lit("No episode was followed for twelve months."))
    tables = named(tables, surveys).with_columns(why_missing=unfollowed)
    return without_small_groups(tables, "probability", "probability_cause_deleted", reason="why_missing")


@table
def determinants(
    tallies: Frame[survey.RawDeterminants], surveys: Frame[survey.Fieldwork]
) -> Frame[survey.Determinants]:
    """The inputs of Bongaarts's models, by age and for all ages together."""

    def of_all_ages(part: str, whole: str) -> pl.Expr:
        return ratio(pl.col(part).sum(), pl.col(whole).sum()).over(DATASET)

    shares = named(tallies, surveys).with_columns(
        age_width=5,
        in_union=ratio(pl.col("in_union"), pl.col("all_women")).clip(None, 1),
        sexually_exposed=ratio(pl.col("exposed"), pl.col("all_women")).clip(None, 1),
        effective_use=ratio(pl.col("protected"), pl.col("exposed")).clip(None, 1),
        contraceptive_prevalence=of_all_ages("users_in_union", "in_union"),
        contraceptive_effectiveness=of_all_ages("protected_in_union", "users_in_union"),
        postpartum_months=of_all_ages("insusceptible", "monthly_deliveries"),
    )
    by_age = ("in_union", "sexually_exposed", "effective_use")
    return without_small_groups(
        shares, *by_age, "contraceptive_prevalence", "contraceptive_effectiveness", "postpartum_months"
    )
