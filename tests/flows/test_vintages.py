"""Add, never lose: which file wins, what is parsed again, and what is remembered."""

import os
import shutil

import pytest
from hfd_files import births_text, exposure_text, life_table_text, population_text, write, write_release
from pytest import approx
from running import checksum, contents, one, rows, tfr

import fertility
from fertility.flows import digest
from fertility.flows.forget import forget
from fertility.sources import parsing
from fertility.warehouse.history import changes, snapshot
from fertility.warehouse.location import Location
from fertility.warehouse.query import query
from fertility.warehouse.rollback import rollback

LATER, EARLIER = "15/06/2021", "15/06/2019"


def refresh(db, *paths, **options):
    return fertility.refresh(*paths, db=db, direct=True, **options)


def kinds(db):
    """Apart from the warning that the made-up files' flat schedules always get."""
    return {kind for (kind,) in rows(db, "SELECT kind FROM meta.finding")} - {"unusual_value"}


def sweden(folder, each, **stamp):
    return write(folder, birthsRR=births_text(each, ("SWE",), **stamp)) / "birthsRR.txt"


@pytest.fixture
def parsed(monkeypatch):
    """The names of the files that get parsed."""
    names, parse = [], parsing.parse
    monkeypatch.setattr(parsing, "parse", lambda file, options: names.append(file.name) or parse(file, options))
    return names


def test_a_newer_file_replaces_its_years_and_keeps_the_rest(db, tmp_path):
    file = sweden(tmp_path / "new", 2500, years=(2001, 2002), modified=LATER)
    outcome = refresh(db, file)
    assert (tfr(db, year=2000), tfr(db), tfr(db, "AUT")) == approx((1.76, 2.2, 1.76))
    assert kinds(db) == {"years_kept", "mixed_vintages"}
    assert outcome.revisions == one(db, "SELECT count(*) FROM meta.revision WHERE country = 'SWE' AND year > 2000")
    query = "SELECT old_value, new_value, cause FROM meta.revision WHERE indicator = 'tfr' AND year = 2001"
    assert rows(db, query) == [(approx(1.76), approx(2.2), f"{file} (2021-06-15)")]
    traced = (
        "SELECT DISTINCT sha256 FROM core.births JOIN meta.file USING (file_id) WHERE country = 'SWE' AND year = 2001"
    )
    assert one(db, traced) == checksum(file)


@pytest.mark.slow
def test_an_older_file_is_passed_over_but_adds_the_years_that_only_it_has(db, tmp_path):
    assert refresh(db, sweden(tmp_path / "a", 9, modified=EARLIER)).status == "unchanged"
    assert tfr(db) == approx(1.76) and kinds(db) == {"older_vintage"}
    assert not list(Location.of(db).store.glob("before-*"))
    refresh(db, sweden(tmp_path / "b", 1500, years=(1999, 2000), modified=EARLIER))
    assert rows(db, "SELECT births FROM period.summary WHERE country = 'SWE' AND year < 2001 ORDER BY year") == [
        (66_000,),
        (88_000,),
    ]


@pytest.mark.slow
def test_at_the_same_date_the_later_load_wins_even_if_it_was_loaded_before(db, tmp_path):
    first, second = sweden(tmp_path / "a", 1000), sweden(tmp_path / "b", 1500)
    for file, expected in ((first, 0.88), (second, 1.32), (first, 0.88)):
        refresh(db, file)
        assert tfr(db) == approx(expected)
    for each in (3000, 1000):  # an edit, and the edit taken back
        refresh(db, sweden(tmp_path / "a", each).parent)
        assert tfr(db) == approx(44 * each / 50_000)


def test_unchanged_files_are_not_parsed_again(tmp_path, parsed):
    db, folder = tmp_path / "w.duckdb", write_release(tmp_path / "in")
    write(folder, notes="A stray file.")
    assert refresh(db, folder).files == {"loaded": 2, "unchanged": 0, "not_needed": 0, "stray": 1, "bad": 0}
    before = checksum(db)
    parsed.clear()
    assert refresh(db).status == "unchanged"
    assert refresh(db, shutil.copytree(folder, tmp_path / "moved")).status == "unchanged"
    assert parsed == [] and checksum(db) == before
    write(folder, birthsRR=births_text(2500))
    refresh(db, folder)
    assert parsed == ["birthsRR.txt"] and tfr(db) == approx(2.2)
    refresh(db)
    assert query(Location.of(db), "SELECT max(tfr) FROM period.summary", "previous").rows == [(approx(1.76),)]


