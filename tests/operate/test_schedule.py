"""`fertility schedule`, as a service that is stopped, killed and started again."""

import os
import queue
import signal
import subprocess
import threading
import time
from contextlib import contextmanager, suppress
from pathlib import Path

import httpx
import psutil
import pytest
from hfd_files import write_release
from mock_sites import PASSWORD, mock_sites
from pytest import approx
from running import run, start, tfr

pytestmark = pytest.mark.slow


def until(condition, seconds=240):
    deadline = time.monotonic() + seconds
    while not (result := condition()):
        assert time.monotonic() < deadline, "timed out"
        time.sleep(1)
    return result


class Schedule:
    def __init__(self, *options, **settings):
        environment = os.environ | {"PREFECT_RUNNER_POLL_FREQUENCY": "2"} | settings
        self.process = start("schedule", *options, env=environment, stderr=subprocess.STDOUT)
        self.lines, self._unread = [], queue.Queue()
        threading.Thread(target=lambda: [*map(self._unread.put, self.process.stdout)], daemon=True).start()

    def says(self, words):
        """The first line with these words, once it is printed."""
        deadline = time.monotonic() + 240
        while not (found := [line for line in self.lines if words in line]):
            try:
                self.lines.append(self._unread.get(timeout=max(deadline - time.monotonic(), 0)))
            except queue.Empty:
                pytest.fail(f"{words!r} is not in {self.lines}")
        return found[0]

    def listed(self, what, **filters):
        url = self.says("Prefect server: http://127.0.0.1:").split()[-1]
        return httpx.post(f"{url}/api/{what}/filter", json=filters, timeout=60).json()

    def signal_all(self, number):
        """As a supervisor does. Returns the processes that have not ended."""
        family = [psutil.Process(self.process.pid), *psutil.Process(self.process.pid).children(recursive=True)]
        for process in family:
            with suppress(psutil.NoSuchProcess):
                process.send_signal(number)
        self.process.wait(120)
        _, alive = psutil.wait_procs(family, 30 if number == signal.SIGTERM else 1)
        return [process for process in alive if process.status() != psutil.STATUS_ZOMBIE]


@contextmanager
def scheduled(*options, **settings):
    schedule = Schedule(*options, **settings)
    try:
        yield schedule
    finally:
        if schedule.process.poll() is None:
            schedule.signal_all(signal.SIGKILL)


def in_state(*names):
    return {"state": {"name": {"any_": list(names)}}}


def test_a_schedule_that_was_killed_during_a_run_recovers_and_tells_what_it_skips(tmp_path):
    db = tmp_path / "w.duckdb"
    options = ("--cron", "* * * * * */10", "--timezone", "Europe/Vienna", "--download", "hfd", "--db", db)
    with mock_sites() as sites:
        sites.hfd.fault = "outage"
        with scheduled(*options, FERTILITY_RERUN_WAIT="600", FERTILITY_RETRY_WAIT="0.001") as first:
            until(lambda: first.listed("task_runs", task_runs=in_state("AwaitingRetry", "Retrying")))
            first.says("UTC, since an earlier one is still going.")
            first.signal_all(signal.SIGKILL)
        time.sleep(10)  # so that a run falls due, however quickly the schedule starts again
        sites.hfd.fault = None
        with scheduled(*options) as second:
            second.says("was killed before it ended.")
            second.says("since the schedule was not running.")
            second.says("Published")
            assert second.listed("flow_runs", flow_runs=in_state("Crashed"))
            assert until(lambda: any("Published" in one["data"] for one in second.listed("artifacts")))
            (deployment,) = (
                one for one in second.listed("deployments") if one["parameters"]["db"] == str(db.resolve())
            )
            assert deployment["schedules"][0]["schedule"]["timezone"] == "Europe/Vienna"
            assert second.signal_all(signal.SIGTERM) == [] and second.process.returncode == 0
            second.says("Stopped.")
    output = "".join(first.lines + second.lines)
    assert tfr(db) == approx(0.88) and "Traceback" not in output
    stored = b"".join(file.read_bytes() for file in [db, *Path(os.environ["PREFECT_HOME"]).rglob("prefect.db*")])
    assert PASSWORD[:7].encode() not in stored and PASSWORD[:7] not in output


def test_a_schedule_fails_when_its_server_dies(tmp_path):
    with scheduled(write_release(tmp_path / "in"), "--cron", "0 0 1 1 *", "--db", tmp_path / "w.duckdb") as schedule:
        until(lambda: [one for one in schedule.listed("deployments") if str(tmp_path) in one["parameters"]["db"]])
        (server,) = (one for one in psutil.Process(schedule.process.pid).children() if "lasting" in one.cmdline())
        server.kill()
        schedule.says("Prefect's server has died")
        assert schedule.process.wait(120) == 1


def test_a_schedule_does_not_start_without_the_address_for_its_alerts(tmp_path):
    write_release(tmp_path / "in")
    (tmp_path / "fertility.toml").write_text('notify = "UNSET_ALERT_URL"\n[[input]]\npath = "in"\n')
    result = run("schedule", "--cron", "0 3 * * *", cwd=tmp_path)
    assert result.returncode == 2 and "UNSET_ALERT_URL, which is not set" in result.stderr
