"""Older warehouses, made here by taking things out of today's. tests/test_released.py has those of the release."""

import json
import tempfile
from pathlib import Path

import pytest
from running import checksum

import fertility
from fertility.warehouse.connection import FORMAT_VERSION, connect

WITHOUT_A_TABLE = "DROP TABLE {0}; DELETE FROM meta.dictionary WHERE table_name = '{0}';"
FORMAT_1 = """
UPDATE meta.format SET format_version = 1, code_digest = 'earlier';
ALTER TABLE core.source DROP is_confidential;
DELETE FROM meta.dictionary WHERE column_name = 'is_confidential';
"""


def alter(db, statements):
    with fertility.connect(db, read_only=False) as connection:
        connection.execute(statements)


def test_an_older_file_shows_todays_tables_and_stays_as_it_is(db):
    alter(db, FORMAT_1 + WITHOUT_A_TABLE.format("core.release") + "CREATE INDEX mine ON core.source (title)")
    before = checksum(db)
    with connect(db) as today:
        assert today.sql("SELECT format_version FROM meta.format").fetchall() == [(FORMAT_VERSION,)]
        assert today.sql("SELECT source, is_confidential FROM core.source").fetchall() == [("hfd", False)]
        assert today.sql("FROM core.release").fetchall() == []
        assert today.sql("SELECT max(tfr) FROM yearbook").fetchall() == [(pytest.approx(1.76),)]
    with fertility.connect(db) as stored:
        assert "is_confidential" not in stored.sql("FROM core.source").columns
    assert checksum(db) == before


def test_a_namesake_is_renamed_with_its_index_and_its_views_follow(db):
    theirs = """
        CREATE TABLE core.Release AS SELECT 7 AS n; CREATE UNIQUE INDEX once ON core.release (n);
        CREATE TABLE core.release_own AS SELECT 8 AS n;
        CREATE VIEW twice (doubled) AS SELECT 2 * release.n FROM core.release; COMMENT ON VIEW twice IS 'Mine.';
        CREATE VIEW core.beside AS SELECT n FROM release;
    """
    alter(db, WITHOUT_A_TABLE.format("core.release") + theirs)
    with connect(db) as today:
        found = "FROM twice, core.beside, core.release_own, core.release_own_own"
        assert today.sql(found).fetchall() == [(14, 7, 8, 7)] and today.sql("FROM twice").columns == ["doubled"]
        assert today.sql("SELECT comment FROM duckdb_views() WHERE view_name = 'twice'").fetchall() == [("Mine.",)]
        assert today.sql("SELECT table_name, is_unique FROM duckdb_indexes()").fetchall() == [("release_own_own", True)]
        ((run, message),) = today.sql("SELECT run_id, message FROM meta.finding WHERE kind = 'name_taken'").fetchall()
        assert run == 2 and "renamed to core.release_own_own" in message


def test_a_namesake_that_a_foreign_key_holds_is_named(db):
    theirs = "CREATE TABLE core.release (n INT PRIMARY KEY); CREATE TABLE core.notes (n INT REFERENCES core.release)"
    alter(db, WITHOUT_A_TABLE.format("core.release") + theirs)
    with pytest.raises(fertility.FertilityError, match=r"now has a table core\.release.*foreign key"):
        connect(db)


def test_own_rows_leave_a_source_that_they_shared_with_its_provider(db):
    options = json.dumps([{"source": "eurostat", "country": None}])
    shared = f"""
        UPDATE raw.births SET source = 'eurostat'; UPDATE meta.dataset SET source = 'eurostat';
        UPDATE meta.file SET source = 'eurostat';
        UPDATE meta.file SET item = 'own table', options = '{options}' WHERE item = 'birthsRR';
    """
    alter(db, FORMAT_1 + shared)
    with connect(db) as today:
        held = today.sql("SELECT DISTINCT item, source FROM meta.dataset WHERE raw_table <> 'raw.places' ORDER BY 1")
        assert held.fetchall() == [("birthsRR", "eurostat_own"), ("exposRR", "eurostat")]
        assert today.sql("SELECT DISTINCT source FROM raw.births").fetchall() == [("eurostat_own",)]
        ((source, stored),) = today.sql("SELECT source, options FROM meta.file WHERE item = 'own table'").fetchall()
        assert (source, json.loads(stored)) == ("eurostat_own", [{"source": "eurostat_own", "country": None}])


def test_no_room_for_the_copy_is_a_clear_error(db, monkeypatch):
    alter(db, FORMAT_1)
    monkeypatch.setattr(tempfile, "tempdir", str(Path(db).parent / "absent"))
    with pytest.raises(fertility.FertilityError, match=r"written by an earlier version.*left untouched"):
        connect(db)
