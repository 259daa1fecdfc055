from contextlib import closing

import numpy as np
import polars as pl
import pytest
from forecast_frames import yearly

import fertility
from fertility.transforms.forecast.backtest import backtest_by_country
from fertility.transforms.forecast.outlook import summary


def test_the_errors_are_those_of_forecasts_from_the_shortened_series():
    years = yearly(1.7 + 0.2 * np.sin(np.arange(16)), last_year=1995).filter(pl.col("year") != 1993)
    truth = dict(years.select("year", "tfr").rows())
    made = [summary(years.filter(pl.col("year") <= last)).filter(year=last + 2) for last in (1990, 1992)]
    found = backtest_by_country(years).filter(horizon=2)
    for method, n, error in found.select("method", "n", "mean_error").rows():
        errors = [truth[one["year"][0]] - one.filter(scenario=method)["tfr"].item() for one in made]
        assert (n, error) == (2, pytest.approx(np.mean(errors)))
    assert found.height == 2


def test_a_source_weighs_every_forecast_of_its_whole_countries_alike(demo_db):
    with closing(fertility.connect(demo_db)) as connection:
        stored, by_hand = connection.execute(
            """
            SELECT [n, mean_absolute_error] FROM forecast.backtest
            WHERE source = 'hfd' AND method = 'constant' AND horizon = 5
            UNION ALL
            SELECT [count(*), avg(abs(later.tfr - origin.tfr))]
            FROM period.summary AS origin
            JOIN period.summary AS later USING (source, country)
            WHERE source = 'hfd' AND origin.kind = 'country' AND origin.year >= 1990
                AND later.year = origin.year + 5
                AND 5 = (
                    SELECT count(tfr) FROM period.summary AS past
                    WHERE (past.source, past.country) = (origin.source, origin.country)
                        AND past.year BETWEEN origin.year - 4 AND origin.year
                )
            """
        ).fetchall()
    assert stored[0] == pytest.approx(by_hand[0])


@pytest.fixture(scope="module")
def on_hfd(real):
    whole = real["core.country"].filter(source="hfd", kind="country")
    rows = real["forecast.backtest_by_country"].join(whole, on=["source", "country"], how="semi")

    def mean(column, horizon, method="baseline", weight="n"):
        cases = rows.filter(pl.col(weight) > 0, method=method)
        cases = cases.filter(horizon=horizon) if horizon else cases
        return np.average(cases[column].to_numpy(), weights=cases[weight].to_numpy())

    return mean


@pytest.mark.parametrize("horizon", [1, 5, 10, 15])
def test_hfds_countries_are_forecast_better_than_by_frozen_rates_and_within_their_bounds(on_hfd, horizon):
    assert on_hfd("mean_absolute_error", horizon) < on_hfd("mean_absolute_error", horizon, "constant")
    assert 0.9 <= on_hfd("held_95", horizon) <= 0.99
    assert 0.9 <= on_hfd("births_held_95", horizon, weight="n_births") <= 0.99


def test_the_bounds_of_women_hold_without_holding_everything(on_hfd):
    assert min(on_hfd("women_held_95", horizon, weight="n_births") for horizon in range(1, 26)) >= 0.9
    assert on_hfd("women_held_95", None, weight="n_births") <= 0.99


def test_births_are_within_4_percent_at_ten_years_given_the_true_tfr(on_hfd):
    assert on_hfd("births_error_true_tfr", 10, weight="n_births") < 0.04


def test_a_population_of_another_territory_is_not_projected(real):
    rows = real["forecast.summary"].filter(scenario="baseline", country="DEUTE")
    assert (rows["tfr"].count() > 0, rows["births"].count()) == (True, 0)
