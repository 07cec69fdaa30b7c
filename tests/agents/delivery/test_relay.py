import math
import threading
from contextlib import ExitStack

import pytest

from agents.delivery.relay import Relay
from agents.delivery.sinks.base import SinkError
from monitor.store import outbox
from monitor.store.database import Store
from monitor.store.deliveries import retry
from schemas.errors import InputError, SettingsError, TailwatchError
from schemas.settings import Settings
from tailwatch.settings_file import parse_settings
from tests.support.outbox import (
    AWKWARD_NAMES,
    deliveries,
    make_alert,
    make_condition,
    relay_to,
    store_alerts,
    withdraw,
)
from tests.support.services import free_port, wait_for
from tests.support.webhook import Receiver

PATIENCE = 60


@pytest.fixture
def store(db):
    with Store.open(db, create=True) as opened:
        yield opened


@pytest.fixture
def sqlite(tmp_path):
    with Store.open(tmp_path / "one.db", create=True) as opened:
        yield opened


@pytest.fixture
def receiver():
    with Receiver() as server:
        yield server


class Topic:
    def __init__(self, before=lambda: None):
        self.ids, self.before = [], before

    def send(self, alerts):
        self.before()
        self.ids += [each.alert.id for each in alerts]


def hook(receiver, **more):
    return {"type": "webhook", "url": receiver.url, **more}


def ids(receiver):
    return [event["id"] for event in receiver.accepted]


def retry_now(store, sink):
    with store.write() as connection:
        retry(connection, sink)


def test_an_extra_sink_gets_every_alert_in_order_and_keeps_its_place(store):
    stored = store_alerts(store, *(make_alert(age=9000) for _ in range(2500)))
    topic = Topic()
    for _ in range(2):
        with Relay(store, Settings(), {"topic": topic}) as relay:
            stored += store_alerts(store, make_alert())
            assert relay.drain(PATIENCE)
            assert relay.outbox_depth() == {"topic": 0}
    assert topic.ids == stored
    assert [(row["alert_id"], row["state"]) for row in deliveries(store)] == [
        (id_, "delivered") for id_ in stored
    ]


def test_filters_and_ages(store, receiver):
    alerts = {
        "wanted": make_alert("EQ.US", age=7),
        "graver": make_alert("EQ.EU", severity="high"),
        "brackets": make_alert("FX[1]"),
        "old": make_alert("EQ.US", age=8),
        "mild": make_alert("EQ.US", severity="low"),
        "other kind": make_alert("EQ.US", "coverage"),
        "other series": make_alert("FX1"),
        "withdrawn": make_alert("EQ.US"),
    }
    store_alerts(store, *alerts.values())
    withdraw(store, alerts["withdrawn"].id)
    picky = hook(receiver, kinds=["breach"], min_severity="medium", series=["EQ.*", "FX[1]"])
    with Receiver() as other, relay_to(store, picky=picky, all=hook(other, max_age_days=10**7)) as relay:
        assert relay.drain(PATIENCE)
    assert ids(receiver) == [alerts[name].id for name in ("wanted", "graver", "brackets")]
    assert ids(other) == [alert.id for alert in alerts.values()][:-1]
    states = [row["state"] for row in deliveries(store) if row["sink"] == "picky"]
    assert states == ["delivered"] * 3 + ["withdrawn"]


def test_the_news_of_a_restore_passes_every_filter(sqlite, receiver):
    _, restored = store_alerts(
        sqlite, *(make_alert("database", "data_quality", cause=c) for c in ("gap", "restored"))
    )
    with relay_to(
        sqlite, hook=hook(receiver, kinds=["breach"], min_severity="high", series=["SPX"])
    ) as relay:
        assert relay.drain(PATIENCE)
    assert ids(receiver) == [restored]


def test_an_unsent_alert_that_a_second_correction_restores_is_sent(store, receiver):
    breach = make_alert()
    withdraw(store, *store_alerts(store, breach))
    with relay_to(store, hook=hook(receiver, kinds=["breach"])) as relay:
        assert relay.drain(PATIENCE)
        assert ids(receiver) == []
        store_alerts(store, breach)
        assert relay.drain(PATIENCE)
    assert [event["data"]["id"] for event in receiver.accepted] == [breach.id]


