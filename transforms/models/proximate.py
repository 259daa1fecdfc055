"""The proximate determinants of fertility, by Bongaarts (1978 and 2015) and by Stover (1998)."""

import math

import polars as pl

from fertility.schemas import core, frames, marital, model, period, raw, survey
from fertility.schemas.errors import UsageError
from fertility.transforms.ages import known_sum, ratio
from fertility.transforms.arguments import amounts
from fertility.transforms.choosing import basis, first_reason, otherwise, published, side_by_side
from fertility.transforms.core.items import newest
from fertility.transforms.declare import Frame, table
from fertility.transforms.keys import PLACE, YEAR
from fertility.transforms.models import proximate_2015

TOTAL_FECUNDITY = 15.3
_FECUNDITY_2015, _STOVERS_FECUNDITY = 15.36, 21
#: The curve that turns breastfeeding into infecundability peaks here, and would fall beyond.
_LONGEST_BREASTFEEDING = 0.1396 / (2 * 0.001872)

_MEASURES = (
    "contraceptive_prevalence",
    "contraceptive_effectiveness",
    "total_abortion_rate",
    "breastfeeding_months",
    "postpartum_months",
)
_USE, _EFFECT, _ABORTIONS, _BREASTFEEDING, _POSTPARTUM = (pl.col(name) for name in _MEASURES)
_INDICES = ("marriage_index", "contraception_index", "abortion_index", "postpartum_index")
_CONTRACEPTION = pl.when(_USE == 0).then(1.0).otherwise(1 - 1.08 * _USE * _EFFECT)
_IMPOSSIBLE = (
    ((_USE > 1) | (_EFFECT > 1), "contraceptive prevalence and effectiveness must be fractions, at most 1"),
    (_CONTRACEPTION < 0, "contraceptive prevalence × effectiveness is above 1 / 1.08, beyond the model"),
    (
        _POSTPARTUM.is_null() & (_BREASTFEEDING > _LONGEST_BREASTFEEDING),
        "breastfeeding of over 37 months is beyond the model; give postpartum_months",
    ),
)


def bongaarts_indices(
    *,
    tfr: float | None = None,
    tmfr: float | None = None,
    contraceptive_prevalence: float | None = None,
    contraceptive_effectiveness: float | None = None,
    total_abortion_rate: float | None = None,
    breastfeeding_months: float | None = None,
    postpartum_months: float | None = None,
) -> dict[str, float | None]:
    """The four indices, `postpartum_months` and `tfr_predicted`. One whose inputs are left out is None.

    Prevalence, among married women, and effectiveness are fractions. `postpartum_months` wins over breastfeeding.
    """
    measures = (
        contraceptive_prevalence,
        contraceptive_effectiveness,
        total_abortion_rate,
        breastfeeding_months,
        postpartum_months,
    )
    given = {"tfr": tfr, "tmfr": tmfr, **dict(zip(_MEASURES, measures, strict=True))}
    row = pl.DataFrame(
        pl.Series(name, [None if value is None else float(amounts(name, value))], pl.Float64)
        for name, value in given.items()
    )
    if cause := row.select(first_reason(*_IMPOSSIBLE)).item():
        raise UsageError(f"{cause[0].upper()}{cause[1:]}.")
    indices = _with_indices(row.with_columns(marriage_index=ratio(pl.col("tfr"), pl.col("tmfr"))))
    return indices.select(*_INDICES, "postpartum_months", "tfr_predicted").row(0, named=True)


def _with_indices(years: pl.DataFrame) -> pl.DataFrame:
    tfr = pl.col("tfr")
    from_breastfeeding = pl.when(_BREASTFEEDING <= _LONGEST_BREASTFEEDING).then(
        1.753 * (0.1396 * _BREASTFEEDING - 0.001872 * _BREASTFEEDING**2).exp()
    )
    months = pl.coalesce(_POSTPARTUM, from_breastfeeding)
    averted = 0.4 * (1 + pl.when(_USE <= 1).then(_USE)) * _ABORTIONS
    marriage, contraception, abortion, postpartum = (pl.col(name) for name in _INDICES)
    return years.with_columns(
        contraception_index=pl.when((pl.max_horizontal(_USE, _EFFECT) <= 1) & (_CONTRACEPTION >= 0)).then(
            _CONTRACEPTION
        ),
        abortion_index=pl.when(_ABORTIONS == 0).then(1.0).otherwise(ratio(tfr, tfr + averted)),
        postpartum_index=20 / (18.5 + months),
        postpartum_months=months,
        postpartum_basis=basis(given=_POSTPARTUM, breastfeeding=from_breastfeeding),
    ).with_columns(tfr_predicted=TOTAL_FECUNDITY * marriage * contraception * abortion * postpartum)


def _predicted(
    years: pl.DataFrame, method: str, fecundity: float, indices: tuple[str, ...], *causes: tuple[pl.Expr, str]
) -> pl.DataFrame:
    lacking = [pl.when(pl.col(name).is_null()).then(pl.lit(name)) for name in indices]
    no_data = "no data for " + pl.concat_str(lacking, separator=", ", ignore_nulls=True)
    tfr = math.prod(map(pl.col, indices), start=pl.lit(fecundity))
    reason = pl.coalesce(first_reason(*causes), pl.when(tfr.is_null()).then(no_data))
    others = math.prod((pl.col(name) for name in indices if name != "abortion_index"), start=pl.lit(fecundity))
    return years.with_columns(method=pl.lit(method), tfr_predicted=tfr, tfr_without_abortion=others, reason=reason)


