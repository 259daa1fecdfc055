"""The refresh through Prefect: on its temporary server, on a lasting one, on a schedule and on Dask."""

import json
import os
import signal
import socket
import sqlite3
import threading
import time
from contextlib import closing
from pathlib import Path

import httpx
import psutil
import pytest
from hfd_files import births_text, write, write_release
from running import COMMAND, contents, rows, run, start

from fertility.flows.operate.server import serving

pytestmark = pytest.mark.slow
SERVER = "fertility.flows.operate.server_process"


def until(condition, seconds=120):
    deadline = time.monotonic() + seconds
    while not (result := condition()):
        assert time.monotonic() < deadline, "timed out"
        time.sleep(0.1)
    return result


def servers(process):
    return [child for child in psutil.Process(process.pid).children() if SERVER in child.cmdline()]


def is_gone(process):
    return not process.is_running() or process.status() == psutil.STATUS_ZOMBIE


def listed(url, what, **filters):
    return httpx.post(f"{url}/{what}/filter", json=filters, timeout=30).json()


def recorded(query):
    with closing(sqlite3.connect(Path(os.environ["PREFECT_HOME"]) / "fertility/prefect.db")) as records:
        return records.execute(query).fetchall()


@pytest.fixture
def closed_port():
    """A port of ours on which nothing listens."""
    with socket.socket() as bound:
        bound.bind(("127.0.0.1", 0))
        yield bound.getsockname()[1]


def test_the_temporary_server_gives_the_same_warehouse_and_is_not_left_behind(db, tmp_path):
    process = start("refresh", write_release(tmp_path / "in"), "--db", tmp_path / "flow.duckdb")
    (server,) = until(lambda: servers(process))
    _, errors = process.communicate()
    assert process.returncode == 0 and is_gone(server)
    assert all(line.endswith("…") for line in errors.partition("\nFindings")[0].splitlines()), errors
    assert contents(tmp_path / "flow.duckdb") == contents(db)
    ((flow_run,),) = recorded("SELECT id FROM flow_run ORDER BY created DESC LIMIT 1")
    tasks = recorded(f"SELECT id, name, task_inputs FROM task_run WHERE flow_run_id = '{flow_run}'")
    names = {task: name for task, name, _ in tasks}
    edges = {(name, names[one["id"]]) for _, name, inputs in tasks for one in json.loads(inputs).get("wait_for", [])}
    lineage = set(rows(tmp_path / "flow.duckdb", "SELECT table_name, input_name FROM meta.lineage"))
    assert ("report.yearbook", "report.indicator") in edges and edges <= lineage
    stages = {"list files", "read birthsRR.txt and 1 more", "merge places 1", "build batch 1", "store batch 1"}
    assert stages | {"publish"} <= set(names.values())


def test_a_bad_file_leaves_a_failed_run_that_names_it(tmp_path):
    result = run("refresh", write(tmp_path / "in", birthsRR=births_text()[:-12]), "--db", tmp_path / "w.duckdb")
    ((flow_run, state, message),) = recorded(
        "SELECT r.id, r.state_type, s.message FROM flow_run r JOIN flow_run_state s ON s.id = r.state_id "
        "ORDER BY r.created DESC LIMIT 1"
    )
    assert result.returncode == 1 and state == "FAILED" and "birthsRR.txt, line 531" in message
    failed = recorded(f"SELECT name FROM task_run WHERE flow_run_id = '{flow_run}' AND state_type = 'FAILED'")
    assert failed == [("accept files",)] and "Traceback" not in result.stderr


def test_findings_reach_the_log_however_soon_the_run_ends(db, tmp_path):
    files = write(tmp_path / "in", birthsRR=births_text(2500, modified="15/06/2021"))
    result = run("refresh", files, "--db", db, env=os.environ | {"PREFECT_LOGGING_TO_API_BATCH_INTERVAL": "600"})
    assert result.returncode == 0 and "Error logging" not in result.stderr
    assert recorded("SELECT level FROM log WHERE message LIKE 'mixed_vintages: %'") == [(30,)]


def test_the_server_ends_with_a_killed_run(tmp_path):
    process = start("refresh", write_release(tmp_path / "in"), "--db", tmp_path / "w.duckdb")
    (server,) = until(lambda: servers(process))
    process.kill()
    process.communicate()
    assert until(lambda: is_gone(server), 30)


def test_direct_never_imports_prefect(tmp_path):
    import subprocess

    command = [COMMAND[0], "-X", "importtime", *COMMAND[1:], "refresh", write_release(tmp_path / "in"), "--direct"]
    first, second = (subprocess.run(command, cwd=tmp_path, capture_output=True, text=True) for _ in range(2))
    assert first.returncode == 0 and " polars" in first.stderr and "prefect" not in first.stderr
    assert "Nothing new" in second.stdout and " polars" not in second.stderr


def test_an_unreachable_server_is_a_clear_error(db, tmp_path, closed_port):
    result = run(
        "refresh", tmp_path, "--db", db, env=os.environ | {"PREFECT_API_URL": f"http://127.0.0.1:{closed_port}/api"}
    )
    assert result.returncode == 1 and "Cannot reach the Prefect server" in result.stderr


@pytest.fixture(scope="module")
def users_server():
    with serving(lasting=True) as server:
        yield os.environ | {"PREFECT_API_URL": server.url}


def test_the_users_own_server_sees_failed_runs_too(db, tmp_path, users_server):
    result = run("refresh", write(tmp_path / "in", birthsRR=births_text()[:-12]), "--db", db, env=users_server)
    assert result.returncode == 1 and "line 531" in result.stderr
    (latest, *_) = listed(
        users_server["PREFECT_API_URL"],
        "flow_runs",
        sort="START_TIME_DESC",
        flow_runs={"state": {"type": {"any_": ["FAILED"]}}},
    )
    assert "line 531" in latest["state"]["message"]


def test_dask_gives_the_same_warehouse_when_a_worker_dies(db, tmp_path, users_server):
    distributed = pytest.importorskip("distributed", reason="the dask extra is not installed")
    options = {
        "host": "127.0.0.1",
        "dashboard_address": None,
        "n_workers": 2,
        "threads_per_worker": 1,
        "silence_logs": 50,
    }
    with distributed.LocalCluster(**options) as cluster, distributed.Client(cluster, set_as_default=False) as client:
        pids, killed = client.run(os.getpid), []

        def kill_a_busy_worker():
            busy = until(lambda: [worker for worker, tasks in client.processing().items() if tasks])
            os.kill(pids[busy[0]], signal.SIGKILL)
            killed.append(busy[0])

        killer = threading.Thread(target=kill_a_busy_worker, daemon=True)
        killer.start()
        arguments = (
            write_release(tmp_path / "in"),
            "--db",
            tmp_path / "dask.duckdb",
            "--dask",
            cluster.scheduler_address,
        )
        result = run("refresh", *arguments, env=users_server | {"FERTILITY_BATCH_ROWS": "300"})
    assert result.returncode == 0 and killed, result.stderr
    assert contents(tmp_path / "dask.duckdb") == contents(db)


def test_an_unreachable_scheduler_is_a_clear_error(db, tmp_path, users_server, closed_port):
    pytest.importorskip("distributed", reason="the dask extra is not installed")
    address = f"tcp://127.0.0.1:{closed_port}"
    result = run("refresh", tmp_path, "--db", db, "--dask", address, env=users_server | {"FERTILITY_DASK_TIMEOUT": "1"})
    assert result.returncode == 1 and f"Cannot reach a Dask scheduler with workers at {address}" in result.stderr
