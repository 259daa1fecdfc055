"""Births and women that come in two files, and may not be of the same places."""

import duckdb

import fertility

PARENTS = {
    "births": {"Vale": "A", "Hill*": "A", "Neustadt": "A", "Moor": "A"},
    "women": {"Vale": "A", "Hill": "A", "Neustadt": "B", "Moor": "DEU"},
}


def test_places_with_only_one_half_are_named_and_namesakes_in_two_states_have_no_rates(tmp_path):
    for measure, count in (("births", 400), ("women", 10_000)):
        rows = ((place, parent, age) for place, parent in PARENTS[measure].items() for age in range(15, 50, 5))
        lines = (f"{place},{parent},2023,{age}-{age + 4},{count}\n" for place, parent, age in rows)
        (tmp_path / f"{measure}.csv").write_text(f"country,part_of,year,age,{measure}\n" + "".join(lines))
    fertility.refresh(*tmp_path.glob("*.csv"), db=tmp_path / "w.duckdb", direct=True)
    with duckdb.connect(tmp_path / "w.duckdb", read_only=True) as warehouse:
        named = warehouse.sql("SELECT country FROM meta.finding WHERE kind = 'unmatched_places' ORDER BY 1").fetchall()
        rates = warehouse.sql("SELECT country, round(tfr, 9) FROM period.summary WHERE tfr > 0 OR gfr > 0").fetchall()
        [(reason,)] = warehouse.sql("SELECT reason FROM period.summary WHERE country = 'Neustadt'").fetchall()
    assert named == [("Hill",), ("Hill*",)]
    assert dict(rates) == {"Vale": 1.4, "Moor": 1.4}
    assert "a place in A, and the women of one in B" in reason
