"""Whatever happens, the old or the new warehouse is whole and the next refresh works."""

import ctypes
import os
import resource
import shutil
import subprocess
import sys
import time

import duckdb
import pytest
from hfd_files import write_release
from mock_sites import mock_sites
from pytest import approx
from running import checksum, contents, one, rows, run, start, tfr

import fertility
from fertility.warehouse.location import Location
from fertility.warehouse.publish import Writer, writing
from fertility.warehouse.rollback import rollback

OLD, NEW = approx(1.76), approx(2.2)


@pytest.fixture
def newer(tmp_path):
    return write_release(tmp_path / "2021", 2500, modified="15/06/2021")


def refresh(db, *paths):
    return fertility.refresh(*paths, db=db, direct=True)


def analyst(db, statements, read_only=False):
    """Another process, which has run the statements and keeps its connection until its input closes."""
    program = (
        f"import duckdb, sys; c = duckdb.connect(sys.argv[1], read_only={read_only}); c.execute(sys.argv[2]); "
        "print(flush=True); sys.stdin.read(); c.close()"
    )
    process = subprocess.Popen(
        [sys.executable, "-c", program, db, statements], stdin=subprocess.PIPE, stdout=subprocess.PIPE
    )
    assert process.stdout.readline()
    return process


@pytest.mark.slow
def test_sigkill_at_twenty_moments(db, newer, tmp_path):
    original, old = shutil.copy(db, tmp_path / "original"), contents(db)
    began = time.monotonic()
    assert run("refresh", newer, "--db", db, "--direct").returncode == 0
    duration, new, store = time.monotonic() - began, contents(db), Location.of(db).store
    for moment in range(1, 21):
        db.unlink()
        shutil.copy(original, db)
        process = start("refresh", newer, "--db", db, "--direct")
        time.sleep(duration * moment / 20)
        process.kill()
        process.communicate()
        found = contents(db)
        assert found in (old, new)
        if found == new:
            assert contents(store / "before-run-2.duckdb") == old
        if moment % 5 == 0:  # the runs in between were themselves the next refresh, up to their own end
            refresh(db, newer)
            assert contents(db) == new and not (store / "scratch").exists()


@pytest.mark.slow
@pytest.mark.parametrize("step", ["hardlink_to", "replace", "unlink"])
def test_sigkill_inside_the_swap_keeps_the_right_previous_state(db, newer, tmp_path, step):
    refresh(db, write_release(tmp_path / "between", 3000))
    program = f"""
import os, pathlib, sys, fertility
real = pathlib.Path.{step}
def killing(path, *args, **options):
    result = real(path, *args, **options)
    if path.name in ("draft.duckdb", "before-run-2.duckdb") or "{step}" == "hardlink_to":
        os.kill(os.getpid(), 9)
    return result
pathlib.Path.{step} = killing
fertility.refresh(sys.argv[1], db=sys.argv[2], direct=True)
"""
    assert subprocess.run([sys.executable, "-P", "-c", program, newer, db]).returncode == -9
    now, before = (approx(2.64), OLD) if step == "hardlink_to" else (NEW, approx(2.64))
    assert tfr(db) == now
    rollback(Location.of(db))
    assert tfr(db) == before


@pytest.mark.slow
def test_a_refresh_without_news_clears_up_after_a_run_that_was_killed_at_its_end(db, newer):
    program = """
import os, sys, fertility
from fertility.warehouse.publish import Writer
real = Writer.swap
Writer.swap = lambda *args: (real(*args), os.kill(os.getpid(), 9))
fertility.refresh(sys.argv[1], db=sys.argv[2], direct=True)
"""
    assert subprocess.run([sys.executable, "-P", "-c", program, newer, db]).returncode == -9
    scratch = Location.of(db).store / "scratch"
    assert scratch.exists() and tfr(db) == NEW
    assert refresh(db, newer).status == "unchanged" and not scratch.exists()


def test_a_refresh_without_news_leaves_a_running_writer_its_files(db, newer):
    refresh(db, newer)
    with writing(Location.of(db)) as writer:
        writer.draft.touch()
        assert refresh(db, newer).status == "unchanged" and writer.draft.exists()


