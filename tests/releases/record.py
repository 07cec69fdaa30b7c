"""Records a release: its surface, and a SQLite file and a PostgreSQL dump that it wrote.

    git worktree add ../release COMMIT
    python -m tests.releases.record ../release

This folder's scripts are run in a copy of that tree, so all that is recorded comes from the release's own
code. It needs PostgreSQL and Kafka as the tests do. A file that is already here is never replaced.
"""

import argparse
import gzip
import json
import os
import shutil
import sqlite3
import subprocess
import sys
import tempfile
from contextlib import closing
from pathlib import Path

import tailwatch
from agents.kafka.topics import Topics
from schemas.kafka import KafkaSettings
from tests.releases import casework, observed, scenario, surface
from tests.releases.stored import FOLDER, TOPIC, TOPIC_ID
from tests.support.broker import Broker
from tests.support.postgres import Postgres, find_binaries
from tests.support.services import wait_for
from tests.support.webhook import Receiver
from tests.support.workers import Deployment


def record_in_copy(tree):
    with tempfile.TemporaryDirectory() as folder:
        copy = Path(folder, "release")
        shutil.copytree(tree, copy, ignore=shutil.ignore_patterns(".*"))
        for script in FOLDER.glob("*.py"):
            shutil.copy(script, copy / "tests" / "releases")
        command = [sys.executable, "-m", "tests.releases.record", "--into", FOLDER.absolute(), copy]
        subprocess.run(
            command,
            cwd=copy,
            env=os.environ | {"PYTHONPATH": str(copy), "LOGNAME": "analyst"},
            check=True,
        )


def record(target):
    writers = {"surface.json": surface_json, "db.gz": sqlite_file, "sql.gz": postgres_dump}
    with tempfile.TemporaryDirectory() as folder, Broker(Path(folder, "kafka")) as broker:
        for ending, write in writers.items():
            path = target / f"{tailwatch.__version__}.{ending}"
            if not path.exists():
                content = write(Path(folder), broker)
                path.write_bytes(gzip.compress(content, mtime=0) if path.suffix == ".gz" else content)
                print(f"Wrote {path}")


def surface_json(folder, broker):
    observed.fill(db := folder / "surface.db")
    parts = {name: facts() for name, facts in surface.DECLARED.items()}
    parts |= {name: facts(db) for name, facts in surface.OF_A_DATABASE.items()}
    parts["worker"] = observed.worker(broker, folder)
    return json.dumps({name: sorted(set(facts)) for name, facts in parts.items()}, indent=1).encode() + b"\n"


def sqlite_file(folder, _):
    path = folder / "release.db"
    with tailwatch.Monitor(path, casework.settings_of(tailwatch.__version__)) as monitor:
        scenario.first_part(monitor)
        if casework.has_casework(tailwatch.__version__):
            casework.stored_part(monitor)
    with closing(sqlite3.connect(path)) as connection:
        connection.execute("VACUUM")
    return path.read_bytes()


def postgres_dump(folder, broker):
    """Of a worker that read its topic to the end, while its webhook took one alert and then went down."""
    with Postgres() as server, Receiver() as hook:
        hook.answer = lambda _: 503 if hook.accepted else 200
        url, settings = server.create_database(), scenario.worker_settings(hook.url)
        with Deployment(broker, url, folder, settings) as deployment:
            deployment.publish(scenario.messages(0, scenario.STORED))
            worker = deployment.start()
            deployment.wait_until_stored(worker)
            states = "SELECT state FROM deliveries WHERE sink = 'hook' AND attempts > 0 AND error IS NOT NULL"
            wait_for(lambda: ("pending",) in deployment.query(states), "a delivery to fail")
            assert worker.stop() == 0
        with Topics(KafkaSettings(broker=broker.address)) as topics:
            topic = topics.describe(deployment.topic)
        command = [find_binaries() / "pg_dump", "--no-owner", "--no-privileges", url]
        dump = subprocess.run(command, capture_output=True, check=True).stdout.decode()
    return dump.replace(topic.id, TOPIC_ID).replace(topic.name, TOPIC).encode()


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("tree", type=Path, help="a checkout of the release")
    parser.add_argument("--into", type=Path, help=argparse.SUPPRESS)
    options = parser.parse_args()
    if options.into:
        assert Path(tailwatch.__file__).resolve().is_relative_to(options.tree.resolve())
        record(options.into)
    else:
        record_in_copy(options.tree)
