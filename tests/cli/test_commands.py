import json
import shutil
import time

import pytest
from hfd_files import births_text, write, write_release
from mock_sites import PASSWORD, mock_sites
from pytest import approx
from running import checksum, one, run, tfr

from fertility import cli


def as_json(*arguments, status=0):
    result = run(*arguments, "--format", "json")
    assert result.returncode == status, result.stderr
    return json.loads(result.stdout)


@pytest.mark.slow
def test_bad_input_is_a_short_message_and_changes_nothing(db, tmp_path):
    before = checksum(db)
    write(tmp_path / "hfd", birthsRR=births_text()[:-12], exposRR="")
    result = run("refresh", "hfd", "--db", db, "--direct", cwd=tmp_path)
    assert (result.returncode, result.stdout, checksum(db)) == (1, "", before)
    assert result.stderr.splitlines()[-3:] == [
        "hfd/birthsRR.txt, line 531: 3 fields where the header has 4. The file looks cut off; download it again.",
        "hfd/exposRR.txt: the file is empty. Download it again.",
        "Nothing was changed.",
    ]


@pytest.mark.parametrize(
    ("arguments", "status", "message"),
    [
        (("refresh", "absent.txt", "--direct"), 1, "absent.txt: no such file or folder"),
        (("refresh", ".", "--direct"), 1, "nothing to load"),
        (("refresh",), 2, "no earlier refresh"),
        (("refresh", "--download", "atlantis"), 2, "hmd, stff, world-bank"),
        (("refresh", ".", "--source", "hfd"), 2, "built-in"),
        (("refresh", ".", "--direct", "--dask", "x"), 2, "--direct"),
        (("schedule", ".", "--cron", "nightly"), 2, "cron expression"),
        (("schedule", ".", "--cron", "0 3 * * *", "--timezone", "Mars"), 2, "time zone"),
        (("sql", "SELECT 1"), 1, "fertility refresh"),
        (("sql",), 2, "-f FILE"),
        (("status", "--max-age", "soon"), 2, "7d"),
        (("forget",), 2, "what to forget"),
        (("nonsense",), 2, "No such command"),
    ],
)
def test_a_mistake_says_what_to_do(tmp_path, monkeypatch, capsys, arguments, status, message):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr("sys.argv", ["fertility", *arguments])
    assert cli._run() == status and message in capsys.readouterr().err
    assert not (tmp_path / "fertility.duckdb").exists()


@pytest.mark.slow
def test_history_commands_speak_json(db, tmp_path):
    folder = write(write_release(tmp_path / "in", 2500, modified="2021-06-15"), tfrRR="")
    assert as_json("snapshot", "first", "--db", db)["name"] == "first"
    outcome = as_json("refresh", folder, "--db", db, "--direct", "--skip-bad", status=3)
    assert (outcome["status"], outcome["files"]["bad"], outcome["tables"]["period.summary"]) == ("published", 1, 12)
    revisions = as_json("diff", "--since", "first", "--db", db)["revisions"]
    revisions = [one for one in revisions if one["table_name"] not in ("period.asfr", "period.by_order")]
    assert len(revisions) == outcome["revisions"] and "birthsRR.txt" in revisions[0]["cause"]
    assert "revised" in run("diff", "--db", db).stdout
    assert as_json("sql", "SELECT max(tfr) AS tfr FROM latest", "--as-of", "first", "--db", db) == [
        {"tfr": approx(1.76)}
    ]
    assert as_json("status", "--db", db)["snapshots"] == ["first"]
    assert as_json("rollback", "--db", db)["undone_run_id"] == 2
    assert len(as_json("forget", "hfd", "--country", "SWE", "--db", db)["dropped"]) == 2
    assert (tfr(db), tfr(db, "AUT")) == (None, approx(1.76))


