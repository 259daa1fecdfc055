"""Figures that contradict each other or demography are absent with their reason, and true extremes stay."""

from datetime import date

import polars as pl
import pytest
from pytest import approx
from raw_rows import Tables, by_age, rows

from fertility.transforms import birth_order, period, tempo

#: With 10,000 women in each group, a TFR of 1.5.
BIRTHS = [50, 400, 900, 1000, 500, 140, 10]
#: Married Hutterite women, 1921 to 1930, as Coale (1969) gives them.
HUTTERITES = [0.300, 0.550, 0.502, 0.447, 0.406, 0.222, 0.061]
HEADLINES = ("births", "cbr", "gfr", "tfr", "mean_age")


def countries(*codes):
    return rows(*({"country": code, "iso_code": code, "kind": "country"} for code in codes))


def total(country, measure, value):
    return rows(country=country, measure=measure, value=value)


@pytest.fixture(scope="module")
def tables():
    women = {"sound": 10_000, "thousands": 10, "short": 10_000, "unknown": 10_000, "people": 10_000, "few": 1e7}
    orders = {f"births_{order}": [n * share for n in BIRTHS] for order, share in enumerate((0.3, 0.2, 0.1, 0, 0), 1)}
    return Tables(
        groups={"both": ["sound", "thousands"]},
        places=countries(*women, "korea", "typed", "hutterites", "giant", "orders", "rates"),
        births=[row for code in women for row in by_age(country=code, births=BIRTHS)]
        + [row for year in (2019, 2020, 2021) for row in by_age(country="orders", year=year, births=BIRTHS, **orders)],
        population=[row for code, count in women.items() for row in by_age(country=code, women=count)]
        + [row for year in (2019, 2020, 2021) for row in by_age(country="orders", year=year, women=10_000)],
        rates=by_age(country="hutterites", asfr=HUTTERITES) + by_age(country="rates", asfr=[n / 10 for n in BIRTHS]),
        totals=total("short", "births", 4300)
        + total("people", "population", 300)
        + total("korea", "tfr", 0.58)
        + total("typed", "tfr", 1500)
        + total("giant", "births", 118e6),
        marks=rows(country="unknown", mark="mostly_unknown_age"),
    )


@pytest.mark.parametrize(("country", "tfr"), [("sound", 1.5), ("korea", 0.58), ("hutterites", 12.44)])
def test_true_extremes_stay(tables, country, tfr):
    year = tables.row(country=country)
    assert (year["tfr"], year["caution"]) == (approx(tfr), None)


@pytest.mark.parametrize(
    ("country", "words"),
    [
        ("thousands", "A TFR of 1500 is impossible"),
        ("typed", "A TFR of 1500 is impossible"),
        ("rates", "A TFR of 1500 is impossible"),
        ("few", "A TFR of 0.0015 is impossible"),
        ("giant", "births in millions of 118 is impossible"),
        ("both", "its member thousands"),
    ],
)
def test_an_impossible_figure_is_withheld_with_all_that_rests_on_it(tables, country, words):
    year = tables.row(country=country)
    assert [year[name] for name in HEADLINES] == [None] * 5
    assert year["reason"].count(words) == 1
    assert tables["period.asfr"].filter(country=country)["asfr"].count() == 0
    assert tables.row("check.impossible_figure", country=country)["severity"] == "warning"


def test_a_population_in_thousands_costs_only_the_crude_rate(tables):
    year = tables.row(country="people")
    assert [year[name] for name in ("population", "cbr", "births", "tfr")] == [None, None, 3000, approx(1.5)]


@pytest.mark.parametrize(("country", "births", "words"), [("short", 4300, "short of"), ("unknown", 3000, "over half")])
def test_ages_that_miss_many_births_leave_only_the_total(tables, country, births, words):
    year = tables.row(country=country)
    assert [year[name] for name in ("births", "tfr", "mean_age", "mean_age_mothers")] == [births, None, None, None]
    assert year["gfr"] == approx(births / 70_000)
    assert words in year["reason"]


def test_orders_that_hold_60_percent_of_the_births_are_not_used(tables):
    assert tables.row(country="orders", year=2020)["tfr"] == approx(1.5)
    assert tables["period.by_order"]["tfr"].count() == tables["tempo.summary"]["tfr_bf"].count() == 0
    assert "birth orders" in tables.row("tempo.summary", country="orders", year=2020)["reason"]
    assert tables.row("check.orders_withheld")["n"] == 3


def test_every_missing_headline_has_a_reason(tables):
    incomplete = tables["period.summary"].filter(pl.any_horizontal(pl.col(HEADLINES).is_null()))
    assert incomplete.height > 10 and incomplete["reason"].null_count() == 0
    assert tables.row(country="sound")["reason"] == "No CBR: it needs births and a population."


def test_a_summary_says_what_kind_of_place_a_row_is(tables):
    assert [tables.row(country=code)["kind"] for code in ("sound", "both")] == ["country", "aggregate"]
    assert not tables["period.summary"]["is_projection"].any()