def test_a_recent_alert_is_found_behind_a_long_backlog(sqlite, receiver):
    store_alerts(sqlite, *(make_alert(severity="low") for _ in range(5001)))
    wanted = store_alerts(sqlite, make_alert())
    with relay_to(sqlite, hook=hook(receiver, min_severity="medium")) as relay:
        assert relay.drain(PATIENCE)
    assert ids(receiver) == wanted


def test_names_stay_text(store, receiver):
    store_alerts(store, *(make_condition("firing", name) for name in AWKWARD_NAMES))
    with relay_to(store, **{"a'; --": hook(receiver)}) as relay:
        assert relay.drain(PATIENCE)
    assert [event["subject"] for event in receiver.accepted] == AWKWARD_NAMES
    assert [row["series"] for row in deliveries(store)] == AWKWARD_NAMES


def test_retries_survive_a_restart_and_keep_their_order(store):
    port, stored = free_port(), store_alerts(store, *(make_alert() for _ in range(3)))
    table = {"type": "webhook", "url": f"http://127.0.0.1:{port}"}
    with relay_to(store, hook=table) as relay:
        wait_for(lambda: any(row["attempts"] for row in deliveries(store)), "an attempt")
        assert relay.outbox_depth() == {"hook": 3}
    for row in deliveries(store):
        assert (row["state"], row["error"]) == ("pending", "no answer: Connection refused")
        assert row["retry_at"] > row["queued_at"]
    with Receiver(port=port) as receiver, relay_to(store, hook=table) as relay:
        assert relay.drain(PATIENCE)
    assert ids(receiver) == stored
    assert {(row["state"], row["error"], row["retry_at"]) for row in deliveries(store)} == {
        ("delivered", None, None)
    }


@pytest.mark.parametrize("answer", [410, (429, {"Retry-After": "3000"})])
def test_a_receiver_that_asks_for_peace_gets_it_until_a_retry(store, receiver, answer):
    receiver.answer = lambda _: answer
    stored = store_alerts(store, make_alert(), make_alert())
    for _ in range(2):
        with relay_to(store, hook=hook(receiver)) as relay:
            assert not relay.drain(PATIENCE)
    assert len(receiver.requests) == 1
    receiver.answer = lambda _: 204
    retry_now(store, "hook")
    with relay_to(store, hook=hook(receiver)) as relay:
        assert relay.drain(PATIENCE)
    assert ids(receiver) == stored


def test_a_refused_alert_holds_back_only_its_own_resolution(store, receiver):
    firing, resolved, breach = store_alerts(
        store, make_condition("firing"), make_condition("resolved"), make_alert()
    )
    receiver.answer = lambda request: (500, {"Retry-After": "3000"}) if request.json["id"] == firing else 200
    with relay_to(store, hook=hook(receiver)) as relay:
        assert not relay.drain(PATIENCE)
        assert ids(receiver) == [breach]
        receiver.answer = lambda _: 200
        retry_now(store, "hook")
        assert relay.drain(PATIENCE)
    assert ids(receiver) == [breach, firing, resolved]


@pytest.mark.parametrize("status", [400, 503])
def test_a_delivery_fails_in_the_end_and_can_be_retried(sqlite, receiver, status, caplog):
    receiver.answer = lambda _: status
    stored = store_alerts(sqlite, make_alert(), make_alert())
    with relay_to(sqlite, hook=hook(receiver, retry_hours=1e-9)) as relay:
        assert relay.drain(PATIENCE)
        assert [(row["state"], row["error"][:8]) for row in deliveries(sqlite)] == [
            ("failed", f"HTTP {status}")
        ] * 2
        assert "gave up on 2 alerts" in caplog.text
        receiver.answer = lambda _: 200
        retry_now(sqlite, "hook")
        assert relay.drain(PATIENCE)
    assert ids(receiver) == stored


def test_a_hanging_sink_holds_up_neither_the_others_nor_writers(store, receiver):
    release = threading.Event()
    with Receiver(lambda _: release.wait() and 200) as stuck:
        stored = store_alerts(store, make_alert())
        with relay_to(store, stuck=hook(stuck, timeout_seconds=120), fine=hook(receiver)) as relay:
            wait_for(lambda: stuck.requests, "the send to start")
            stored += store_alerts(store, make_alert())
            relay.wake()
            wait_for(lambda: relay.outbox_depth() == {"stuck": 2, "fine": 0}, "the other sink", PATIENCE)
            assert ids(receiver) == stored
            release.set()