def _stover(totals: pl.DataFrame) -> pl.DataFrame:
    """The product of the user's own indices. All but the postpartum one are shares."""
    names = ("marriage_index", "postpartum_index", "abortion_index", "contraception_index", "infecundity_index")
    given = dict(zip(names, map(pl.col, raw.STOVER_INDICES), strict=True))
    is_high = {name: index > (20 / 18.5 if name == "postpartum_index" else 1) for name, index in given.items()}
    years = published(totals, *raw.STOVER_INDICES)
    years = years.with_columns(**{name: pl.when(~is_high[name]).then(index) for name, index in given.items()})
    too_high = (pl.any_horizontal(is_high.values()), "an index is above 1; give fractions")
    return _predicted(years, "stover_1998", _STOVERS_FECUNDITY, names, too_high)


def _surveyed(determinants: pl.DataFrame, rates: pl.DataFrame) -> pl.DataFrame:
    """A survey's determinants and rates by age. Of two surveys in one year, that of more women is taken."""
    by_age = determinants.join(
        rates.filter(subgroup="all", months_before=36).select(*PLACE, "survey", "age", "asfr"),
        on=[*PLACE, "survey", "age"],
        how="left",
    )
    size = pl.col("women").sum().over(*PLACE, "survey")
    return by_age.sort(size, "survey").filter(pl.col("survey") == pl.col("survey").last().over(YEAR)).sort(*YEAR, "age")


def _survey_years(by_age: pl.DataFrame) -> pl.DataFrame:
    """A survey has no rates of married women, so Cm takes all births to be to women in a union.

    That overstates the youngest group's rate by far, for which Bongaarts takes three quarters of the next group's.
    """
    rate, is_whole = pl.col("asfr"), pl.len() == len(survey.AGES)
    tfr = pl.when(is_whole).then(5 * known_sum(rate))
    in_union = pl.when(rate == 0).then(0).otherwise(ratio(rate, pl.col("in_union")))
    tmfr = 5 * known_sum(pl.when(pl.col("age") == 15).then(0.75 * in_union.shift(-1)).otherwise(in_union))
    return by_age.group_by(YEAR).agg(
        pl.col("contraceptive_prevalence", "contraceptive_effectiveness", "postpartum_months").drop_nulls().first(),
        tfr=tfr,
        marriage_index=ratio(tfr, tmfr),
    )


@table
def proximate(
    totals: Frame[core.Totals],
    summary: Frame[period.Summary],
    married: Frame[marital.Marital],
    determinants: Frame[raw.Determinants],
    asfr: Frame[period.Asfr5],
    survey_determinants: Frame[survey.Determinants],
    survey_asfr: Frame[survey.Asfr],
) -> Frame[model.Proximate]:
    """The indices of every year that has a determinant, by each model that it has inputs of."""
    marriage = married.select(*YEAR, "marriage_index").drop_nulls()
    years, tfr = side_by_side(published(totals, *_MEASURES), marriage, on=YEAR), summary.select(*YEAR, "tfr")
    by_age = {name: newest(determinants, name) for name in proximate_2015.BY_AGE} | {"asfr": asfr}
    if not survey_determinants.is_empty():
        surveyed = _surveyed(survey_determinants, survey_asfr)
        of_surveys = _survey_years(surveyed)
        by_age = {name: otherwise(rows, surveyed) for name, rows in by_age.items()}
        years, tfr = _filled_from(years, of_surveys.drop("tfr")), _filled_from(tfr, of_surveys[tfr.columns])
    if years.is_empty() and determinants.is_empty() and not totals["measure"].is_in(raw.STOVER_INDICES).any():
        return years
    first = _with_indices(years.join(tfr, on=YEAR, how="left"))
    parts = [_predicted(first, "bongaarts_1978", TOTAL_FECUNDITY, _INDICES, *_IMPOSSIBLE), _stover(totals)]
    if not (measured := pl.concat([determinants[list(YEAR)], survey_determinants[list(YEAR)]])).is_empty():
        yearly = first.select(*YEAR, "postpartum_months", "postpartum_basis", "total_abortion_rate")
        revised = proximate_2015.indices(
            measured.unique().sort(YEAR).join(yearly, on=YEAR, how="left", maintain_order="left"), by_age
        )
        parts.append(_predicted(revised, "bongaarts_2015", _FECUNDITY_2015, _INDICES, *proximate_2015.IMPOSSIBLE))
    rows = pl.concat(parts, how="diagonal").join(tfr.rename({"tfr": "tfr_observed"}), on=YEAR, how="left")
    return frames.typed(model.Proximate, rows)


def _filled_from(given: pl.DataFrame, surveyed: pl.DataFrame) -> pl.DataFrame:
    """A table's figures of each year, and a survey's where the table has none."""
    return pl.concat([given, surveyed], how="diagonal").group_by(YEAR).agg(pl.all().drop_nulls().first())
