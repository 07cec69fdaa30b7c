"""A receiver that applies what it hears ends with the picture that SQL gives."""

import datetime as dt
import gzip
import json
import random
import re
import threading
from contextlib import closing, suppress
from itertools import islice
from pathlib import Path

import jsonschema
import numpy as np
import pytest
import tomli_w
from msgspec.structs import replace

from agents.delivery import cloudevents
from agents.delivery.outbox_access import OutboxAccess
from agents.delivery.queue import QueueSender
from agents.delivery.relay import Relay
from agents.delivery.sinks.base import Policy, RefusedError, SinkError
from agents.delivery.sinks.routes import Route
from agents.kafka.follow import follow_topic
from agents.kafka.sink import TopicSink
from monitor.store import outbox
from monitor.store.alerts import insert_alerts, withdraw_all, withdraw_others
from monitor.store.database import Store
from monitor.store.deliveries import retry
from schemas.alerts import Alert
from schemas.kafka import KafkaSettings
from schemas.settings import Settings
from tailwatch.api.monitor import Monitor
from tailwatch.settings_file import parse_settings
from tests.support.alertmanager import Alertmanager
from tests.support.cli import query, run
from tests.support.feeds import QUICK, batch, fed, feed, frame, open_pipeline, returns, weekdays
from tests.support.mirror import heard, standing
from tests.support.outbox import days_ago, make_alert, make_condition, relay_to, sink_settings, store_alerts
from tests.support.webhook import Receiver
from tests.support.workers import Deployment, events

SCHEMA = json.loads((Path(__file__).parents[3] / "schemas" / "alert.schema.json").read_text())
STANDING = """
    SELECT id, series, date, kind, severity, model, level, message, payload FROM alerts
    WHERE withdrawn_at IS NULL AND kind <> 'correction' ORDER BY id"""


class Topic(list):
    def send(self, alerts):
        self.extend(json.loads(cloudevents.encode(each)) for each in alerts)


def assert_within(picture, truth):
    assert picture.breaches.items() <= truth.breaches.items()
    assert picture.firing.items() <= truth.firing.items()


def test_after_corrections_every_receiver_agrees_with_sql_and_sql_with_a_clean_run(db, tmp_path):
    rng, days = np.random.default_rng(7), weekdays(110)
    values = {name: returns(110, seed) for seed, name in enumerate("AB")}
    first = {name: each.copy() for name, each in values.items()}
    pipeline, topic, file = open_pipeline(db=db), Topic(), tmp_path / "alerts.jsonl"
    with pipeline.store as store, Receiver() as hook, Receiver() as picky, Alertmanager() as board:
        sinks = {
            "file": {"type": "file", "path": str(file)},
            "hook": {"type": "webhook", "url": hook.url, "max_age_days": 10**5},
            "picky": {"type": "webhook", "url": picky.url, "max_age_days": 10**5, "min_severity": "high"},
            "board": {"type": "alertmanager", "url": board.url, "max_age_days": 10**5},
        }
        feed(pipeline, *(batch(name, days, each) for name, each in values.items()))
        with Relay(store, parse_settings(QUICK | {"sinks": sinks}), {"topic": topic}) as relay:
            for _ in range(5):
                for _ in range(rng.integers(1, 4)):
                    name, at = rng.choice(list(values)).item(), np.unique(rng.integers(25, 110, 8))
                    is_undone = rng.random() < 0.3
                    values[name] = first[name].copy() if is_undone else values[name]
                    values[name][at] *= 1 if is_undone else rng.choice([-4, -1, 0.1, 4], len(at))
                    feed(pipeline, batch(name, days, values[name]), restate=True)
                assert relay.drain(120)
                truth = standing(store)
                lines = map(json.loads, file.read_text().splitlines())
                assert heard(hook.accepted) == heard(topic) == heard(lines) == truth
                assert_within(heard(picky.accepted), truth)
                shown = [
                    each
                    for each in board.active()
                    if each["labels"]["kind"] == "breach" or "condition" in each["labels"]
                ]
                assert {each["annotations"]["alert_id"] for each in shown} == {
                    *truth.breaches,
                    *(key for key, _ in truth.firing.values()),
                }
        clean = fed(*(batch(name, days, each) for name, each in values.items()))
        assert frame(pipeline, STANDING).equals(frame(clean, STANDING))
        assert set(frame(pipeline, "SELECT action FROM alert_log").action) == {
            "raised",
            "returned",
            "withdrawn",
            "restated",
        }


