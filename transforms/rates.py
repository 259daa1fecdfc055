"""Rates by age, of all births or of one order: from counts where they are whole, and else as published."""

import polars as pl

from fertility.schemas.origins import ORIGINS
from fertility.transforms.ages import AGE, END, MAIN_AGES, WIDTH, cumulated, ratio, regrouped, single_ages, total
from fertility.transforms.core.groups import sums_by_age, with_groups
from fertility.transforms.keys import PLACE, YEAR, is_among
from fertility.transforms.withholding import marked

_GROUP = ("age", "age_width")
_BIRTHS, _WOMEN, _ASFR = pl.col("births"), pl.col("exposure"), pl.col("asfr")
#: The bases that are births over women.
COUNTED = ("counts", "end_groups")
IS_COUNTED = pl.col("basis").is_in(COUNTED)
_PREFERS_RATES = pl.col("source").is_in([name for name, origin in ORIGINS.items() if origin.prefers_rates])


def _beside_women(births: pl.DataFrame, exposure: pl.DataFrame, by: tuple[str, ...]) -> pl.DataFrame:
    """Births beside their exposure. Births in finer groups than the exposure are summed to fit."""
    births = births.select(*by, *_GROUP, "is_open", "births")
    if (exposure["age_width"] > 1).any():
        wide = exposure.filter(WIDTH > 1).select(*YEAR, *_GROUP)
        uneven = wide.join(births, on=[*YEAR, *_GROUP], how="anti").join(births.select(by).unique(), on=YEAR)
        keys = uneven.select(by).unique()
        summed = regrouped(births, keys.join(exposure, on=YEAR), by, "births").with_columns(is_open=False)
        # Births at ages that have no women stay, with no rate, so that no sum passes them over.
        covered = single_ages(keys.join(exposure, on=YEAR)).select(*by, age="single_age")
        births = pl.concat([births.join(covered, on=[*by, "age"], how="anti"), summed], how="diagonal")
    return births.join(exposure, on=(*YEAR, *_GROUP), how="left", maintain_order="left")


def _in_end_groups(counts: pl.DataFrame, rates: pl.DataFrame, by: tuple[str, ...]) -> pl.DataFrame:
    """Where the women stop at 44, the births of younger and older mothers go to the first and the last group."""
    counts = counts.with_columns(basis=pl.lit("counts"))
    if not counts["exposure"].has_nulls():
        return counts
    end = pl.col("end")
    reach = counts.drop_nulls("exposure").group_by(by).agg(first=AGE.min(), last=AGE.max(), end=END.max())
    reach = reach.filter(end.is_between(45, 49))
    published_further = rates.drop_nulls("asfr").join(reach, on=by).filter(end < END)
    is_outside = _WOMEN.is_null() & ((END <= 15) | (end <= AGE))
    is_unknown = is_outside & MAIN_AGES & _BIRTHS.is_null()
    short = counts.join(reach.join(published_further, on=by, how="anti"), on=by, maintain_order="left")
    short = short.filter((is_outside.any() & ~is_unknown.any()).over(by))
    target = pl.when(is_outside).then(AGE.clip("first", "last")).otherwise(AGE)
    outer = short.filter(is_outside).group_by(*by, target.alias("age")).agg(outer=_BIRTHS.sum())
    widened = (
        short.filter(~is_outside)
        .join(outer, on=[*by, "age"], how="left")
        .with_columns(births=_BIRTHS + pl.col("outer").fill_null(0), basis=pl.lit("end_groups"))
    )
    return pl.concat([counts.join(short, on=by, how="anti", maintain_order="left"), widened.select(counts.columns)])


def _with_rates(counts: pl.DataFrame, by: tuple[str, ...]) -> pl.DataFrame:
    """An age with neither women nor births adds nothing, unless most of the ages 15 to 49 are as empty."""
    empty = ((_WOMEN == 0) & (_BIRTHS == 0)).fill_null(False)
    if counts.select(empty.any()).item():
        empty &= ((WIDTH * (MAIN_AGES & empty)).sum() < (WIDTH * MAIN_AGES).sum() / 2).over(by)
    return counts.with_columns(asfr=pl.when(empty).then(0).otherwise(ratio(_BIRTHS, _WOMEN)), nobody_at_risk=empty)


