"""Births and women that come in two files, and may not be of the same places."""

import duckdb

import fertility


def test_places_with_only_one_half_and_namesakes_in_two_states_are_named(tmp_path):
    places = {
        "births": {"Vale": "A", "Hill*": "A", "Neustadt": "A"},
        "women": {"Vale": "A", "Hill": "A", "Neustadt": "B"},
    }
    for measure, count in (("births", 400), ("women", 10_000)):
        lines = (f"{place},{state},2023,20-24,{count}\n" for place, state in places[measure].items())
        (tmp_path / f"{measure}.csv").write_text(f"country,part_of,year,age,{measure}\n" + "".join(lines))
    fertility.refresh(*tmp_path.glob("*.csv"), db=tmp_path / "w.duckdb", direct=True)
    with duckdb.connect(tmp_path / "w.duckdb", read_only=True) as warehouse:
        kinds = "('unmatched_places', 'parents_disagree')"
        found = warehouse.sql(f"SELECT kind, country FROM meta.finding WHERE kind IN {kinds} ORDER BY ALL").fetchall()
    assert found == [("parents_disagree", "Neustadt"), ("unmatched_places", "Hill"), ("unmatched_places", "Hill*")]
