import numpy as np
import polars as pl
import pytest
from forecast_frames import PATTERN, by_age, calendar
from pipeline import computed

from fertility.transforms.models.childless import childless_backtest, childless_forecast


def forecast(mothers):
    """From first-birth rates that never change, so that this share of every cohort become mothers."""
    rates = by_age(calendar(2016, 2020), 15, asfr=mothers * PATTERN).with_columns(birth_order=1)
    cohorts = by_age(calendar(1970, 1995), 15, cumulative=mothers * PATTERN.cumsum()).rename({"year": "cohort"})
    seen = cohorts.filter(pl.col("cohort") + pl.col("age") < 2020).with_columns(birth_order=1)
    return childless_forecast(rates, seen)


def test_unchanging_rates_leave_every_cohort_as_childless():
    rows = forecast(0.8)
    assert sorted(rows["last_age"]) == list(range(30, 49))
    assert rows["childless"].to_numpy() == pytest.approx(0.2)
    assert (np.diff(rows.select("childless_low", "childless", "childless_high", "observed").to_numpy()) >= 0).all()


def test_more_first_births_than_women_give_no_share():
    rows = forecast(1.05)
    assert rows["childless"].count() == rows["childless_high"].count() == 0
    assert rows["reason"].str.contains("more first births than women").all()


def test_a_steady_rise_of_first_births_is_what_frozen_rates_miss():
    years = calendar(1960, 2020)
    rates = by_age(years, 15, asfr=(0.6 + 0.004 * np.arange(61))[:, None] * PATTERN).with_columns(birth_order=1)
    row = childless_backtest(rates).filter(last_age=30).row(0, named=True)
    # The cohort lives age x in the years x − 31 and x − 30 after the last one seen.
    assert row["frozen_error"] == pytest.approx(0.004 * (PATTERN[16:] * (np.arange(31, 50) - 30.5)).sum())
    assert row["mean_absolute_error"] < row["frozen_error"] / 2


@pytest.mark.slow
def test_it_beats_frozen_rates_in_the_countries_that_no_constant_was_chosen_on(data):
    tables = computed(data / "hfd-countries/2014/cpfrRRbo.txt.gz")
    rows = tables["cohort.childless_backtest"].join(tables["core.country"].drop_nulls("iso3"), on="country")
    rows = rows.filter(pl.Series([sum(map(ord, code)) % 2 == 1 for code in rows["iso3"]]))
    means = (pl.col("mean_absolute_error", "frozen_error", "held_95") * pl.col("n")).sum() / pl.col("n").sum()
    by_last_age = rows.filter(pl.col("last_age") < 39).group_by("last_age").agg(means)
    assert (by_last_age["mean_absolute_error"] < by_last_age["frozen_error"]).all() and by_last_age.height == 9
    assert rows.group_by("last_age").agg(means)["held_95"].min() >= 0.9
    assert rows.select(means)["held_95"].item() <= 0.99
