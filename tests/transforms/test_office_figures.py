"""Births, women and rates in the shapes that statistical offices give them."""

import math

import pytest
from pytest import approx
from raw_rows import Tables, by_age, rows

BIRTHS = [100, 500, 1000, 1000, 400, 80, 4]
SINGLES = range(15, 50)


def bell(age, mean=30):
    return math.exp(-((age - mean) ** 2) / 32) / math.sqrt(32 * math.pi)


def test_outer_births_count_in_the_end_groups_where_the_women_stop_at_44():
    births = by_age(range(10, 55, 5), births=[6, 100, 500, 1000, 1000, 400, 80, 40, 4])
    tables = Tables(births=births, population=by_age(range(15, 45, 5), women=10_000))
    year = tables.row()
    assert (year["tfr"], year["tfr_basis"], year["births"]) == (approx(1.565), "end_groups", 3130)
    assert year["adolescent_rate"] == approx(0.01)
    assert tables["period.asfr"]["births"].to_list() == [106, 500, 1000, 1000, 400, 124]
    assert tables.row("check.assumed_rates")["kind"] == "end_groups"


def test_published_rates_that_reach_further_beat_the_end_groups():
    women = by_age(range(15, 45, 5), women=10_000)
    year = Tables(births=by_age(births=BIRTHS), population=women, rates=by_age(asfr=0.04)).row()
    assert (year["tfr"], year["tfr_basis"]) == (approx(1.4), "rates")


def test_counts_at_a_few_ages_do_not_displace_whole_rates():
    tables = Tables(births=by_age([15], births=9), population=by_age(women=1000), rates=by_age(asfr=0.04))
    assert tables.row()["tfr"] == approx(1.4)


def test_a_total_tells_what_the_ages_15_to_49_leave_out():
    year = Tables(births=by_age(births=140), totals=rows(measure="births", value=1000)).row()
    assert year["share_births_15_49"] == approx(0.98)


@pytest.mark.parametrize("shape", ["square", "age_reached"])
@pytest.mark.parametrize("total", [0, 114, 3_084_000])
def test_ages_and_a_total_that_cannot_both_be_right_give_no_rate(shape, total):
    tables = Tables(
        births=by_age(births=BIRTHS, births_1=50, shape=shape),
        population=by_age(women=10_000),
        totals=rows({"measure": "births", "value": total}, {"measure": "population", "value": 300_000}),
    )
    year = tables.row()
    assert [year[name] for name in ("births", "tfr", "cbr", "gfr", "adolescent_rate", "mean_age")] == [None] * 6
    assert year["reason"] == "The births by age and their total are over 1.5 times apart, so neither is used."
    for name in ("period.asfr", "period.asfr_by_order", "core.age_reached", "cohort.asfr"):
        assert tables[name]["asfr"].count() == 0
    assert tables.row("check.births_contradict_total")["first_year"] == 2020
    assert tables["check.missing_ages"].is_empty()


def test_contradicted_triangles_give_no_cohort_a_rate():
    def triangles(**counts):
        return rows(
            *({"year": year, "age": 25, "cohort": year - 25 - earlier} for year in (2020, 2021) for earlier in (0, 1)),
            shape="triangle",
            age_width=1,
            **counts,
        )

    for total, rates in ((200, [0.1]), (2, [])):
        given = {"births": triangles(births=100, births_1=100), "exposure": triangles(exposure=1000)}
        tables = Tables(totals=rows(measure="births", value=total), **given)
        assert tables["cohort.asfr"]["asfr"].to_list() == tables["cohort.asfr_by_order"]["asfr"].to_list() == rates


def test_a_contradiction_reaches_a_group_and_leaves_other_places_and_published_rates():
    tables = Tables(
        groups={"XY": ["X", "Y"]},
        places=rows({"country": "X"}, {"country": "Y"}),
        births=by_age(births=BIRTHS) + by_age(births=[100 * n for n in BIRTHS], country="Y"),
        population=by_age(women=10_000) + by_age(women=1_000_000, country="Y"),
        totals=rows(
            {"value": 114}, {"value": 308_400, "country": "Y"}, {"measure": "tfr", "value": 1.6}, measure="births"
        ),
    )
    years = {row[0]: row[1:] for row in tables["period.summary"].select("country", "births", "tfr").rows()}
    assert years == {"X": (None, 1.6), "Y": (308_400, approx(1.542)), "XY": (None, None)}


