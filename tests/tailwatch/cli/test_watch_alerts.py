import json
import signal
import subprocess
import sys
import threading
import tomllib
from contextlib import contextmanager

import pytest
import tomli_w
from standardwebhooks import Webhook

from monitor.store.database import Store
from tests.support.alertmanager import Alertmanager
from tests.support.cli import EXECUTABLE, query, run
from tests.support.outbox import days_ago, deliveries
from tests.support.services import free_port, wait_for
from tests.support.webhook import SECRET, Receiver


def breach(age=0, series="desk"):
    event = {"series": series, "date": str(days_ago(age)), "pnl": -300, "var": {"0.99": 100}}
    return json.dumps(event) + "\n"


@pytest.fixture
def options(tmp_path):
    def write(db=tmp_path / "a.db", stale_feed=None, **sinks):
        sinks = {name: {"kinds": ["breach"], **table} for name, table in sinks.items()}
        tables = {"models": {}, "sinks": sinks, "stale_feed": stale_feed or {}}
        (tmp_path / "tailwatch.toml").write_text(tomli_w.dumps(tables))
        return ["--db", str(db), "--config", str(tmp_path / "tailwatch.toml")]

    return write


@contextmanager
def running(*command):
    pipes = dict.fromkeys(("stdin", "stdout", "stderr"), subprocess.PIPE)
    with subprocess.Popen(command, text=True, bufsize=1, **pipes) as process:
        try:
            yield process
        finally:
            process.kill()


def test_piped_history_is_printed_and_only_the_live_breach_pages(options, monkeypatch, tmp_path):
    monkeypatch.setenv("SECRET", SECRET)
    with Receiver() as receiver, Alertmanager() as alertmanager:
        given = options(
            hook={"type": "webhook", "url": receiver.url, "secret_env": "SECRET"},
            am={"type": "alertmanager", "url": alertmanager.url},
        )
        result = run("watch", "-", *given, stdin=breach(400, "old") + breach())
        (notice,) = wait_for(alertmanager.notified, "Alertmanager's receiver", 60)
    (request,) = receiver.requests
    message = Webhook(SECRET).verify(request.body, request.headers)["data"]["message"]
    assert message.startswith("desk lost 300")
    assert notice["annotations"]["summary"] == message
    assert message in result.stdout
    assert "old lost 300" in result.stdout
    assert query(tmp_path / "a.db", "SELECT id FROM alerts WHERE kind = 'stale_feed'") == []
    assert run("watch", "-", *given, stdin="").stdout == ""


def test_the_console_can_be_filtered_or_silenced(options):
    assert run("watch", "-", "--quiet", *options(), stdin=breach(30, "a")).stdout == ""
    given = options(screen={"type": "console", "series": ["b"]})
    (line,) = run("watch", "-", *given, stdin=breach(0, "b") + breach(0, "c")).stdout.splitlines()
    assert "b lost 300" in line


def test_a_run_that_ends_still_looks_for_stale_feeds(options):
    result = run("watch", "-", *options(stale_feed={"grace_days": 0}), stdin=breach(6))
    assert "desk has reported nothing since" in result.stdout


def test_secrets_reach_neither_output_nor_database(options, monkeypatch, tmp_path):
    monkeypatch.setattr("tailwatch.cli.delivering._DRAIN_SECONDS", 0.9)
    given = options(hook={"type": "webhook", "url_env": "URL", "token_env": "TOKEN", "secret_env": "SECRET"})
    assert "URL is not set" in run("watch", "-", *given, stdin=breach(), status=2).stderr
    assert not (tmp_path / "a.db").exists()
    monkeypatch.setenv("URL", f"http://me:hunter2@127.0.0.1:{free_port()}/hunter2?key=hunter2")
    monkeypatch.setenv("TOKEN", "hunter2")
    monkeypatch.setenv("SECRET", "whsec_" + "hunter2x" * 4)
    watched = run("watch", "-", *given, stdin=breach())
    assert "The sink hook failed: no answer: Connection refused." in watched.stderr
    assert "Left for the next run to deliver to hook: 1 alert." in watched.stderr
    shown = watched.output + run("config", *given).output + run("sinks", "test", *given, status=1).output
    assert "hunter2" not in shown
    assert not any(b"hunter2" in path.read_bytes() for path in tmp_path.iterdir())


