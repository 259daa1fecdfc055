import numpy as np
import polars as pl
import pytest
from forecast_frames import PATTERN, by_age, calendar, counted, schedules, yearly

from fertility.schemas.errors import UsageError
from fertility.transforms.forecast.base import base
from fertility.transforms.forecast.outlook import asfr, summary
from fertility.transforms.forecast.projection import project_women

STEADY = yearly([2.05] * 5)
NOBODY_DIES = by_age(calendar(2020, 2020), 0, person_years=np.ones(60)).drop("age_width")


def forecasts(years, population=None, life_table=NOBODY_DIES, scenarios=None):
    rates = schedules(years)
    return summary(years, rates, base(years, rates, population, life_table=life_table), scenarios)


def test_sweden_from_2020(shared):
    wide = pl.read_csv(shared / "methods/tables/sweden_2016_2020.csv").drop("age").to_numpy().T
    years = yearly(wide.sum(1))
    rates = by_age(years, 12, asfr=wide)
    rows = summary(years, rates)
    baseline = rows.filter(scenario="baseline")
    assert baseline["year"].to_list() == list(range(2021, 2046))
    assert baseline["tfr"][[0, 4, 9]].to_list() == pytest.approx([1.6469, 1.6227, 1.6205], abs=1e-4)
    ages = asfr(years, rates, rates, rows)
    at_30 = ages.filter(scenario="baseline", year=2030, age=30).row(0, named=True)
    assert at_30["asfr"] == pytest.approx(0.1241, abs=1e-4)
    assert ages["asfr"].to_numpy().reshape(50, -1).sum(1) == pytest.approx(rows["tfr"].to_numpy())
    assert ages.filter(scenario="constant", year=2045)["asfr"].to_numpy() == pytest.approx(wide[-1])


def test_sweden_1993_is_projected_as_in_the_textbook(shared):
    box = pl.read_csv(shared / "methods/tables/sweden_1993.csv")
    women = project_women(box["women"], box["person_years"] / 100_000, box["asfr"], steps=200).women
    assert women[:2] == pytest.approx(box.select("women_1998", "women_2003").to_numpy().T, abs=0.5)
    assert women[-1].sum() / women[-2].sum() == pytest.approx(1.00111253, abs=1e-7)
    with pytest.raises(UsageError, match="radix of 1"):
        project_women(box["women"], box["person_years"], box["asfr"], steps=2)


