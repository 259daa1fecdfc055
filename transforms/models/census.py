"""Fertility from a census: last year's births give the age pattern, and the children ever born the level."""

import numpy as np
import polars as pl

from fertility.schemas import model, period, raw
from fertility.transforms.by_age import five_year_means
from fertility.transforms.choosing import first_reason
from fertility.transforms.core.items import newest
from fertility.transforms.declare import Frame, table
from fertility.transforms.keys import YEAR
from fertility.transforms.matrices import Floats, columns
from fertility.transforms.models import gompertz, pf_ratio

_AGES = range(15, 50, 5)
_DEFAULTS = {"pf": (20, 20), "births": (15, 30), "parity": (15, 30)}
#: P/F counts as rising with age if it is this much higher at 35 to 49 than at 20 to 29.
_RISE = 1.05
_FALLING = "caution: P/F rises with age, as it does where fertility has been falling; this method then overstates it"
_TOO_FAR = (
    "caution: the corrected TFR is over 10, or over twice or under half the reported one; check that mean_parity is "
    "per woman, and that the births are those of one year"
)
_TFR = pl.col("tfr")


def _chosen(options: dict, name: str) -> slice:
    """The groups that the project file, or else the default, has a fit rest on."""
    first, last = _DEFAULTS[name]
    return slice(((options.get(f"{name}_first") or first) - 15) // 5, ((options.get(f"{name}_last") or last) - 10) // 5)


def _fits(parities: pl.DataFrame, asfr: pl.DataFrame, settings: pl.DataFrame) -> pl.DataFrame:
    """A row for each census and method, with its figures by age as arrays."""
    options = settings.row(0, named=True) if settings.height else {}
    at_birth = options.get("age_at") == "birth"
    rows = newest(parities, "mean_parity")
    years = rows.select(YEAR).unique(maintain_order=True)
    closed = rows.filter(~pl.col("is_open").fill_null(False))
    parity, rates = five_year_means(years, closed, "mean_parity"), five_year_means(years, asfr, "asfr")
    with np.errstate(all="ignore"):
        ratios = parity / pf_ratio.parity_equivalents(rates, at_birth=at_birth)
        factor = ratios[:, _chosen(options, "pf")].mean(1)
        adjusted = factor[:, None] * (rates if at_birth else pf_ratio.by_age_at_birth(rates))
        curve = gompertz.fit(parity, rates, _chosen(options, "parity"), _chosen(options, "births"), at_birth=at_birth)
        older = np.nansum(ratios[:, 4:], 1) / (~np.isnan(ratios[:, 4:])).sum(1)
        rise = older / ratios[:, 1:3].mean(1)
    years = years.with_columns(
        *columns(tfr_reported=5 * rates.sum(1), pf_rise=rise),
        mean_parity=parity,
        asfr_reported=rates,
        pf_ratio=ratios,
    )

    def method(name: str, estimates: Floats, failure: str, **parameters: Floats) -> pl.DataFrame:
        is_fit = (estimates.min(1) >= 0) & (estimates.sum(1) > 0) & np.isfinite(estimates.sum(1))
        estimates = np.where(is_fit[:, None], estimates, np.nan)
        known = {key: np.where(is_fit, values, np.nan) for key, values in parameters.items()}
        return years.with_columns(
            *columns(tfr=5 * estimates.sum(1), **known), method=pl.lit(name), asfr=estimates
        ).with_columns(
            reason=first_reason(
                (_TFR.is_null() & pl.col("tfr_reported").is_null(), "needs recent births at ages 15 to 49"),
                (_TFR.is_null(), failure),
                ((_TFR > 10) | ~(_TFR / pl.col("tfr_reported")).is_between(0.5, 2), _TOO_FAR),
                (pl.col("pf_rise") > _RISE, _FALLING),
            )
        )

    by_ratio = method("pf_ratio", adjusted, "needs mean parity and births in the chosen groups", factor=factor)
    failure = "needs mean parity and cumulated births that rise through the chosen groups"
    parameters = {"alpha": curve.alpha, "beta": curve.beta, "level": curve.level}
    return pl.concat([by_ratio, method("gompertz", curve.rates, failure, **parameters)], how="diagonal")


@table
def census(
    parities: Frame[raw.MeanParity], asfr: Frame[period.Asfr5], options: Frame[model.CensusOptions]
) -> Frame[model.Census]:
    """Both methods, for every year with mean parities."""
    return _fits(parities, asfr, options) if parities["mean_parity"].count() else pl.DataFrame()


@table
def census_asfr(
    parities: Frame[raw.MeanParity], asfr: Frame[period.Asfr5], options: Frame[model.CensusOptions]
) -> Frame[model.CensusAsfr]:
    """Their rates by age."""
    if not parities["mean_parity"].count():
        return pl.DataFrame()
    rows = _fits(parities, asfr, options).explode("mean_parity", "asfr_reported", "pf_ratio", "asfr")
    return rows.with_columns(age=np.resize(_AGES, rows.height), age_width=5, is_open=False)
