"""What a warehouse holds after files were corrected, extended, moved and rolled back."""

import random
import shutil

import pytest
from running import rows

import fertility
from fertility.flows.build import batches, plan
from fertility.transforms.declare import steps
from fertility.warehouse.location import Location
from fertility.warehouse.rollback import rollback

pytestmark = pytest.mark.slow
AGES = range(15, 50, 5)


@pytest.fixture(autouse=True)
def _raw_tables_only(monkeypatch):
    """These tests look only at `raw`, so hardly anything is computed from it."""
    kept = [steps()[name] for name in ("core.country", "check.missing_ages")]
    monkeypatch.setattr(batches, "place_steps", lambda: kept)
    build_tables = plan.plan_build

    def records_only(*arguments):
        whole = build_tables(*arguments)
        ours = [node for node in whole.ours if node.name.startswith(("meta.", "core.source", "check.rows_without"))]
        return plan.Plan(whole.build, [*ours, *(n for n in whole.ours if n.output.is_setting and n not in ours)], [])

    monkeypatch.setattr("fertility.flows.stages.plan_build", records_only)


def write(file, figures, more=()):
    """`figures` has the births in each of seven age groups, by place and year."""
    file.parent.mkdir(parents=True, exist_ok=True)
    lines = [f"{place},{year},{age}-{age + 4},{n},10000" for (place, year), n in figures.items() for age in AGES]
    file.write_text("\n".join(["country,year,age,births,women", *lines, *more, ""]))
    return file


def refresh(db, *paths, **options):
    return fertility.refresh(*paths, db=db, direct=True, **options)


def held(db):
    found = rows(db, "SELECT country, year, max(births) FROM raw.births GROUP BY ALL")
    return {(place, year): births for place, year, births in found}


def without_file(db):
    query = "SELECT country, first_year, last_year FROM meta.finding WHERE kind = 'years_kept' AND about = 'warehouse'"
    return rows(db, query)


@pytest.mark.parametrize("arrives", ["before", "together"])
def test_adding_a_year_undoes_no_correction_but_changing_the_figure_does(tmp_path, arrives):
    db, old = tmp_path / "w.duckdb", write(tmp_path / "in/old.csv", {("N", 2019): 400, ("N", 2020): 500})
    refresh(db, old.parent)
    write(old.with_name("fix.csv"), {("N", 2020): 600})
    if arrives == "before":
        refresh(db)
    write(old, {("N", 2019): 400, ("N", 2020): 500, ("N", 2021): 450})
    refresh(db)
    assert held(db) == {("N", 2019): 400, ("N", 2020): 600, ("N", 2021): 450}
    write(old, {("N", 2019): 400, ("N", 2020): 700, ("N", 2021): 450})
    refresh(db)
    assert held(db)["N", 2020] == 700


def test_a_correction_from_before_the_fingerprints_were_kept_also_stands(tmp_path):
    db, old = tmp_path / "w.duckdb", write(tmp_path / "in/a.csv", {("N", 2020): 500})
    write(old.with_name("b.csv"), {("N", 2020): 600})
    refresh(db, old.parent)
    with fertility.connect(db, read_only=False) as connection:  # as the first release left it
        connection.execute("DELETE FROM meta.superseded; UPDATE meta.file SET last_read_run = NULL, read_by = 'old'")
    write(old, {("N", 2020): 500, ("N", 2021): 450})
    refresh(db)
    assert held(db) == {("N", 2020): 600, ("N", 2021): 450}


def test_a_mistyped_year_or_place_goes_with_its_correction(tmp_path):
    db, file = tmp_path / "w.duckdb", tmp_path / "a.csv"
    refresh(db, write(file, {("N", 2019): 400, ("N", 2022): 500, ("Suoth", 2019): 300}))
    right = {("N", 2019): 400, ("N", 2020): 500, ("South", 2019): 300}
    outcome = refresh(db, write(file, right))
    assert held(db) == right and rows(db, "SELECT country FROM core.country ORDER BY 1") == [("N",), ("South",)]
    assert "years_removed" in {finding["kind"] for finding in outcome.overview.findings} and not without_file(db)


