"""Two workers on four partitions and PostgreSQL give the rows of `replay` on SQLite, whatever fails.

The tests share the workers, which are slow to start. Each sends the next stretch of one history
during its failure, so they pass in any order and alone.
"""

import json
import random
import signal
from collections import Counter
from contextlib import contextmanager
from itertools import islice

import psycopg
import pytest
from arch.data import nasdaq, sp500
from kafka.partitioner.default import murmur2

from monitor.store.database import ALERT_LOCK
from tests.support.postgres import Postgres, find_binaries
from tests.support.rows import assert_same, snapshot
from tests.support.services import require, wait_for
from tests.support.workers import Deployment, wait_until_shared

SERIES = {"SPX": (sp500, "Adj Close"), "NASDAQ": (nasdaq, "Adj Close"), "SPX_LOW": (sp500, "Low")}
SERIES["NASDAQ-HIGH"] = (nasdaq, "High")
SETTINGS = {
    "portfolios": {
        "BOOK": {
            "weights": {"SPX": 0.5, "NASDAQ": 0.4, "SPX_LOW": 0.3, "NASDAQ-HIGH": -0.2},
            "models": {"covariance": {"method": "covariance"}, "dcc": {"method": "dcc", "window": 500}},
        }
    },
    "series": {name: {} for name in SERIES},
}
UNKEYED = "UNKEYED"


class Floor:
    def __init__(self, deployment, postgres):
        self.deployment, self.postgres = deployment, postgres
        self.reference = str(deployment.folder / "reference.db")
        self.sent, self.workers = [], []
        closes = {name: module.load()[column] for name, (module, column) in SERIES.items()}
        self._history = [
            [{"series": name, "date": str(day.date()), "price": float(closes[name][day])} for name in SERIES]
            for day in closes["SPX"].index
        ]

    def next_days(self, count=300):
        """Also replays them into the reference."""
        days, self._history = self._history[:count], self._history[count:]
        events = [event for day in days for event in day]
        self.deployment.replay(events, self.reference)
        self.sent += events
        return events

    def staff(self, count=2):
        for spare in self.workers[count:]:
            spare.kill()
        self.workers = [worker for worker in self.workers if worker.is_running]
        self.workers += [self.deployment.start() for _ in range(count - len(self.workers))]
        wait_until_shared(self.workers)

    @contextmanager
    def holding(self, key):
        """Yields a function that gives the number of workers that wait for this lock."""
        waiting = (
            "SELECT count(DISTINCT application_name) FROM pg_locks JOIN pg_stat_activity USING (pid) "
            f"WHERE locktype = 'advisory' AND objid = {key} AND NOT granted"
        )
        with psycopg.connect(self.deployment.db, autocommit=True) as connection:
            connection.execute(f"SELECT pg_advisory_lock({key})")
            yield lambda: connection.execute(waiting).fetchone()[0]

    @contextmanager
    def mid_batch(self):
        """Holds both workers at the end of a transaction, with their rows written and not committed."""
        events = self.next_days()
        with self.holding(ALERT_LOCK) as waiting:
            self.deployment.publish(events)
            wait_for(lambda: waiting() >= 2, "both workers to be in a transaction")
            yield

    def assert_as_replayed(self, *workers):
        deployment = self.deployment
        deployment.wait_until_stored(*(workers or self.workers))
        assert_same(comparable(snapshot(deployment.db)), comparable(snapshot(self.reference)))
        raised = {key for (key,) in deployment.query("SELECT event_id FROM alert_log")}
        wait_for(lambda: self.alert_ids().keys() == raised, "every alert to reach the topic")

    def alert_ids(self):
        return Counter(json.loads(message.value)["id"] for message in self.deployment.alert_messages())


def comparable(rows):
    """Days out of order leave alerts of their own."""
    return rows | {"alerts": [row for row in rows["alerts"] if row[1] != UNKEYED]}


@pytest.fixture(scope="module")
def shared_floor(broker, tmp_path_factory):
    require(find_binaries(), "PostgreSQL's server is not installed")
    folder = tmp_path_factory.mktemp("floor")
    with Postgres() as postgres, Deployment(broker, postgres.url(), folder, SETTINGS) as deployment:
        floor = Floor(deployment, postgres)
        first_years = floor.next_days(1100)
        floor.staff()  # Both find an empty database, and no topics.
        deployment.publish(first_years)
        floor.deployment.wait_until_stored(*floor.workers)
        yield floor


@pytest.fixture
def floor(shared_floor):
    shared_floor.staff()
    return shared_floor


def test_the_sample_history_gives_the_rows_and_alerts_of_a_replay(floor):
    assert {(murmur2(name.encode()) & 0x7FFFFFFF) % 4 for name in SERIES} == {0, 1, 2, 3}
    floor.deployment.publish(floor.next_days())
    floor.assert_as_replayed()

    rows = snapshot(floor.deployment.db)
    assert all(rows[view] for view in ("forecasts", "breaches", "fits", "attributions", "alerts"))
    assert all(worker.metrics["tailwatch_events_total", "accepted"] for worker in floor.workers)
    for message in floor.deployment.alert_messages():
        event = json.loads(message.value)
        assert message.headers == [("content-type", b"application/cloudevents+json")]
        assert (event["specversion"], event["subject"]) == ("1.0", message.key.decode())


