"""Union, sexual activity, contraception and the time after a birth, tallied for Bongaarts's models."""

import polars as pl

from fertility.schemas import survey
from fertility.sources.providers.dhs.variables import Answers

NEEDED = ("v213", "v312", "v405", "v406", "v502", "v536")
#: Each answer as a pattern of its code or its English label.
_YES_OR_NO = {"1|yes": True, "0|no( or unsure)?": False}
_IN_UNION = {"1|currently .*": True, "[02]|(never|formerly) .*": False}
_ACTIVE = {"1|active in last 4 weeks": True, "[023]|never had .*|not active .*": False}
#: Bongaarts's (2015) effectiveness of each method.
_EFFECTIVENESS = {
    "0|not using": 0.0,
    "[67]|(fe)?male sterili[sz]ation": 1.0,
    "2|11|iud|.*(implant|norplant).*": 0.95,
    "[13]|pill|inject.*": 0.9,
    "[0-9]|[12][0-9]|.*(condom|diaphragm|abstinence|withdrawal|traditional|amenorrh|foam|emergency|days|other).*": 0.7,
}
_POSTPARTUM_MONTHS = 36


def determinant_tallies(answers: Answers, women: pl.DataFrame, births: pl.DataFrame) -> pl.DataFrame:
    """The rows of raw.survey_determinants, without the columns that name the survey.

    A woman who left a question open counts as not being in that state, as in DHS's tables.
    """
    states = answers.rows.select(
        is_pregnant=answers.coded("v213", _YES_OR_NO),
        effectiveness=answers.coded("v312", _EFFECTIVENESS).fill_null(0),
        is_insusceptible=answers.coded("v405", _YES_OR_NO) | answers.coded("v406", _YES_OR_NO),
        is_in_union=answers.coded("v502", _IN_UNION),
        is_active=answers.coded("v536", _ACTIVE),
    ).with_columns(pl.col(pl.Boolean).fill_null(False))
    recent = births.filter(pl.col("months_ago") < _POSTPARTUM_MONTHS)
    deliveries = recent.group_by("woman").agg(deliveries=pl.col("month").n_unique())
    weight, effectiveness, in_union = pl.col("weight"), pl.col("effectiveness"), pl.col("is_in_union")
    is_exposed = pl.any_horizontal(in_union, "is_active", "is_pregnant", "is_insusceptible", effectiveness > 0)
    return (
        women.hstack(states)
        .with_row_index("woman")
        .join(deliveries, on="woman", how="left", maintain_order="left")
        .with_columns(age=(pl.col("interview") - pl.col("born")) // 60 * 5)
        .filter(pl.col("age").is_in(survey.AGES))
        .group_by("age")
        .agg(
            women=pl.len(),
            all_women=(weight * pl.col("factor_all")).sum(),
            in_union=weight.filter(in_union).sum(),
            users_in_union=weight.filter(in_union, effectiveness > 0).sum(),
            protected_in_union=(weight * effectiveness).filter(in_union).sum(),
            exposed=weight.filter(is_exposed).sum(),
            protected=(weight * effectiveness).filter(~pl.col("is_insusceptible")).sum(),
            insusceptible=weight.filter("is_insusceptible", pl.col("deliveries") > 0).sum(),
            monthly_deliveries=(weight * pl.col("deliveries")).sum() / _months_covered(answers),
        )
    )


def _months_covered(answers: Answers) -> float:
    """b19 counts whole months. By the dates alone, half of the month of the interview is still to come."""
    return _POSTPARTUM_MONTHS - (0 if answers.has("b19_01") else 0.5)