def test_a_refresh_with_nothing_new_counts_as_fresh(db, monkeypatch):
    from datetime import timedelta

    import fertility
    from fertility.warehouse import state, status
    from fertility.warehouse.location import Location

    time.sleep(0.01)
    assert run("status", "--max-age", "0s", "--db", db).returncode == 1
    assert run("status", "--max-age", "7d", "--db", db).returncode == 0
    next_month = state.now() + timedelta(days=30)
    for module in (state, status):
        monkeypatch.setattr(module, "now", lambda: next_month)
    assert status.status_of(Location.of(db), timedelta(days=7)).is_stale
    fertility.refresh(db=db, direct=True)
    assert not status.status_of(Location.of(db), timedelta(days=7)).is_stale


@pytest.mark.slow
def test_one_failed_download_lets_the_others_publish(tmp_path, monkeypatch):
    monkeypatch.setenv("FERTILITY_RETRY_WAIT", "0.001")
    db = tmp_path / "w.duckdb"
    with mock_sites() as sites:
        sites.hmd.fault = "wrong_password"
        alone = run("refresh", "--download", "hmd", "--db", db, "--direct")
        assert alone.returncode == 1 and not db.exists()
        result = run("refresh", "--download", "hfd,hmd,world-bank", "--db", db, "--direct")
        assert result.returncode == 3 and "HMD download failed" in result.stderr
        assert one(db, "SELECT list(source ORDER BY source) FROM core.source") == ["hfd", "world_bank"]
        assert PASSWORD[:7] not in result.stdout + result.stderr and PASSWORD[:7].encode() not in db.read_bytes()
        sites.hmd.fault = None
        assert run("refresh", "--db", db, "--direct").returncode == 0
        assert one(db, "SELECT cbr FROM period.summary WHERE source = 'hfd' AND year = 2000") == approx(44 / 11_100)
        assert "Nothing new" in run("refresh", "--db", db, "--direct").stdout


@pytest.mark.parametrize("name", ["period.duckdb", "report.duckdb", "it's mine.db"])
def test_any_file_name_serves(db, name):
    result = run(
        "sql",
        "SELECT count(*) FROM period.summary JOIN latest USING (iso3)",
        "--format",
        "csv",
        "--db",
        shutil.copy(db, db.with_name(name)),
    )
    assert result.stdout.splitlines()[1] == "12"


@pytest.mark.slow
def test_sql_prints_tables_csv_and_json(db, tmp_path):
    (tmp_path / "q.sql").write_text(
        "\ufeffSELECT '=1+1' AS a, 'x' || chr(27) AS b, -1.5::DOUBLE AS c, NULL AS d, 1 AS d"
    )
    table, csv = (
        run("sql", "-f", tmp_path / "q.sql", "--db", db, "--format", kind).stdout for kind in ("table", "csv")
    )
    assert table.splitlines()[2].split() == ["=1+1", "x\\x1b", "-1.5", "NULL", "1"]
    assert csv.splitlines()[1] == "'=1+1,x\x1b,-1.5,,1"
    assert as_json("sql", "-f", tmp_path / "q.sql", "--db", db) == [
        {"a": "=1+1", "b": "x\x1b", "c": -1.5, "d": None, "d_1": 1}
    ]
    mistake = run("sql", "SELECT tfrr FROM latest", "--db", db)
    assert mistake.returncode == 1 and "Binder Error" in mistake.stderr


@pytest.mark.slow
def test_describe_explains_a_table_and_suggests_after_a_typo(db):
    text = run("describe", "tempo.summary", "--db", db).stdout
    assert "Bongaarts and Feeney (1998)" in text and "birthsRR.txt" in text and "[births per woman]" in text
    assert "Did you mean period.summary?" in run("describe", "period.sumary", "--db", db).stderr
    assert "report.standardise()" in run("describe", "--db", db).stdout


def test_simulated_data_is_labelled_in_every_output(demo_db):
    for arguments in (("status",), ("sql", "SELECT 1"), ("diff",), ("describe", "latest")):
        result = run(*arguments, "--db", demo_db)
        assert "SIMULATED" in result.stdout + result.stderr, arguments
