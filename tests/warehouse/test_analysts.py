"""What analysts make in the file neither changes our tables nor is lost."""

import pytest
from hfd_files import write_release
from pytest import approx
from running import contents, one, rows, tfr

import fertility
from fertility.warehouse.location import Location
from fertility.warehouse.rollback import rollback

pytestmark = pytest.mark.slow


def edit(db, statements):
    with fertility.connect(db, read_only=False) as connection:
        connection.execute(statements)


def newer(db):
    return fertility.refresh(write_release(db.parent / "2021", 2500, modified="15/06/2021"), db=db, direct=True)


def test_a_macro_named_like_a_built_in_changes_none_of_our_tables(db, tmp_path):
    for name in ("quantile_cont(x, q)", "max(x)", "sum(x)", "count(x)", "abs(x)", "lower(x)", "suffix(x, y)"):
        edit(db, f"CREATE MACRO {name} AS 42")
    assert newer(db).revisions > 0
    fertility.refresh(tmp_path / "2021", db=tmp_path / "fresh.duckdb", direct=True)
    assert one(db, "SELECT abs(-1)") == 42
    edit(db, "DROP MACRO sum; DROP MACRO count")
    assert contents(db) == contents(tmp_path / "fresh.duckdb")


def test_an_index_on_our_table_is_kept_or_its_loss_is_told(db):
    edit(db, "CREATE INDEX by_year ON period.summary (year); ALTER TABLE tempo.summary ADD COLUMN mine INT")
    edit(db, "CREATE INDEX by_mine ON tempo.summary (mine)")
    (lost,) = [finding for finding in newer(db).overview.findings if finding["kind"] == "index_dropped"]
    assert "by_mine" in lost["message"] and lost["severity"] == "warning"
    rollback(Location.of(db))
    assert rows(db, "SELECT index_name FROM duckdb_indexes()") == [("by_year",)]


def test_a_table_is_renamed_once_if_a_later_release_gave_its_name_to_ours(db):
    edit(db, "DELETE FROM meta.dictionary WHERE table_name = 'report.indicator'; DROP TABLE report.indicator")
    edit(db, "CREATE TABLE report.indicator AS SELECT 7 AS mine")
    assert "name_taken" in [finding["kind"] for finding in newer(db).overview.findings]
    assert one(db, "FROM report.indicator_own") == 7
    assert tfr(db) == one(db, "SELECT tfr FROM yearbook WHERE iso3 = 'SWE'") == approx(2.2)
    rollback(Location.of(db))
    assert one(db, "FROM report.indicator_own") == 7 and tfr(db) == approx(1.76)


def test_a_model_follows_an_analysts_table_also_after_a_rollback(db, tmp_path):
    (tmp_path / "models").mkdir()
    (tmp_path / "models/m.sql").write_text("FROM target")
    (tmp_path / "fertility.toml").write_text(f"db = '{db.name}'")
    for value in (1, 2):
        edit(db, f"CREATE OR REPLACE TABLE target AS SELECT {value}")
        assert fertility.refresh(project=tmp_path, direct=True).overview.tables["mart.m"] == 1
    rollback(Location.of(db))
    assert one(db, "FROM mart.m") == 1
    fertility.refresh(project=tmp_path, direct=True)
    assert one(db, "FROM mart.m") == 2
