import pytest

import fertility
from fertility.project import find_project
from fertility.project.outputs import write_outputs
from fertility.warehouse.location import Location

TWO = """
[[export]]
to = "a"
format = "csv"
tables = ["period.summary", "period.asfr"]

[[export]]
to = "b"
tables = ["period.summary"]
"""


@pytest.fixture
def write(db, monkeypatch):
    monkeypatch.chdir(db.parent)

    def written(text=TWO):
        (db.parent / "fertility.toml").write_text(text)
        return write_outputs(find_project(None), Location.of(db), only_stale=True)

    return written


def test_only_what_is_out_of_date_is_written_again(write, db):
    assert write() == (["a", "b"], [])
    assert write() == ([], [])
    (db.parent / "b/period_summary.parquet").unlink()
    assert write() == (["b"], [])
    with fertility.connect(db, read_only=False) as connection:
        connection.execute("CREATE TABLE mine AS SELECT 1")
    assert write() == (["a", "b"], [])
    (db.parent / "a/notes.csv").touch()
    assert write(TWO.replace(', "period.asfr"', "")) == (["a"], [])
    assert [(db.parent / "a" / name).exists() for name in ("period_asfr.csv", "notes.csv")] == [False, True]


def test_a_failure_stops_no_other_output_and_is_made_up_for(write, db):
    (db.parent / "a").touch()
    written, (failure,) = write()
    assert written == ["b"] and failure.startswith("The export to a was not written. Cannot write")
    (db.parent / "a").unlink()
    assert write() == (["a"], [])


def test_two_formats_in_one_folder_each_keep_their_citations(write, db):
    both = TWO.replace('"b"', '"a"')
    assert (write(both), write(both)) == ((["a"], []), ([], []))
    assert "period_asfr.csv" in (db.parent / "a/ABOUT.txt").read_text()
    assert "period_summary.parquet" in (db.parent / "a/ABOUT_parquet.txt").read_text()


def test_a_change_of_format_leaves_no_old_figures_in_the_folder(write, db):
    write()
    (db.parent / "a/period_asfr.csv").write_text("changed by hand")
    assert write(TWO.replace('"csv"', '"parquet"')) == (["a"], [])
    left = {file.name for file in (db.parent / "a").iterdir()}
    assert {"period_summary.parquet", "period_asfr.csv", "ABOUT.txt"} <= left and "period_summary.csv" not in left
    assert write(TWO.replace('"csv"', '"parquet"')) == ([], [])