@pytest.mark.slow
def test_only_the_changed_member_of_a_zip_is_parsed(tmp_path, parsed):
    db, folder = tmp_path / "w.duckdb", write_release(tmp_path / "in")
    refresh(db, shutil.make_archive(tmp_path / "HFD", "zip", folder))
    parsed.clear()
    refresh(db, shutil.make_archive(tmp_path / "HFD", "zip", write(folder, birthsRR=births_text(2500))))
    assert parsed == ["birthsRR.txt"] and tfr(db) == approx(2.2)
    assert refresh(db).files["unchanged"] == 1


@pytest.mark.slow
def test_a_new_version_recomputes_from_the_warehouse_alone(tmp_path, monkeypatch):
    db, folder = tmp_path / "w.duckdb", write_release(tmp_path / "in")
    refresh(
        db, write(folder, SWE__Population=population_text({2000: 5e4, 2001: 5e4}), SWE__fltper_1x1=life_table_text())
    )
    before = contents(db)
    shutil.rmtree(folder)
    with fertility.connect(db, read_only=False) as connection:  # as an earlier version with a fault left it
        connection.execute("UPDATE period.summary SET tfr = 9; ALTER TABLE period.summary DROP COLUMN ascbr")
    monkeypatch.setattr(digest, "package_version", lambda: "99")
    digest.code_digest.cache_clear()
    try:
        outcome = refresh(db)
    finally:
        digest.code_digest.cache_clear()
    assert contents(db) == before and len(outcome.vanished) == 4 and "file_vanished" in kinds(db)
    assert one(db, "SELECT DISTINCT cause FROM meta.revision").startswith("fertility ")


@pytest.mark.slow
def test_recomputing_some_countries_or_in_batches_gives_the_same_warehouse(tmp_path, monkeypatch):
    many = [f"QQ{letter}" for letter in "ABCDEFGHIJKLMNOPQRSTUVWX"]
    first = write_release(tmp_path / "first", countries=[*many, "SWE"])
    (first / "county.csv").write_text(
        "country,part_of,year,age,asfr\n"
        + "".join(f"Aland,SWE,2001,{age}-{age + 4},0.06\n" for age in range(15, 50, 5))
    )
    second = write(tmp_path / "second", SWE__fltper_1x1=life_table_text(alive=50_000))
    refresh(tmp_path / "steps.duckdb", first)
    refresh(tmp_path / "steps.duckdb", second)
    assert one(tmp_path / "steps.duckdb", "SELECT share_recomputed FROM meta.run WHERE run_id = 2") < 0.5
    borrowed = "SELECT nrr, life_table_borrowed FROM reproduction.summary WHERE country = 'Aland'"
    assert rows(tmp_path / "steps.duckdb", borrowed) == [(approx(2.1 / 2.05 / 2), True)]
    assert "fltper" in one(tmp_path / "steps.duckdb", "SELECT cause FROM meta.revision WHERE country = 'Aland'")
    monkeypatch.setenv("FERTILITY_BATCH_ROWS", "3000")
    monkeypatch.setattr("fertility.flows.staging._BYTES_IN_MEMORY", 0)
    monkeypatch.setattr("fertility.flows.staging._FEW_ROWS", 0)
    refresh(tmp_path / "whole.duckdb", first, second)
    assert contents(tmp_path / "steps.duckdb") == contents(tmp_path / "whole.duckdb")


@pytest.mark.slow
def test_a_forgotten_dataset_stays_out_until_its_file_is_named(tmp_path):
    db, folder = tmp_path / "w.duckdb", write_release(tmp_path / "in")
    refresh(db, folder)
    dropped, _ = forget(Location.of(db), "hfd", "birthsRR", "SWE")
    assert dropped == [("hfd", "birthsRR", "SWE")] and tfr(db) is None
    assert one(db, "SELECT DISTINCT cause FROM meta.revision").startswith("forget")
    write(folder, birthsRR=births_text(2500, modified=LATER))
    refresh(db)
    assert (tfr(db), tfr(db, "AUT")) == (None, approx(2.2))
    refresh(db, folder / "birthsRR.txt")
    assert tfr(db) == approx(2.2) and one(db, "SELECT count(*) FROM meta.forgotten") == 0
    with pytest.raises(fertility.UsageError, match="birthsRR"):
        forget(Location.of(db), "hfd", "birthRR", None)