def test_a_few_ages_and_a_rounded_handful_contradict_no_total():
    teenagers = Tables(births=by_age([15], births=100), totals=rows(measure="births", value=3000))
    village = Tables(births=by_age(births=3), totals=rows(measure="births", value=12))
    assert (teenagers.row()["births"], village.row()["births"]) == (3000, 12)
    assert (teenagers["check.births_disagree"].height, village["check.births_disagree"].height) == (0, 1)


def test_a_missing_tfr_names_its_ages():
    births = by_age([*range(16, 43), 46], 1, births=20)
    tables = Tables(births=births, population=by_age(range(16, 43), 1, women=500))
    assert tables.row()["tfr"] is None
    assert "births are missing or suppressed at age 15, 43 to 44" in tables.row()["reason"]
    assert "at age 15, 43 to 44" in tables.row("check.missing_ages")["message"]


def test_an_age_with_nobody_at_risk_adds_nothing_and_is_flagged():
    tables = Tables(births=by_age(births=[0, 5, 10, 10, 4, 1, 0]), population=by_age(women=[0, *[100] * 6]))
    assert tables.row()["tfr"] == approx(1.5) and "Nobody was at risk" in tables.row()["reason"]
    assert tables.row("period.asfr", nobody_at_risk=True)["age"] == 15
    assert Tables(births=by_age(births=0), population=by_age(women=[0] * 6 + [3])).row()["tfr"] is None


@pytest.mark.parametrize("kinds", [["births"], ["female_births", "male_births"]])
def test_an_unknown_last_age_leaves_no_total(kinds):
    year = Tables(births=by_age(**{key: [*BIRTHS[:-1], None] for key in kinds}), population=by_age(women=1e4)).row()
    assert (year["births"], year["tfr"]) == (None, None)


@pytest.mark.slow
def test_wide_end_groups_meet_the_mean_of_two_januaries():
    births = by_age([10, 50], births=10, is_open=[False, True]) + by_age(SINGLES, 1, births=40)
    women = [by_age(range(60), 1, women=n, year=year, timing="start") for year, n in ((2020, 900), (2021, 1100))]
    assert Tables(births=births, population=women[0] + women[1]).row(year=2020)["tfr"] == approx(1.42)
    assert "1 January" in Tables(births=births, population=women[0]).row()["reason"]
    assert Tables(births=births, population=by_age(range(0, 60, 5), women=5000)).row()["tfr"] == approx(1.42)


def test_ages_reached_get_their_cohorts_women():
    def cohort_size(born):
        return 1000 + 400 * (born % 3)

    ages = range(12, 52)
    births = by_age(ages, 1, shape="age_reached", births=lambda age: 1.5 * bell(age) * cohort_size(2020 - age))
    women = [
        row
        for year in (2020, 2021)
        for row in by_age(range(60), 1, year=year, timing="start", women=[cohort_size(year - 1 - x) for x in range(60)])
    ]
    tables = Tables(births=births, population=women)
    year = tables.row(year=2020)
    assert (year["tfr"], year["mean_age"], year["sd_age"]) == approx((1.5, 30, 4), abs=2e-4)
    assert year["births"] == approx(sum(row["births"] for row in births))
    assert tables.row("core.age_reached", age=30)["exposure"] == cohort_size(1990)
    assert tables["period.asfr"]["from_age_reached"].all()


def test_rates_by_age_reached_keep_their_tfr_and_centre_on_the_birthday():
    rates = by_age(SINGLES, 1, shape="age_reached", asfr=0.04, asfr_1=0.02)
    assert (Tables(rates=rates).row()["tfr"], Tables(rates=rates).row()["mean_age"]) == approx((1.4, 32))
    first = Tables(rates=rates).row("period.by_order")
    assert (first["tfr"], first["mean_age"]) == approx((0.7, 32))


def orders(year, quanta, **columns):
    shifted = {
        f"asfr_{i}": [q * 0.9 * bell(age + 0.5, 30 + 0.1 * (year - 2020)) for age in range(10, 55)]
        for i, q in enumerate(quanta, 1)
    }
    return by_age(range(10, 55), 1, year=year, **shifted, **columns)


def test_an_open_fourth_order_reaches_the_tempo_tables():
    rates = [row for year in (2019, 2020, 2021) for row in orders(year, (0.9, 0.6, 0.2, 0.1), open_order=4)]
    tables = Tables(rates=rates)
    assert tables["tempo.by_order"].filter(year=2020)["is_open"].to_list() == [False, False, False, True]
    assert tables.row("tempo.summary", year=2020)["tfr_bf"] == approx(1.8, abs=1e-4)
    closed = Tables(rates=[row | {"open_order": None} for row in rates])
    assert closed.row("tempo.summary", year=2020)["tfr_bf"] is None


