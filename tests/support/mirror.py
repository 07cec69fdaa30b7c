"""A receiver that applies what it hears by the rules of docs/delivery.md, and the same picture from SQL."""

import json
from typing import NamedTuple

from monitor.store.database import Store
from monitor.store.queries import run_query


class Picture(NamedTuple):
    breaches: dict
    """The id of each standing breach, with its series, date and severity."""
    firing: dict
    """Each firing (series, condition), with the id of its alert and, for the traffic light, the zone."""


def heard(events):
    """From CloudEvents, in the order in which they came."""
    picture, seen = Picture({}, {}), set()
    for event in events:
        if (event["source"], event["id"]) not in seen:
            seen.add((event["source"], event["id"]))
            _apply(picture, event["data"])
    return picture


def standing(db):
    """`db` is a location or an open store."""
    if not isinstance(db, Store):
        with Store.open(db, read_only=True) as store:
            return standing(store)
    picture = Picture({}, {})
    with db.read() as connection:
        for row in run_query(
            connection, "SELECT * FROM alerts WHERE withdrawn_at IS NULL ORDER BY date, seq"
        ):
            _apply(picture, row | {"payload": json.loads(row["payload"])})
    return picture


def _apply(picture, alert):
    payload = alert["payload"]
    if alert["kind"] == "breach":
        picture.breaches[alert["id"]] = alert["series"], alert["date"], alert["severity"]
    elif alert["kind"] == "withdrawal":
        picture.breaches.pop(payload["alert_id"], None)
    elif payload.get("state") == "firing":
        picture.firing[alert["series"], payload["condition"]] = alert["id"], payload.get("to")
    elif payload.get("state") == "resolved":
        picture.firing.pop((alert["series"], payload["condition"]), None)