@pytest.mark.slow
def test_sigkill_during_a_download(db):
    before = checksum(db)
    with mock_sites() as sites:
        sites.hfd.fault = "stall"
        process = start("refresh", "--download", "hfd", "--db", db, "--direct")
        assert sites.hfd.stalled.wait(60)
        process.kill()
        process.communicate()
        assert checksum(db) == before and not (Location.of(db).downloads / "hfd/HFD.zip").exists()
        sites.hfd.fault = None
        fertility.refresh(download="hfd", db=db, direct=True)
    assert tfr(db) == approx(0.88)


@pytest.mark.slow
@pytest.mark.parametrize("room", [0.5, 1.0], ids=["while copying", "while writing"])
def test_a_full_disk(db, tmp_path, room):
    larger = write_release(tmp_path / "larger", 2500, years=range(1800, 2003), modified="15/06/2021")
    before, limit = checksum(db), int(db.stat().st_size * room)
    result = run(
        *("refresh", larger, "--db", db, "--direct"),
        preexec_fn=lambda: resource.setrlimit(resource.RLIMIT_FSIZE, (limit, limit)),
    )
    assert result.returncode == 1 and "Cannot write in" in result.stderr and "Nothing was changed" in result.stderr
    assert checksum(db) == before and not (Location.of(db).store / "scratch").exists()
    refresh(db, larger)
    assert tfr(db) == NEW


def without_roots_privilege():
    if os.geteuid() == 0:  # root writes anywhere, unless it gives up CAP_DAC_OVERRIDE
        assert ctypes.CDLL(None).prctl(24, 1, 0, 0, 0) == 0


@pytest.mark.slow
def test_a_folder_that_cannot_be_written(db, newer):
    before = checksum(db)
    db.parent.chmod(0o555)
    try:
        result = run("refresh", newer, "--db", db, "--direct", preexec_fn=without_roots_privilege)
    finally:
        db.parent.chmod(0o755)
    assert result.returncode == 1 and "Permission denied" in result.stderr and checksum(db) == before
    refresh(db, newer)
    assert tfr(db) == NEW


@pytest.mark.slow
def test_two_refreshes_at_once_both_land(db, tmp_path):
    folders = [write_release(tmp_path / code, countries=(code,)) for code in ("DNK", "ISL")]
    patient = os.environ | {"FERTILITY_WAIT_SECONDS": "120"}
    processes = [start("refresh", folder, "--db", db, "--direct", env=patient) for folder in folders]
    assert [(process.communicate(), process.returncode)[1] for process in processes] == [0, 0]
    assert [tfr(db, code) for code in ("DNK", "ISL", "SWE")] == [OLD] * 3


@pytest.mark.slow
def test_a_second_writer_stops_and_names_the_first(db, newer):
    with writing(Location.of(db)):
        result = run("refresh", newer, "--db", db, "--direct")
    assert result.returncode == 1 and f"PID {os.getpid()}" in result.stderr


@pytest.mark.slow
def test_readers_are_never_blocked_and_never_see_half(db, newer):
    notebook, seen = fertility.connect(db), set()
    process = start("refresh", newer, "--db", db, "--direct")
    query = """
        SELECT round(max(tfr), 2), (SELECT round(max(tfr), 2) FROM latest), (SELECT count(*) FROM meta.run)
        FROM period.summary
    """
    while process.poll() is None:
        seen.update(rows(db, query))
        time.sleep(0.01)
    process.communicate()
    assert seen | set(rows(db, query)) == {(1.76, 1.76, 1), (2.2, 2.2, 2)}
    assert notebook.execute(query).fetchall() == [(1.76, 1.76, 1)]


@pytest.mark.slow
def test_an_analysts_open_connection_stops_the_refresh_and_keeps_its_work(db, newer):
    process = analyst(db, "CREATE TABLE mine AS SELECT 42 AS answer")
    with pytest.raises(fertility.BusyError, match=f"PID {process.pid}"):
        refresh(db, newer)
    process.communicate()
    refresh(db, newer)
    assert one(db, "FROM mine") == 42 and tfr(db) == NEW


@pytest.mark.parametrize(
    "connect", [duckdb.connect, lambda db: fertility.connect(db, read_only=False)], ids=["duckdb", "ours"]
)
def test_a_writable_connection_of_the_same_notebook_stops_it_too(db, newer, connect):
    with connect(db) as connection:
        with pytest.raises(fertility.BusyError, match="this process"):
            refresh(db, newer)
        connection.execute("CREATE TABLE mine AS SELECT 42 AS answer")
    assert one(db, "FROM mine") == 42 and tfr(db) == OLD


