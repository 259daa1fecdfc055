"""Groups of populations, from their members' summed births and women."""

import polars as pl
import pytest
from pytest import approx
from raw_rows import Tables, by_age, rows

pytestmark = pytest.mark.slow

PLACES = rows({"country": "A", "iso_code": "AUT"}, {"country": "B"}, {"country": "B1", "part_of": "B"})
WOMEN = by_age(country="A", women=1000) + by_age(country="B", women=3000)


def grouped(members=("AUT", "B"), name="both", **raw):
    return Tables({name: members}, **{"places": PLACES, "population": WOMEN} | raw)


def test_a_group_sums_births_and_women_in_ages_that_all_members_can_fill():
    births = by_age(country="A", births=100) + by_age(range(15, 50), 1, country="B", births=20)
    year = grouped(births=births + by_age([50], country="A", births=7)).row(country="both")
    assert (year["tfr"], year["births"], year["women_15_49"]) == approx((35 * 200 / 4000, 1407, 28_000))


def test_rates_are_weighted_by_women_where_births_are_not_counted():
    year = grouped(births=by_age(country="A", births=100), rates=by_age(country="B", asfr=0.02)).row(country="both")
    assert (year["tfr"], year["tfr_basis"]) == (approx(35 * 160 / 4000), "rates")


def test_a_year_that_a_member_lacks_gives_no_figure_and_names_it():
    tables = grouped(births=by_age(country="A", births=100))
    assert tables["period.summary"].filter(country="both").select(pl.col("tfr", "births").count()).row(0) == (0, 0)
    assert "B lacks 2020" in tables.row("check.incomplete_group")["message"]


def test_published_tfrs_are_never_averaged():
    tables = grouped(totals=rows({"country": "A"}, {"country": "B"}, measure="tfr", value=1.5))
    assert tables.row(country="both")["tfr"] is None
    assert tables.row("check.incomplete_group")["kind"] == "group_without_ages"


def test_the_years_that_cannot_be_added_up_are_listed():
    years = [{"country": one, "year": year} for one in "AB" for year in (2017, 2018, 2020, 2022)]
    births = by_age(country="A", births=100) + by_age(country="B", births=100)
    tables = grouped(births=births, totals=rows(*years, measure="tfr", value=1.5))
    assert "added up in 2017 to 2018, 2022." in tables.row("check.incomplete_group")["message"]


def test_a_groups_open_order_is_the_lowest_of_its_members():
    five = by_age(country="A", births_1=5, births_2=4, births_3=3, births_4=2, births_5=1)
    three = by_age(country="B", births_1=30, births_2=20, births_3=10, open_order=3)
    orders = grouped(births=five + three)["period.by_order"].filter(country="both")
    assert orders.select("births", "is_open").rows() == [(7 * 35, False), (7 * 24, False), (7 * 16, True)]


@pytest.mark.parametrize(
    ("name", "members", "cause"),
    [
        ("both", ["A", "C"], "no population with the code C"),
        ("both", ["B", "B1"], "B1 lies inside B"),
        ("B1", ["A", "B"], "has that code already"),
    ],
)
def test_no_group_is_made_of_absent_or_nested_members_or_under_a_places_code(name, members, cause):
    tables = grouped(members, name)
    assert tables["core.membership"].is_empty()
    finding = tables.row("check.group_not_formed")
    assert finding["severity"] == "warning" and cause in finding["message"]


def test_a_group_is_an_aggregate_in_the_sources_that_have_all_members():
    tables = grouped(places=PLACES + rows(source="other", country="AUT"))
    group = tables.row("core.country", country="both")
    assert (group["source"], group["kind"], group["iso3"]) == ("own", "aggregate", None)
    assert tables["check.group_not_formed"].select("source", "severity").rows() == [("other", "note")]


def test_a_member_named_twice_counts_once():
    assert grouped(["A", "AUT", "B"]).row(country="both")["women_15_49"] == 28_000


def test_a_groups_life_table_is_weighted_by_women():
    tables = [by_age(range(60), 1, country=code, person_years=alive) for code, alive in (("A", 0.6), ("B", 1.0))]
    assert grouped(life_table=tables[0] + tables[1]).row("core.life_table", country="both", age=30)[
        "person_years"
    ] == approx(0.9)


def test_the_nordic_countries_in_hfd(real):
    nordics = ["DNK", "FIN", "ISL", "NOR", "SWE"]
    recent = pl.col("country").is_in(nordics), pl.col("year") >= 2018
    raw = {name: real[f"raw.{name}"].filter(*recent).to_dicts() for name in ("births", "exposure")}
    tables = Tables({"nordics": nordics}, places=real["raw.places"].to_dicts(), **raw)
    assert tables.row(country="nordics")["tfr"] == approx(1.641024, abs=5e-7)
    assert "ISL lacks 2019" in tables.row("check.incomplete_group")["message"]
