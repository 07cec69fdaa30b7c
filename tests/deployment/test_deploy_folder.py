"""The files in deploy/, against promtool, systemd and a real worker."""

import json
import re
import shutil
import subprocess
from pathlib import Path

import yaml
from prometheus_client.parser import text_string_to_metric_families

from schemas.kafka import KafkaSettings
from tests.support.cli import EXECUTABLE
from tests.support.feeds import QUICK
from tests.support.services import require, wait_for
from tests.support.workers import Deployment, Worker, events

FOLDER = Path(__file__).resolve().parents[2] / "deploy"
RULES = yaml.safe_load((FOLDER / "prometheus-rules.yml").read_text())["groups"][0]["rules"]
PANELS = json.loads((FOLDER / "grafana-dashboard.json").read_text())["panels"]
QUERIES = [target["expr"] for panel in PANELS for target in panel["targets"]]
UNIT = (FOLDER / "tailwatch-worker.service").read_text()


def check(program, *arguments):
    require(shutil.which(program), f"{program} is not installed")
    done = subprocess.run([program, *map(str, arguments)], capture_output=True, text=True)
    assert done.returncode == 0, done.stdout + done.stderr
    return done.stderr


def setting(name):
    return re.findall(rf"^{name}=(.*)", UNIT, re.MULTILINE)


def test_each_rule_fires_when_it_should_and_not_before():
    check("promtool", "test", "rules", FOLDER / "prometheus-rules.test.yml")
    tests = yaml.safe_load((FOLDER / "prometheus-rules.test.yml").read_text())["tests"]
    cases = {
        (case["alertname"], bool(case["exp_alerts"])) for each in tests for case in each["alert_rule_test"]
    }
    assert cases == {(rule["alert"], fires) for rule in RULES for fires in (True, False)}


def test_prometheus_takes_the_settings_the_rules_and_the_dashboards_queries(tmp_path):
    (settings,) = re.findall(r"```yaml\n(.*?)```", (FOLDER / "README.md").read_text(), re.DOTALL)
    (tmp_path / "prometheus.yml").write_text(settings)
    shutil.copy(FOLDER / "prometheus-rules.yml", tmp_path)
    check("promtool", "check", "config", tmp_path / "prometheus.yml")
    rules = [{"record": f"q{n}", "expr": q.replace("$__rate_interval", "5m")} for n, q in enumerate(QUERIES)]
    (tmp_path / "queries.yml").write_text(yaml.safe_dump({"groups": [{"name": "panels", "rules": rules}]}))
    check("promtool", "check", "rules", tmp_path / "queries.yml")


def test_systemd_takes_the_unit(tmp_path):
    unit = tmp_path / "tailwatch-worker.service"
    unit.write_text(UNIT.replace("/opt/tailwatch/bin/tailwatch", EXECUTABLE))
    assert unit.name not in check("systemd-analyze", "verify", "--man=no", unit)
    assert float(*setting("TimeoutStopSec")) > KafkaSettings().stop_seconds


def test_the_units_worker_serves_every_metric_and_label_that_is_named(broker, tmp_path):
    sinks = {"sinks": {"screen": {"type": "console"}}}
    deployment = Deployment(broker, tmp_path / "own.db", tmp_path, QUICK | sinks)
    (tmp_path / setting("LoadCredential")[0].partition(":")[0]).write_text(deployment.db + "\n")
    environment = dict(re.sub("%[dC]", str(tmp_path), each).split("=") for each in setting("Environment"))
    own = {"/etc/tailwatch/tailwatch.toml": deployment.config, "9464": 0}
    command = [EXECUTABLE, *(own.get(word, word) for word in setting("ExecStart")[0].split()[1:])]
    deployment.publish(events("A", 3))
    with Worker(command, tmp_path, environment) as worker:
        deployment.wait_until_stored(worker)
        wait_for(lambda: ("tailwatch_last_event_timestamp_seconds",) in worker.metrics, "the metrics")
        families = text_string_to_metric_families(worker.get("/metrics")[1])
    served = {sample.name: set(sample.labels) for family in families for sample in family.samples}
    for expression in (*QUERIES, *(rule["expr"] for rule in RULES)):
        names = set(re.findall(r"\b(?:tailwatch|process)_\w+", expression))
        assert names <= served.keys(), expression
        assert names or re.search(r"\bup\b", expression)
        grouped = set(re.findall(r"\w+", " ".join(re.findall(r"(?:by|on) \((.*?)\)", expression))))
        assert grouped <= {"job", "instance"}.union(*(served[name] for name in names)), expression