@pytest.mark.slow
def test_snapshot_diff_and_rollback(db, tmp_path):
    location = Location.of(db)
    with pytest.raises(fertility.FertilityError, match="no previous state"):
        rollback(location)
    snapshot(location, "yearbook 2020")
    before = contents(db)
    refresh(db, sweden(tmp_path / "a", 2500))
    between = contents(db)
    refresh(db, sweden(tmp_path / "b", 3000))

    def change(since):
        (row,) = [row for row in changes(location, since)[0] if (row["indicator"], row["year"]) == ("tfr", 2001)]
        return row["old_value"], row["new_value"]

    assert (change(None), change("yearbook 2020")) == (approx((2.2, 2.64)), approx((1.76, 2.64)))
    assert contents(location.snapshot("yearbook 2020")) == before
    assert rollback(location)["undone_run_id"] == 3
    assert contents(db) == between and change(None) == approx((2.64, 2.2))
    assert rows(db, "SELECT command FROM meta.run ORDER BY run_id")[2:] == [("refresh",), ("rollback",)]
    assert one(db, "SELECT status FROM meta.file WHERE run_id = 3") == "undone"
    assert refresh(db).rolled_back == [str(tmp_path / "b/birthsRR.txt")] and tfr(db) == approx(2.2)
    refresh(db, tmp_path / "b/birthsRR.txt")
    assert tfr(db) == approx(2.64)
    for name in ("yearbook 2020", "../outside", "previous"):
        with pytest.raises(fertility.FertilityError):
            snapshot(location, name)


@pytest.mark.slow
def test_dry_run_strict_and_skip_bad(db, tmp_path):
    before = checksum(db)
    folder = write(tmp_path / "in", birthsRR=births_text(2500, modified=LATER))
    assert refresh(db, folder, dry_run=True).revisions > 0
    with pytest.raises(fertility.DataError, match="--strict makes the warning mixed_vintages an error"):
        refresh(db, folder, strict=True)
    write(folder, exposRR=exposure_text(modified=LATER)[:-12])
    with pytest.raises(fertility.DataError, match="line 531"):
        refresh(db, folder)
    assert checksum(db) == before
    outcome = refresh(db, folder, skip_bad=True)
    assert "line 531" in outcome.left_out[0] and tfr(db) == approx(2.2) and "bad_file" in kinds(db)
    again = refresh(db, skip_bad=True)
    assert again.status == "unchanged" and again.left_out == outcome.left_out


@pytest.mark.slow
def test_a_file_that_was_data_is_no_stray_once_it_is_emptied(db, tmp_path):
    folder = write(tmp_path / "in", figures=births_text(2500))
    refresh(db, folder)
    with pytest.raises(fertility.DataError, match="empty"):
        refresh(db, write(folder, figures=""))


def test_simulated_and_real_data_never_share_a_warehouse(db, demo_db, tmp_path):
    with pytest.raises(fertility.DataError, match="this is simulated data"):
        refresh(db, Location.of(demo_db).store / "simulated/world-bank")
    with pytest.raises(fertility.DataError, match="this is real data"):
        refresh(shutil.copy(demo_db, tmp_path / "demo.duckdb"), write_release(tmp_path / "in"))


def own(file, *years, country=None):
    """Each of `years` is a year and its births per 10,000 women in seven groups: 500 give a TFR of 1.75."""
    file.parent.mkdir(parents=True, exist_ok=True)
    head, cell = ("country,", f"{country},") if country else ("", "")
    lines = [f"{cell}{year},{age}-{age + 4},{births},10000" for year, births in years for age in range(15, 50, 5)]
    file.write_text("\n".join([f"{head}year,age,births,women", *lines]))
    return file


@pytest.mark.slow
def test_files_in_a_folder_keep_their_country_and_source(tmp_path):
    db, folder = tmp_path / "w.duckdb", tmp_path / "in"
    refresh(db, own(folder / "n.csv", (2020, 500)).parent, country="N", source="regions")
    refresh(db, own(folder / "s.csv", (2020, 900)), country="S", source="regions")
    refresh(db, own(folder / "s.csv", (2020, 600)).parent, country="N")
    query = "SELECT source, country, tfr FROM period.summary ORDER BY ALL"
    assert rows(db, query) == [("regions", "N", approx(1.75)), ("regions", "S", approx(2.1))]