@pytest.mark.slow
def test_the_log_of_an_analyst_that_crashed_is_kept(db, newer):
    process = analyst(db, "CREATE TABLE mine AS SELECT 42 AS answer")
    process.kill()
    process.communicate()
    assert Location.of(db).wal.exists()
    refresh(db, newer)
    assert one(db, "FROM mine") == 42 and tfr(db) == NEW and not Location.of(db).wal.exists()


@pytest.mark.slow
def test_nobody_can_write_while_a_refresh_runs(db, newer, monkeypatch):
    attempts, swap = [], Writer.swap

    def swap_after_an_attempt(writer, keep):
        program = "import duckdb, sys; duckdb.connect(sys.argv[1]).execute('CREATE TABLE lost (x INT)')"
        attempts.append(subprocess.run([sys.executable, "-c", program, db], capture_output=True, text=True).stderr)
        swap(writer, keep)

    monkeypatch.setattr(Writer, "swap", swap_after_an_attempt)
    refresh(db, newer)
    assert "Could not set lock" in attempts[0]


@pytest.mark.slow
def test_analysts_objects_survive_a_refresh_and_a_rollback(db, newer):
    def write(statements):
        with fertility.connect(db, read_only=False) as connection:
            connection.execute(statements)

    write("""
        CREATE SCHEMA office; CREATE TYPE office.mood AS ENUM ('good'); CREATE SEQUENCE ids;
        CREATE TABLE office.parent (id INT PRIMARY KEY DEFAULT nextval('ids'), mood office.mood);
        CREATE TABLE office.child (id INT REFERENCES office.parent (id), twice AS (id * 2));
        INSERT INTO office.parent (mood) VALUES ('good'); INSERT INTO office.child VALUES (1);
        CREATE VIEW top AS SELECT max(tfr) FROM period.summary; CREATE MACRO half(x) AS x / 2;
        CREATE TABLE report.mine AS SELECT 7; COMMENT ON TABLE office.parent IS 'Ours';
    """)
    refresh(db, newer)
    assert one(db, "FROM top") == NEW
    write("INSERT INTO office.parent (mood) VALUES ('good')")
    rollback(Location.of(db))
    kept = """
        SELECT (FROM top), half(4), (SELECT sum(id) FROM office.parent), (SELECT twice FROM office.child),
               (FROM report.mine)
    """
    assert rows(db, kept) == [(OLD, 2, 3, 2, 7)]
    assert one(db, "SELECT comment FROM duckdb_tables() WHERE table_name = 'parent'") == "Ours"


@pytest.mark.parametrize("kind", ["text", "empty", "other database", "later format"])
def test_a_file_that_is_not_ours_is_refused_and_untouched(db, newer, kind):
    file = db if kind == "later format" else db.with_name("theirs.duckdb")
    if kind in ("text", "empty"):
        file.write_text("Minutes of the meeting" * 1000 if kind == "text" else "")
    else:
        with duckdb.connect(file) as connection:
            connection.execute("UPDATE meta.format SET format_version = 99" if file == db else "CREATE TABLE t (x INT)")
    before, cause = checksum(file), "has format 99" if file == db else "not a fertility warehouse"
    for action in (
        lambda: refresh(file, newer),
        lambda: fertility.connect(file, read_only=False),
        lambda: rollback(Location.of(file)),
    ):
        with pytest.raises(fertility.FertilityError, match=cause):
            action()
    assert checksum(file) == before and not Location.of(file).store.exists()


@pytest.mark.slow
def test_the_file_keeps_the_storage_format_of_duckdb_1(db, newer):
    refresh(db, newer)
    # The header holds the storage version after the magic bytes. 64 is the one that every DuckDB 1.x reads.
    assert db.read_bytes()[8:20] == b"DUCK" + (64).to_bytes(8, "little")


@pytest.mark.slow
def test_a_link_and_the_files_permissions_survive_the_swap(db, newer):
    link = db.with_name("link.duckdb")
    link.symlink_to(db)
    db.chmod(0o640)
    refresh(link, newer)
    assert link.is_symlink() and tfr(db) == NEW and db.stat().st_mode & 0o777 == 0o640
