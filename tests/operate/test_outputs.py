"""The warehouse, exports and the report keep their last good files, their owner and their mode."""

import os
import resource
import signal
import time

import pytest
from hfd_files import write_release
from running import run, start, tfr

import fertility

pytestmark = pytest.mark.slow


def access(path):
    return path.stat().st_uid, path.stat().st_gid, path.stat().st_mode & 0o777


def test_a_refresh_keeps_the_owner_and_mode_of_the_warehouse_and_its_outputs(db, tmp_path):
    project = tmp_path / "fertility.toml"
    outputs = '[[export]]\nto = "out"\nformat = "csv"\ntables = ["period.summary"]\n[report]\nto = "page.html"\n'
    project.write_text(f'db = "w.duckdb"\n[[input]]\npath = "in"\n{outputs}')
    write_release(tmp_path / "in")
    fertility.refresh(project=project, direct=True)
    files = [db, tmp_path / "out/period_summary.csv", tmp_path / "page.html"]
    for file in files:
        file.chmod(0o600)
        if os.geteuid() == 0:
            os.chown(file, 1234, 5678)
    before = list(map(access, files))
    write_release(tmp_path / "in", 2500, modified="15/06/2021")
    assert len(fertility.refresh(project=project, direct=True).written) == 2
    assert tfr(db) == pytest.approx(2.2) and list(map(access, files)) == before


def test_a_report_that_runs_out_of_room_keeps_the_last_good_one(db, tmp_path):
    def little_room():
        signal.signal(signal.SIGXFSZ, signal.SIG_IGN)
        resource.setrlimit(resource.RLIMIT_FSIZE, (20_000, 20_000))

    page = tmp_path / "site/page.html"
    page.parent.mkdir()
    page.write_text("the last good one")
    result = run("report", "-o", page, "--db", db, preexec_fn=little_room)
    assert result.returncode == 1 and "Cannot write" in result.stderr
    assert page.read_text() == "the last good one" and list(page.parent.iterdir()) == [page]


def test_a_killed_export_leaves_nothing_behind(demo_db, tmp_path):
    def until(condition):
        deadline = time.monotonic() + 120
        while not condition():
            assert time.monotonic() < deadline
            time.sleep(0.05)

    with start("export", tmp_path, "--format", "xlsx", "--db", demo_db) as process:
        until(lambda: any(tmp_path.rglob("*.xlsx")))
        process.kill()
    until(lambda: not any(tmp_path.iterdir()))
    assert process.returncode == -signal.SIGKILL
