"""The rates of registers whose ages, months or women are not the plainest."""

import pytest
from register_files import COLUMNS, Tables, geography, monthly, read, table, women


def single_ages(years, **mapping):
    rows = (f"A,{year},{age},200" for year in years for age in range(12, 56))
    return table("\n".join(["country,year,age,women", *rows, ""]), **mapping)


@pytest.mark.parametrize("ages", [("<18", "30", "46+"), ("15-19", "30-34", "45-49"), ("14", "30", "50")])
def test_capped_and_grouped_ages_give_one_tfr_for_the_year_and_its_twelve_months(ages):
    """With 200 women at each age, every birth adds 1/200 however the ages are grouped."""
    rows = [row for age in ages for row in monthly("A", 2020, 3, age=age)]
    tables = Tables(read(rows), single_ages([2020, 2021], timing="start"))
    assert tables.of("period.summary", "tfr", "year")[2020] == pytest.approx(108 / 200)
    assert tables.of("period.monthly", "tfr_12_months", "month")[12] == pytest.approx(108 / 200)


def test_records_with_only_a_year_and_the_age_reached_give_its_tfr():
    rows = [{"year": 2020, "age": age, "order": order} for age in range(20, 40) for order in ("1", "2", "3+")]
    columns = {"year": "year", "age": "age", "order": "birth_order"}
    reading = read(rows, columns=columns, country="A", age="reached", labels={"order": {"3+": "3+"}})
    tables = Tables(reading, single_ages([2020]))
    assert tables.of("period.summary", "tfr", "year") == {2020: pytest.approx(0.3)}
    assert tables.of("period.by_order", "tfr", "birth_order") == pytest.approx({1: 0.1, 2: 0.1, 3: 0.1})


def test_tables_by_age_are_added_up_in_the_groups_that_all_parts_have(tmp_path):
    places = geography(tmp_path, "country,part_of\nA,N\nB,N\n")
    rows = [f"A,2020,{age},4" for age in range(15, 50)] + [f"B,2020,{age}-{age + 4},50" for age in range(15, 50, 5)]
    births = table("\n".join(["country,year,age,births", *rows, ""]))
    tables = Tables(births, single_ages([2020]), women({"B": 500}, [2020]), places=places)
    assert tables.of("period.asfr", "asfr", "age", country="N") == pytest.approx(
        dict.fromkeys(range(15, 50, 5), 70 / 1500)
    )


def test_a_subgroup_of_the_nation_has_the_women_of_its_districts(tmp_path):
    places = geography(tmp_path, "country,part_of\nA,N\nB,N\n")
    rows = [row | {"on": row["born"]} for place in "AB" for row in monthly(place, 2020, 5, school="low")]
    lines = (f"{place},2020,{age}-{age + 4},low,300" for place in "AB" for age in range(15, 50, 5))
    low = table("\n".join(["country,year,age,school,women", *lines, ""]), by=["school"])
    tables = Tables(read(rows, by=["school"], columns=COLUMNS | {"on": "registered"}), low, places=places)
    assert tables.of("period.summary", "tfr", "country")["N (school: low)"] == pytest.approx(5 * 120 / 600)
