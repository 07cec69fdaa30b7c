"""Follows docs/operations.md as it is written."""

import json
import os
import re
import subprocess
import textwrap
import tomllib
from contextlib import closing
from pathlib import Path

import psycopg
import pytest
from kafka import KafkaAdminClient

from schemas.kafka import KafkaSettings
from tailwatch.settings_file import parse_settings
from tests.support.alertmanager import Alertmanager
from tests.support.cli import EXECUTABLE, records, run
from tests.support.services import wait_for
from tests.support.webhook import Receiver
from tests.support.workers import Worker, events

PAGE = (Path(__file__).resolve().parents[2] / "docs" / "operations.md").read_text()


def blocks(language):
    return [textwrap.dedent(block) for block in re.findall(rf"```{language}\n(.*?)```", PAGE, re.DOTALL)]


def test_a_newcomer_gets_from_nothing_to_a_live_alert(broker, tmp_path):
    _, start, first_day, second_day = blocks("sh")[:4]
    console, people = blocks("toml")[:2]
    path = f"{Path(EXECUTABLE).parent}{os.pathsep}{os.environ['PATH']}"
    environment = {"TAILWATCH_BROKER": broker.address, "PATH": path}
    command = [EXECUTABLE, *start.split()[1:], "--metrics-port", 0]

    def follow(script):
        subprocess.run(["sh", "-ec", script], cwd=tmp_path, env=environment, check=True, capture_output=True)

    def topics():
        with closing(KafkaAdminClient(bootstrap_servers=broker.address)) as admin:
            return {name for name in admin.list_topics() if not name.startswith("__")}

    before = topics()
    (tmp_path / "tailwatch.toml").write_text(console)
    with Worker(command, tmp_path, environment) as worker:
        follow(first_day)
        wait_for(lambda: any("SPX lost 8.00%" in line for line in worker.lines), "the breach", 400)
        assert worker.stop() == 0
    assert len(worker.lines) < 10
    assert any("data_quality" in line for line in worker.lines)
    shown = set(re.findall(r"^\| `(tailwatch_\w+)`", PAGE, re.MULTILINE))

    with Alertmanager() as alertmanager, Receiver() as hook:
        people = people.replace("http://127.0.0.1:9093", alertmanager.url).replace(
            "https://risk.example.com", hook.url
        )
        assert len(re.findall("^url", people, re.MULTILINE)) == people.count(alertmanager.url) + people.count(
            hook.url
        )
        (tmp_path / "tailwatch.toml").write_text(console + people)
        with Worker(command, tmp_path, environment) as worker:
            wait_for(lambda: worker.health["status"] == "ok", "the worker")
            follow(second_day)
            wait_for(lambda: alertmanager.notified(kind="breach", series="NASDAQ"), "the page")
            wait_for(
                lambda: any("NASDAQ lost 9.00%" in e["data"]["message"] for e in hook.accepted), "the webhook"
            )
            served = set(re.findall(r"^# TYPE (tailwatch_\w+)", worker.get("/metrics")[1], re.MULTILINE))
    assert {name for name in served if not name.endswith("_created")} == shown
    assert topics() - before == {"tutorial", "tutorial-alerts"}
    assert not (tmp_path / "tailwatch.db").exists()


def test_the_page_has_every_kafka_setting():
    assert parse_settings(tomllib.loads(blocks("toml")[2])).kafka.tls
    assert [key for key in KafkaSettings.__struct_fields__ if f"`{key}`" not in PAGE] == []


def test_the_analysts_role_reads_everything_and_writes_nothing(postgres, postgres_url, tmp_path):
    name = postgres_url.rpartition("/")[2]
    owner, analyst = postgres.url(name, "tailwatch"), postgres.url(name, "analyst")
    (tmp_path / "feed.jsonl").write_text("\n".join(map(json.dumps, events("A", 300))))
    with psycopg.connect(postgres_url, autocommit=True) as superuser:
        superuser.execute(f"CREATE ROLE tailwatch LOGIN; ALTER DATABASE {name} OWNER TO tailwatch")
        run("replay", tmp_path / "feed.jsonl", "--db", owner)
        superuser.execute(*blocks("sql"))

    for command in ("status", "breaches", "alerts", "backtest"):
        assert records(command, "--db", analyst) == records(command, "--db", owner) != []
    day = records("breaches", "--db", analyst)[0]["date"]
    assert "permission denied" in run("annotate", "A", day, "--note", "x", "--db", analyst, status=1).stderr
    with psycopg.connect(analyst) as connection, pytest.raises(psycopg.errors.InsufficientPrivilege):
        connection.execute("DELETE FROM breach_rows")
