"""Own tables from the files to the warehouse. The textbook values were worked out apart from this code."""

import pytest
from pytest import approx

import fertility

TEXTBOOK = [
    ("period.summary", "MUS", "year = 1985", "cbr", "0.018521"),
    ("period.summary", "MUS", "year = 1985", "gfr_15_44", "0.073750"),
    ("period.summary", "MUS", "year = 1985", "tfr", "1.94841"),
    ("period.summary", "MUS", "year = 1985", "mean_age", "27.41758"),
    ("period.summary", "MUS", "year = 1985", "sd_age * sd_age", "37.90515"),
    ("period.summary", "MUS", "year = 1985", "mean_age_mothers", "26.35999"),
    ("period.summary", "MUS", "year = 1985", "median_age_mothers", "25.67419"),
    ("period.by_order", "MUS", "birth_order = 1", "order_specific_rate", "0.028850"),
    ("period.by_order", "MUS", "birth_order = 3", "order_specific_rate", "0.011155"),
    ("period.summary", "POL", "year = 1984", "tfr", "2.36872"),
    ("reproduction.summary", "USA", "year = 1990", "grr", "1.01406"),
    ("reproduction.summary", "USA", "year = 1990", "nrr", "0.99582"),
    ("period.summary", "ITA", "year = 1961", "tfr", "2.42713"),
    ("reproduction.summary", "ITA", "year = 1961", "grr", "1.18396"),
    ("reproduction.summary", "ITA", "year = 1961", "nrr", "1.10792"),
    ("period.summary", "ITA", "year = 1991", "tfr", "1.27437"),
    ("reproduction.summary", "ITA", "year = 1991", "grr", "0.62164"),
    ("reproduction.summary", "ITA", "year = 1991", "nrr", "0.61245"),
    ("period.summary", "KEN", "year = 1998", "child_woman_ratio", "0.687411"),
    ("cohort.parity", "COL", "cohort = 1947 AND parity = 0", "ppr", "0.9080"),
    ("cohort.parity", "COL", "cohort = 1947 AND parity = 1", "ppr", "0.9174"),
    ("cohort.parity", "COL", "cohort = 1947 AND parity = 2", "ppr", "0.8331"),
    ("cohort.summary", "COL", "cohort = 1947", "mean_parity", "4.005"),
    ("cohort.summary", "COL", "cohort = 1947", "child_view_parity", "5.87890"),
]


def query(db, sql):
    with fertility.connect(db) as connection:
        return connection.sql(sql).fetchall()


@pytest.fixture(scope="module")
def textbook(shared, tmp_path_factory):
    db = tmp_path_factory.mktemp("textbook") / "books.duckdb"
    fertility.refresh([shared / "textbook"], db=db, direct=True)
    return db


@pytest.mark.parametrize(("table", "country", "row", "measure", "printed"), TEXTBOOK)
def test_textbook_case_is_right_to_its_last_digit(textbook, table, country, row, measure, printed):
    [(value,)] = query(textbook, f"SELECT {measure} FROM {table} WHERE iso3 = '{country}' AND {row}")
    assert f"{value:.{len(printed.partition('.')[2])}f}" == printed


def test_nchs_file_loads_as_it_is(data, tmp_path):
    db = tmp_path / "nchs.duckdb"
    fertility.refresh([data / "other/nchs_births_to_unmarried_women_by_age.csv"], db=db, direct=True, country="USA")
    births = dict(query(db, "SELECT year, births FROM period.summary WHERE iso3 = 'USA'"))
    assert len(births) == 67
    assert births[1940] == 2100 + 40500 + 27200 + 10500 + 5200 + 3000 + 1000


def test_a_later_file_replaces_only_its_own_years_and_columns(tmp_path):
    db, first, later = tmp_path / "own.duckdb", tmp_path / "first.csv", tmp_path / "later.csv"
    first.write_text(
        "region,name,part_of,year,age,births,women\n"
        + "".join(f"01,North,FRA,{year},<15,1,100\n01,North,FRA,{year},15-44,60,1000\n" for year in (2024, 2025))
    )
    later.write_text("region,year,age,births\n01,2025,15-44,50\n")
    fertility.refresh([first], db=db, direct=True)
    fertility.refresh([later], db=db, direct=True)
    assert query(db, "SELECT year, tfr FROM period.summary ORDER BY year") == [
        (2024, approx(1.85)),
        (2025, approx(1.5)),
    ]
    assert query(db, "SELECT country, name, kind, part_of FROM core.country") == [("01", "North", "part", "FRA")]


def test_births_at_40_and_over_are_related_to_the_women_40_to_44(tmp_path):
    (tmp_path / "births.csv").write_text("country,year,age,births\nA,2000,15-34,40\nA,2000,35-39,10\nA,2000,40+,3\n")
    women = "".join(f"A,2000,{age}-{age + 4},100\n" for age in range(15, 50, 5))
    (tmp_path / "women.csv").write_text("country,year,age,women\n" + women)
    db = tmp_path / "own.duckdb"
    fertility.refresh([tmp_path / "births.csv", tmp_path / "women.csv"], db=db, direct=True)
    assert query(db, "SELECT tfr, gfr FROM period.summary") == [approx((2 + 0.5 + 0.15, 53 / 700))]


def test_a_population_without_an_open_last_age_says_why_there_is_no_cbr(tmp_path):
    lines = [
        f"{place},2000,{age},500" for place, last in (("A", "50-89"), ("B", "50+")) for age in ("0-4", "5-49", last)
    ]
    (tmp_path / "people.csv").write_text("\n".join(["country,year,age,population", *lines]))
    (tmp_path / "births.csv").write_text("country,year,births\nA,2000,30\nB,2000,30\n")
    db = tmp_path / "own.duckdb"
    fertility.refresh(tmp_path, db=db, direct=True)
    assert query(db, "SELECT cbr FROM period.summary ORDER BY country") == [(None,), (approx(30 / 1500),)]
    assert query(db, "SELECT country FROM meta.finding WHERE kind = 'no_total_population'") == [("A",)]