def test_orders_up_to_an_open_one_give_all_births_and_none_counts_twice():
    births = by_age(births_1=4, births_2=3, births_3=2, open_order=3) + by_age(item="other", births_4=1)
    tables = Tables(births=births, population=by_age(women=100))
    assert tables.row()["births"] == 63
    assert tables["period.by_order"].select("birth_order", "is_open").rows() == [(1, False), (2, False), (3, True)]


def test_marital_and_nonmarital_births_add_up():
    marital = rows(*({"start": age} for age in range(15, 50, 5)), axis="age", width=5)
    marital = [row | {"marital_births": 30, "nonmarital_births": 10} for row in marital]
    assert Tables(marital=marital, population=by_age(women=1000)).row()["tfr"] == approx(1.4)
    totals = rows({"measure": "marital_births", "value": 30}, {"measure": "nonmarital_births", "value": 12})
    assert Tables(totals=totals).row()["births"] == 42


def test_twelve_months_make_a_year_and_fewer_never_do():
    months = rows(*({"year": 2020 + i // 12, "month": i % 12 + 1, "births": 100 + i} for i in range(35)), tfr=1.5)
    tables = Tables(monthly=[row for row in months if (row["year"], row["month"]) != (2022, 3)])
    years = tables["period.summary"].select("year", "births", "births_basis", "tfr")
    assert years.rows() == [(2020, 1266, "months", 1.5), (2021, 1410, "months", 1.5)]
    assert tables.row("period.monthly", year=2021, month=12)["change_12_months"] == approx(1410 / 1266 - 1)
    assert tables["period.monthly"]["births_12_months"].count() == 15


def test_no_births_get_an_exact_interval_and_no_standard_error():
    tables = Tables(births=by_age(births=0), population=by_age(women=100))
    year = tables.row()
    assert (year["tfr"], year["tfr_se"], year["gfr_se"], year["tfr_low"], year["few_births"]) == (
        0,
        None,
        None,
        0,
        True,
    )
    assert (year["gfr_high"], year["tfr_high"]) == approx((-math.log(0.025) / 700, -math.log(0.025) / 20))


def test_nine_births_get_the_tabulated_poisson_limits():
    """The exact 95% limits of a count of 9 are 4.115 and 17.085."""
    tables = Tables(births=by_age(births=[0, 0, 9, 0, 0, 0, 0]), population=by_age(women=100))
    age, year = tables.row("period.asfr", age=25), tables.row()
    assert (age["asfr_low"], age["asfr_high"]) == approx((0.04115, 0.17085), abs=1e-5)
    assert (year["tfr_low"], year["tfr_high"]) == approx((5 * 0.04115, 5 * 0.17085), abs=5e-5)
    assert age["few_births"] and "Under 20 births" in year["reason"]


@pytest.mark.parametrize("width", [1, 5])
def test_ages_reached_keep_their_tfr_where_the_women_start_at_15(width):
    births = by_age(range(10, 50, width), width, shape="age_reached", births=lambda age: 50 * (age >= 15))
    assert Tables(births=births, population=by_age(SINGLES, 1, women=1000 / width)).row()["tfr"] == approx(1.75)


def life_table(country, alive):
    return by_age(range(60), 1, source="hmd", country=country, survivors=alive, person_years=alive)


@pytest.mark.slow
@pytest.mark.parametrize(("country", "is_borrowed"), [("FR", False), ("FR1", True), ("FR10", True)])
def test_a_life_table_is_borrowed_by_iso_code_or_from_the_country_above(country, is_borrowed):
    places = rows({"source": "hmd", "country": "FRATNP", "iso_code": "FRA"}) + rows(
        {"country": "FR", "iso_code": "FRA"},
        {"country": "FR1", "part_of": "FR"},
        {"country": "FR10", "part_of": "FR1"},
        source="eurostat",
    )
    tables = Tables(
        places=places,
        rates=by_age(source="eurostat", country=country, asfr=0.06),
        life_table=life_table("FRATNP", 0.9),
        totals=rows(
            {"measure": "srb", "value": 1.1}, {"measure": "population", "value": 6e7}, source="hmd", country="FRATNP"
        ),
    )
    year = tables.row("reproduction.summary")
    assert year["nrr"] == approx(2.1 * 0.9 / (2.05 if is_borrowed else 2.1))
    assert year["life_table_borrowed"] is is_borrowed
    assert tables.row(source="eurostat")["population"] is None