def test_relays_side_by_side_send_each_alert_once(db, receiver):
    settings, topic, stored = parse_settings({"sinks": {"hook": hook(receiver)}}), Topic(), []
    with ExitStack() as stack:
        stores = [stack.enter_context(Store.open(db, create=True)) for _ in range(3)]
        relays = [stack.enter_context(Relay(each, settings, {"topic": topic})) for each in stores]
        for round_ in range(20):
            stored += store_alerts(stores[round_ % 3], make_alert(), make_alert())
            for relay in relays:
                relay.wake()
        assert all(relay.drain(PATIENCE) for relay in relays)
    assert ids(receiver) == topic.ids == stored


def test_a_slow_send_keeps_its_lease(sqlite):
    sending, release = threading.Event(), threading.Event()
    slow, other = Topic(lambda: sending.set() or release.wait()), Topic()
    stored = store_alerts(sqlite, make_alert())
    with Relay(sqlite, Settings(), {"topic": slow}, lease_seconds=1.5):
        assert sending.wait(PATIENCE)
        with Relay(sqlite, Settings(), {"topic": other}) as second:
            assert not second.drain(2)
            release.set()
            assert second.drain(PATIENCE)
    assert (slow.ids, other.ids) == (stored, [])


def test_a_lease_that_was_lost_cannot_disturb_its_successor(store):
    with store.write() as connection:
        outbox.register(connection, "topic", takes_all=True)
        assert outbox.claim(connection, "topic", "frozen", 0)
        assert outbox.claim(connection, "topic", "successor", 100)
        outbox.advance(connection, "topic", 9)
        outbox.renew(connection, "frozen", 0)
        outbox.advance(connection, "topic", 4)
        outbox.release(connection, "frozen", outbox.Failure("gone", math.inf))
        assert outbox.sink_state(connection, "topic") == outbox.SinkState(9, 0, 0, leased=True)
        assert not outbox.claim(connection, "topic", "third", 100)


def test_a_database_restart_between_sending_and_marking_repeats_nothing(postgres, postgres_url):
    down = threading.Event()
    topic = Topic(lambda: down.is_set() or postgres.stop(crash=True) or down.set())
    with Store.open(postgres_url, create=True) as store:
        stored = store_alerts(store, make_alert())
        with Relay(store, Settings(), {"topic": topic}) as relay:
            assert down.wait(PATIENCE)
            try:
                assert not relay.drain(1.1)
            finally:
                postgres.start()
            stored += store_alerts(store, make_alert())
            assert relay.drain(PATIENCE)
    assert topic.ids == stored


@pytest.mark.parametrize(
    ("error", "reason"),
    [(SinkError("it is full"), "it is full"), (KeyError("hunter2"), "unexpected KeyError")],
)
def test_a_failing_extra_sink_is_retried_and_its_secrets_stay_out(sqlite, caplog, error, reason):
    def fail():
        raise error

    topic, stored = Topic(fail), store_alerts(sqlite, make_alert())
    with Relay(sqlite, Settings(), {"topic": topic}) as relay:
        wait_for(lambda: caplog.text, "the failure")
        assert [(row["state"], row["error"]) for row in deliveries(sqlite)] == [("pending", reason)]
        topic.before = lambda: None
        retry_now(sqlite, "topic")
        assert relay.drain(PATIENCE)
    assert topic.ids == stored
    assert "hunter2" not in caplog.text


def test_a_dead_thread_is_reported(sqlite):
    with Relay(sqlite, Settings(), {"topic": Topic()}) as relay:
        relay.check()
        with sqlite.write() as connection:
            connection.exec_driver_sql("DROP TABLE sink_states")
        with pytest.raises(TailwatchError, match=r"The sink topic has stopped: .*no such table"):
            relay.drain(PATIENCE)


def test_what_cannot_work_is_refused(sqlite):
    with pytest.raises(SettingsError, match=r"sinks\.topic"):
        Relay(sqlite, parse_settings({"sinks": {"topic": {"type": "console"}}}), {"topic": Topic()})
    with Store(":memory:") as store, pytest.raises(InputError, match="in memory"):
        Relay(store, Settings())
