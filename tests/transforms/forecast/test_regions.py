"""Scenarios for regions, and wholes that their parts make up."""

import numpy as np
import polars as pl
import pytest
from forecast_frames import by_age, calendar, counted, schedules, yearly
from running import rows as selected

import fertility
from fertility.transforms.forecast.base import base
from fertility.transforms.forecast.outlook import summary
from fertility.transforms.forecast.projected_women import projected_women

#: Each place's TFR, its women at each age, and what it is a part of.
PLACES = {"city": (0.6, 300, "land"), "coast": (2.6, 100, "rest"), "hills": (1.4, 100, "rest")}
PLACES |= {"rest": (2.0, 200, "land"), "land": (1.16, 500, None)}


def forecasts(names=tuple(PLACES), scenarios=None, **more):
    years = pl.concat(yearly([PLACES[name][0]] * 5, country=name) for name in names)
    population = pl.concat(
        counted(calendar(2016, 2021), np.full(60, 1.0 * PLACES[name][1])).with_columns(country=pl.lit(name))
        for name in names
    )
    parents = [PLACES[name][2] for name in names]
    countries = pl.DataFrame({"country": names, "part_of": pl.Series(parents, dtype=pl.String), "kind": "part"})
    rates = schedules(years)
    return summary(years, rates, base(years, rates, population), scenarios, countries, **more)


def test_a_change_is_a_share_of_each_places_own_tfr():
    settings = pl.DataFrame({"scenario": ["low", "slow"], "year": [None, 2024], "tfr_change": [-0.1, -0.2]})
    rows = forecasts(scenarios=settings).filter(pl.col("country").is_in(["city", "coast"]), year=2021)
    assert rows.filter(scenario="low")["births"].to_list() == pytest.approx([0.9 * 180, 0.9 * 260])
    assert rows.filter(scenario="slow")["tfr"].to_list() == pytest.approx([0.95 * 0.6, 0.95 * 2.6])


@pytest.mark.parametrize("measure", ["births", "women_15_49"])
def test_parts_add_up_to_their_whole_at_every_level(measure):
    wide = forecasts().pivot("country", index=["scenario", "year"], values=measure)
    assert wide["rest"].to_numpy() == pytest.approx((wide["coast"] + wide["hills"]).to_numpy(), rel=1e-12)
    assert wide["land"].to_numpy() == pytest.approx((wide["city"] + wide["rest"]).to_numpy(), rel=1e-12)


def test_a_country_whose_migration_is_capped_is_still_the_sum_of_its_parts():
    names, growth = ["city", "rest", "land"], 1.04 ** np.arange(6)[:, None]
    years = pl.concat(yearly([1.5] * 5, country=name) for name in names)
    population = pl.concat(
        counted(calendar(2016, 2021), growth * np.full(60, PLACES[name][1])).with_columns(country=pl.lit(name))
        for name in names
    )
    countries = pl.DataFrame(
        {
            "country": names,
            "iso3": [None, None, "XXX"],
            "part_of": ["XXX", "XXX", None],
            "kind": ["part", "part", "country"],
        }
    )
    lived = by_age(calendar(2020, 2020), 0, person_years=np.ones(60)).with_columns(country=pl.lit("land"))
    start = base(years, schedules(years), population, life_table=lived.drop("age_width"), countries=countries)
    rows = summary(years, schedules(years), start, countries=countries).filter(scenario="baseline", year=2030)
    births = dict(rows.select("country", "births").rows())
    assert births["land"] == pytest.approx(births["city"] + births["rest"])


def test_a_part_keeps_the_forecast_that_it_has_alone():
    assert forecasts().filter(country="city").equals(forecasts(("city",)))


def test_a_whole_that_lacks_a_part_keeps_its_own_forecast():
    assert forecasts(("city", "land")).filter(country="land").equals(forecasts(("land",)))


def test_a_group_is_the_sum_of_its_members():
    members = pl.DataFrame({"country": "land", "member": ["city", "coast", "hills"]})
    rows = forecasts(("city", "coast", "hills", "land"), members=members).filter(scenario="baseline", year=2045)
    assert rows["births"][-1] == pytest.approx(rows["births"][:-1].sum())
    assert rows["is_sum"].to_list() == [False, False, False, True]


def test_a_regions_women_have_no_bounds_and_say_why():
    row = forecasts(("city",)).row(0, named=True)
    assert row["births_low"] and row["women_15_49_low"] is None and "did not hold in regions" in row["reason"]


def test_a_scenario_takes_the_offices_women_in_straight_lines_between_its_dates():
    settings = pl.DataFrame({"scenario": ["office"], "tfr": 2.0, "women": "plan"})
    dates = [counted(calendar(year, year), np.full(12, 5 * size), width=5) for year, size in ((2022, 300), (2032, 400))]
    population = pl.concat(dates).with_columns(source=pl.lit("plan_projection"), country=pl.lit("city"))
    women = projected_women(population.filter(pl.col("age").is_between(15, 45)), settings)
    rows = forecasts(("city",), settings, projected_women=women).filter(scenario="office")
    assert rows.drop_nulls("births")["year"].to_list() == list(range(2022, 2032))
    assert rows["births"].drop_nulls().to_numpy() == pytest.approx(2 * (305 + 10 * np.arange(10)))
    assert "plan has no women" in rows["reason"][0]


@pytest.mark.slow
def test_an_offices_projection_reaches_a_scenario_from_the_project_file(tmp_path):
    groups = [f"{age}-{age + 4}" for age in range(15, 50, 5)]
    past = [f"North,{year},{ages},200,5000" for year in range(2016, 2021) for ages in groups]
    (tmp_path / "past.csv").write_text("\n".join(["country,year,age,births,women", *past]))
    future = [f"North,{year},{ages},6000" for year in (2021, 2030) for ages in groups]
    (tmp_path / "future.csv").write_text("\n".join(["country,year,age,women", *future]))
    (tmp_path / "fertility.toml").write_text(
        '[[input]]\npath = "past.csv"\n[[input]]\npath = "future.csv"\nprojection = true\n'
        '[scenarios.low]\ntfr_change = -0.1\nwomen = "own_projection"\n[scenarios.typo]\nwomen = "onw"\n'
    )
    db = tmp_path / "w.duckdb"
    fertility.refresh(project=tmp_path / "fertility.toml", db=db, direct=True)
    query = "SELECT births, women_15_49 FROM forecast.summary WHERE scenario = 'low' AND year = 2025"
    assert selected(db, query) == [pytest.approx((0.9 * 0.04 * 42_000, 42_000))]
    assert selected(db, "SELECT count(*) FROM meta.finding WHERE kind = 'unknown_scenario_women'") == [(1,)]
