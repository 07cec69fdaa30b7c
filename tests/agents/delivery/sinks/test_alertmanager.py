import pytest

from monitor.store.database import Store
from tests.support.alertmanager import Alertmanager
from tests.support.outbox import (
    AWKWARD_NAMES,
    make_alert,
    make_condition,
    relay_to,
    store_alerts,
    withdraw,
)
from tests.support.services import wait_for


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
