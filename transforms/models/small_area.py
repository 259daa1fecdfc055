"""Rates of districts with few births, which borrow strength from their parent or from one another."""

import numpy as np
import polars as pl

from fertility.schemas import core, frames, model, period
from fertility.transforms.ages import AGE, END, WIDTH, known_sum, ratio, single_ages, spans
from fertility.transforms.choosing import first_reason
from fertility.transforms.declare import Frame, table
from fertility.transforms.forecast.bounds import LEVELS
from fertility.transforms.keys import IS_OFFICE, PLACE, YEAR
from fertility.transforms.matrices import Floats, columns, run_numbers
from fertility.transforms.models.topals import fit
from fertility.transforms.withholding import uncut

#: Districts are fitted together if they share these. Single ages and groups cannot be summed, so they stay apart.
_FAMILY = ("source", "part_of", "is_subgroup", "year", "in_single_ages")
#: With this many births a year, chance moves a TFR by only 1%.
_SMALL = 10_000
#: The model's own bounds of a rate are too narrow, for real schedules stray further than its normal prior expects.
#: They are widened by these factors, below age 20 and from it on.
_WIDER_IN_TEENS, _WIDER = 1.7, 1.25
#: By age, the standard deviation of a single age's log rate around the broken line.
_ROUGH_AGES, _ROUGHNESS = (15, 17, 20, 25, 40, 45, 49), (0.6, 0.2, 0.04, 0.02, 0.03, 0.2, 0.8)
#: A rate below this may well be 0.
_RARE = 0.0005
_GROUP = ("age", "age_width")
_BIRTHS, _WOMEN, _PARENT = pl.col("births"), pl.col("exposure"), pl.col("parent_asfr")


@table
def small_area_input(
    asfr: Frame[period.Asfr], countries: Frame[core.Country], subgroups: Frame[core.Subgroup]
) -> Frame[model.SmallAreaInput]:
    """The counts of parts, and of populations without an ISO code. Providers of national series have no districts."""
    districts = countries.filter(IS_OFFICE, pl.col("iso3").is_null(), pl.col("kind") != "aggregate")
    if districts.is_empty():
        return districts
    marked = subgroups.select(*PLACE, is_subgroup=True).unique()
    districts = districts.select(*PLACE, "part_of").join(marked, on=PLACE, how="left")
    districts = districts.with_columns(pl.col("is_subgroup").fill_null(False))
    return uncut(asfr).drop_nulls(["births", "exposure"]).join(districts, on=PLACE, maintain_order="left")


def _in_need(cells: pl.DataFrame) -> pl.DataFrame:
    """The districts that share their parent with a small one. A population at the top that has parts is none."""
    parents = cells.filter(is_subgroup=False).select("source", country=pl.col("part_of").cast(pl.Categorical)).unique()
    tops = cells.filter(pl.col("part_of").is_null()).select(PLACE).unique().join(parents, on=PLACE)
    cells = cells.join(tops, on=PLACE, how="anti", maintain_order="left")
    cells = cells.with_columns(yearly_births=_BIRTHS.sum().over(YEAR))
    return cells.filter(pl.col("yearly_births").min().over("source", "part_of", "is_subgroup") < _SMALL)


def _parent_rates(cells: pl.DataFrame, parents: pl.DataFrame) -> pl.DataFrame:
    """Each family's age groups, with the parent's rate and births: a loaded parent's, or the districts' sum."""
    summed = cells.filter(_WOMEN > 0).group_by(*_FAMILY, *_GROUP, maintain_order=True)
    summed = summed.agg(pl.col("is_open").any(), _BIRTHS.sum(), _WOMEN.sum())
    loaded = parents.rename({"age": "single_age", "births": "given_births"})
    given = (
        single_ages(summed.select(*_FAMILY, *_GROUP))
        .join(loaded, on=["source", "part_of", "year", "single_age"], maintain_order="left")
        .group_by(*_FAMILY, *_GROUP)
        .agg(pl.col("parent_source", "given_births").first(), given=pl.col("asfr").sum() / WIDTH.first())
    )
    is_given = pl.col("given").is_not_null()
    return (
        summed.join(given, on=[*_FAMILY, *_GROUP], how="left", nulls_equal=True)
        .with_columns(parent_asfr=pl.coalesce("given", _BIRTHS / _WOMEN), summed_births=_BIRTHS.sum().over(_FAMILY))
        .with_columns(parent_births=pl.when(is_given).then("given_births").otherwise("summed_births"))
        .select(*_FAMILY, *_GROUP, "is_open", "parent_source", "parent_asfr", "parent_births")
    )


