import numpy as np
import polars as pl
import pytest

from fertility.schemas.errors import UsageError
from fertility.transforms.models.coale_trussell import CONTROL, NATURAL, coale_trussell, fit_coale_trussell

MAURITIUS = np.array([6371, 5362, 2901, 1170, 268]) / [54307, 46990, 40211, 30401, 23496]
MODEL = 0.9 * NATURAL * np.exp(-0.4 * CONTROL)


def schedule(column, rates, width=5):
    ages = range(20, 20 + width * len(rates), width)
    return pl.DataFrame({"country": "MUS", "year": 1985, "age": ages, "age_width": width, column: list(rates)})


def test_mauritius_1985():
    fit = fit_coale_trussell(MAURITIUS)
    assert (fit.natural_level, fit.birth_control) == pytest.approx((0.30637, 0.96657), abs=5e-6)
    row = coale_trussell(schedule("asfr", MAURITIUS)).row(0, named=True)
    assert (row["birth_control"], row["is_marital"], row["reason"]) == (fit.birth_control, False, None)


@pytest.mark.parametrize("width", [1, 5])
def test_marital_rates_win_and_a_model_schedule_is_fitted_exactly(width):
    married = schedule("marital_rate", np.repeat(MODEL, 5 // width), width)
    fit = coale_trussell(schedule("asfr", MAURITIUS), married)
    assert fit.select("natural_level", "birth_control", "rmse").row(0) == pytest.approx((0.9, 0.4, 0))
    assert fit["is_marital"].item()


def test_marital_rates_that_stop_short_give_way_to_those_of_all_women():
    fit = coale_trussell(schedule("asfr", MAURITIUS), schedule("marital_rate", MODEL[:4]))
    assert not fit["is_marital"].item()


@pytest.mark.parametrize(("last", "reason"), [(0.0, "is 0"), (None, "is missing")])
def test_a_rate_without_a_logarithm_gives_null_and_a_reason(last, reason):
    row = coale_trussell(schedule("asfr", [0.1, 0.1, 0.1, 0.1, last])).row(0, named=True)
    assert row["natural_level"] is None
    assert reason in row["reason"]


@pytest.mark.parametrize(("miss", "is_kept"), [(0.99, True), (1.01, False)])
def test_a_fit_that_misses_by_a_factor_of_e_gives_only_its_error_and_a_reason(miss, is_kept):
    # These residuals sum to 0, also when weighted by v(x), so least squares leaves them as they are.
    residuals = np.array([0.667 - 0.279, -0.667, 0.279, 0, 0])
    residuals *= miss / np.sqrt(np.mean(residuals**2))
    row = coale_trussell(schedule("asfr", MODEL / 10 * np.exp(residuals))).row(0, named=True)
    assert row["rmse"] == pytest.approx(miss)
    assert (row["natural_level"], row["birth_control"]) == (pytest.approx((0.09, 0.4)) if is_kept else (None, None))
    assert row["reason"] is None if is_kept else "factor of e" in row["reason"]


@pytest.mark.parametrize("rates", [[0.1] * 7, [0.1, 0.1, 0.1, 0.1, 0], "high"])
def test_impossible_rates_are_refused(rates):
    with pytest.raises(UsageError, match="rates must"):
        fit_coale_trussell(rates)
