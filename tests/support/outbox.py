"""Alerts made up for tests of their delivery."""

import datetime as dt
import uuid

from agents.delivery.relay import Relay
from monitor.store import bulk
from monitor.store.alerts import insert_alerts
from monitor.store.alerts import withdraw as withdraw_alerts
from monitor.store.queries import run_query
from schemas.alerts import Alert
from schemas.deliveries import SHARED_SOURCE, RecordedAlert
from tailwatch.settings_file import parse_settings

AWKWARD_NAMES = ["=1+1", "<b>x</b>", "a'; --", "../x", "<!channel> & @everyone", "[a](b) *c*", "日経 {{.x}}"]


def days_ago(days):
    return dt.datetime.now(dt.UTC).date() - dt.timedelta(days=days)


def make_alert(series="SPX", kind="breach", severity="medium", age=0, **payload):
    return Alert(
        id=uuid.uuid4().hex,
        series=series,
        date=days_ago(age),
        kind=kind,
        severity=severity,
        message=f"{series} has a {kind}.",
        payload=payload,
    )


def make_condition(state, series="SPX", age=0):
    return make_alert(series, "limit", "high", age, condition="limit:var", state=state)


def recorded(*alerts):
    return [RecordedAlert(alert, bulk.now(), alert.id, SHARED_SOURCE) for alert in alerts]


def store_alerts(store, *alerts):
    """Gives their ids."""
    with store.write() as connection:
        return [alert.id for alert in insert_alerts(connection, alerts)]


def withdraw(store, *ids):
    with store.write() as connection:
        withdraw_alerts(connection, ids)
        insert_alerts(connection, [])


def deliveries(store):
    with store.read() as connection:
        return list(run_query(connection, "SELECT * FROM deliveries ORDER BY seq, sink"))


def relay_to(store, **sinks):
    return Relay(store, parse_settings({"sinks": sinks}))


def sink_settings(**table):
    return parse_settings({"sinks": {"test": table}}).sinks["test"]
