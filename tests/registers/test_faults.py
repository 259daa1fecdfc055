"""A district's figure that is known to be wrong reaches no province and no nation."""

import pytest
from register_files import Tables, geography, monthly, read, table, women

PLACES = "country,part_of\nA,P\nB,P\nC,Q\nP,N\nQ,N\n"


def known(figures):
    return {place for place, figure in figures.items() if figure is not None}


@pytest.mark.parametrize("wrong", [0.5, 500_000])
def test_women_in_a_wrong_unit_withhold_the_rates_of_all_that_the_district_lies_in(tmp_path, wrong):
    rows = [row for place in "ABC" for year in (2019, 2020) for row in monthly(place, year, 10)]
    rows += [row for place in "ABC" for row in monthly(place, 2021, 10, [1, 2, 3])]
    sizes = dict.fromkeys("ABC", 500)
    people = women(sizes, [2020]), women(sizes | {"A": wrong}, [2019, 2021])
    tables = Tables(read(rows), *people, places=geography(tmp_path, PLACES))
    for column in ("tfr", "gfr", "women_15_49"):
        assert known(tables.of("period.summary", column, "country", year=2019)) == set("BCQ")
    assert tables.of("period.summary", "tfr", "country", year=2020) == pytest.approx(dict.fromkeys("ABCPQN", 1.2))
    assert ("its part A" if wrong < 1 else "units") in tables.of("period.summary", "reason", "country", year=2019)["N"]
    for year, month in ((2019, 12), (2021, 3)):
        assert known(tables.of("period.monthly", "tfr_12_months", "country", year=year, month=month)) == set("BCQ")


def test_a_total_that_contradicts_its_ages_is_in_no_sum(tmp_path):
    """In the nation the slip is under 5%, which would pass."""
    each = {"A": 10, "B": 1000, "C": 1000}
    ages = "".join(f"{place},2020,{age}-{age + 4},{n}\n" for place, n in each.items() for age in range(15, 50, 5))
    totals = table("country,year,births\nA,2020,700\nB,2020,7000\nC,2020,7000\n")
    tables = Tables(table(f"country,year,age,births\n{ages}"), totals, places=geography(tmp_path, PLACES))
    assert known(tables.of("period.summary", "births", "country")) == set("BCQ")


def test_a_village_whose_rate_is_impossible_by_chance_still_counts(tmp_path):
    rows = [*monthly("A", 2020, months=[1, 2, 3, 4]), *monthly("B", 2020, 10), *monthly("C", 2020, 10)]
    tables = Tables(read(rows), women({"A": 1, "B": 500, "C": 500}, [2020]), places=geography(tmp_path, PLACES))
    tfr = tables.of("period.summary", "tfr", "country")
    assert (tfr["A"], tfr["N"]) == (None, pytest.approx(5 * 244 / 1001))
    assert tables.of("period.monthly", "tfr_12_months", "country", month=12) == pytest.approx(tfr)


def test_a_subgroups_fault_reaches_the_same_subgroup_of_the_nation(tmp_path):
    rows = [row for place in "ABC" for row in monthly(place, 2020, 10, school="low")]
    sizes = {"A": 1, "B": 500, "C": 500}
    lines = "".join(f"{place},2020,{age}-{age + 4},low,{n}\n" for place, n in sizes.items() for age in range(15, 50, 5))
    low = table(f"country,year,age,school,women\n{lines}", by=["school"])
    tables = Tables(read(rows, by=["school"]), low, places=geography(tmp_path, PLACES))
    tfr = tables.of("period.summary", "tfr", "country")
    assert (tfr["N (school: low)"], tfr["Q (school: low)"]) == (None, pytest.approx(1.2))
