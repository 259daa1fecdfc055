"""Failed refreshes show in `status`, and reach the address that `notify` names."""

import json
import os
import threading
from http.server import BaseHTTPRequestHandler, HTTPServer

import pytest
from hfd_files import births_text, write, write_release
from running import run, start
from typer.testing import CliRunner

import fertility
from fertility.cli.app import app
from fertility.flows.operate.attempts import recorded
from fertility.flows.request import Request
from fertility.schemas.errors import DataError, FertilityError
from fertility.warehouse.location import Location
from fertility.warehouse.outcome import Outcome

TOKEN = "s3cret-token"
PROJECT = 'db = "w.duckdb"\nnotify = "ALERT_URL"\n[[input]]\npath = "in"\n'
CUT_OFF = DataError("in/births.csv", "births is negative (-4711).", 12)


@pytest.fixture
def inbox(monkeypatch):
    """A webhook on loopback, which keeps its messages."""

    class Handler(BaseHTTPRequestHandler):
        def do_POST(self):
            message = json.loads(self.rfile.read(int(self.headers["Content-Length"])))
            server.messages += [message] if server.status == 200 else []
            self.send_response(server.status)
            self.end_headers()

        def log_message(self, *arguments):
            pass

    with HTTPServer(("127.0.0.1", 0), Handler) as server:
        server.messages, server.status = [], 200
        threading.Thread(target=server.serve_forever, args=[0.01]).start()
        monkeypatch.setenv("ALERT_URL", f"json://127.0.0.1:{server.server_port}/{TOKEN}")
        monkeypatch.setenv("no_proxy", "127.0.0.1")
        yield server
        server.shutdown()


@pytest.fixture
def project(db, monkeypatch):
    monkeypatch.chdir(db.parent)
    (db.parent / "fertility.toml").write_text(PROJECT)
    return db.parent / "fertility.toml"


def ends(error=None, **left_out):
    """A refresh that does nothing but end in this way."""

    def refresh():
        if error:
            raise error
        return Outcome("unchanged", "w.duckdb", None, 0, **left_out)

    try:
        recorded(Request(), Location.of("w.duckdb"), refresh)
    except FertilityError as raised:
        assert raised is error


def status(*flags):
    return CliRunner().invoke(app, ["status", *flags], catch_exceptions=False).stdout


def test_status_tells_of_three_failed_runs_and_then_that_they_are_over(project):
    for _ in range(3):
        ends(CUT_OFF)
    assert "3 runs since the last that fully succeeded" in status() and status().count(str(CUT_OFF)) == 3
    ends()
    assert "3 runs before the last success" in status() and str(CUT_OFF) not in status()
    assert [one["status"] for one in json.loads(status("--format", "json"))["failures"]] == ["failed"] * 3


def test_a_failed_export_fails_max_age_until_it_is_written(project):
    cause = "The export to out was not written."
    ends(left_out=[cause], not_written=[cause])
    ends(CUT_OFF)
    with pytest.raises(FertilityError, match=cause):
        status("--max-age", "7d")
    ends()
    assert "Last refresh" in status("--max-age", "7d")


def test_one_message_for_each_trouble_and_one_for_the_recovery(project, inbox):
    ends()
    ends(CUT_OFF)
    ends(CUT_OFF)
    ends(left_out=["The UN's site is down."])
    ends()
    ends()
    assert [one["type"] for one in inbox.messages] == ["failure", "failure", "success"]
    assert str(CUT_OFF) in inbox.messages[0]["message"] and "site is down" in inbox.messages[1]["message"]


def test_an_alert_that_was_refused_is_sent_again_and_its_address_shows_nowhere(project, inbox, capfd, caplog):
    inbox.status = 500
    ends(CUT_OFF)
    inbox.status = 200
    ends(CUT_OFF)
    said = capfd.readouterr().err
    stored = "".join(file.read_text() for file in project.parent.rglob("*.json"))
    assert len(inbox.messages) == 1 and "The alert was not sent" in said
    assert TOKEN not in said + caplog.text + stored + str(inbox.messages)


@pytest.mark.parametrize("known_to", ["the project", "the warehouse"])
def test_an_alert_quotes_no_figure_where_a_source_is_confidential(project, inbox, known_to):
    if known_to == "the project":
        project.write_text(PROJECT + "records = true\n")
    else:
        with fertility.connect(read_only=False) as connection:
            connection.execute("UPDATE core.source SET is_confidential = true")
    ends(CUT_OFF)
    ends(left_out=[str(CUT_OFF)])
    assert len(inbox.messages) == 2 and "4711" not in str(inbox.messages)
    assert "births.csv, line 12" in inbox.messages[0]["message"]


def test_a_mistake_in_the_project_file_is_told_of(project, inbox):
    project.write_text(PROJECT + "sheet = Births\n")
    with pytest.raises(DataError):
        fertility.refresh(db="w.duckdb", direct=True)
    assert "fertility.toml, line 5" in inbox.messages[0]["message"]


def test_every_refresh_warns_of_a_variable_that_is_not_set(project, capfd):
    ends()
    assert "ALERT_URL, which is not set" in capfd.readouterr().err


@pytest.mark.slow
def test_a_bad_file_a_failed_export_and_their_repair(project, inbox, tmp_path):
    project.write_text(PROJECT + '[[export]]\nto = "out"\ntables = ["period.summary"]\n')
    write(tmp_path / "in", birthsRR=births_text()[:-12])
    assert run("refresh", "--direct").returncode == 1
    write_release(tmp_path / "in")
    (tmp_path / "out").write_text("a file where the folder should be")
    assert (run("refresh", "--direct").returncode, run("status", "--max-age", "7d").returncode) == (3, 1)
    (tmp_path / "out").unlink()
    assert (run("refresh", "--direct").returncode, run("status", "--max-age", "7d").returncode) == (0, 0)
    assert [one["title"].partition("w.duckdb ")[2] for one in inbox.messages] == [
        "failed",
        "left something out",
        "has recovered",
    ]


@pytest.mark.slow
def test_a_killed_refresh_shows_in_status(project, tmp_path):
    (tmp_path / "w.duckdb.store").mkdir()
    write_release(tmp_path / "in", 2500, modified="15/06/2021")
    with start("refresh", "--direct", env=os.environ | {"ALERT_URL": "unused"}) as process:
        assert process.stderr.readline()  # its first line of progress
        process.kill()
    assert "It was killed" in status()