def _pooled(cells: pl.DataFrame, years: int) -> pl.DataFrame:
    """Each cell summed with those of the years before. The parent's rate is weighted as the district's own is."""
    sums = ("births", "exposure", "expected", "parent_births")
    cells = cells.with_columns(expected=_WOMEN * _PARENT, years_pooled=_BIRTHS.is_not_null().cast(pl.Int32))
    past = cells.drop_nulls("births").select(*YEAR, *_GROUP, *sums, "years_pooled")
    for back in range(1, years):
        earlier = past.with_columns(pl.col("year") + back)
        cells = cells.join(earlier, on=[*YEAR, *_GROUP], how="left", maintain_order="left").select(
            *(name for name in cells.columns if name not in (*sums, "years_pooled")),
            *(pl.coalesce(pl.col(n) + pl.col(f"{n}_right"), n, f"{n}_right") for n in (*sums, "years_pooled")),
        )
    return cells.with_columns(parent_asfr=pl.coalesce(ratio(pl.col("expected"), _WOMEN), _PARENT))


def _with_parents_chance(variance: Floats, births: Floats, parent_births: Floats) -> Floats:
    """The variance of a log, with the parent's own chance as far as the district's births do not outweigh it."""
    return variance + np.nan_to_num(np.maximum(1 - variance * births, 0) / np.maximum(parent_births, 1))


def _fitted(cells: pl.DataFrame, groups: int) -> pl.DataFrame:
    """Add the estimates to the cells of districts that have the same age groups."""

    def matrix(value: pl.Expr) -> Floats:
        return cells.select(value.cast(pl.Float64)).to_series().to_numpy().reshape(-1, groups)

    births, women, parent = matrix(_BIRTHS.fill_null(0)), matrix(_WOMEN.fill_null(0)), matrix(_PARENT)
    widths, family = matrix(WIDTH)[0], run_numbers(cells[::groups], _FAMILY)
    found = fit(births, women, parent, matrix(AGE)[0], widths, family)
    of_parent, expected = matrix(pl.col("parent_births")), women * found.rates
    by_age = of_parent * parent * widths / np.maximum((parent * widths).sum(1, keepdims=True), 1e-300)
    roughness = np.interp(matrix(AGE)[0] + (widths - 1) / 2, _ROUGH_AGES, _ROUGHNESS) / widths
    wider = np.where(matrix(AGE)[0] < 20, _WIDER_IN_TEENS, _WIDER)
    variance = wider**2 * _with_parents_chance(found.rate_variance, expected, by_age) + roughness**2
    margin = np.exp(LEVELS[95] * np.sqrt(variance))
    tfr_variance = _with_parents_chance(found.tfr_variance, expected.sum(1), of_parent.max(1))
    low = np.where(found.rates < _RARE, 0, found.rates / margin)
    estimates = {"asfr": found.rates, "asfr_low": low, "asfr_high": found.rates * margin}
    return cells.with_columns(
        columns(**{name: one.ravel() for name, one in estimates.items()}, log_tfr_se=tfr_variance.repeat(groups) ** 0.5)
    )


