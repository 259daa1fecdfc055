import numpy as np
import polars as pl
import pytest
from forecast_frames import by_age, calendar

from fertility.transforms.models.census import census, census_asfr

YEAR = calendar(2008, 2008)
RATES = np.array([0.1, 0.25, 0.25, 0.2, 0.15, 0.07, 0.02])
#: The mean parities of women who always had those rates, roughly.
PARITIES = np.array([0.21, 1.11, 2.39, 3.53, 4.41, 4.97, 5.17])


def inputs(parities, rates, **options):
    settings = pl.DataFrame([{"age_at": "census", **options}]) if options else None
    return by_age(YEAR, 15, 5, mean_parity=parities), by_age(YEAR, 15, 5, asfr=rates), settings


def fits(*given, **options):
    return {row["method"]: row for row in census(*inputs(*given, **options)).iter_rows(named=True)}


def published(shared, name):
    return pl.read_csv(shared / f"methods/tables/{name}.csv").select("mean_parity", "asfr").get_columns()


def test_malawi_2008(shared):
    malawi = published(shared, "malawi_2008")
    curve, ratio = fits(*malawi).values()
    assert (ratio["tfr"], curve["tfr"], curve["tfr_reported"]) == pytest.approx((6.184, 5.957, 5.16), abs=5e-4)
    assert (curve["alpha"], curve["beta"]) == pytest.approx((-0.0325, 0.9868), abs=2e-4)
    assert curve["level"] == pytest.approx(5.975, abs=2e-3)
    assert fits(*malawi, births_last=35)["gompertz"]["tfr"] == pytest.approx(5.945, abs=2e-3)
    ages = census_asfr(*inputs(*malawi)).filter(method="pf_ratio")
    assert ages["pf_ratio"].to_list() == pytest.approx([1.145, 1.198, 1.147, 1.184, 1.193, 1.247, 1.260], abs=1e-3)
    assert ages["asfr"][0] == pytest.approx(
        1.198 * (0.111 + 0.245 * (0.031 + (2.287 * 0.111 + 0.114 * 0.245) / 5.16)), abs=1e-4
    )


def test_bangladesh_1974_with_three_groups(shared):
    row = fits(*published(shared, "bangladesh_1974"), pf_first=20, pf_last=30)["pf_ratio"]
    assert (row["factor"], row["tfr"]) == pytest.approx((1.499, 7.238), abs=5e-4)


def test_births_that_were_not_reported_are_put_back():
    for row in fits(PARITIES, 0.8 * RATES, age_at="birth").values():
        assert (row["tfr"], row["reason"]) == (pytest.approx(5.2, rel=0.04), None)


def test_falling_fertility_gets_a_caution():
    for row in fits(PARITIES * np.linspace(1, 1.3, 7), RATES).values():
        assert row["tfr"] is not None and "falling" in row["reason"]


@pytest.mark.parametrize(("parities", "rates"), [(10 * PARITIES, RATES), (PARITIES, 3 * RATES)])
def test_a_correction_that_no_census_needs_gets_a_caution(parities, rates):
    for row in fits(parities, rates, age_at="birth").values():
        assert "check that mean_parity is per woman" in row["reason"]


def test_a_fit_that_fails_is_null_with_a_reason():
    curve, ratio = fits(PARITIES[[0, 1, 3, 2, 4, 5, 6]], RATES).values()
    assert (curve["tfr"], curve["alpha"]) == (None, None) and "rise" in curve["reason"] and ratio["tfr"]
    for row in (fits(PARITIES, RATES[:6])["pf_ratio"], *fits(PARITIES, 0 * RATES).values()):
        assert row["tfr"] is None and "births" in row["reason"]
