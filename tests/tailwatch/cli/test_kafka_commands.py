"""`publish`, `topics`, `alerts --follow`, and what `worker` refuses."""

import csv
import json
from contextlib import closing
from itertools import islice

import pytest
import tomli_w
from kafka import KafkaConsumer

from agents.delivery.relay import Relay
from agents.kafka.sink import TopicSink
from monitor.store.database import Store
from tailwatch.settings_file import read_settings
from tests.support.cli import EXECUTABLE, records, run
from tests.support.feeds import QUICK
from tests.support.services import free_port, wait_for
from tests.support.workers import Deployment, Process, events


@pytest.fixture
def deployment(broker, tmp_path):
    return Deployment(broker, tmp_path / "tailwatch.db", tmp_path, QUICK)


def published(deployment, count):
    options = {"bootstrap_servers": deployment.broker.address, "auto_offset_reset": "earliest"}
    with closing(KafkaConsumer(deployment.topic, consumer_timeout_ms=60_000, **options)) as consumer:
        assert sum(deployment.end_offsets().values()) == count
        return [(message.key.decode(), json.loads(message.value)) for message in islice(consumer, count)]


def test_publish_reads_a_vendor_file_and_keys_by_series(deployment, tmp_path):
    path = tmp_path / "prices.csv"
    path.write_text("Datum;Schluss\n15.10.2008;907,84\n14.10.2008;998,01\n")
    result = run(
        "publish", path, "--series", "Zürich", "--kind", "prices", "--config", deployment.config, "--db", "x"
    )
    assert result.stdout == f"Sent 2 events to the topic {deployment.topic}.\n"
    assert published(deployment, 2) == [
        ("Zürich", {"series": "Zürich", "date": "2008-10-14", "price": 998.01}),
        ("Zürich", {"series": "Zürich", "date": "2008-10-15", "price": 907.84}),
    ]


def test_publish_names_the_lines_of_stdin_that_it_does_not_send(deployment):
    first, second = events("A", 2)
    lines = f"{json.dumps(first)}\nnonsense\n{json.dumps(second)}\n"
    result = run("publish", "-", "--config", deployment.config, stdin=lines, status=3)
    assert "Not sent stdin:2" in result.stderr
    assert published(deployment, 2) == [("A", first), ("A", second)]


def test_publish_sends_nothing_if_a_later_file_is_refused(deployment, tmp_path):
    run("topics", "--create", "--config", deployment.config)
    (tmp_path / "notes.csv").write_text("no table here")
    run(
        "publish",
        deployment.write(events("A", 5)),
        tmp_path / "notes.csv",
        "--config",
        deployment.config,
        status=2,
    )
    assert not any(deployment.end_offsets().values())


def test_topics_are_created_once_and_only_when_allowed(broker, tmp_path):
    deployment = Deployment(broker, "unused", tmp_path, create_topics=False)
    config = ("--config", deployment.config)
    assert "topics --create" in run("publish", deployment.write(events("A", 1)), *config, status=1).stderr
    assert "topics --create" in run("topics", *config, status=1).stderr
    assert (
        "eplication factor" in run("topics", "--create", "--replication-factor", 3, *config, status=1).stderr
    )
    run("topics", "--create", "--partitions", 3, *config)
    assert "keeps its 3" in run("topics", "--create", "--partitions", 5, *config).stderr
    deployment.publish(events("A", 7))
    assert records("topics", *config) == [
        {"topic": deployment.topic, "partitions": 3, "replication_factor": 1, "messages": 7},
        {"topic": deployment.alerts_topic, "partitions": 3, "replication_factor": 1, "messages": 0},
    ]


