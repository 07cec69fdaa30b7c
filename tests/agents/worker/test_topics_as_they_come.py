"""One worker on SQLite, and what real producers and operators do to a topic."""

import asyncio
import datetime as dt
import json
import sqlite3
import time
from contextlib import closing, contextmanager

import pytest
import tomli_w
from aiokafka import AIOKafkaProducer
from standardwebhooks import Webhook

from schemas.limits import MAX_LINE_BYTES
from tests.support.alertmanager import Alertmanager
from tests.support.cli import run
from tests.support.feeds import QUICK
from tests.support.rows import assert_same, snapshot
from tests.support.services import wait_for
from tests.support.webhook import SECRET, Receiver
from tests.support.workers import Deployment, events, wait_until_shared

TOPIC_SHAPE = {
    "num_partitions": 2,
    "configs": {"max.message.bytes": str(3 * MAX_LINE_BYTES), "cleanup.policy": "compact,delete"},
}


@contextmanager
def running(broker, folder, settings=QUICK, environment=None):
    with Deployment(broker, folder / "tailwatch.db", folder, settings, session_seconds=60) as deployment:
        with deployment.admin() as admin:
            admin.create_topics({deployment.topic: TOPIC_SHAPE}, wait_for_metadata=True)
        worker = deployment.start(environment=environment)
        wait_until_shared([worker], 2)
        yield deployment, worker


@pytest.fixture(scope="module")
def live(broker, tmp_path_factory):
    with running(broker, tmp_path_factory.mktemp("live")) as both:
        yield both


def test_what_is_no_event_is_rejected_and_the_partition_moves_on(live):
    deployment, worker = live
    first, last = events("AROUND", 2)
    huge = first | {"padding": "x" * MAX_LINE_BYTES}
    bad = [
        b"{not json",
        b"\xff\x00\xfe",
        None,
        b"",
        huge,
        {"series": "AROUND", "date": "2999-01-01", "return": 0},
    ]
    offsets = deployment.send([first, *bad, last], 0, max_request_size=3 * MAX_LINE_BYTES)
    deployment.wait_until_stored(worker)

    rejected = deployment.query("SELECT source, position, reason FROM rejected_events ORDER BY position")
    assert [row[:2] for row in rejected] == [(f"kafka:{deployment.topic}/0", at) for at in offsets[1:-1]]
    assert "tombstone" in rejected[2][2]
    assert "limit" in rejected[4][2]
    assert deployment.days_stored("AROUND") == 2
    wait_for(lambda: worker.metrics["tailwatch_events_total", "rejected"] == 6, "the rejects to be counted")
    assert worker.metrics[("tailwatch_rejected_events",)] == 6
    assert worker.logged("Rejected")[0]["offset"] == offsets[1]


def test_a_topic_that_may_drop_unread_days_is_named(live):
    deployment, worker = live
    assert worker.logged(f"{deployment.topic} is compacted")


def test_history_loaded_with_replay_carries_on_from_kafka(live, tmp_path):
    deployment, worker = live
    history, reference = events("CARRIED", 300), str(tmp_path / "reference.db")
    deployment.replay(history, reference)
    deployment.replay(history[:100], deployment.db)
    deployment.publish(history[90:200])
    deployment.wait_until_stored(worker)
    deployment.replay(history[200:250], deployment.db)  # The worker's copy in memory is now behind.
    deployment.publish(history[250:])
    deployment.wait_until_stored(worker)
    found = {
        view: [row for row in rows if "CARRIED" in row] for view, rows in snapshot(deployment.db).items()
    }
    assert_same(found, snapshot(reference))


def test_an_aborted_transaction_is_never_scored_and_its_markers_leave_no_lag(live):
    deployment, worker = live
    with deployment.producer(transactional_id=deployment.group) as producer:
        producer.init_transactions()
        for series, finish in (
            ("ABORTED", producer.abort_transaction),
            ("COMMITTED", producer.commit_transaction),
        ):
            producer.begin_transaction()
            for event in events(series, 5):
                producer.send(deployment.topic, json.dumps(event).encode(), series.encode(), partition=1)
            producer.flush()
            finish()
    wait_for(lambda: deployment.days_stored("COMMITTED") == 5, "the committed events")
    deployment.wait_until_stored(worker)
    assert deployment.days_stored("ABORTED") == 0
    wait_for(lambda: worker.metrics["tailwatch_consumer_lag", "1"] == 0, "no lag")


