"""The command as a process among others: pipes, signals, exit statuses and what it leaves behind."""

import json
import signal
import subprocess
import sys

import pytest
from hfd_files import births_text, write, write_release
from pytest import approx
from running import run, start, tfr

import fertility


@pytest.mark.slow
def test_a_reader_that_goes_away_does_not_make_a_published_run_a_failure(tmp_path):
    process = start("refresh", write_release(tmp_path / "in"), "--db", tmp_path / "w.duckdb", "--direct")
    process.stdout.close()
    assert "Error" not in process.stderr.read() and process.wait() == 141
    assert tfr(tmp_path / "w.duckdb") == approx(1.76)


@pytest.mark.slow
def test_a_failure_is_json_too(db, tmp_path):
    folder = write(tmp_path / "in", birthsRR=births_text()[:-12])
    result = run("refresh", folder, "--db", db, "--direct", "--format", "json")
    printed = json.loads(result.stdout)
    assert result.returncode == 1 and printed["status"] == "failed"
    assert [(one["file"], one["line"]) for one in printed["errors"]] == [(str(folder / "birthsRR.txt"), 531)]


@pytest.mark.slow
def test_a_dry_run_leaves_nothing_behind(tmp_path):
    outcome = fertility.refresh(write_release(tmp_path / "in"), db=tmp_path / "new/w.duckdb", direct=True, dry_run=True)
    assert outcome.overview.tables["period.summary"] == 12 and [path.name for path in tmp_path.iterdir()] == ["in"]


def terminated_during_a_parse(folder, seconds, *flags):
    """The exit status of a refresh whose every parse takes so long.

    The signal comes a second into the parse, since Python misses one that arrives just as a wait begins.
    """
    program = f"""
import time
from fertility import cli
from fertility.sources import parsing
parsing.parse = lambda *arguments: time.sleep(1) or print(flush=True) or time.sleep({seconds})
cli.main()
"""
    command = [sys.executable, "-P", "-c", program, "refresh", write_release(folder / "in"), *flags]
    process = subprocess.Popen(command, cwd=folder, stdout=subprocess.PIPE, stderr=subprocess.PIPE, text=True)
    try:
        assert process.stdout.readline()
        process.send_signal(signal.SIGTERM)
        status = process.wait(120)
        assert "Interrupted" in process.stderr.read() and not (folder / "fertility.duckdb").exists()
        return status
    finally:
        process.kill()


@pytest.mark.slow
def test_sigterm_does_not_wait_for_a_long_parse(tmp_path):
    assert terminated_during_a_parse(tmp_path, 600, "--direct") == -signal.SIGINT  # a shell reports it as 130


@pytest.mark.slow
def test_sigterm_ends_a_flow_once_its_running_tasks_end(tmp_path):
    assert terminated_during_a_parse(tmp_path, 2) == 130


def test_an_address_is_no_path(tmp_path):
    with pytest.raises(fertility.UsageError, match=r"web address.*--download"):
        fertility.refresh("https://example.org/births.csv", db=tmp_path / "w.duckdb")