def test_hfds_adjusted_tfr_of_czechia_in_1995_is_credible():
    key = {"source": "hfd", "country": "CZE"}
    years = pl.DataFrame(key | {"year": [1994, 1995, 1996], "tfr": 1.281, "mean_age": [25.38, 25.76, 26.09]})
    given = pl.DataFrame([key | {"year": 1995, "measure": "tfr_bf", "birth_order": 0, "value": 1.968}])
    year = tempo.summary(years, totals=given).row(1, named=True)
    assert (year["tfr_bf"], year["reason"], year["tfr_bf_no_order"]) == (1.968, None, None)


@pytest.mark.parametrize(
    ("births", "mean", "error"),
    [([40, 160, 216, 180, 80, 16, 2], 29.016854, 0.228350), ([32, 100, 99, 54, 16, 3, 0], 26.690330, 0.320233)],
)
def test_the_bounds_of_a_mean_age(births, mean, error):
    """200,000 simulated years gave standard errors of 0.2282 and 0.3211."""
    women = [2000, 2000, 1800, 1800, 1600, 1600, 1400]
    counts = pl.DataFrame(by_age(births=births, exposure=women)).select(
        "country", "year", "age", "age_width", "births", "exposure"
    )
    rates = counts.with_columns(asfr=pl.col("births") / pl.col("exposure"), basis=pl.lit("counts"))
    for table in (period.summary(rates), birth_order.by_order(rates.with_columns(birth_order=1))):
        bounds = table.select("mean_age_low", "mean_age_high").row(0)
        assert bounds == approx((mean - 1.959964 * error, mean + 1.959964 * error), abs=1e-5)


def test_the_world_banks_years_after_the_uns_estimates_are_provisional_for_regions_too():
    cases = [("NER", 2023, 2026), ("NER", 2024, 2026), ("WLD", 2024, 2026), ("OLD", 2021, 2024), ("OLD", 2022, 2024)]
    given = ({"country": code, "year": year, "vintage": date(saved, 7, 1)} for code, year, saved in cases)
    years = Tables(totals=rows(*given, source="world_bank", measure="tfr", value=2))["period.summary"]
    assert years.filter("is_provisional").select("country", "year").rows() == [
        ("NER", 2024),
        ("OLD", 2022),
        ("WLD", 2024),
    ]


def test_the_channel_islands_are_a_group_of_two_countries():
    places = Tables(places=countries("CHI", "JEY"))["core.country"]
    assert places.select("kind", "iso3").rows() == [("aggregate", None), ("country", "JEY")]


def test_years_before_a_province_joined_are_of_another_territory_without_hmd():
    women = {1924: 1_640_000, 1925: 1_670_509, 1926: 2_357_360}
    exposure = [row for year, count in women.items() for row in by_age(source="hfd", year=year, exposure=count / 7)]
    years = Tables(exposure=exposure)["core.population"]
    assert years.drop_nulls("territory_gap")["year"].to_list() == [1924, 1925]


@pytest.mark.parametrize(
    ("counts", "withheld"),
    [
        ([114_523, 113, 114_263, 104_734, 24_000], [1, 4]),
        ([114_523, 113, 114_263], [1]),
        ([24_000, 114_263, 104_734], [0]),
        ([104_734, 24_000], [0, 1]),
        ([406_319, 838_137, 811_776], []),
        ([900, 90, 900], []),
    ],
)
def test_births_three_times_off_the_years_beside_them_are_withheld(counts, withheld):
    """France's births doubled in 1920. Of only two years that are far apart, either may be the wrong one."""
    given = rows(*({"year": 2000 + n, "value": count} for n, count in enumerate(counts)), measure="births")
    years = Tables(totals=given, places=countries("X"))["period.summary"]
    assert years["births"].to_list() == [None if n in withheld else count for n, count in enumerate(counts)]
    assert years["withheld"].str.contains("three times").arg_true().to_list() == withheld


@pytest.mark.parametrize(("women", "tfr", "born"), [(10_000, None, None), (2_500, approx(1.5), 750)])
def test_a_quarter_of_the_births_gives_no_rates_unless_the_women_fell_too(women, tfr, born):
    sizes = {2021: (1, 10_000), 2022: (1, 10_000), 2023: (0.25, women)}
    tables = Tables(
        births=[row for year, (k, _) in sizes.items() for row in by_age(year=year, births=[n * k for n in BIRTHS])],
        population=[row for year, (_, count) in sizes.items() for row in by_age(year=year, women=count)],
    )
    assert tables["period.summary"].select("tfr", "births").rows()[1:] == [(approx(1.5), 3000), (tfr, born)]
    assert tables["period.asfr"].filter(year=2023)["asfr"].count() == (7 if born else 0)


