"""Districts on today's boundaries, added up to provinces and the nation."""

import polars as pl
import pytest
from register_files import COLUMNS, Tables, geography, monthly, read, table, women

from fertility.schemas.errors import DataError

PLACES = "country,part_of,becomes,share\nA,P\nB,P\nC,Q\nP,N\nQ,N\n"


def test_parents_are_sums_and_unknown_districts_count_in_the_nation(tmp_path):
    rows = [*monthly("A", 2020, 2), *monthly("C", 2020, 3), *monthly("", 2020), *monthly("P", 2020, months=[4])]
    tables = Tables(read(rows), women({"A": 100, "B": 50, "C": 250}, [2020]), places=geography(tmp_path, PLACES))
    births = {"A": 24, "B": 0, "C": 36, "P": 25, "Q": 36, "N": 73, "unknown": 12, "P unknown": 1}
    assert tables.of("period.summary", "births", "country") == births
    tfr = {
        place: 5 * births[place] / n for place, n in {"A": 100, "B": 50, "C": 250, "P": 150, "Q": 250, "N": 400}.items()
    }
    assert tables.of("period.summary", "tfr", "country") == pytest.approx(tfr | {"unknown": None, "P unknown": None})
    assert tables.of("core.country", "part_of", "country")["unknown"] == "N"


def test_a_merger_and_a_split_put_all_years_on_todays_boundaries(tmp_path):
    places = geography(tmp_path, f"{PLACES}X,,A\nY,,A\nZ,,B,0.25\nZ,,C,75%\n")
    old = [*monthly("X", 2019), *monthly("Y", 2019, 2), *monthly("Z", 2019, 4)]
    new = [*monthly("A", 2020, 5), *monthly("B", 2020), *monthly("C", 2020)]
    before, after = women({"X": 100, "Y": 200, "Z": 400}, [2019]), women({"A": 300, "B": 90, "C": 310}, [2020])
    tables = Tables(read(old + new), before, after, places=places)
    assert tables.of("period.summary", "births", "country", year=2019) == {
        "A": 36,
        "B": 12,
        "C": 36,
        "P": 48,
        "Q": 36,
        "N": 84,
    }
    assert tables.of("core.exposure", "exposure", "country", year=2019, age=25) == {
        "A": 300,
        "B": 100,
        "C": 300,
        "P": 400,
        "Q": 300,
        "N": 700,
    }
    assert tables.of("check.split_by_shares", "last_year", "country") == dict.fromkeys("BCPQ", 2019)


def test_a_place_that_keeps_its_code_is_split_only_until_its_offshoot_appears(tmp_path):
    places = geography(tmp_path, "country,part_of,becomes,share\nA,N,A,0.75\nA,N,B,0.25\nB,N\n")
    tables = Tables(table("country,year,births\nA,2019,400\nA,2020,310\nB,2020,95\n"), places=places)
    expected = {
        ("A", 2019): 300,
        ("B", 2019): 100,
        ("N", 2019): 400,
        ("A", 2020): 310,
        ("B", 2020): 95,
        ("N", 2020): 405,
    }
    assert tables.of("period.summary", "births", "country", "year") == expected


def test_tables_are_added_up_only_where_every_part_has_figures(tmp_path):
    places = geography(tmp_path, f"{PLACES}X,,A\nY,,A\n")
    rows = "X,2018,1\nB,2018,2\nC,2018,4\nX,2019,1\nY,2019,8\nB,2019,2\nC,2019,4\n"
    rows += "A,2020,10\nB,2020,2\nC,2020,4\nN,2020,19\n"
    tables = Tables(table(f"country,year,births\n{rows}"), places=places)
    assert tables.of("period.summary", "births", "year", country="N") == {2019: 15, 2020: 19}
    assert tables.of("period.summary", "births", "year", country="unknown") == {2020: 3}
    assert "2018, for lack of the births of A" in tables.of("check.missing_part", "message", "country")["P"]


def test_figures_given_under_both_the_old_codes_and_the_new_count_once(tmp_path):
    places = geography(tmp_path, "country,part_of,becomes\nA,N\nX,,A\nY,,A\n")
    tables = Tables(table("country,year,births\nX,2019,10\nY,2019,20\nA,2019,30\n"), places=places)
    assert tables.of("core.totals", "value", "country") == {"A": 30, "N": 30}


def test_subgroups_add_up_to_their_place_and_through_the_geography(tmp_path):
    rows = [*monthly("A", 2020, 2, school="low"), *monthly("C", 2020, school="high"), *monthly("C", 2020, school="")]
    tables = Tables(read(rows, by=["school"]), places=geography(tmp_path, PLACES))
    births = tables.of("period.summary", "births", "country")
    assert [births[f"N{one}"] for one in ("", " (school: low)", " (school: high)", " (school: unknown)")] == [
        48,
        24,
        12,
        12,
    ]
    assert births["A (school: high)"] == 0
    assert tables.of("core.subgroup", "place", "country")["N (school: low)"] == "N"