def test_earlier_years_stay_and_are_told_of_until_a_file_has_them(tmp_path):
    db, file = tmp_path / "w.duckdb", tmp_path / "a.csv"
    refresh(db, write(file, {("N", 2018): 300, ("N", 2019): 400}))
    refresh(db, write(file, {("N", 2019): 400, ("N", 2020): 500}))
    refresh(db, write(tmp_path / "other.csv", {("S", 2020): 100}))
    assert held(db)["N", 2018] == 300 and without_file(db) == [("N", 2018, 2018)]
    with pytest.raises(fertility.DataError, match="--strict makes the warning years_kept an error"):
        refresh(db, strict=True)  # although nothing is new
    refresh(db, write(tmp_path / "earlier.csv", {("N", 2018): 300}))
    assert not without_file(db)


def test_a_new_version_that_shares_no_place_takes_nothing_away(tmp_path):
    db, file = tmp_path / "w.duckdb", tmp_path / "download.csv"
    refresh(db, write(file, {("N", 2020): 400}))
    refresh(db, write(file, {("S", 2020): 500}))
    assert held(db) == {("N", 2020): 400, ("S", 2020): 500} and without_file(db) == [("N", 2020, 2020)]


@pytest.mark.parametrize(("how", "has_project"), [(shutil.move, True), (shutil.copytree, True), (shutil.move, False)])
def test_a_moved_folder_has_the_same_files(tmp_path, how, has_project):
    old, new = tmp_path / "old", tmp_path / "new"
    write(old / "data/a.csv", {("N", 2020): 500}, ["N,2020,Total,3600,"])
    (old / "fertility.toml").write_text("[[input]]\npath = 'data'\n")
    refresh(old / "w.duckdb", project=old) if has_project else refresh(old / "w.duckdb", old / "data")
    totals = "SELECT value FROM raw.totals WHERE measure = 'births'"
    assert rows(old / "w.duckdb", totals) == [(3600,)]
    how(old, new)
    write(new / "data/a.csv", {("N", 2020): 500})
    outcome = refresh(new / "w.duckdb", project=new if has_project else None)
    assert rows(new / "w.duckdb", totals) == [] and not outcome.vanished
    assert rows(new / "w.duckdb", "SELECT DISTINCT path FROM meta.file") == [(str(new / "data/a.csv"),)]


def test_a_rolled_back_file_stays_out_until_it_changes(tmp_path):
    db, file = tmp_path / "w.duckdb", write(tmp_path / "in/a.csv", {("N", 2020): 500})
    refresh(db, file.parent)
    refresh(db, write(file, {("N", 2020): 900}).parent)
    rollback(Location.of(db))
    assert refresh(db).rolled_back == [str(file)]
    refresh(db, write(file.with_name("b.csv"), {("S", 2020): 100}).parent)
    assert held(db) == {("N", 2020): 500, ("S", 2020): 100}
    assert not refresh(db, write(file, {("N", 2020): 600}).parent).rolled_back and held(db)["N", 2020] == 600


def test_a_rolled_back_member_stays_out_when_its_zip_changes(tmp_path):
    db, folder = tmp_path / "w.duckdb", tmp_path / "x"

    def packed(north, south):
        write(folder / "n.csv", {("N", 2020): north})
        write(folder / "s.csv", {("S", 2020): south})
        shutil.make_archive(tmp_path / "in/both", "zip", folder)
        return tmp_path / "in"

    refresh(db, packed(500, 100))
    refresh(db, packed(900, 100))
    rollback(Location.of(db))
    refresh(db, packed(900, 200))
    assert held(db) == {("N", 2020): 500, ("S", 2020): 200}


@pytest.mark.parametrize("seed", range(3))
def test_after_any_history_each_figure_is_the_one_last_typed_into_a_file_that_still_has_it(tmp_path, seed):
    """Every version has place A in 2018, so none may leave a row behind."""
    chance, db = random.Random(seed), tmp_path / "w.duckdb"
    cells = [(place, year) for place in "ABC" for year in (2018, 2019, 2020)]
    files = {name: {} for name in ("x", "y", "z")}
    for step in range(1, 9):
        name = chance.choice(list(files))
        kept = {cell: files[name].get(cell) for cell in cells if cell == cells[0] or chance.random() < 0.6}
        # A figure is its step, so the highest is the one that was typed last.
        files[name] = {cell: old if old and chance.random() < 0.7 else step for cell, old in kept.items()}
        refresh(db, write(tmp_path / f"in/{name}.csv", files[name]).parent)
        stated = {cell: [file[cell] for file in files.values() if cell in file] for cell in cells}
        assert held(db) == {cell: max(figures) for cell, figures in stated.items() if figures}, step
    places = {place for place, _ in held(db)}
    assert {place for (place,) in rows(db, "SELECT country FROM core.country")} == places and not without_file(db)