@pytest.mark.parametrize("codec", ["gzip", "snappy", "lz4", "zstd"])
def test_compressed_messages_are_read(live, codec):
    deployment, worker = live

    async def produce():
        async with AIOKafkaProducer(
            bootstrap_servers=deployment.broker.address, compression_type=codec
        ) as producer:
            for event in events(codec, 20):
                await producer.send(deployment.topic, json.dumps(event).encode(), codec.encode())

    asyncio.run(produce())
    deployment.wait_until_stored(worker)
    assert deployment.days_stored(codec) == 20


def test_metrics_and_the_consumer_group_show_how_far_the_worker_is(live):
    deployment, worker = live
    with sqlite3.connect(deployment.db, timeout=60) as blocker:
        blocker.execute("BEGIN IMMEDIATE")
        deployment.send(events("LAGGING", 30), 0)
        wait_for(lambda: worker.metrics["tailwatch_consumer_lag", "0"] == 30, "the lag to show")
        released = time.time()
    blocker.close()
    wait_for(lambda: worker.metrics["tailwatch_consumer_lag", "0"] == 0, "the lag to clear")
    wait_for(
        lambda: worker.metrics.get(("tailwatch_last_event_timestamp_seconds",), 0) > released, "the time"
    )
    wait_for(
        lambda: worker.metrics["tailwatch_outbox_depth", f"kafka:{deployment.alerts_topic}"] == 0,
        "the outbox",
    )

    def group_offsets():
        with deployment.admin() as admin:
            found = admin.list_group_offsets(deployment.group)[deployment.group]
        return {place.partition: each.offset for place, each in found.items()}

    wait_for(lambda: group_offsets() == deployment.end_offsets(), "the group's offsets")
    assert worker.metrics["tailwatch_alerts_total", "desk_limit"] == 0
    assert worker.get("/health")[0] == 200
    assert worker.get("/")[0] == 404


def test_events_that_the_database_loses_in_a_failover_are_read_again(live):
    deployment, worker = live
    history = events("RESTORED", 30)
    deployment.send(history[:10], 0)
    deployment.wait_until_stored(worker)
    with (
        closing(sqlite3.connect(deployment.db, 60)) as primary,
        closing(sqlite3.connect(":memory:")) as replica,
    ):
        primary.backup(replica)
        deployment.send(history[10:20], 0)
        deployment.wait_until_stored(worker)
        replica.backup(primary)
    deployment.send(history[20:], 0)
    deployment.wait_until_stored(worker)
    assert deployment.days_stored("RESTORED") == 30


def test_a_portfolio_that_another_writer_adds_is_kept_up_and_a_misspelt_member_is_named(live, tmp_path):
    deployment, worker = live
    portfolios = {"BOOK": {"members": ["LEFT", "RIGHT"]}, "TYPO": {"members": ["LEFT", "RIGTH"]}}
    config = tmp_path / "more.toml"
    config.write_text(tomli_w.dumps(QUICK | {"portfolios": portfolios}))
    run("replay", deployment.write(events("LEFT", 30)), "--config", config, "--db", deployment.db)
    deployment.send(events("RIGHT", 30), 0)
    wait_for(lambda: deployment.days_stored("BOOK") == 30, "the portfolio's days", 60)
    wait_for(lambda: worker.logged("The portfolio TYPO has no data yet for RIGTH"), "the warning", 60)


def test_a_live_breach_reaches_a_webhook_and_alertmanager_and_history_pages_nobody(broker, tmp_path):
    with Receiver() as hook, Alertmanager() as alertmanager:
        sinks = {
            "hook": {"type": "webhook", "url": hook.url, "secret_env": "HOOK_SECRET", "kinds": ["breach"]},
            "pager": {"type": "alertmanager", "url": alertmanager.url},
        }
        settings, today = QUICK | {"sinks": sinks}, str(dt.datetime.now(dt.UTC).date())
        with running(broker, tmp_path, settings, {"HOOK_SECRET": SECRET}) as (deployment, worker):
            deployment.publish([*events("DESK", 200), {"series": "DESK", "date": today, "return": -0.2}])
            (paged,) = wait_for(lambda: alertmanager.notified(kind="breach", series="DESK"), "the page")[:1]
            wait_for(lambda: hook.accepted, "the webhook")
            assert worker.stop() == 0
            breaches = deployment.query("SELECT id, message FROM alerts WHERE kind = 'breach' ORDER BY date")

    (request,) = hook.requests
    event = Webhook(SECRET).verify(request.body, request.headers)
    assert len(breaches) > 1
    assert (event["id"], event["data"]["message"]) == breaches[-1]
    assert breaches[-1][1] in paged["annotations"].values()
    assert SECRET not in worker.stderr