def _best(counts: pl.DataFrame, rates: pl.DataFrame, by: tuple[str, ...]) -> pl.DataFrame:
    """Each schedule from counts if they are whole, else as published, else as far as the counts go.

    Where a provider's populations may be of another revision than its births, its whole rates come first.
    A schedule that `gives_way` does not.
    """
    ages_15_44 = (END.clip(15, 45) - AGE.clip(15, 45)).sum()
    is_whole = (_ASFR.is_not_null() | ~MAIN_AGES).all() & (ages_15_44 == 30)
    state = counts.group_by(by).agg(whole=is_whole, some=_ASFR.is_not_null().any())
    preferred = rates.filter(_PREFERS_RATES, ~pl.col("gives_way")).group_by(by).agg(tfr=total(_ASFR)).drop_nulls("tfr")
    counted = state.filter("whole", "some").join(preferred, on=by, how="anti")
    rates = rates.drop("gives_way").join(counted, on=by, how="anti", maintain_order="left")
    if not rates.is_empty():
        beside = counts.select(*by, *_GROUP, "births")
        state = state.join(rates.select(by).unique(), on=by, how="anti")
        rates = rates.join(beside, on=[*by, *_GROUP], how="left")
    counts = counts.join(state, on=by, maintain_order="left").with_columns(basis=pl.when("some").then("basis"))
    # An unknown rate below 15 or above 49, such as that of births with no women beside them, spoils no total.
    return pl.concat([counts, rates], how="diagonal").filter(
        _ASFR.is_not_null() | MAIN_AGES | pl.col("basis").is_null()
    )


def _of_groups(rows: pl.DataFrame, exposure: pl.DataFrame, members: pl.DataFrame, by: tuple[str, ...]) -> pl.DataFrame:
    """The members' rates weighted by their women, for the groups whose births are not all counted."""
    rates = rows.filter(pl.col("basis").is_not_null()).select(*by, *_GROUP, "is_open", "asfr")
    born = rates.join(exposure, on=[*YEAR, *_GROUP], how="left").with_columns(births=_ASFR * _WOMEN)
    summed = sums_by_age(born, members, [name for name in by if name not in PLACE], "births", "exposure")
    summed = summed.select(*by, *_GROUP, "is_open", asfr=ratio(_BIRTHS, _WOMEN), basis=pl.lit("rates"), gives_way=False)
    return summed.filter((_ASFR.is_not_null() | ~MAIN_AGES).all().over(by))


def schedules(
    births: pl.DataFrame,
    exposure: pl.DataFrame,
    rates: pl.DataFrame,
    members: pl.DataFrame,
    marks: pl.DataFrame,
    by: tuple[str, ...],
) -> pl.DataFrame:
    """The best `asfr` of each value of `by`, with its `basis`, `cumulative` and `nobody_at_risk`."""
    exposure = exposure.select(*YEAR, *_GROUP, "exposure")
    counts = _with_rates(_in_end_groups(_beside_women(births, exposure, by), rates, by), by)
    only_rates_cut = marked(rates, marks, "ages_cut").join(marked(births, marks, "ages_cut"), on=YEAR, how="anti")
    rates = rates.select(*by, *_GROUP, "is_open", "asfr", pl.col("basis").fill_null("rates"))
    rows = _best(counts, rates.with_columns(gives_way=is_among(rates, only_rates_cut, YEAR)), by)
    if not members.is_empty():
        groups = _best(counts.join(members, on=PLACE, how="semi"), _of_groups(rows, exposure, members, by), by)
        rows = with_groups(rows, groups, members)
    return cumulated(rows, "asfr", by).with_columns(pl.col("nobody_at_risk").fill_null(False))
