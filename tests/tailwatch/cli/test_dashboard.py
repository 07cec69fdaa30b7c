import os
import re
import signal
import socket
import subprocess

import pytest

from tailwatch.dashboard.accounts import digest_of, read_accounts
from tailwatch.dashboard.app import PAGES
from tests.support.cli import EXECUTABLE, query, run
from tests.support.dashboard import Site
from tests.support.services import wait_for


@pytest.mark.parametrize("host", ["0.0.0.0", "::", "", "risk.example"])
@pytest.mark.parametrize("token", ["", "  "])
def test_another_host_needs_a_token(monkeypatch, host, token):
    monkeypatch.setenv("TAILWATCH_DASHBOARD_TOKEN", token)
    monkeypatch.setattr(socket, "create_server", lambda *_, **__: pytest.fail("it tried to listen"))
    assert "TAILWATCH_DASHBOARD_TOKEN" in run("dashboard", "--host", host, status=2).stderr


def test_a_token_file_that_cannot_be_read_does_not_leave_the_dashboard_open(monkeypatch, tmp_path):
    monkeypatch.setenv("TAILWATCH_DASHBOARD_TOKEN_FILE", str(tmp_path / "missing"))
    monkeypatch.setattr(socket, "create_server", lambda *_, **__: pytest.fail("it tried to listen"))
    assert "TAILWATCH_DASHBOARD_TOKEN_FILE names cannot be read" in run("dashboard", status=2).stderr


def test_a_port_in_use_is_named(tmp_path):
    with socket.create_server(("127.0.0.1", 0)) as taken:
        port = taken.getsockname()[1]
        error = run("dashboard", "--db", tmp_path / "x.db", "--port", port, status=1).stderr
    assert f"port {port}: address already in use" in error


@pytest.fixture(scope="module")
def session(demo_db, tmp_path_factory):
    """The exit status and the log of a process that served every page behind a token, and was stopped."""
    log, token = tmp_path_factory.mktemp("dashboard") / "log", "a-long-enough-secret"
    environment = {**os.environ, "TAILWATCH_DASHBOARD_TOKEN": token, "PYTHONPROFILEIMPORTTIME": "1"}
    with log.open("w") as stderr:
        command = [EXECUTABLE, "dashboard", "--db", demo_db, "--port", "0"]
        process = subprocess.Popen(command, stderr=stderr, env=environment)
    try:
        port = wait_for(
            lambda: re.findall(r"at http://127\.0\.0\.1:(\d+)/", log.read_text()), "the dashboard"
        )
        site = Site(demo_db, int(port[0]))
        site.get("/", status=401)
        (case,) = query(demo_db, "SELECT date FROM exceptions WHERE series = 'BLEND' LIMIT 1")
        for path in PAGES.keys() - {"/series/holdings"}:  # that one runs the models
            site.get(
                path, series="BLEND", period="window", **case, headers={"Authorization": f"Bearer {token}"}
            )
        site.get("/", headers={"Authorization": f"Bearer {token}\0"}, status=400)
        process.send_signal(signal.SIGTERM)
        return process.wait(60), log.read_text()
    finally:
        process.kill()


def test_it_serves_until_it_is_stopped(session):
    status, log = session
    assert status == 0
    assert "Traceback" not in log
    assert "not valid HTTP" in log
    assert "a-long-enough-secret" not in log


def test_it_loads_no_engine(session):
    loaded = set(re.findall(r"\| +(\w+)$", session[1], re.MULTILINE))
    assert "aiohttp" in loaded
    assert not loaded & {"numba", "arch", "faust", "matplotlib"}


def test_a_user_is_added_and_a_missing_access_file_is_named(tmp_path):
    access = tmp_path / "access.toml"
    assert "cannot be read" in run("dashboard", "--access", access, status=2).stderr
    assert "--access" in run("dashboard", "--add-user", "maker", status=2).stderr
    token = run("dashboard", "--access", access, "--add-user", "maker").stdout.strip()
    assert read_accounts(access).user_with(digest_of(token)) == "maker"
