"""The bounds of completed fertility and their coverage, on rows that are typed here."""

import pytest
from sql_tables import World

SWEDEN = {"source": "hfd", "country": "SWE", "cohort": 1970, "last_age": 30}


def with_past_errors(tfr):
    world = World()
    world.year("hfd", "SWE", 2001, tfr=tfr)
    past = {"made": "all", "n": 40, "scaled_p025": -0.2, "scaled_p975": 0.1}
    world.add("cohort.backtest", source="hfd", method="damped_trend", last_age=30, **past)
    return world


def test_a_tfr_on_the_edge_of_a_band_is_in_the_upper_one_whatever_its_last_binary_digit():
    world = with_past_errors(1.5 - 2e-16)
    world.add("cohort.backtest_case", **SWEDEN)
    assert world.select("cohort/backtest_coverage")["tfr_from"].to_list() == [1.5]


@pytest.mark.parametrize("tfr", [1.1, 1.7, 2.8, 5])
def test_the_coverage_is_that_of_the_very_bounds_that_a_forecast_has(tfr):
    world = with_past_errors(tfr)
    point = {"method": "damped_trend", "last_year": 2001, "observed": 1, "ccf": 2, "error_scale": 0.8}
    world.add("cohort.forecast_point", **SWEDEN, **point)
    for bound in world.select("cohort/forecast").select("ccf_low", "ccf_high").row(0):
        for step in (-1e-9, 1e-9):
            world.add("cohort.backtest_case", **SWEDEN, damped_trend_error=bound - 2 + step, damped_trend_scale=0.8)
    shares = world.select("cohort/backtest_coverage").select("share_below", "share_inside", "share_above")
    assert shares.rows() == [(0.25, 0.5, 0.25)]
