import datetime as dt
import json
import threading
from concurrent.futures import ThreadPoolExecutor

import pytest

from agents.delivery.outbox_access import OutboxAccess
from agents.delivery.relay import Relay
from agents.delivery.stale_feed import FeedCheck
from agents.feeds.events.decoding import decode_events
from agents.feeds.events.lines import LineSplitter
from agents.pipeline.pipeline import Pipeline
from monitor.store.database import Store
from schemas.arrays import to_day
from schemas.tables import engine
from tailwatch.settings_file import parse_settings
from tests.support.feeds import batch, feed
from tests.support.outbox import days_ago
from tests.support.services import wait_for
from tests.support.webhook import Receiver

FRIDAY = dt.date(2024, 3, 8)
on_sqlite = pytest.mark.parametrize("db", ["sqlite"], indirect=True)


class Desk:
    """Days are counted from `FRIDAY`."""

    def __init__(self, store):
        self.store = store
        self.configure()

    def configure(self, **tables):
        self.settings = parse_settings({"models": {}, **tables})
        self.pipeline = Pipeline(self.store, self.settings)

    def feed(self, series, until=0, stored_on=None, weekdays=5):
        dates = [day(offset) for offset in range(-28, until + 1) if day(offset).weekday() < weekdays]
        events = [{"series": series, "date": str(date), "return": date.day / 1e4} for date in dates]
        lines = LineSplitter().feed("".join(json.dumps(each) + "\n" for each in events).encode())
        self.pipeline.process(decode_events(lines, "test"))
        with self.store.write() as connection:
            stored = at(until if stored_on is None else stored_on).replace(tzinfo=None)
            connection.execute(
                engine.series.update().where(engine.series.c.name == series).values(updated_at=stored)
            )

    def checker(self):
        return FeedCheck(OutboxAccess(self.store, 10, threading.Event()), self.settings)

    def check(self, offset):
        """By a new checker each time, as after a restart."""
        self.raised = {alert.series: alert for alert in self.checker().check(at(offset))}
        return {series: alert.payload["state"] for series, alert in self.raised.items()}


def day(offset):
    return FRIDAY + dt.timedelta(days=offset)


def at(offset, seconds=0):
    return dt.datetime.combine(day(offset), dt.time(12, tzinfo=dt.UTC)) + dt.timedelta(seconds=seconds)


@pytest.fixture
def desk(db):
    with Store.open(db, create=True) as store:
        yield Desk(store)


def test_a_feed_fires_once_after_the_weekend_resolves_and_can_fire_again(desk):
    desk.feed("SPX")
    desk.feed("BTC", weekdays=7)
    assert [desk.check(offset) for offset in range(6)] == [
        {},
        {},
        {},
        {"BTC": "firing"},
        {},
        {"SPX": "firing"},
    ]
    alert = desk.raised["SPX"]
    assert (alert.date, alert.message) == (
        day(5),
        "SPX has reported nothing since 2024-03-08: the value for 2024-03-11 was due by "
        "2024-03-12 23:59 UTC; check its feed.",
    )
    desk.feed("SPX", until=3, stored_on=10)
    assert desk.check(10) == {}
    desk.feed("SPX", until=10)
    assert desk.check(10) == {"SPX": "resolved"}
    assert desk.raised["SPX"].message == "SPX reports again, up to 2024-03-18."
    assert desk.check(13) == {"SPX": "firing"}


@on_sqlite
def test_old_history_is_no_feed_but_one_that_died_meanwhile_is(desk):
    desk.feed("history", stored_on=300)
    desk.feed("died unseen")
    desk.feed("died in the backlog")
    assert desk.check(0) == {}
    desk.feed("loaded and died")
    desk.feed("died in the backlog", until=20, stored_on=300)
    assert desk.check(300) == dict.fromkeys(
        ["died unseen", "died in the backlog", "loaded and died"], "firing"
    )


@on_sqlite
def test_settings_quieten_a_feed_and_end_its_alert(desk):
    for name in ("retired", "on holiday", "late"):
        desk.feed(name)
    assert len(desk.check(5)) == 3
    holidays = {"series": ["on *"], "holidays": [day(3), day(4)]}
    desk.configure(stale_feed={"ignore": ["ret*"], "calendars": {"own": holidays}})
    assert desk.check(5) == {"retired": "resolved", "on holiday": "resolved"}
    assert desk.check(7) == {"on holiday": "firing"}
    desk.configure(stale_feed={"enabled": False})
    assert desk.check(7) == {"late": "resolved", "on holiday": "resolved"}
    desk.configure()
    assert len(desk.check(8)) == 3


