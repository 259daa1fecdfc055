"""Fertility from a population pyramid, for places and times without a register of births."""

from dataclasses import dataclass

import numpy as np
import polars as pl
from numpy.typing import ArrayLike

from fertility.schemas import core, model, period
from fertility.schemas.errors import UsageError
from fertility.transforms.ages import AGE, WIDTH, added, ratio
from fertility.transforms.arguments import amounts
from fertility.transforms.borrowing import life_table_links
from fertility.transforms.choosing import first_reason, published, side_by_side
from fertility.transforms.declare import Frame, table
from fertility.transforms.keys import PLACE, YEAR, YEAR_WIDTH
from fertility.transforms.matrices import Floats, columns, row_keys, widened
from fertility.transforms.models.bayesian_tfr import HIGHEST_Q5, posterior, with_model_error

_WOMEN = [f"women_{age}" for age in range(15, 50, 5)]
_YEAR, _Q5 = pl.col("year"), pl.col("q5")
_AT_START = pl.col("timing").ne_missing("average")


@dataclass(frozen=True)
class PyramidEstimates:
    """The columns of model.pyramid_tfr. Those that allow for mortality are None without q5."""

    itfr: float | None
    xtfr: float | None
    itfr_plus: float | None
    xtfr_plus: float | None
    btfr: float | None
    btfr_low: float | None
    btfr_high: float | None
    btfr_posterior_low: float | None
    btfr_posterior_high: float | None


def tfr_from_pyramid(children: float, women: ArrayLike, q5: float | None = None) -> PyramidEstimates:
    """The TFR of the last five years, from children under 5 and the women of ages 15–19 to 45–49.

    Give people, not thousands or shares: the interval depends on their number. `q5` is the chance of dying before 5.
    """
    groups = amounts("women", women, size=7)
    if groups.ndim != 1 or not groups.any():
        raise UsageError("women must be the seven counts of one pyramid, and not all 0.")
    mortality = np.array([np.nan]) if q5 is None else amounts("q5", [q5], high=1)
    estimates = _estimates(amounts("children", [children]), groups[None], mortality)
    return PyramidEstimates(**pl.DataFrame(columns(**estimates)).row(0, named=True))


def _estimates(children: Floats, women: Floats, q5: Floats) -> dict[str, Floats]:
    total = women.sum(1)
    total[total == 0] = np.nan
    itfr = 7 * children / total
    slope = 10.65 - 12.55 * (women[:, 2] + women[:, 3]) / total
    xtfr = np.where(slope > 0, slope, np.nan) * children / total
    surviving = 1 - 0.75 * q5
    quantiles = posterior(children, women, q5)
    low, high = with_model_error(quantiles)
    return {
        "itfr": itfr,
        "xtfr": xtfr,
        "itfr_plus": itfr / surviving,
        "xtfr_plus": xtfr / surviving,
        "btfr": quantiles[1],
        "btfr_low": low,
        "btfr_high": high,
        "btfr_posterior_low": quantiles[0],
        "btfr_posterior_high": quantiles[2],
    }


def gfr_from_children(
    children: pl.Expr, women_15_44: pl.Expr, women_20_49: pl.Expr, lived: tuple[pl.Expr, pl.Expr, pl.Expr]
) -> pl.Expr:
    """The general fertility rate by reverse survival. `lived` is ₅L₀, ₃₀L₁₅ and ₃₀L₂₀ of a life table with radix 1."""
    young, earlier, later = lived
    return ratio(ratio(children, young), (women_15_44 + women_20_49) * ratio(earlier, earlier + later))


