"""Our Prefect server among a user's proxy, Prefect home and profiles."""

import os
import sqlite3
import threading
from contextlib import closing
from http.server import BaseHTTPRequestHandler, HTTPServer

import pytest
from hfd_files import write_release
from running import run

from fertility.flows.operate import environment


@pytest.fixture
def proxy():
    """A proxy on loopback that notes each request and forwards none."""

    class Handler(BaseHTTPRequestHandler):
        def refuse(self):
            server.asked.append(self.path)
            self.send_error(403)

        do_GET = do_POST = do_CONNECT = refuse

        def log_message(self, *arguments):
            pass

    with HTTPServer(("127.0.0.1", 0), Handler) as server:
        server.asked, server.url = [], f"http://127.0.0.1:{server.server_port}"
        threading.Thread(target=server.serve_forever, args=[0.01]).start()
        yield server
        server.shutdown()


def without_proxies():
    return {name: value for name, value in os.environ.items() if not name.lower().endswith("_proxy")}


@pytest.mark.parametrize(
    ("given", "exempt"),
    [
        ({"HTTP_PROXY": "proxy"}, "127.0.0.1,localhost"),
        ({"HTTPS_PROXY": "proxy", "NO_PROXY": ".example.org,localhost"}, ".example.org,localhost,127.0.0.1"),
        ({"https_proxy": "proxy", "no_proxy": "*"}, "*"),
        ({}, None),
    ],
)
def test_loopback_is_added_to_the_hosts_that_bypass_a_proxy(monkeypatch, given, exempt):
    monkeypatch.setattr(os, "environ", dict(given))
    environment.prepare_for_prefect()
    assert os.environ.get("no_proxy") == exempt


@pytest.mark.slow
def test_a_refresh_behind_a_proxy_records_its_tasks_and_leaves_the_users_prefect_alone(tmp_path, proxy):
    home = tmp_path / "home/.prefect"
    home.mkdir(parents=True)
    theirs = {home / "prefect.db": b"an older Prefect's database", tmp_path / "named.db": b"another"}
    for file, content in theirs.items():
        file.write_bytes(content)
    settings = {
        "HOME": str(home.parent),
        "HTTP_PROXY": proxy.url,
        "HTTPS_PROXY": proxy.url,
        "PREFECT_API_DATABASE_CONNECTION_URL": f"sqlite+aiosqlite:///{tmp_path / 'named.db'}",
    }
    users = {name: value for name, value in without_proxies().items() if name != "PREFECT_HOME"} | settings
    result = run("refresh", write_release(tmp_path / "in"), cwd=tmp_path, env=users)
    assert result.returncode == 0, result.stderr
    assert proxy.asked == [] and {file: file.read_bytes() for file in theirs} == theirs
    with closing(sqlite3.connect(home / "fertility/prefect.db")) as records:
        assert {("build batch 1",), ("publish",)} <= set(records.execute("SELECT name FROM task_run"))


@pytest.mark.slow
def test_the_server_of_a_prefect_profile_is_used(tmp_path, proxy):
    """The mock stands in for that server, and refuses its health check."""
    profiles = f'active = "office"\n[profiles.office]\nPREFECT_API_URL = "{proxy.url}/api"\n'
    (tmp_path / "profiles.toml").write_text(profiles)
    users = without_proxies() | {"PREFECT_HOME": str(tmp_path)}
    result = run("refresh", write_release(tmp_path / "in"), cwd=tmp_path, env=users)
    assert result.returncode == 1 and f"Cannot reach the Prefect server at {proxy.url}" in result.stderr
    assert "/api/health" in proxy.asked and not (tmp_path / "fertility").exists()
