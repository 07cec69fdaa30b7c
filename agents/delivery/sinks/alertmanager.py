"""Prometheus Alertmanager, to which an alert is a set of labels that fires until a given time."""

import datetime as dt
from collections.abc import Sequence

import msgspec

from agents.delivery.sinks.base import Policy, SinkError
from agents.delivery.sinks.http import Endpoint
from agents.delivery.sinks.text import is_resolution
from schemas.alerts import Alert
from schemas.deliveries import RecordedAlert
from schemas.sinks import AlertmanagerSettings

_ALERTS_A_REQUEST = 500


class AlertmanagerSink:
    def __init__(self, settings: AlertmanagerSettings) -> None:
        self.policy = Policy(longest_wait=settings.refresh_seconds)
        self.refresh_seconds = settings.refresh_seconds
        self._endpoint = Endpoint(settings, "/api/v2/alerts")
        self._hold = dt.timedelta(seconds=settings.hold_seconds)
        self._extra_labels = settings.labels

    def send(self, alerts: Sequence[RecordedAlert]) -> None:
        # A resolution needs the labels of the alert that it ends, and so goes through `show`.
        self.show([each for each in alerts if not is_resolution(each.alert)], [])

    def show(self, firing: Sequence[RecordedAlert], ended: Sequence[RecordedAlert]) -> None:
        now = dt.datetime.now(dt.UTC)
        by_labels = {}
        # Firing alerts come last, so that one which ended does not take its successor with it.
        for group, end in ((ended, now), (firing, now + self._hold)):
            for alert, recorded_at in group:
                labels = self._labels(alert)
                by_labels[tuple(labels.items())] = {
                    "labels": labels,
                    "annotations": _annotations(alert),
                    "startsAt": min(recorded_at.replace(tzinfo=dt.UTC), now),
                    "endsAt": end,
                }
        entries = list(by_labels.values())
        for first in range(0, len(entries), _ALERTS_A_REQUEST):
            body = msgspec.json.encode(entries[first : first + _ALERTS_A_REQUEST])
            answer = self._endpoint.post(body, {"Content-Type": "application/json"})
            if not answer.ok:
                raise SinkError(str(answer), answer.retry_after)

    def _labels(self, alert: Alert) -> dict[str, str]:
        condition = alert.payload.get("condition")
        labels = {
            "alertname": "Tailwatch" + alert.kind.title().replace("_", ""),
            "kind": alert.kind,
            "series": alert.series,
            "severity": alert.severity,
            "model": alert.model,
            "condition": condition,
            "zone": alert.payload.get("to") if alert.kind == "zone_change" else None,
            # Without it, today's breach would pass for a repeat of yesterday's.
            "alert_id": None if condition else alert.id,
        }
        return {name: value for name, value in (self._extra_labels | labels).items() if value}


def _annotations(alert: Alert) -> dict[str, str]:
    payload = msgspec.json.encode(alert.payload).decode()
    return {"summary": alert.message, "date": str(alert.date), "alert_id": alert.id, "payload": payload}
