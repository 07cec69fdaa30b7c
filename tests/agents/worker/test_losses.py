"""What brokers and operators do that could lose an event or keep a wrong one. The tests share a worker."""

import json
import signal
from contextlib import closing, contextmanager

import psycopg
import pytest
from kafka import KafkaConsumer, TopicPartition
from kafka.partitioner.default import murmur2

from tests.support.feeds import QUICK
from tests.support.services import wait_for
from tests.support.workers import Deployment, Worker, events, last_words, send, wait_until_shared


@pytest.fixture(scope="module")
def live(broker, postgres, tmp_path_factory):
    folder, settings = tmp_path_factory.mktemp("losses"), QUICK
    with Deployment(broker, postgres.create_database(), folder, settings, create_topics=False) as deployment:
        make_topics(deployment, deployment.topic, deployment.alerts_topic)
        yield deployment, deployment.start()


@pytest.fixture
def deployment(live):
    deployment, worker = live
    deployment.wait_until_stored(worker)
    end_bursts(deployment)
    return deployment


@pytest.fixture
def worker(live):
    return live[1]


def make_topics(deployment, *names):
    with deployment.admin() as admin:
        admin.create_topics({name: {"num_partitions": 7} for name in names}, wait_for_metadata=True)


def end_bursts(deployment):
    with psycopg.connect(deployment.db) as connection:
        connection.execute("UPDATE input_bursts SET last_at = last_at - interval '1 hour'")


@contextmanager
def frozen(worker):
    worker.process.send_signal(signal.SIGSTOP)
    try:
        yield
    finally:
        worker.process.send_signal(signal.SIGCONT)


@contextmanager
def one_alert(deployment, cause, words):
    query = f"SELECT id, series, message FROM alerts WHERE payload LIKE '%{cause}%'"
    before = deployment.query(query)
    yield
    wait_for(lambda: deployment.query(query) != before, "the alert")
    deployment.wait_until_stored()
    ((key, series, message),) = set(deployment.query(query)) - set(before)
    assert series == f"kafka:{deployment.topic}"
    assert words in message
    wait_for(lambda: key in {json.loads(m.value)["id"] for m in deployment.alert_messages()}, "the topic")


def test_a_burst_of_rejected_messages_raises_one_alert(deployment, worker):
    with one_alert(deployment, "rejected_input", "Rejected 1 event"):
        for partition in range(3):
            deployment.send([b"{not json"], partition)
            deployment.wait_until_stored(worker)


def test_events_that_expire_unread_raise_an_alert(deployment, worker):
    losses = worker.metrics[("tailwatch_input_losses_total",)]
    with one_alert(deployment, "lost_input", "before they were read"), frozen(worker):
        # The first event answers the fetch that the worker has open.
        deployment.send(events("FETCHED", 1), 3)
        offsets = deployment.send(events("EXPIRED", 10), 3)
        with deployment.admin() as admin:
            admin.delete_records({TopicPartition(deployment.topic, 3): offsets[7]})
    assert deployment.days_stored("EXPIRED") == 3
    assert deployment.query(f"SELECT 1 FROM rejected_events WHERE reason LIKE '% to {offsets[6]} before%'")
    wait_for(lambda: worker.metrics[("tailwatch_input_losses_total",)] == losses + 1, "the count")


def test_a_truncated_log_is_read_again_however_far_it_has_grown_back(deployment, worker, postgres_url):
    """One worker lives through it. Another database has no worker until the log has grown back."""
    broker, regrown = deployment.broker, {0: 24, 1: 12, 2: 5}
    cuts = {p: deployment.send(events(f"OLD{p}", 20), p)[-12] for p in regrown}
    with deployment.beside(postgres_url, group="late") as late:
        stopped = late.start()
        for each, its_worker in ((deployment, worker), (late, stopped)):
            each.wait_until_stored(its_worker)
        assert stopped.stop() == 0
        end_bursts(late)

        with one_alert(deployment, "lost_input", "cut events off"), frozen(worker):
            broker.kill()
            try:
                for partition, offset in cuts.items():
                    assert broker.truncate(deployment.topic, partition, offset) == offset
            finally:
                broker.start()
            for partition, count in regrown.items():
                assert deployment.send(events(f"NEW{partition}", count), partition)[0] == cuts[partition]
            late.start()
        for each in (deployment, late):
            wait_for(
                lambda each=each: {p: each.days_stored(f"NEW{p}") for p in regrown} == regrown,
                "the events that took the old offsets",
            )
            assert len(each.query("SELECT 1 FROM rejected_events WHERE reason LIKE '%cut events%'")) == 3
            assert each.days_stored("OLD0") == 20


