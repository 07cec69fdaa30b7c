"""No Docker engine is needed: the file is checked against Compose's schema, and its commands run outside."""

import json
import os
import re
import subprocess
import sys
import tomllib
import urllib.parse
import urllib.request
from contextlib import ExitStack, suppress
from importlib import metadata
from pathlib import Path

import jsonschema
import pytest
import yaml

from schemas.kafka import KafkaSettings
from tests.support.broker import VERSION
from tests.support.cli import EXECUTABLE
from tests.support.postgres import Postgres, find_binaries
from tests.support.services import free_port, require, wait_for
from tests.support.workers import Deployment, Process

ROOT = Path(__file__).resolve().parents[2]
COMPOSE = yaml.safe_load((ROOT / "docker-compose.yml").read_text())
SERVICES = COMPOSE["services"]


def test_the_file_fits_the_compose_schema():
    schema = next(file for file in metadata.files("check-jsonschema") if file.name == "compose-spec.json")
    jsonschema.validate(COMPOSE, json.loads(schema.read_text()))


def test_it_opens_no_port_to_other_machines_and_has_no_default_secret():
    assert all(port.startswith("127.0.0.1:") for each in SERVICES.values() for port in each.get("ports", ()))
    variables = [pair for each in SERVICES.values() for pair in each["environment"].items()]
    secrets = [value for name, value in variables if "PASSWORD" in name or "TOKEN" in name]
    assert secrets
    assert all(re.fullmatch(r"\$\{\w+:\?.*\}", value) for value in secrets)


def test_it_agrees_with_the_code():
    kafka, worker = SERVICES["kafka"], SERVICES["worker"]
    assert kafka["image"] == f"apache/kafka:{VERSION}"
    assert (
        f"//{worker['environment']['TAILWATCH_BROKER']},"
        in kafka["environment"]["KAFKA_ADVERTISED_LISTENERS"]
    )
    assert int(worker["stop_grace_period"].removesuffix("s")) > KafkaSettings().stop_seconds


def test_the_image_gets_all_that_the_wheel_needs_and_does_not_run_as_root():
    project = tomllib.loads((ROOT / "pyproject.toml").read_text())
    dockerfile = (ROOT / "Dockerfile").read_text()
    needed = (
        project["tool"]["hatch"]["build"]["targets"]["wheel"]["packages"]
        + project["project"]["license-files"]
    )
    let_in = re.findall(r"^!(.+)", (ROOT / ".dockerignore").read_text(), re.MULTILINE)
    needed += [project["project"]["readme"], "constraints.txt"]
    assert {Path(name).parts[0] for name in needed} <= set(let_in)
    assert (
        set(re.search(r"\.\[(.+)\]", dockerfile)[1].split(","))
        <= project["project"]["optional-dependencies"].keys()
    )
    assert int(re.findall(r"^USER (\d+)", dockerfile, re.MULTILINE)[-1]) > 0


@pytest.fixture
def services_url():
    """A new server, set up by the script that Compose mounts, and the services' login to it."""
    (script,) = (each.partition(":")[0] for each in SERVICES["postgres"]["volumes"] if "initdb.d" in each)
    login = urllib.parse.urlsplit(SERVICES["worker"]["environment"]["TAILWATCH_DB"])
    require(find_binaries(), "PostgreSQL's server is not installed")
    with Postgres() as server:
        command = [find_binaries() / "psql", "-X", "--set=ON_ERROR_STOP=1", "-f", ROOT / script, server.url()]
        subprocess.run(command, env=os.environ | {"POSTGRES_PASSWORD": "it's secret"}, check=True)
        yield server.url(login.path.lstrip("/"), login.username)


def test_each_of_our_services_runs_without_a_superuser(broker, services_url, tmp_path):
    settings = {"models": {"hs": {"method": "historical"}}}
    deployment = Deployment(broker, services_url, tmp_path, settings)
    here = {"0.0.0.0": "127.0.0.1", "9464": str(free_port()), "8050": str(free_port())}
    values = {"TAILWATCH_BROKER": broker.address, "TAILWATCH_DB": services_url}

    def outside(words):
        return [re.sub(r"0\.0\.0\.0|9464|8050", lambda found: here[found[0]], word) for word in words]

    def dashboard_status():
        request = urllib.request.Request(
            f"http://127.0.0.1:{here['8050']}/", headers={"Authorization": "Bearer secret"}
        )
        with (
            suppress(ConnectionError, urllib.error.URLError),
            urllib.request.urlopen(request, timeout=60) as response,
        ):
            return response.status

    with ExitStack() as stack:
        started = {}
        for name, service in SERVICES.items():
            if "build" in service:
                environment = {key: values.get(key, "secret") for key in service["environment"]}
                environment["TAILWATCH_CONFIG"] = str(deployment.config)
                command = [EXECUTABLE, *outside(service["command"])]
                started[name] = stack.enter_context(Process(command, tmp_path, environment))
                if "restart" not in service:
                    assert started[name].process.wait(300) == 0, started[name].stderr
        assert started.keys() == {"migrate", "worker", "dashboard", "demo-feed"}

        deployment.wait_until_stored(started["worker"])
        assert deployment.query("SELECT count(*) FROM observations WHERE series = 'SPX'") == [(5030,)]
        powers = "SELECT rolsuper, rolcreaterole, rolcreatedb FROM pg_roles WHERE rolname = current_user"
        assert deployment.query(powers) == [(False, False, False)]
        probe = [sys.executable, *outside(SERVICES["worker"]["healthcheck"]["test"][2:])]
        wait_for(lambda: subprocess.run(probe, capture_output=True).returncode == 0, "the health check")
        assert wait_for(dashboard_status, "the dashboard") == 200
        assert started["worker"].stop() == started["dashboard"].stop() == 0