def test_undoing_voiding_renaming_and_dropping_reach_the_receiver(db, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Path("tailwatch.toml").write_text(tomli_w.dumps(QUICK))
    days, file = events("A", 90), Path("alerts.jsonl")
    worse = [each | {"return": each["return"] - 0.03 * (at % 5 == 4)} for at, each in enumerate(days)]

    def load(rows):
        Path("a.jsonl").write_text("\n".join(map(json.dumps, rows)))
        run("replay", "a.jsonl", "--db", db)

    def change(*command):
        run(*command, "--reason", "a trial", "--db", db)

    def check(rows):
        """`rows` are those that stand."""
        with Store.open(db) as store, relay_to(store, file={"type": "file", "path": str(file)}) as relay:
            assert relay.drain(60)
        assert heard(map(json.loads, file.read_text().splitlines())) == standing(db)
        with Monitor(":memory:", QUICK) as clean:
            clean.feed(rows)
            assert [(row["id"], row["message"]) for row in query(db, STANDING)] == list(
                clean.sql(STANDING)[["id", "message"]].itertuples(index=False)
            )

    load(days[:60])
    load(worse[60:])
    check(days[:60] + worse[60:])
    change("undo", 2)
    check(days[:60])
    later = [each | {"return": each["return"] * 1.5} for each in worse[60:]]
    load(later)
    check(days[:60] + later)
    change("void", "A", later[4]["date"])
    left = days[:60] + later[:4] + later[5:]
    check(left)
    change("series", "rename", "A", "B")
    check([each | {"series": "B"} for each in left])
    change("series", "drop", "B")
    check([])
    load(worse)
    check(worse)


def test_the_receiver_in_the_docs_follows_a_breach_and_a_condition_out_and_back(db):
    page, program = (Path(__file__).parents[3] / "docs" / "delivery.md").read_text(), {}
    exec(re.search(r"```python\n(def apply.*?)```", page, re.DOTALL)[1], program)
    breach, firing, topic = make_alert(loss=0.09), make_condition("firing"), Topic()

    def picture():
        assert relay.drain(60)
        seen, breaches, conditions = set(), {}, {}
        for event in topic * 2:
            jsonschema.validate(event, SCHEMA)
            program["apply"](event, seen, breaches, conditions)
        return [each["payload"]["loss"] for each in breaches.values()], list(conditions)

    with Store.open(db, create=True) as store, Relay(store, Settings(), {"topic": topic}) as relay:
        store_alerts(store, breach, firing)
        assert picture() == ([0.09], [("SPX", "limit:var")])
        with store.write() as connection:
            withdraw_all(connection, "SPX")
        assert picture() == ([], [])
        store_alerts(store, replace(breach, payload={"loss": 0.05}), firing)
        assert picture() == ([0.05], [("SPX", "limit:var")])
        assert store_alerts(store, replace(breach, payload={"loss": 0.06})) == []
    for view, losses in (("alerts", [0.06]), ("alert_log", [0.09, 0.05])):
        rows = query(db, f"SELECT payload FROM {view} WHERE kind = 'breach' ORDER BY seq")
        assert [json.loads(row["payload"])["loss"] for row in rows] == losses


def test_the_withdrawals_of_the_first_release_are_told_on_request_and_once(tmp_path):
    db, topic = tmp_path / "old.db", Topic()
    db.write_bytes(gzip.decompress((Path(__file__).parents[2] / "releases" / "0.1.0.db.gz").read_bytes()))
    with Store.open(db) as store, Relay(store, Settings(), {"topic": topic}) as relay:
        assert relay.drain(60)
        assert {event["source"] for event in topic} == {"/tailwatch"}
        assert [event["id"] for event in topic] == [
            row["id"] for row in query(db, "SELECT id FROM alerts ORDER BY seq")
        ]
        assert heard(topic) != standing(store)
        run("sinks", "reconcile", "--db", db)
        assert relay.drain(60)
        assert heard(topic) == standing(store)
        told = len(topic)
        assert run("sinks", "reconcile", "--db", db).stdout.startswith("0 withdrawals")
        assert relay.drain(60)
        assert len(topic) == told


def test_the_alerts_topic_tells_of_a_withdrawal_and_of_the_return(broker, tmp_path):
    deployment, breach = Deployment(broker, tmp_path / "a.db", tmp_path), make_alert()
    kafka = KafkaSettings(broker=broker.address, alerts_topic=deployment.alerts_topic)
    with Store.open(deployment.db, create=True) as store, closing(TopicSink(kafka)) as sink:
        store_alerts(store, breach, make_condition("firing"))
        with store.write() as connection:
            withdraw_all(connection, "SPX")
        store_alerts(store, breach)
        with Relay(store, Settings(), {sink.name: sink}) as relay:
            assert relay.drain(120)
        assert heard(json.loads(each.value) for each in deployment.alert_messages()) == standing(store)
    with closing(follow_topic(kafka, False, print)) as followed:
        kinds = [each.alert.kind for each in islice(followed, 6)]
    assert kinds == ["breach", "limit", "withdrawal", "withdrawal", "limit", "breach"]


class Killed(BaseException):
    pass


class Unreliable(Topic):
    """It refuses alerts, is away, takes them and loses its answer, or sees its sender die."""

    def __init__(self, rng, batch):
        self.rng, self.policy, self.is_faulty = rng, Policy(batch=batch, longest_wait=0), True

    def send(self, alerts):
        fault = self.is_faulty and self.rng.random() < 0.3
        if not fault or self.rng.random() < 0.5:
            super().send(alerts)
        if fault:
            raise self.rng.choice([RefusedError("no"), SinkError("away"), Killed()])


def zone_history(rng, series):
    """The breaches and zone changes of a fortnight, of which half is too old for a sink with an age limit."""
    alerts, zone = [], "green"
    for age in range(14, -1, -2):
        about = {"series": series, "date": days_ago(age), "message": ""}
        if rng.random() < 0.3:
            severity = rng.choice(["low", "medium"])
            alerts.append(Alert(id=f"{series}{age}", kind="breach", severity=severity, **about))
        if rng.random() < 0.4:
            before, zone = zone, rng.choice(sorted({"green", "yellow", "red"} - {zone}))
            state = "resolved" if zone == "green" else "firing"
            severity = "high" if "red" in (before, zone) else "medium"
            payload = {"condition": "zone", "state": state, "to": zone}
            key = f"{series}{age}{state}"
            alerts.append(Alert(id=key, kind="zone_change", severity=severity, payload=payload, **about))
    return alerts


@pytest.mark.parametrize("seed", [0, 1, 2, 3, 32, 68, 127, 165, 176])
def test_filters_faults_and_bulk_withdrawals_leave_no_receiver_misinformed(seed):
    rng = random.Random(seed)
    filters = [({}, None), ({}, 7), ({"min_severity": "high"}, None), ({"min_severity": "medium"}, 7)]
    table, age = filters[seed % len(filters)]
    sink = Unreliable(rng, batch=rng.choice([1, 100]))
    route = Route(sink, sink_settings(type="console", retry_hours=rng.choice([1e-12, 1]), **table), age)
    with Store.open(":memory:", create=True) as store:
        with store.write() as connection:
            outbox.register(connection, "sink", takes_all=False)
        sender = QueueSender("sink", route, OutboxAccess(store, 0, threading.Event()), lambda: True)
        histories = {}
        for turn in range(1, 41):
            series = rng.choice("AB")
            with store.write() as connection:
                if rng.random() < 0.15:
                    histories[series] = []
                    withdraw_all(connection, series)
                else:
                    kept = histories.get(series, [])
                    is_shortened = kept and rng.random() < 0.4
                    histories[series] = kept[:-1] if is_shortened else zone_history(rng, series)
                    withdraw_others(connection, series, None, histories[series])
                    insert_alerts(connection, histories[series])
            for _ in range(rng.randrange(3)):
                with suppress(Killed):
                    sender.step()
            if turn % 4:
                continue
            sink.is_faulty = False
            with store.write() as connection:
                retry(connection, "sink")
            while not sender.step().done:
                pass
            sink.is_faulty = True
            picture, truth = heard(sink), standing(store)
            assert_within(picture, truth)
            earliest = route.earliest_date(days_ago(0)) or dt.date.min
            wanted = {
                a.id for each in histories.values() for a in each if route.admits(a) and a.date >= earliest
            }
            assert wanted & truth.breaches.keys() <= picture.breaches.keys()
            assert {each for each in truth.firing.items() if each[1][0] in wanted} <= picture.firing.items()