def test_unknown_ages_orders_and_sexes_are_shared_out_and_no_birth_is_lost():
    def born(each, age, order, sex):
        return monthly("A", 2020, each, age=age, order=order, sex=sex)

    rows = [*born(3, 20, 1, "F"), *born(1, 30, 2, "M"), *born(1, 30, "", ""), *born(1, "", 1, "F")]
    tables = Tables(read(rows, columns=COLUMNS | {"order": "birth_order", "sex": "sex"}))
    by_age = tables.of("core.births", "births", "age")
    assert by_age == pytest.approx(dict.fromkeys(range(15, 50), 0) | {20: 36 * 6 / 5, 30: 24 * 6 / 5})
    by_order = tables["core.births_by_order"].group_by("age").agg(pl.col("births").sum())
    assert dict(by_order.rows()) == pytest.approx(by_age)


def test_years_whose_records_name_no_district_are_the_nations_alone(tmp_path):
    old, new = read(monthly("N", 2019, 60)), read([*monthly("A", 2020, 60), *monthly("C", 2020)])
    tables = Tables(old, new, places=geography(tmp_path, PLACES))
    assert tables.of("core.totals", "value", "country", year=2019) == {"N": 720}
    assert tables.of("core.totals", "value", "year", country="B") == {2020: 0}


def test_a_place_that_the_geography_lacks_is_named(tmp_path):
    with pytest.raises(DataError, match=r"lacks '7', 'D'.*It has '07'"):
        Tables(read([*monthly("D", 2020), *monthly("7", 2020)]), places=geography(tmp_path, f"{PLACES}07,P\n"))


@pytest.mark.parametrize(
    ("rows", "words"),
    [
        ("A,Q", "line 7: A is part_of Q here, and of P on line 2"),
        ("D,PP", "line 7: D is part_of PP, which has no row"),
        ("D,", "line 7: D is part_of nothing"),
        ("N,A", "circle"),
        ("X,,D", "line 7: X becomes D, which has no row"),
        ("X,,A\nX,,B", "line 7: X becomes several places"),
        ("X,,A,0.5\nX,,B,0.3", "add up to 0.8"),
        ("X,,A,40", "the share is '40'"),
    ],
)
def test_a_geography_that_contradicts_itself_is_refused(tmp_path, rows, words):
    with pytest.raises(DataError, match=words):
        geography(tmp_path, f"{PLACES}{rows}\n")


KEEPS_ITS_CODE = "country,part_of,becomes,share\nA,N,A,0.75\nA,N,B,0.25\nB,N\n"


@pytest.mark.parametrize("first_month", [1, 7])
def test_records_are_split_until_the_month_in_which_the_offshoot_began(tmp_path, first_month):
    """One birth of the year before was registered late, and so under the new code."""
    since = range(first_month, 13)
    old = [*monthly("A", 2019, 80), *monthly("B", 2019, months=[12]), *monthly("A", 2020, 80, range(1, first_month))]
    new = [*monthly("A", 2020, 60, since), *monthly("B", 2020, 20, since)]
    tables = Tables(read(old + new), places=geography(tmp_path, KEEPS_ITS_CODE))
    assert tables.of("period.summary", "births", "year", country="B") == {2019: 241, 2020: 240}
    assert tables.of("period.summary", "is_estimated", "year", country="B") == {2019: True, 2020: first_month > 1}
    assert tables.of("period.summary", "births", "year", country="N") == {2019: 961, 2020: 960}


def test_each_offshoot_begins_in_its_own_year_even_where_a_table_has_zeros_before(tmp_path):
    places = geography(tmp_path, "country,part_of,becomes,share\nA,N,A,0.6\nA,N,B,0.2\nA,N,C,0.2\nB,N\nC,N\n")
    given = {2018: (500, 0, 0), 2019: (400, 100, 0), 2020: (300, 100, 100)}
    rows = "".join(f"{place},{year},{n}\n" for year in given for place, n in zip("ABC", given[year], strict=True))
    births = Tables(table(f"country,year,births\n{rows}"), places=places).of("core.totals", "value", "country", "year")
    expected = {"A": 300, "B": 100, "C": 100, "N": 500}
    assert births == pytest.approx({(place, year): n for place, n in expected.items() for year in given})


@pytest.mark.parametrize(
    ("changes", "rows", "nation"),
    [
        ("Z,,A,0.5\nZ,,B,0.5", "Z,2019,100 A,2019,40 B,2019,60", 100),
        ("Z,,A", "Z,2019,300 A,2019,300 B,2019,0", 300),
        ("X,,A\nY,,A", "X,2019,105 Y,2019,205 A,2019,305 B,2019,0 A,2020,300", 305),
        ("X,,M\nY,,M\nM,,A\nW,,A", "X,2019,10 Y,2019,20 M,2019,30 W,2019,5 A,2019,35 B,2019,0", 35),
        ("X,,A\nY,,A", "X,2019,100 Y,2019,200 A,2019,300 B,2019,0 A,2020,610", 600),
        ("Z,,A", "Z,2019,3 A,2019,3 B,2019,0", 6),
    ],
    ids=["split", "new code", "rounded", "two mergers", "took over its equal", "equal by chance"],
)
def test_figures_that_an_office_has_worked_back_are_not_added_to_the_old_ones(tmp_path, changes, rows, nation):
    places = geography(tmp_path, f"country,part_of,becomes,share\nA,N\nB,N\n{changes}\n")
    tables = Tables(table("\n".join(["country,year,births", *rows.split(), ""])), places=places)
    assert tables.of("core.totals", "value", "country", year=2019)["N"] == nation


def test_a_geography_may_have_a_title(tmp_path):
    assert geography(tmp_path, f"Districts of 2025\n\n{PLACES}") == geography(tmp_path, PLACES)