@table(scope="warehouse")
def small_area_asfr(
    districts: Frame[model.SmallAreaInput],
    parents: Frame[model.SmallAreaParent],
    options: Frame[model.SmallAreaOptions],
) -> Frame[model.SmallAreaAsfr]:
    """Each district's rates, in the age groups that its parent's districts have between them."""
    known = _in_need(districts.filter(_BIRTHS.is_not_null(), _WOMEN.is_not_null(), (_WOMEN > 0) | (_BIRTHS == 0)))
    if not (known["exposure"] > 0).any():
        return known.clear()
    known = known.with_columns(in_single_ages=WIDTH.median().over(YEAR) == 1)
    members = known.select("country", *_FAMILY).unique().with_columns(districts=pl.len().over(_FAMILY))
    groups = _parent_rates(known, parents).sort(*_FAMILY, *_GROUP)
    groups = groups.with_columns(
        layout=pl.format("{}+{}", AGE, WIDTH).str.join(" ").over(_FAMILY),
        overlaps=(END.shift() > AGE).any().over(_FAMILY),
        has_parent=pl.col("parent_source").is_not_null().any().over(_FAMILY),
        is_whole=spans(15, 44).over(_FAMILY),
    )
    cells = (
        members.join(groups, on=_FAMILY, nulls_equal=True)
        .join(known.select(*YEAR, *_GROUP, "births", "exposure"), on=[*YEAR, *_GROUP], how="left")
        .sort(*_FAMILY, "country", *_GROUP)
    )
    cells = _pooled(cells, max(options["pool_years"], default=1)).with_columns(
        asfr_raw=ratio(_BIRTHS, _WOMEN),
        reason=first_reason(
            (pl.col("overlaps"), "the age groups of the parent's districts overlap"),
            (~pl.col("is_whole"), "the parent's districts lack an age from 15 to 44"),
            (~pl.col("has_parent") & (pl.col("districts") == 1), "no parent or other district to borrow from"),
            ((_PARENT == 0).all().over(*_FAMILY), "the parent has no births"),
        ),
    )
    failed = cells.filter(pl.col("reason").is_not_null())
    # Of overlapping groups, a district keeps its own.
    parts = [failed.filter(pl.col("births").is_not_null()).unique([*YEAR, "age"], keep="first", maintain_order=True)]
    for alike in cells.filter(pl.col("reason").is_null()).partition_by("layout"):
        parts.append(_fitted(alike, len(alike["layout"][0].split())))
    rows = frames.typed(model.SmallAreaAsfr, pl.concat(parts, how="diagonal"))
    return rows.with_columns(
        reason=pl.coalesce("reason", first_reason((pl.col("asfr").is_null(), "the fit did not converge")))
    )


@table(scope="warehouse")
def small_area(rates: Frame[model.SmallAreaAsfr]) -> Frame[model.SmallArea]:
    """The TFR of those rates, beside the raw one and the parent's."""
    tfr, se = pl.col("tfr"), pl.col("log_tfr_se")
    raw = pl.when(_WOMEN == 0).then(0).otherwise("asfr_raw")
    rows = rates.group_by(YEAR).agg(
        pl.col("log_tfr_se", "part_of", "reason").first(),
        pl.col("parent_source").drop_nulls().first(),
        pl.col("years_pooled").max(),
        births=_BIRTHS.sum(),
        tfr=known_sum(pl.col("asfr") * WIDTH),
        tfr_raw=pl.when(spans(15, 44)).then(known_sum(raw * WIDTH)),
        tfr_parent=pl.when(spans(15, 44)).then(known_sum(_PARENT * WIDTH)),
        lacks_births=(_BIRTHS.is_null() & (END > 15) & (AGE < 45)).any(),
    )
    borrowed = "caution: the births or women of some ages are unknown, and their rates are borrowed"
    return rows.with_columns(
        tfr_low=tfr * (-LEVELS[95] * se).exp(),
        tfr_high=tfr * (LEVELS[95] * se).exp(),
        reason=pl.coalesce("reason", first_reason((pl.col("lacks_births"), borrowed))),
    )
