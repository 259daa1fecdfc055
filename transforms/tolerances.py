"""How far a figure of ours may lie from the provider's own, for rounding and for known approximations."""

import polars as pl

from fertility.transforms.ages import AGE, WIDTH, added, per_schedule
from fertility.transforms.keys import IS_ESTIMATE, PLACE, YEAR, YEAR_WIDTH

#: The provider's rounding and a little more. Its crude rates rest on other populations, and the UN's NRR on fuller
#: life tables. HFD's tempo adjustment and parity progression are recomputed from rounded totals at worst.
_TOLERANCES = {
    **dict.fromkeys(("tfr", "tfr_40", "ccf", "ccf_40", "patfr", "cumulative"), 0.0006),
    **dict.fromkeys(("mean_age", "sd_age", "table_mean_age"), 0.007),
    **dict.fromkeys(("asfr", "rate"), 0.00001),
    "cbr": 0.0005,
    "nrr": 0.0025,
    "tfr_bf": 0.011,
    "ppr": 0.004,
    "table_women": 2.0,
}
#: How many times wider the tolerance is for the cohort bases that only approximate HFD's parallelograms.
_APPROXIMATE = {"age_reached": 7.0, "squares": 50.0}
#: Death rates do not say when in an age group people die, which leaves this share of the daughters lost in doubt.
_DOUBT_OF_DEATHS = 0.01
#: The step of the last digit, where a provider prints fewer than HFD and the UN do.
_COARSE = {"tfr": 0.01, "mean_age": 0.1}
#: The UN's yearly TFR and mean age rest on single ages from 10 to 54, and no file has them all: its rates are in
#: five-year groups, or stop at 15 and 49. In WPP 2024's rates of 2019, groups move them by up to 2.1% and 0.13 years.
_FILED_SHARE, _FILED_YEARS = 0.025, 0.15
_MEASURE, _PUBLISHED = pl.col("measure"), pl.col("published")


def with_tolerance(pairs: pl.DataFrame, asfr: pl.DataFrame, renewal: pl.DataFrame) -> pl.DataFrame:
    """Add `tolerance` to rows with a `measure`, our `basis` and the `published` figure."""
    lost = renewal.select(*YEAR, measure=pl.lit("nrr"), lost=(pl.col("grr") - pl.col("nrr")).clip(0))
    filed = per_schedule(asfr, YEAR, is_grouped=WIDTH.max() > 1, is_cut=AGE.min() >= 15).filter(YEAR_WIDTH == 1)
    is_abridged = IS_ESTIMATE & (pl.col("is_grouped") | pl.col("is_cut"))
    step = _MEASURE.replace_strict(_COARSE, default=None, return_dtype=pl.Float64)
    is_coarse = ((_PUBLISHED / step - (_PUBLISHED / step).round()).abs() < 1e-9).all().over(*PLACE, "measure")
    terms = (
        _MEASURE.replace_strict(_TOLERANCES, return_dtype=pl.Float64)
        * pl.col("basis").replace_strict(_APPROXIMATE, default=1.0, return_dtype=pl.Float64),
        _DOUBT_OF_DEATHS * pl.col("lost"),
        pl.when(is_coarse).then(step / 2),
        pl.when(is_abridged, _MEASURE.is_in(["tfr", "nrr"])).then(_FILED_SHARE * _PUBLISHED),
        pl.when(is_abridged | pl.col("is_grouped"), _MEASURE == "mean_age").then(_FILED_YEARS),
    )
    rows = pairs.join(lost, on=[*YEAR, "measure"], how="left").join(filed, on=YEAR, how="left")
    return rows.with_columns(tolerance=added(term.fill_null(0) for term in terms))
