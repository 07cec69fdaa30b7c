"""Real `tailwatch` processes on a real broker, with topics of their own."""

import copy
import json
import os
import subprocess
import urllib.error
import urllib.request
import uuid
from contextlib import closing, suppress
from pathlib import Path

import tomli_w
from kafka import KafkaAdminClient, KafkaConsumer, KafkaProducer, TopicPartition
from prometheus_client.parser import text_string_to_metric_families

from monitor.store.database import Store
from monitor.store.queries import run_query
from schemas.errors import NoDatabaseError, StoreUnavailableError
from tests.support.cli import EXECUTABLE, run
from tests.support.feeds import date_of, returns, weekdays
from tests.support.services import wait_for


class Process:
    """A command that runs until it is stopped, with its output in files."""

    def __init__(self, command, folder, environment=None):
        name = uuid.uuid4().hex[:6]
        self._stdout, self._stderr = (Path(folder, f"{name}.{kind}") for kind in ("out", "log"))
        inherited = {key: value for key, value in os.environ.items() if not key.startswith("TAILWATCH_")}
        with self._stdout.open("wb") as stdout, self._stderr.open("wb") as stderr:
            self.process = subprocess.Popen(
                list(map(str, command)),
                cwd=folder,
                env=inherited | (environment or {}),
                stdin=subprocess.DEVNULL,
                stdout=stdout,
                stderr=stderr,
            )

    def __enter__(self):
        return self

    def __exit__(self, *_):
        self.kill()

    @property
    def lines(self):
        return self._stdout.read_text().split("\n")[:-1]

    @property
    def stderr(self):
        return self._stderr.read_text()

    @property
    def is_running(self):
        return self.process.poll() is None

    def kill(self):
        self.process.kill()
        self.process.wait()

    def stop(self):
        self.process.terminate()
        return self.process.wait(120)


class Worker(Process):
    @classmethod
    def on(cls, options, folder, program=(EXECUTABLE,), environment=None):
        return cls([*program, "worker", "--metrics-port", 0, *options], folder, environment)

    def logged(self, words=""):
        entries = [json.loads(line) for line in self.stderr.split("\n")[:-1] if line.startswith("{")]
        return [entry for entry in entries if words in entry["message"]]

    def get(self, path):
        (start,) = wait_for(lambda: self.logged("Starting.") or self._assert_running(), "the worker to start")
        port = start["endpoints"].rpartition(":")[2]
        try:
            with urllib.request.urlopen(f"http://127.0.0.1:{port}{path}", timeout=60) as response:
                return response.status, response.read().decode()
        except urllib.error.HTTPError as error:
            with error:
                return error.code, error.read().decode()

    @property
    def health(self):
        self._assert_running()
        return json.loads(self.get("/health")[1])

    @property
    def metrics(self):
        """By name and label values."""
        families = text_string_to_metric_families(self.get("/metrics")[1])
        return {(s.name, *s.labels.values()): s.value for family in families for s in family.samples}

    def _assert_running(self):
        assert self.is_running, self.stderr[-3000:]