def test_cut_ages_keep_their_rates_and_give_no_sums_but_the_published_ones():
    ages = range(15, 45, 5)
    first = {"births_1": [n / 2 for n in BIRTHS]}
    tables = Tables(
        rates=[row for code in "AB" for row in by_age(ages, country=code, asfr=[n / 10_000 for n in BIRTHS])],
        totals=total("B", "tfr", 1.5),
        births=by_age(ages, country="C", births=BIRTHS, **first),
        population=by_age(ages, country="C", women=10_000),
        marks=rows(*({"country": code} for code in "ABC"), mark="ages_cut"),
    )
    years = tables["period.summary"]
    assert years.select("tfr", "mean_age", "births").rows() == [(None,) * 3, (1.5, None, None), (None,) * 3]
    assert years["reason"].str.contains("ages are cut").all()
    assert tables["check.ages_cut"]["country"].to_list() == list("ABC")
    assert years["adolescent_rate"].to_list() == approx([0.005] * 3)
    assert tables["period.asfr"]["asfr"].count() == 18
    assert tables["reproduction.summary"]["grr"].count() == tables["period.by_order"]["tfr"].count() == 0


def test_whole_counts_replace_cut_rates():
    """Eurostat's rates come first as a rule. These lack the ages from 45."""
    key = {"source": "eurostat", "country": "A"}
    tables = Tables(
        rates=by_age(range(15, 45, 5), asfr=0.05, file_id=2, **key),
        marks=rows(mark="ages_cut", file_id=2, **key),
        births=by_age(range(15, 50, 5), births=50, **key),
        population=by_age(range(15, 50, 5), women=1000, **key),
    )
    row = tables.row()
    assert (row["tfr"], row["mean_age"], row["ages_cut"]) == (approx(35 * 0.05), approx(32.5), False)


def level_years(cut_years, years=range(1975, 2024), **more):
    """0.05 births a year at each age from 15 to 49, half of them first births."""
    ages = {"ages": range(15, 50), "age_width": 1, "country": "A"}
    return Tables(
        births=[row for year in years for row in by_age(**ages, year=year, births=50, births_1=25, births_2=25)],
        population=[row for year in years for row in by_age(**ages, year=year, women=1000)],
        marks=[row for year in cut_years for row in rows(year=year, country="A", mark="ages_cut")],
        **more,
    )


def test_a_cohort_is_added_up_only_until_it_meets_a_year_with_cut_ages():
    tables = level_years(range(2015, 2024))
    sums = {row[0]: row[1:] for row in tables["cohort.summary"].select("cohort", "ccf", "ccf_40", "ccf_so_far").rows()}
    assert sums[1964] == approx((35 * 0.05, 25 * 0.05, 35 * 0.05))
    assert sums[1965] == sums[1974] == (None, approx(25 * 0.05), None)
    assert sums[1975] == (None, None, None)
    assert "ages are cut" in tables.row("cohort.summary", cohort=1965)["reason"]
    assert tables["cohort.by_order"].drop_nulls("ccf")["cohort"].max() == 1964
    rates = tables["cohort.asfr"].filter(cohort=1970)
    assert rates["asfr"].to_list() == approx([0.05] * 35)
    assert rates.drop_nulls("cumulative")["age"].max() == 43
    for name in ("cohort.forecast_point", "cohort.childless_forecast"):
        assert set(tables[name]["last_year"]) == {2014}


def test_cut_ages_start_no_forecast_by_age():
    years = range(2000, 2024)
    totals = [row | {"year": year} for year in years for row in total("A", "tfr", 1.77)]
    whole, cut = (level_years(cut_years, years, totals=totals) for cut_years in ((), years))
    for name in ("period.asfr_1", "forecast.recent_asfr", "forecast.recent_asfr_1", "cohort.forecast_point"):
        assert whole[name].height > 0 and cut[name].is_empty()
    assert cut["period.asfr"]["cumulative"].count() == 0
    assert cut["period.asfr_5"]["asfr"].to_list() == approx([0.05] * 7 * len(years))


def test_a_cohort_with_a_gap_has_no_fertility_so_far():
    tables = level_years((), [*range(2000, 2010), *range(2011, 2024)])
    assert tables.row("cohort.summary", cohort=1990)["ccf_so_far"] is None
    assert tables.row("cohort.summary", cohort=1996)["ccf_so_far"] == approx(12 * 0.05)


@pytest.mark.parametrize(("first_births", "too_few"), [(0.997, True), (0.978, False)])
def test_under_one_percent_childless_is_marked(first_births, too_few):
    shares = {1: first_births, 2: 0.7, 3: 0.2, 4: 0.05, 5: 0.02}
    totals = rows(
        *({"birth_order": n, "value": ccf} for n, ccf in shares.items()), measure="ccf", year=None, cohort=1960
    )
    row = Tables(totals=totals).row("cohort.summary")
    assert row["childless"] == approx(1 - first_births)
    assert row["too_few_childless"] is too_few
    assert ("sterility" in row["reason"]) is too_few
