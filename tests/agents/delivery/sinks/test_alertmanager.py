import datetime as dt
from types import SimpleNamespace
from urllib.request import Request, urlopen

import pytest

from agents.delivery.sinks import alertmanager as sink_module
from monitor.store.database import Store
from monitor.store.deliveries import retry
from tests.support.alertmanager import Alertmanager
from tests.support.outbox import (
    AWKWARD_NAMES,
    deliveries,
    make_alert,
    make_condition,
    relay_to,
    store_alerts,
    withdraw,
)
from tests.support.services import wait_for
from tests.support.webhook import Receiver


@pytest.fixture(scope="module")
def alertmanager():
    with Alertmanager() as server:
        yield server


@pytest.fixture
def desk(alertmanager, db, request):
    with Store.open(db, create=True) as store:
        yield Desk(alertmanager, store, request.node.name)


class Desk:
    """A label of its own keeps each test's alerts apart in the one Alertmanager."""

    def __init__(self, server, store, name):
        self.server, self.store, self.name = server, store, name

    def relay(self, **more):
        table = {"type": "alertmanager", "url": self.server.url, "labels": {"desk": self.name}}
        return relay_to(self.store, am=table | more)

    def deliver(self, *alerts, **more):
        """With a new relay each time, so that nothing can rest on its memory. Gives the ids that fire."""
        store_alerts(self.store, *alerts)
        with self.relay(**more) as relay:
            assert relay.drain(60)
        return {each["annotations"]["alert_id"] for each in self.active()}

    def active(self):
        return self.server.active(desk=self.name)

    def notified(self, status="firing", count=1):
        found = lambda: self.server.notified(status, desk=self.name)  # noqa: E731
        wait_for(lambda: len(found()) >= count, f"{count} {status} at the receiver", 60)
        return found()


def zone(before, after, severity):
    state = "resolved" if after == "green" else "firing"
    return make_alert(
        "SPX", "zone_change", severity, condition="zone", state=state, to=after, **{"from": before}
    )


def test_every_breach_reaches_the_receiver_with_its_name_whole(desk):
    alerts = [make_alert(name, age=age) for name in AWKWARD_NAMES for age in (3, 2)]
    desk.deliver(*alerts, make_alert(age=400))
    found = {
        (each["labels"]["alertname"], each["labels"]["series"], each["annotations"]["date"])
        for each in desk.notified(count=len(alerts))
    }
    assert found == {("TailwatchBreach", alert.series, str(alert.date)) for alert in alerts}


def test_a_condition_fires_and_resolves(desk):
    firing = make_condition("firing")
    assert desk.deliver(firing) == {firing.id}
    assert desk.notified()[0]["annotations"]["summary"] == firing.message
    assert desk.deliver(make_condition("resolved")) == set()
    assert desk.notified("resolved")[0]["labels"]["condition"] == "limit:var"


def test_each_zone_replaces_the_last(desk):
    for step in [("green", "yellow", "medium"), ("yellow", "red", "high"), ("red", "yellow", "high")]:
        alert = zone(*step)
        assert desk.deliver(alert) == {alert.id}
    assert desk.deliver(zone("yellow", "green", "medium")) == set()


def test_a_condition_ends_though_its_resolution_is_filtered_out(desk):
    assert len(desk.deliver(zone("red", "yellow", "high"), min_severity="high")) == 1
    assert desk.deliver(zone("yellow", "green", "medium"), min_severity="high") == set()


def test_corrections_end_restore_and_move_a_condition(desk):
    firing, resolved, earlier = (
        make_condition("firing"),
        make_condition("resolved"),
        make_condition("firing", age=30),
    )
    desk.deliver(firing)
    assert desk.deliver(resolved) == set()
    withdraw(desk.store, resolved.id)
    assert desk.deliver() == {firing.id}
    withdraw(desk.store, firing.id)
    assert desk.deliver(earlier) == {earlier.id}
    withdraw(desk.store, earlier.id)
    assert desk.deliver() == set()