class Deployment:
    """A database, a pair of topics, a consumer group, a settings file, and the workers on them."""

    def __init__(self, broker, db, folder, settings=None, /, **kafka):
        name = uuid.uuid4().hex[:8]
        self.broker, self.db, self.folder = broker, str(db), folder
        self.topic, self.alerts_topic, self.group = f"returns-{name}", f"alerts-{name}", name
        names = {"topic": self.topic, "alerts_topic": self.alerts_topic, "group": self.group}
        kafka = {"broker": broker.address, "session_seconds": 6, "outage_seconds": 300, **names, **kafka}
        self.config = folder / f"{name}.toml"
        self.config.write_text(tomli_w.dumps({**(settings or {}), "kafka": kafka}))
        self._started, self._flags = [], []

    def __enter__(self):
        return self

    def __exit__(self, *_):
        for worker in self._started:
            worker.kill()
            print(worker.stderr[-6000:])  # pytest shows it after a failure

    def kill_workers(self):
        """And forget them, so that their logs are not printed."""
        while self._started:
            self._started.pop().kill()

    def beside(self, db, group=None):
        """Another database on the same topics, by default in the same group."""
        other = copy.copy(self)
        other.db, other._started, other._flags = str(db), [], ["--group", group or self.group]
        return other

    def start(self, *options, program=(EXECUTABLE,), environment=None):
        options = ["--db", self.db, "--config", self.config, *self._flags, *options]
        self._started.append(Worker.on(options, self.folder, program, environment))
        return self._started[-1]

    def publish(self, events):
        run("publish", self.write(events), "--config", self.config)

    def replay(self, events, db):
        run("replay", self.write(events), "--config", self.config, "--db", db)

    def write(self, events):
        path = self.folder / f"{uuid.uuid4().hex[:6]}.jsonl"
        path.write_text("".join(json.dumps(event) + "\n" for event in events))
        return path

    def producer(self, **options):
        return closing(KafkaProducer(bootstrap_servers=self.broker.address, **options))

    def send(self, messages, partition=None, **options):
        """Events or raw values, each in a batch of its own. Gives their offsets."""
        with self.producer(**options) as producer:
            return [send(producer, self.topic, each, partition).get(60).offset for each in messages]

    def days_stored(self, series):
        return self.query(f"SELECT count(*) FROM observations WHERE series = '{series}'")[0][0]

    def admin(self):
        return closing(KafkaAdminClient(bootstrap_servers=self.broker.address))

    def query(self, text):
        with Store.open(self.db, read_only=True) as store, store.read() as connection:
            return list(run_query(connection, text).rows)

    def end_offsets(self):
        with self.admin() as admin:
            (topic,) = admin.describe_topics([self.topic])
            places = [TopicPartition(self.topic, number) for number in range(len(topic["partitions"]))]
            return {
                p.partition: a.offset
                for p, a in admin.list_partition_offsets(dict.fromkeys(places, -1)).items()
            }

    def wait_until_stored(self, *workers):
        """Until SQL has all that the topic holds, with every portfolio day closed."""
        ends = {f"kafka:{self.topic}/{partition}": end for partition, end in self.end_offsets().items()}

        def stored():
            for worker in workers:
                assert worker.is_running, worker.stderr[-3000:]
            with suppress(NoDatabaseError, StoreUnavailableError):
                cursors = dict(self.query("SELECT source, position FROM source_cursors"))
                return ends.items() <= cursors.items() and not self.query("SELECT 1 FROM portfolio_work")

        wait_for(stored, "the workers to store the topic", 400)

    def alert_messages(self):
        """All that a plain consumer finds on the alerts topic now."""
        options = {"bootstrap_servers": self.broker.address, "fetch_max_wait_ms": 50}
        with closing(KafkaConsumer(auto_offset_reset="earliest", **options)) as consumer:
            places = [
                TopicPartition(self.alerts_topic, p) for p in consumer.partitions_for_topic(self.alerts_topic)
            ]
            consumer.assign(places)
            count, found = sum(consumer.end_offsets(places).values()), []

            def has_all():
                found.extend(record for records in consumer.poll(500).values() for record in records)
                return len(found) >= count

            wait_for(has_all, "the alerts topic to be read")
        return found


def send(producer, topic, message, partition=None):
    """An event is keyed by its series."""
    if isinstance(message, dict):
        return producer.send(
            topic, json.dumps(message).encode(), message["series"].encode(), partition=partition
        )
    return producer.send(topic, message, b"key", partition=partition)


def last_words(worker):
    assert worker.process.wait(300) == 1
    assert worker.logged()[-1]["level"] == "error"
    return worker.logged()[-1]["message"]


def events(series, count):
    pairs = zip(weekdays(count), returns(count, ord(series[0])), strict=True)
    return [{"series": series, "date": date_of(day), "return": value} for day, value in pairs]


def wait_until_shared(workers, partitions=4):
    """Until each worker is healthy and has its share."""

    def shared():
        reports = [worker.health for worker in workers]
        held = sorted(partition for report in reports for partition in report["partitions"])
        return held == list(range(partitions)) and all(
            r["status"] == "ok" and r["partitions"] for r in reports
        )

    wait_for(shared, "the workers to share the partitions", 400)