@pytest.mark.parametrize(
    ("years", "timing", "width"),
    [((2016, 2021), "start", 1), ((2015, 2020), "average", 1), ((2016, 2021), "start", 5), ((2013, 2018), "start", 1)],
)
def test_a_stationary_population_stays_so(years, timing, width):
    population = counted(calendar(*years), np.full(60 // width, 1000.0 * width), timing, width)
    rows = forecasts(STEADY, population).filter(scenario="constant")
    assert rows["births"].to_numpy() == pytest.approx(2050)
    assert rows["women_15_49"].to_numpy() == pytest.approx(35_000)
    assert rows["reason"].count() == 0


@pytest.mark.parametrize(("source", "is_cautioned"), [("world_bank", True), ("hfd", False), ("own", False)])
def test_a_source_that_passes_on_projections_gets_a_caution(source, is_cautioned):
    reasons = forecasts(yearly([1.8] * 5, source=source))["reason"].str.split("; ")
    found = {any(one.startswith("caution: ") and one.endswith("projected") for one in parts) for parts in reasons}
    assert found == {is_cautioned}


def test_deaths_thin_each_cohort_out():
    lived = 0.99 ** np.arange(1, 61)
    table = by_age(calendar(2017, 2017), 0, person_years=lived).drop("age_width")
    rows = forecasts(yearly([2.05 / (PATTERN * lived[15:50]).sum()] * 5), counted(calendar(2021, 2021), lived), table)
    assert rows.filter(scenario="constant")["women_15_49"].to_numpy() == pytest.approx(lived[15:50].sum())


@pytest.mark.parametrize(("timing", "last"), [("start", 2021), ("average", 2020)])
def test_migration_continues_unless_a_scenario_stops_it(timing, last):
    population = counted(calendar(2015, last), np.where(np.arange(60) < 20, 1000.0, 1100), timing)
    start = base(STEADY, schedules(STEADY), population, life_table=NOBODY_DIES)
    assert start["net_migrants"].to_list() == [100 * (age == 20) for age in range(60)]
    rows = forecasts(STEADY, population, scenarios=pl.DataFrame({"scenario": ["closed"], "migration": 0.0}))
    women = dict(rows.filter(year=2030).select("scenario", "women_15_49").rows())
    assert (women["baseline"], women["closed"]) == pytest.approx((38_000, 38_000 - 950))


def test_a_change_of_territory_is_no_migration():
    timings = [(2015, 2017, "start", 1), (2018, 2018, "old_territory", 1), (2018, 2018, "new_territory", 2)]
    parts = [counted(calendar(a, b), np.full(60, 1e3 * size), timing) for a, b, timing, size in timings]
    population = pl.concat([*parts, counted(calendar(2019, 2021), np.full(60, 2e3))])
    assert set(base(STEADY, schedules(STEADY), population)["net_migrants"]) == {0}


def test_a_group_starts_from_the_sum_of_its_members():
    sizes = {"A": np.full(60, 1000.0), "B": np.where(np.arange(60) < 20, 500.0, 600)}
    population = pl.concat(counted(calendar(2015, 2021), n).with_columns(country=pl.lit(c)) for c, n in sizes.items())
    members = pl.DataFrame({"country": "X", "member": ["A", "B"]})
    start = base(STEADY, schedules(STEADY), population, members=members)
    assert start["women"].to_numpy() == pytest.approx(sizes["A"] + sizes["B"])
    assert start["net_migrants"].to_list() == [100 * (age == 20) for age in range(60)]
    assert base(STEADY, schedules(STEADY), population.filter(country="A"), members=members).is_empty()


def test_a_revision_that_is_not_in_use_gives_no_women():
    population = counted(calendar(2021, 2021), np.ones(60)).with_columns(vintage=pl.date(2019, 6, 17))
    releases = population.select("country", "vintage", is_used=False).unique()
    assert base(STEADY, schedules(STEADY), population, releases=releases).is_empty()


def test_a_path_runs_in_straight_lines_from_the_last_tfr():
    settings = pl.DataFrame(
        {
            "scenario": ["path", "path", "level", "elsewhere"],
            "place": [None, None, "X", "Y"],
            "year": [2024, 2026, None, None],
            "tfr": [1.6, 2.0, 1.4, 1.0],
        }
    )
    rows = summary(yearly([2.0] * 5), scenarios=settings)
    assert rows.filter(scenario="path")["tfr"][:8].to_list() == pytest.approx([1.9, 1.8, 1.7, 1.6, 1.8, 2, 2, 2])
    assert rows.filter(scenario="level").select("tfr", "tfr_low", "is_assumed").unique().rows() == [(1.4, None, True)]
    assert "elsewhere" not in rows["scenario"]


def test_a_level_tfr_closes_4_percent_of_its_gap_to_the_anchor_each_year():
    rows = summary(yearly([1.5] * 5), scenarios=pl.DataFrame({"scenario": ["high"], "anchor": 2.1}))
    assert rows.filter(scenario="high")["tfr"].to_numpy() == pytest.approx(
        2.1 * (1.5 / 2.1) ** 0.96 ** np.arange(1, 26)
    )


def test_a_tfr_of_0_gives_no_baseline():
    rows = summary(yearly([1, 1, 0, 2, 2]))
    row = rows.filter(scenario="baseline").row(0, named=True)
    assert row["tfr"] is None and "TFR of 0" in row["reason"]
    assert set(rows.filter(scenario="constant")["tfr"]) == {2}


@pytest.mark.parametrize(
    ("population", "life_table", "has_births", "words"),
    [
        (counted(calendar(2021, 2021), np.ones(60)), NOBODY_DIES, True, "no migration"),
        (counted(calendar(2021, 2021), np.ones(60)), None, True, "deaths are not allowed for"),
        (counted(calendar(2016, 2021), np.ones(60)).filter(pl.col("age") >= 15), NOBODY_DIES, False, "all ages"),
        (counted(calendar(2010, 2016), np.ones(60)), NOBODY_DIES, False, "recent count"),
    ],
)
def test_what_births_lack_is_told(population, life_table, has_births, words):
    row = forecasts(STEADY, population, life_table).row(0, named=True)
    assert ((row["births"] is not None), words in row["reason"]) == (has_births, True)


def test_projections_five_year_periods_and_gaps_get_no_forecast():
    others = [STEADY.with_columns(source=pl.lit(name)) for name in ("wpp", "wpp_projection", "wpp_5y")]
    with_gap = yearly([2] * 9).filter(pl.col("year") != 2018).with_columns(source=pl.lit("own"))
    assert summary(pl.concat([*others, with_gap])).select("source", "made_by").unique().rows() == [("wpp", "fertility")]


def test_rates_come_in_the_groups_of_the_last_year_that_has_any():
    singles = schedules(STEADY).filter(pl.col("year") < 2020)
    groups = by_age(STEADY[:4], 15, 5, asfr=2.05 * PATTERN.reshape(7, 5).mean(1))
    rows = asfr(STEADY, groups, singles, summary(STEADY, singles)).filter(scenario="constant", year=2021)
    assert rows["asfr"].to_numpy() == pytest.approx(groups["asfr"][:7].to_numpy())


def test_the_bounds_of_a_district_allow_for_its_few_births():
    draws = np.random.default_rng(1).poisson(50, (400, 6))
    tfr = 1.67 * draws / 50
    years = pl.DataFrame(
        {"country": [f"{n:03}" for n in range(400) for _ in range(5)], "year": [*range(2016, 2021)] * 400}
    )
    years = years.with_columns(tfr=tfr[:, :5].ravel(), tfr_se=(tfr / draws**0.5)[:, :5].ravel())
    rows = summary(years).filter(scenario="baseline", year=2021)
    assert 0.92 < ((rows["tfr_low"].to_numpy() < tfr[:, 5]) & (tfr[:, 5] < rows["tfr_high"].to_numpy())).mean() < 0.98
    assert rows["reason"].str.contains("under 1,000 births").all()