def test_a_broker_that_is_not_there_is_named(tmp_path):
    (tmp_path / "quick.toml").write_text("[kafka]\noutage_seconds = 1")
    address = f"127.0.0.1:{free_port()}"
    result = run("publish", "--sample", "--broker", address, "--config", tmp_path / "quick.toml", status=1)
    assert f"Kafka at {address} cannot be reached" in result.stderr


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        (["publish"], "Name a file"),
        (["topics", "--broker", "127.0.0.1:99999"], "HOST:PORT"),
        (["topics", "--broker", "me:hunter2@127.0.0.1:1"], "HOST:PORT"),
        (["topics", "--broker", "127.0.0..1:1"], "HOST:PORT"),
        (["topics", "--topic", "a b"], "no topic name"),
        (["topics", "--topic", "alerts"], "cannot share"),
        (["topics", "--partitions", "3"], "--create"),
        (["alerts", "--new"], "--follow"),
    ],
)
def test_bad_options_are_refused(arguments, words, monkeypatch):
    monkeypatch.setenv("TAILWATCH_BROKER", f"127.0.0.1:{free_port()}")
    result = run(*arguments, status=2)
    assert words in result.stderr
    assert "hunter2" not in result.stderr


def test_a_worker_whose_sink_lacks_its_secret_stores_nothing(broker, tmp_path):
    settings = {"sinks": {"hook": {"type": "webhook", "url_env": "NO_SUCH_URL"}}}
    with Deployment(broker, tmp_path / "tailwatch.db", tmp_path, settings) as deployment:
        worker = deployment.start()
        assert worker.process.wait(120) == 2
    assert "NO_SUCH_URL is not set" in worker.stderr
    assert not (tmp_path / "tailwatch.db").exists()


def test_alerts_are_followed_in_sql(db, tmp_path):
    history, settings = events("A", 300), tmp_path / "tailwatch.toml"
    settings.write_text(tomli_w.dumps(QUICK))

    def replay(part):
        (tmp_path / "feed.jsonl").write_text("\n".join(map(json.dumps, part)))
        run("replay", tmp_path / "feed.jsonl", "--db", db, "--config", settings)

    replay(history[:150])
    early, wanted = (
        records("alerts", "--db", db),
        ("--db", db, "--kind", "breach", "--from", history[50]["date"]),
    )
    follow = [EXECUTABLE, "alerts", "--follow"]
    with (
        Process([*follow, *wanted, "--format", "json"], tmp_path) as breaches,
        Process([*follow, "--db", db, "--new", "--format", "csv"], tmp_path) as news,
    ):
        wait_for(lambda: "Following" in news.stderr, "the command to start")
        replay(history[150:])
        expected, late = records("alerts", *wanted), records("alerts", "--db", db)[len(early) :]
        wait_for(lambda: len(breaches.lines) >= len(expected) and len(news.lines) > len(late), "the alerts")
        assert breaches.stop() == news.stop() == 0
    assert list(map(json.loads, breaches.lines)) == expected != []
    assert sorted(row["id"] for row in csv.DictReader(news.lines)) == sorted(row["id"] for row in late) != []


def test_alerts_are_followed_on_the_topic_once_each(deployment, tmp_path):
    settings = read_settings(deployment.config)

    def relay(part, sink_name):
        deployment.replay(part, deployment.db)
        with (
            Store.open(deployment.db) as store,
            closing(TopicSink(settings.kafka)) as sink,
            Relay(store, settings, {sink_name: sink}) as outbox,
        ):
            assert outbox.drain(120)
        return records("alerts", "--db", deployment.db)

    run("topics", "--create", "--config", deployment.config)
    history = events("A", 300)
    early = relay(history[:150], "first")
    follow = [
        EXECUTABLE,
        "alerts",
        "--follow",
        "--broker",
        deployment.broker.address,
        "--config",
        deployment.config,
    ]
    with (
        Process([*follow, "--format", "json"], tmp_path) as every,
        Process([*follow, "--new"], tmp_path) as news,
    ):
        wait_for(lambda: "Following" in news.stderr, "the command to start")
        late = relay(history[150:], "first")[len(early) :]
        wait_for(lambda: len(news.lines) >= len(late), "the new alerts")
        assert news.stop() == 0
        relay(history, "second")  # A new sink starts from the first alert.
        with deployment.producer() as producer:
            producer.send(deployment.alerts_topic, b"someone else's", b"A")
        wait_for(lambda: "Skipped" in every.stderr, "the last message")
        assert every.stop() == 0
    in_order = sorted(early + late, key=lambda row: row["seq"])
    assert list(map(json.loads, every.lines)) == [row | {"seq": None} for row in in_order]
    assert sorted(line.split(maxsplit=3)[3] for line in news.lines) == sorted(row["message"] for row in late)