def test_a_correction_is_applied_and_sending_the_whole_feed_again_undoes_nothing(floor):
    deployment, wrong = floor.deployment, floor.sent[-4 * 40]
    correction = wrong | {"price": 0.9 * wrong["price"]}
    deployment.replay([correction], floor.reference)
    deployment.publish([correction])
    floor.assert_as_replayed()
    corrected = deployment.query(
        f"SELECT series FROM alerts WHERE kind = 'correction' AND series <> '{UNKEYED}'"
    )
    assert sorted(corrected) == [("BOOK",), ("SPX",)]
    assert deployment.query(f"SELECT 1 FROM breaches WHERE series = 'BOOK' AND date = '{wrong['date']}'")

    deployment.publish(floor.sent)
    floor.assert_as_replayed()


def test_a_worker_is_killed_in_the_middle_of_a_batch(floor):
    with floor.mid_batch():
        floor.workers[0].kill()
        wait_until_shared(floor.workers[1:])  # The other gains partitions with its own batch still open.
    floor.assert_as_replayed(floor.workers[1])


def test_a_worker_joins_and_another_leaves(floor):
    deployment, events = floor.deployment, iter(floor.next_days())
    floor.workers.append(joiner := deployment.start())
    with deployment.producer() as producer:

        def trickle(count):
            for event in islice(events, count):
                producer.send(deployment.topic, json.dumps(event).encode(), event["series"].encode())

        wait_for(lambda: trickle(7) or joiner.health["partitions"], "the third worker to join")
        trickle(None)
    leaver = floor.workers.pop(0)
    assert leaver.stop() == 0
    floor.assert_as_replayed()


@pytest.mark.long
def test_a_worker_freezes_holding_locks_and_wakes_after_losing_its_partitions(floor):
    frozen, other = floor.workers
    try:
        with floor.mid_batch():
            frozen.process.send_signal(signal.SIGSTOP)
        floor.deployment.publish(floor.next_days(50))
        floor.assert_as_replayed(other)
        assert other.logged("frozen worker")
    finally:
        frozen.process.send_signal(signal.SIGCONT)
    floor.deployment.publish(floor.next_days(100))
    wait_until_shared(floor.workers)
    floor.assert_as_replayed()


def test_the_broker_restarts(floor):
    broker = floor.deployment.broker
    try:
        with floor.mid_batch():
            broker.stop()
        for worker in floor.workers:
            wait_for(lambda worker=worker: not worker.health["checks"]["broker"], "the outage to show")
            assert worker.get("/health")[0] == 503
    finally:
        broker.start()
    floor.deployment.publish(floor.next_days(100))
    floor.assert_as_replayed()


def test_the_database_crashes_and_recovers(floor):
    later = None
    try:
        with floor.mid_batch():
            later = floor.next_days(100)
            floor.postgres.stop(crash=True)
        floor.deployment.publish(later)
        for worker in floor.workers:
            wait_for(lambda worker=worker: not worker.health["checks"]["database"], "the outage to show")
    finally:
        if later:
            floor.postgres.start()
    floor.assert_as_replayed()


@pytest.mark.long
def test_the_workers_die_between_sending_an_alert_and_marking_it_sent(floor):
    floor.assert_as_replayed()
    deployment = floor.deployment
    wait_for(
        lambda: (
            not floor.workers[0].metrics.get(
                ("tailwatch_outbox_depth", f"kafka:{deployment.alerts_topic}"), 1
            )
        ),
        "an empty outbox",
    )
    before = floor.alert_ids()
    with psycopg.connect(deployment.db, autocommit=True) as connection:
        connection.execute("""
            CREATE FUNCTION stall() RETURNS trigger LANGUAGE plpgsql
                AS 'BEGIN PERFORM pg_advisory_xact_lock(1); RETURN NEW; END';
            CREATE TRIGGER stall BEFORE UPDATE OF position ON sink_states
                FOR EACH ROW EXECUTE FUNCTION stall()
        """)
    with floor.holding(1) as waiting:
        deployment.publish(floor.next_days())
        wait_for(waiting, "a worker to mark what it sent")
        for worker in floor.workers:
            worker.kill()
    unmarked = floor.alert_ids().keys() - before.keys()
    assert unmarked

    floor.staff()
    floor.assert_as_replayed()
    wait_for(lambda: min(map(floor.alert_ids().get, unmarked)) > 1, "the alerts to be sent again")


def test_a_series_sent_with_no_key_to_any_partition_ends_as_a_replay_does(floor):
    deployment, chance = floor.deployment, random.Random(0)
    events = [event | {"series": UNKEYED} for event in floor.sent[: 4 * 400 : 4]]
    deployment.replay(events, floor.reference)
    with deployment.producer() as producer:
        for event in events:
            producer.send(deployment.topic, json.dumps(event).encode(), partition=chance.randrange(4))
    floor.assert_as_replayed()

    standing = f"series = '{UNKEYED}' AND kind <> 'correction' AND withdrawn_at IS NULL"
    replayed = {row[0] for row in snapshot(floor.reference, ["alerts"])["alerts"] if row[1] == UNKEYED}
    assert (
        {key for (key,) in deployment.query(f"SELECT id FROM alerts WHERE {standing}")} == replayed != set()
    )
    assert all(worker.logged("no key") for worker in floor.workers)