def test_printed_settings_load_again(options, tmp_path):
    calendars = {"us": {"series": ["*"], "holidays": [days_ago(0)]}}
    given = options(
        stale_feed={"calendars": calendars}, am={"type": "alertmanager", "url": "http://127.0.0.1"}
    )
    printed = run("config", *given).stdout
    (tmp_path / "tailwatch.toml").write_text(printed)
    assert tomllib.loads(run("config", *given).stdout) == tomllib.loads(printed)
    assert tomllib.loads(printed)["sinks"]["am"]["type"] == "alertmanager"


def test_a_folder_watch_stops_cleanly_though_a_sink_hangs(options, tmp_path):
    release, folder = threading.Event(), tmp_path / "in"
    folder.mkdir()
    (folder / "day.jsonl").write_text(breach())
    with Receiver(lambda _: release.wait() and 200) as receiver:
        given = options(hook={"type": "webhook", "url": receiver.url, "timeout_seconds": 120})
        with running(EXECUTABLE, "watch", folder, *given) as process:
            assert "desk lost 300" in process.stdout.readline()
            wait_for(lambda: receiver.requests, "the send")
            process.terminate()
            assert process.wait(60) == 0
            assert "Left for the next run to deliver to hook: 1 alert." in process.stderr.read()
        release.set()


def test_lines_that_come_while_the_database_is_away_are_kept(options, postgres, postgres_url):
    with running(EXECUTABLE, "watch", "-", *options(postgres_url, screen={"type": "console"})) as process:
        process.stdin.write(breach(0, "before"))
        assert "before lost" in process.stdout.readline()
        postgres.stop()
        try:
            process.stdin.write(breach(0, "during"))
            assert any(line.startswith("Waiting up to") for line in process.stderr)
        finally:
            postgres.start()
        assert "during lost" in process.communicate(timeout=60)[0]
        assert process.returncode == 0


RELAY = """
import sys
from agents.delivery.relay import Relay
from monitor.store.database import Store
from tailwatch.settings_file import parse_settings
settings = parse_settings({"sinks": {"hook": {"type": "webhook", "url": sys.argv[2]}}})
with Store.open(sys.argv[1]) as store, Relay(store, settings, lease_seconds=1) as relay:
    assert relay.drain(60)
"""


@pytest.mark.parametrize("fate", [signal.SIGKILL, signal.SIGSTOP])
def test_a_relay_lost_between_sending_and_marking_loses_nothing(options, postgres_url, fate):
    run("watch", "-", "--quiet", *options(postgres_url), stdin=breach())

    def strike(_):
        if len(receiver.requests) == 1:
            process.send_signal(fate)
        return 200

    with (
        Receiver(strike) as receiver,
        running(sys.executable, "-c", RELAY, postgres_url, receiver.url) as process,
    ):
        wait_for(lambda: receiver.accepted, "the first send")
        run(
            "watch",
            "-",
            "--quiet",
            *options(postgres_url, hook={"type": "webhook", "url": receiver.url}),
            stdin="",
        )
        process.send_signal(signal.SIGCONT)
        assert process.wait(60) == (0 if fate == signal.SIGSTOP else -fate)
    first, second = (each for each in receiver.requests if each.json["type"] == "tailwatch.breach")
    assert (first.headers["webhook-id"], first.body) == (second.headers["webhook-id"], second.body)
    with Store.open(postgres_url) as store:
        assert {row["state"] for row in deliveries(store)} == {"delivered"}