def _counts(pyramid: pl.DataFrame) -> pl.DataFrame:
    """A row for each pyramid, with its children and its seven groups of women."""
    groups = pyramid.filter(WIDTH == 5, AGE % 5 == 0)
    women = widened(groups, YEAR, AGE // 5 - 3, "women", 7)
    children = widened(groups, YEAR, AGE // 5, "population", 1)[:, 0]
    counted = row_keys(groups, YEAR).select(YEAR)
    counted = counted.with_columns(columns(children=children, **dict(zip(_WOMEN, women.T, strict=True))))
    return row_keys(pyramid, YEAR).select(*YEAR, "timing").join(counted, on=YEAR, how="left", maintain_order="left")


def _mortality(
    years: pl.DataFrame, life_table: pl.DataFrame, totals: pl.DataFrame, countries: pl.DataFrame
) -> pl.DataFrame:
    """q5 and the person-years of the life table that each of the `years` uses; else its published q5."""
    lived = widened(life_table, YEAR, AGE, "person_years", 50)
    sums = columns(young=lived[:, :5].sum(1), earlier=lived[:, 15:45].sum(1), later=lived[:, 20:].sum(1))
    tables = row_keys(life_table, YEAR).select(YEAR).with_columns(sums)
    deaths = life_table.filter(AGE == 5).select(*YEAR, q5=1 - pl.col("survivors"))
    linked = life_table_links(years, tables, countries).join(
        tables.join(deaths, on=YEAR, how="left"),
        left_on=["life_table_source", "life_table_country", "year"],
        right_on=YEAR,
    )
    given = published(totals, "q5").rename({"q5": "given"})
    rows = side_by_side(linked, given, on=YEAR).with_columns(q5=pl.coalesce("q5", "given"))
    return rows.select(*YEAR, "young", "earlier", "later", q5=pl.when(_Q5.is_between(0, 1)).then(_Q5))


def _previous_tfr(summary: pl.DataFrame) -> pl.DataFrame:
    """The mean TFR of the five years before each year's start, and before its middle."""
    later = pl.int_ranges(_YEAR + YEAR_WIDTH, _YEAR + 6, YEAR_WIDTH, dtype=pl.Int32)
    before = (
        summary.select(*PLACE, "tfr", year=later)
        .drop_nulls("tfr")
        .explode("year")
        .group_by(YEAR)
        .agg(pl.col("tfr").mean(), periods=pl.len())
        .filter(pl.col("periods") * YEAR_WIDTH == 5)
    )
    return _beside_next(before, "tfr").select(*YEAR, to_start="tfr", to_middle=(pl.col("tfr") + pl.col("next")) / 2)


def _beside_next(rows: pl.DataFrame, value: str) -> pl.DataFrame:
    following = rows.select(*PLACE, _YEAR - YEAR_WIDTH, next=value)
    return rows.join(following, on=YEAR, how="left")


def _with_gfr(rows: pl.DataFrame, population: pl.DataFrame) -> pl.DataFrame:
    """Add `gfr_from_children`. Person-years lack the ages 20 to 49, so the pyramids supply their share."""
    women = added(map(pl.col, _WOMEN))
    rows = rows.with_columns(women=pl.struct(all=women, youngest=_WOMEN[0]))
    both = pl.when(_AT_START).then(pl.col("women") + pl.col("next")).otherwise("women")
    over_20 = 1 - ratio(both.struct["youngest"], both.struct["all"])
    lived = (pl.col("young"), pl.col("earlier"), pl.col("later"))
    return (
        _beside_next(rows, "women")
        .join(population.select(*YEAR, "children_0_4", "women_15_44", "women_15_49"), on=YEAR, how="left")
        .with_columns(
            gfr_from_children=gfr_from_children(
                pl.col("children_0_4"), pl.col("women_15_44"), pl.col("women_15_49") * over_20, lived
            )
        )
    )


@table
def pyramid_tfr(
    pyramid: Frame[core.Pyramid],
    population: Frame[core.Population],
    life_table: Frame[core.LifeTable],
    totals: Frame[core.Totals],
    summary: Frame[period.Summary],
    countries: Frame[core.Country],
) -> Frame[model.PyramidTfr]:
    """The estimates of every pyramid, beside the truth where the source has it."""
    if pyramid.is_empty():
        return pyramid
    rows = _counts(pyramid).with_columns(lived_through=pl.when(_AT_START).then(_YEAR - YEAR_WIDTH).otherwise(_YEAR))
    years = pl.concat([rows.select(YEAR), rows.select(*PLACE, year="lived_through")])
    mortality = _mortality(years, life_table, totals, countries)
    rows = (
        rows.join(mortality, on=YEAR, how="left")
        .join(mortality.select(*PLACE, lived_through="year", last_q5="q5"), on=[*PLACE, "lived_through"], how="left")
        .with_columns(
            q5=pl.coalesce("last_q5", "q5"),
            q5_year=pl.when(pl.col("last_q5").is_not_null()).then("lived_through").when(_Q5.is_not_null()).then(_YEAR),
        )
    )
    # HFD's rows repeat HMD's pyramids, and each is estimated once.
    inputs = ["children", *_WOMEN, "q5"]
    distinct = rows.select(inputs).unique()
    values = distinct.to_numpy(order="c")
    estimates = distinct.with_columns(columns(**_estimates(values[:, 0], values[:, 1:8], values[:, 8])))
    return (
        _with_gfr(rows.join(estimates, on=inputs, nulls_equal=True), population)
        .join(_previous_tfr(summary), on=YEAR, how="left")
        .with_columns(
            tfr_previous_5y=pl.when(_AT_START).then("to_start").otherwise("to_middle"),
            reason=first_reason(
                (pl.col("itfr").is_null(), "needs children under 5, and women aged 15 to 49 in five-year groups"),
                (_Q5.is_null(), "no life table or q5"),
                (_Q5 > HIGHEST_Q5, f"q5 is above {HIGHEST_Q5}, beyond the prior of btfr"),
                (pl.col("btfr").is_null(), "the TFR could be above 20, beyond the prior of btfr"),
                (pl.col("xtfr").is_null(), "too many of the women are 25 to 34 for xtfr"),
                (
                    pl.col("gfr_from_children").is_null(),
                    "gfr_from_children needs the year's person-years and life table",
                ),
            ),
        )
    )