def test_a_condition_from_old_history_pages_nobody(desk):
    assert desk.deliver(make_condition("firing", age=30)) == set()


@pytest.mark.parametrize("db", ["sqlite"], indirect=True)
def test_a_condition_is_kept_alive_even_through_a_restart_of_alertmanager(desk):
    firing, _ = store_alerts(desk.store, make_condition("firing"), make_alert())
    with desk.relay(refresh_seconds=0.1, hold_seconds=1):
        is_alone = lambda: [each["annotations"]["alert_id"] for each in desk.active()] == [firing]  # noqa: E731
        wait_for(is_alone, "the breach to lapse", 60)
        desk.server.stop()
        desk.server.start()
        assert wait_for(is_alone, "the condition to return", 60)


def test_a_withdrawn_breach_ends_and_fires_again_when_it_returns(desk):
    breach, other = make_alert(), make_alert(age=1)
    assert desk.deliver(breach, other) == {breach.id, other.id}
    withdraw(desk.store, breach.id)
    assert desk.deliver(kinds=["limit"]) == {other.id}
    assert desk.deliver(breach, kinds=["limit"]) == {breach.id, other.id}


@pytest.mark.parametrize("db", ["sqlite"], indirect=True)
def test_a_breach_is_sent_again_while_it_fires_and_lasts_no_longer_for_that(desk):
    breach = make_alert()
    desk.deliver(breach)
    desk.server.stop()
    desk.server.start()
    assert desk.deliver() == {breach.id}
    (delivered,) = (dt.datetime.fromisoformat(f"{row['delivered_at']}Z") for row in deliveries(desk.store))
    assert desk.deliver(hold_seconds=1e6) == {breach.id}
    ends = dt.datetime.fromisoformat(desk.active()[0]["endsAt"])
    assert (ends - delivered).total_seconds() == pytest.approx(1e6, abs=60)


@pytest.mark.parametrize("db", ["sqlite"], indirect=True)
@pytest.mark.parametrize("ahead", [0.5, 600, -7200])
def test_alerts_fire_and_end_though_the_clocks_differ(desk, monkeypatch, ahead):
    clock = SimpleNamespace(now=lambda zone: dt.datetime.now(zone) + dt.timedelta(seconds=ahead))
    monkeypatch.setattr(sink_module, "dt", SimpleNamespace(**vars(dt) | {"datetime": clock}))
    firing, breach = make_condition("firing"), make_alert()
    assert desk.deliver(firing, breach) == {firing.id, breach.id}
    withdraw(desk.store, breach.id)
    assert desk.deliver(make_condition("resolved")) == set()


@pytest.mark.parametrize("db", ["sqlite"], indirect=True)
def test_one_installation_does_not_end_the_alerts_of_another(desk, tmp_path):
    breach = make_alert()
    desk.deliver(breach)
    with Store.open(tmp_path / "staging.db", create=True) as store:
        staging = Desk(desk.server, store, desk.name)
        staging.deliver(breach)
        withdraw(store, breach.id)
        assert staging.deliver() == {breach.id}


@pytest.mark.parametrize("db", ["sqlite"], indirect=True)
def test_a_condition_whose_answer_was_lost_ends_when_it_is_withdrawn(desk):
    def pass_on_and_fail(request):
        headers = {"Content-Type": "application/json"}
        urlopen(Request(desk.server.url + request.path, request.body, headers), timeout=30).close()
        return 502, {"Retry-After": "3000"}

    (firing,) = store_alerts(desk.store, make_condition("firing"))
    with Receiver(pass_on_and_fail) as proxy, desk.relay(url=proxy.url) as relay:
        assert not relay.drain(60)
    assert len(desk.active()) == 1
    withdraw(desk.store, firing)
    with desk.store.write() as connection:
        retry(connection, "am")
    assert desk.deliver() == set()
