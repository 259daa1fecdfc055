"""One country in several sources: what forecast.country starts from, and what is left of a source's own forecast."""

import numpy as np
import polars as pl
import pytest
from forecast_frames import by_age, calendar, counted, schedules, yearly

from fertility.transforms.forecast.base import women
from fertility.transforms.forecast.country import country
from fertility.transforms.forecast.outlook import asfr, summary

NAMES = ["hfd", "hmd", "world_bank", "wpp", "register"]
COUNTRIES = pl.DataFrame({"source": NAMES, "country": "X", "iso3": "XXX", "kind": "country"})
SOURCES = pl.DataFrame({"source": NAMES, "rank": [1, 2, 3, 4, None], "is_confidential": False})


def of(source, rows):
    return rows.with_columns(source=pl.lit(source))


OLD = of("hfd", yearly([2.05] * 5, 2013))


def stationary(last_year):
    """1,000 women at each age, who would have 2,050 births a year."""
    lived = of("hmd", by_age(calendar(last_year - 1, last_year - 1), 0, person_years=np.ones(60)).drop("age_width"))
    return women(of("hmd", counted(calendar(last_year - 6, last_year), np.full(60, 1e3))), lived, countries=COUNTRIES)


def current(*series, counts=None, scenario="constant", sources=SOURCES, **more):
    years = pl.concat([OLD, *series], how="diagonal")
    return country(years, schedules(OLD), counts, countries=COUNTRIES, sources=sources, **more).filter(
        scenario=scenario
    )


@pytest.mark.parametrize("counted_in", [2014, 2020, 2021, 2023])
def test_births_continue_from_the_last_known_whenever_the_women_were_counted(counted_in):
    newer = of("wpp", yearly([2.05] * 9, 2020, births=1230.0))
    rows = current(newer, counts=stationary(counted_in))
    assert rows["year"].to_list() == list(range(2021, 2046))
    assert rows["births"].to_numpy() == pytest.approx(1230)
    assert rows["women_15_49"].to_numpy() == pytest.approx(0.6 * 35_000)
    first = rows.row(0, named=True)
    assert [first[f"{part}_source"] for part in ("tfr", "births", "rates", "women")] == ["wpp", "wpp", "hfd", "hmd"]
    assert first["implied_births"] is None
    assert "from 1,230 in 2020 (wpp)" in first["assumptions"] and "multiplied by 0.600" in first["assumptions"]


def test_a_tfr_that_is_newer_than_the_births_moves_them():
    series = of("wpp", yearly([2.05] * 5, 2019, births=2050.0)), of("world_bank", yearly([2.05, 1.845], 2020))
    first = current(*series, counts=stationary(2020)).row(0, named=True)
    assert (first["last_year"], first["births_year"], first["births"]) == (2020, 2019, pytest.approx(0.9 * 2050))
    assert first["implied_births"] == pytest.approx(1845) and "are put at 1,845" in first["assumptions"]


def test_births_that_are_newer_than_the_tfr_imply_it():
    births = of("hmd", calendar(2013, 2015).with_columns(births=pl.Series([2050.0, 1845, 1640])))
    first = current(births.cast({"year": pl.Int64}), counts=stationary(2014)).row(0, named=True)
    assert (first["year"], first["tfr_basis"]) == (2016, "births")
    assert (first["tfr"], first["births"]) == pytest.approx((1.64, 1640))


def test_a_change_of_source_is_no_trend():
    first = current(of("wpp", yearly([1.67, 1.67], 2014)), scenario="baseline").row(0, named=True)
    assert (first["year"], first["tfr"]) == (2015, pytest.approx(1.67))


def test_no_forecast_starts_from_a_projection_or_its_copy():
    bank, projection = of("world_bank", yearly([1.5] * 5 + [1.0], 2024)), of("wpp_projection", yearly([1.0] * 6, 2029))
    copied = of("world_bank", calendar(2024, 2024)).with_columns(indicator=pl.lit("tfr"), is_projected=True)
    for rows in (
        current(bank, projection, set_aside=copied),
        summary(bank, set_aside=copied).filter(scenario="constant"),
    ):
        assert rows.select("last_year", "tfr").unique().rows() == [(2023, 1.5)]


def test_a_country_that_a_confidential_source_has_is_marked():
    sources = SOURCES.with_columns(is_confidential=pl.col("source") == "register")
    assert set(current(of("register", yearly([2.0] * 2, 2014)), sources=sources)["confidential_source"]) == {"register"}
    assert set(current()["confidential_source"]) == {None}


def old_forecast(*later_tfrs):
    years = pl.concat([OLD, of("wpp", yearly(later_tfrs, 2013 + len(later_tfrs)))])
    rows = summary(years, schedules(OLD), countries=COUNTRIES, sources=SOURCES)
    return rows, asfr(years, schedules(OLD), schedules(OLD), rows)


def test_one_source_gives_no_figure_for_a_year_that_another_knows():
    rows, by_ages = old_forecast(2.0, 2.0)
    assert rows.drop_nulls("tfr")["year"].min() == by_ages["year"].min() == 2016
    assert rows.filter(pl.col("year") < 2016)["reason"].str.contains("has figures up to 2015").all()
    assert rows.drop_nulls("tfr")["reason"].str.starts_with("caution: it ignores").all()


@pytest.mark.parametrize("later", [(2.0, 1.0, 2.0), (2.0, 1.8)])
def test_it_gives_none_at_all_once_a_known_figure_has_left_its_bounds(later):
    rows, by_ages = old_forecast(*later)
    assert (rows["tfr"].count(), rows["tfr_high"].count(), by_ages.height) == (0, 0, 0)
    assert rows["reason"].str.contains("wpp's TFR of 2015 lay outside").all()