@pytest.mark.slow
def test_a_correction_outlasts_an_upgrade_and_a_year_added_to_the_old_file(tmp_path, monkeypatch, parsed):
    db, folder = tmp_path / "w.duckdb", tmp_path / "in"
    refresh(db, own(folder / "b.csv", (2020, 500), country="N").parent)
    refresh(db, own(folder / "a_fix.csv", (2020, 600), country="N").parent)
    monkeypatch.setattr(digest, "package_version", lambda: "99")
    digest.code_digest.cache_clear()
    try:
        parsed.clear()
        assert refresh(db).revisions == 0 and tfr(db, "N", 2020) == approx(2.1)
        assert sorted(parsed) == ["a_fix.csv", "b.csv"] and refresh(db).run_id is None
        outcome = refresh(db, own(folder / "b.csv", (2020, 500), (2021, 500), country="N").parent)
    finally:
        digest.code_digest.cache_clear()
    assert (tfr(db, "N", 2020), tfr(db, "N", 2021)) == approx((2.1, 1.75)) and not outcome.overview.findings


@pytest.mark.slow
def test_restoring_a_dataset_brings_back_the_years_of_its_other_files(tmp_path):
    db, folder = tmp_path / "w.duckdb", tmp_path / "in"
    first, _ = (own(folder / f"{year}.csv", (year, 500), country="N") for year in (2020, 2021))
    refresh(db, folder)
    forget(Location.of(db), "own", None, None)
    assert refresh(db, first).revisions > 0
    refresh(db, folder)
    assert tfr(db, "N", 2021) == approx(1.75)


@pytest.mark.slow
def test_what_a_new_version_of_a_file_lacks_is_kept_with_a_warning(tmp_path):
    db, file = tmp_path / "w.duckdb", tmp_path / "a.csv"
    refresh(db, own(file, (2020, 500), country="Nroth"))
    (warning,) = refresh(db, own(file, (2020, 500), country="North")).overview.findings
    assert (warning["kind"], warning["severity"], warning["country"]) == ("years_kept", "warning", "Nroth")
    assert "its earlier version" in warning["message"]


@pytest.mark.slow
def test_earlier_content_under_a_new_path_that_is_named_is_a_new_load(tmp_path):
    db, folder = tmp_path / "w.duckdb", tmp_path / "in"
    for month, births in (("jan", 500), ("feb", 600), ("mar", 500)):
        refresh(db, own(folder / month / "b.csv", (2020, births), country="N").parent)
    assert tfr(db, "N", 2020) == approx(1.75)


@pytest.mark.slow
def test_odd_names_and_a_growing_log_are_only_strays(db, tmp_path):
    folder = write_release(tmp_path / "in")
    (folder / os.fsdecode(b"r\xe9adme.txt")).write_text("Hello")
    assert refresh(db, write(folder, log="one")).files["stray"] == 2
    assert refresh(db, write(folder, log="one two")).run_id is None
    with pytest.raises(fertility.DataError, match="no such file"):
        refresh(db, "~$book.xlsx")


@pytest.mark.slow
def test_two_sources_may_have_a_part_of_one_code_in_different_countries(tmp_path, monkeypatch):
    monkeypatch.setenv("FERTILITY_BATCH_ROWS", "100")  # so that neither parent is in the part's batch by chance
    db, norway = tmp_path / "w.duckdb", life_table_text(alive=50_000).replace("Sweden", "Norway")
    refresh(db, write(tmp_path / "hmd", SWE__fltper_1x1=life_table_text(), NOR__fltper_1x1=norway))
    for parent in ("SWE", "NOR"):
        ages = "".join(f"North,{parent},2001,{age}-{age + 4},0.06\n" for age in range(15, 50, 5))
        (tmp_path / f"{parent}.csv").write_text("country,part_of,year,age,asfr\n" + ages)
        fertility.refresh(tmp_path / f"{parent}.csv", db=db, source=parent.lower(), direct=True)
    nrr = "SELECT source, nrr FROM reproduction.summary WHERE country = 'North' ORDER BY source"
    assert rows(db, nrr) == [("nor", approx(2.1 / 2.05 / 2)), ("swe", approx(2.1 / 2.05))]


@pytest.mark.slow
def test_a_folder_that_has_lost_all_its_files_does_not_pass_for_fresh_data(tmp_path):
    db, inbox = tmp_path / "w.duckdb", write_release(tmp_path / "inbox")
    refresh(db, inbox)
    shutil.rmtree(inbox)
    inbox.mkdir()
    for _ in range(2):  # the first run records the loss, and the second has nothing to record
        assert refresh(db, inbox).left_out == [f"There is no file in {inbox}. Is its disk mounted?"]
    assert tfr(db) == approx(1.76) and "no_files" in kinds(db)