def test_a_second_database_in_the_group_takes_no_partition_even_if_it_is_a_copy(
    deployment, worker, postgres, postgres_url, tmp_path
):
    """Its worker is also started in the wrong folder, and has offsets as release 0.1.0 stored them."""
    with psycopg.connect(deployment.db) as connection:
        connection.execute("INSERT INTO sink_states (sink, takes_all) VALUES ('pager', 0)")
    postgres.restore(postgres.dump(deployment.db), postgres_url)
    with psycopg.connect(postgres_url) as connection:
        connection.execute("UPDATE source_cursors SET digest = NULL")
    flags = ["--broker", deployment.broker.address, "--topic", deployment.topic, "--group", deployment.group]
    flags += ["--alerts-topic", deployment.alerts_topic, "--db", postgres_url]
    with Worker.on(flags, tmp_path) as stray, deployment.beside(postgres_url) as staging:
        for each in (worker, stray):
            wait_for(lambda each=each: each.logged("another database"), "the warning")
        for partition in range(6):
            deployment.send(events(f"SHARED{partition}", 2), partition)
        for each in (deployment, staging):
            each.wait_until_stored(worker, stray)
            assert each.query("SELECT count(*) FROM observations WHERE series LIKE 'SHARED%'") == [(12,)]
        (warning,) = stray.logged("no sinks")
        assert f"no tailwatch.toml in {tmp_path}" in warning["message"]
        assert "has sent alerts to pager" in warning["message"]
        assert stray.metrics[("tailwatch_sinks",)] == 0
        assert stray.metrics["tailwatch_events_total", "duplicate"] == 0
        assert not staging.query("SELECT 1 FROM source_cursors WHERE digest IS NULL")
        assert stray.stop() == 0


def test_a_worker_waits_while_a_consumer_of_the_first_release_has_the_group(deployment, tmp_path):
    """Those share out partitions as any plain consumer does."""
    options = {"bootstrap_servers": deployment.broker.address, "group_id": f"old-{deployment.group}"}
    with deployment.beside(tmp_path / "new.db", group=options["group_id"]) as upgraded:
        with closing(KafkaConsumer(deployment.topic, **options)) as old:
            held = wait_for(lambda: old.poll(100) is not None and old.assignment(), "the old consumer")
            waiting = upgraded.start()
            wait_for(lambda: old.poll(100) is not None and waiting.logged("older release"), "the warning")
            assert (waiting.health["status"], old.assignment()) == ("failing", held)
        upgraded.wait_until_stored(waiting)


def test_a_correction_stands_though_added_partitions_put_it_before_its_original(
    deployment, worker, postgres, postgres_url
):
    """The second database reads both at once, as after a restore."""
    hashes = {name: murmur2(name.encode()) & 0x7FFFFFFF for name in (f"GROWN{n}" for n in range(99))}
    names = [name for name, each in hashes.items() if each % 12 < each % 7][:4]
    names += [name for name, each in hashes.items() if each % 12 > each % 7][:4]
    day = {"date": "2015-01-05"}
    backup = postgres.dump(deployment.db)
    deployment.send([day | {"series": name, "return": -0.5} for name in names])
    with deployment.admin() as admin:
        admin.create_partitions({deployment.topic: 12})
    wait_until_shared([worker], 12)
    deployment.send([day | {"series": name, "return": 0.01} for name in names])

    postgres.restore(backup, postgres_url)
    with deployment.beside(postgres_url, group="restored") as restored:
        for each, its_worker in ((deployment, worker), (restored, restored.start())):
            each.wait_until_stored(its_worker)
            assert each.query("SELECT value FROM observations WHERE series LIKE 'GROWN%'") == [(0.01,)] * 8


def test_a_deleted_topic_stays_deleted_and_one_made_again_is_read_from_its_start(deployment, worker):
    deployment.send(events("BEFORE", 1), 0)
    deployment.wait_until_stored(worker)
    count = deployment.end_offsets()[0] + 5
    with one_alert(deployment, "lost_input", "made again"), deployment.admin() as admin:
        admin.delete_topics([deployment.topic])
        wait_for(lambda: worker.logged("has no topic"), "the warning")
        # A consumer asks for the topic as soon as a fetch fails, and gives up its partitions after.
        wait_for(lambda: not worker.health["partitions"], "the worker to look for the topic")
        assert worker.health["status"] == "failing"
        assert deployment.topic not in admin.list_topics()

        with frozen(worker), deployment.producer() as producer:  # so that only its id gives it away
            make_topics(deployment, deployment.topic)
            for event in events("ANEW", count):
                send(producer, deployment.topic, event, 0)
    assert deployment.days_stored("ANEW") == count


def test_a_database_that_cannot_hold_any_text_is_refused_before_an_event_is_read(deployment, postgres):
    with psycopg.connect(postgres.url(), autocommit=True) as connection:
        connection.execute("CREATE DATABASE narrow ENCODING 'WIN1252' TEMPLATE template0")
    deployment.send(["not json 日".encode()], 0)
    with deployment.beside(postgres.url("narrow"), group="narrow") as narrow:
        assert "WIN1252" in last_words(narrow.start())
    wait_for(
        lambda: deployment.query("SELECT 1 FROM rejected_events WHERE raw = 'not json 日'"), "the reject"
    )