@on_sqlite
def test_a_running_check_follows_the_settings_that_another_writer_stores(desk):
    desk.feed("SPX")
    running = desk.checker()
    assert running.check(at(1)) == []
    desk.configure(stale_feed={"holidays": [day(3), day(4)]})
    assert running.check(at(5)) == []
    assert [alert.payload["expected"] for alert in running.check(at(7))] == [str(day(5))]


@on_sqlite
def test_history_that_comes_after_the_latest_value_sets_the_calendar(desk):
    def report(*offsets):
        feed(
            desk.pipeline,
            batch("weekly", [to_day(today + dt.timedelta(each)) for each in offsets], [0.01] * len(offsets)),
        )

    now, running = dt.datetime.now(dt.UTC), desk.checker()
    today = now.date()
    report(0)
    assert running.check(now) == []
    report(-21, -14, -7)
    assert running.check(now + dt.timedelta(days=6)) == []
    assert len(running.check(now + dt.timedelta(days=12))) == 1


def test_a_portfolio_names_the_members_that_hold_it_up(desk):
    portfolios = {"book": {"members": ["A", "B, Inc", "C"]}, "firm": {"members": ["book", "A"]}}
    holidays = {"series": ["C"], "holidays": [day(3), day(4), day(5)]}
    desk.configure(portfolios=portfolios, stale_feed={"calendars": {"own": holidays}})
    for name, until in {"A": 5, "B, Inc": 0, "C": 0}.items():
        desk.feed(name, until)
    assert desk.check(4) == {}
    assert desk.check(5) == dict.fromkeys(["B, Inc", "book", "firm"], "firing")
    assert desk.raised["book"].message == "book has closed no day since 2024-03-08: it is held up by B, Inc."
    assert desk.raised["firm"].payload["waiting_for"] == ["book"]
    desk.feed("A", 10)
    assert desk.check(10) == {"C": "firing", "book": "firing"}
    assert desk.raised["book"].payload["waiting_for"] == ["B, Inc", "C"]
    desk.feed("B, Inc", 10)
    desk.feed("C", 10)
    assert desk.check(10) == dict.fromkeys(["B, Inc", "C", "book", "firm"], "resolved")


@on_sqlite
def test_a_member_that_never_reports_is_named(desk):
    desk.configure(portfolios={"book": {"members": ["A", "typo"]}, "old": {"members": ["B", "absent"]}})
    desk.feed("A", 3)
    desk.feed("B", stored_on=300)
    assert desk.check(3) == {}
    desk.feed("A", 5)
    assert desk.check(5) == {"book": "firing"}
    assert desk.raised["book"].message == "book has not closed a day yet: it is held up by typo."


def test_workers_side_by_side_raise_one_alert(desk):
    desk.feed("SPX")
    with ThreadPoolExecutor(4) as pool:
        raised = pool.map(lambda checker: checker.check(at(5)), [desk.checker() for _ in range(4)])
    assert sorted(map(len, raised)) == [0, 0, 0, 1]


@on_sqlite
def test_a_backlog_gets_time_to_arrive(desk):
    desk.feed("caught up")
    desk.feed("dead")
    checker, raised = desk.checker(), {}
    for second in range(0, 200, 5):
        if second == 50:
            desk.feed("caught up", until=20)
        raised |= {alert.series: second for alert in checker.step(at(20, second))}
    assert raised == {"dead": 110}


@on_sqlite
def test_data_that_never_pauses_does_not_hide_a_dead_feed(desk):
    desk.configure(stale_feed={"settle_seconds": 6})
    desk.feed("dead")
    checker, raised = desk.checker(), {}
    for second in range(0, 100, 5):
        desk.feed("busy", until=20, stored_on=20 + second)
        raised |= {alert.series: second for alert in checker.step(at(20, second))}
    assert raised == {"dead": 90}


@on_sqlite
def test_the_relay_pages_for_a_feed_that_died_long_ago(desk):
    desk.feed("SPX")
    with Receiver() as receiver:
        desk.configure(
            sinks={"hook": {"type": "webhook", "url": receiver.url}}, stale_feed={"settle_seconds": 0}
        )
        with Relay(desk.store, desk.settings):
            (event,) = wait_for(lambda: receiver.accepted, "the alert", 60)
    assert (event["type"], event["subject"]) == ("tailwatch.stale_feed", "SPX")
    assert event["data"]["date"] >= str(days_ago(1))
