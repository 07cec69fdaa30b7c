"""Prometheus Alertmanager, to which an alert is a set of labels that fires until a given time."""

import datetime as dt
from collections.abc import Sequence

import msgspec

from agents.delivery.sinks.base import Policy, SinkError
from agents.delivery.sinks.http import Endpoint
from schemas.alerts import ONE_DAY_KINDS, Alert
from schemas.deliveries import SHARED_SOURCE, HeldAlert, RecordedAlert
from schemas.sinks import AlertmanagerSettings

_ALERTS_A_REQUEST = 500
_ENDED = dt.timedelta(seconds=-2)
"""Alertmanager ignores an earlier end unless it is past by its own clock."""
_TOLERATED_SKEW = dt.timedelta(seconds=1.5)
"""More than the second that its `Date` header is rounded by, and less than `_ENDED` allows for."""


class AlertmanagerSink:
    def __init__(self, settings: AlertmanagerSettings) -> None:
        self.policy = Policy(longest_wait=settings.refresh_seconds)
        self.refresh_seconds, self.hold_seconds = settings.refresh_seconds, settings.hold_seconds
        self._endpoint = Endpoint(settings, "/api/v2/alerts")
        self._hold = dt.timedelta(seconds=settings.hold_seconds)
        self._extra_labels = settings.labels
        self._clock_offset = dt.timedelta()

    def send(self, alerts: Sequence[RecordedAlert]) -> None:
        """A condition's end needs the labels of the alert that started it, and so goes through `show`."""
        shown = []
        for each in alerts:
            if each.alert.kind != "withdrawal" and not each.alert.is_resolution:
                shown.append(HeldAlert(each, self._hold))
            elif each.alert.payload.get("kind") in ONE_DAY_KINDS:
                about = each.alert.payload
                withdrawn = msgspec.structs.replace(each.alert, id=about["alert_id"], kind=about["kind"])
                shown.append(HeldAlert(each._replace(alert=withdrawn), _ENDED))
        self._post_all(shown)

    def show(
        self, firing: Sequence[RecordedAlert], ended: Sequence[RecordedAlert], held: Sequence[HeldAlert]
    ) -> None:
        # Firing alerts come later, so that one which ended does not take its successor with it.
        groups = ((ended, _ENDED), (firing, self._hold))
        self._post_all([*(HeldAlert(each, left) for group, left in groups for each in group), *held])

    def _post_all(self, alerts: Sequence[HeldAlert]) -> None:
        last = list({tuple(self._labels(each.recorded).items()): each for each in alerts}.values())
        for first in range(0, len(last), _ALERTS_A_REQUEST):
            part = last[first : first + _ALERTS_A_REQUEST]
            date = self._post(part)
            if date and abs(skew := date - self._now()) > _TOLERATED_SKEW:
                self._clock_offset += skew
                self._post(part)

    def _post(self, alerts: Sequence[HeldAlert]) -> dt.datetime | None:
        """Gives the time by Alertmanager's clock."""
        now = self._now()
        entries = [
            {
                "labels": self._labels(recorded),
                "annotations": _annotations(recorded.alert),
                "startsAt": min(recorded.recorded_at.replace(tzinfo=dt.UTC), now, now + time_left),
                "endsAt": now + time_left,
            }
            for recorded, time_left in alerts
        ]
        answer = self._endpoint.post(msgspec.json.encode(entries), {"Content-Type": "application/json"})
        if not answer.ok:
            raise SinkError(str(answer), answer.retry_after)
        return answer.date

    def _now(self) -> dt.datetime:
        return dt.datetime.now(dt.UTC) + self._clock_offset

    def _labels(self, recorded: RecordedAlert) -> dict[str, str]:
        alert = recorded.alert
        labels = {
            "alertname": "Tailwatch" + alert.kind.title().replace("_", ""),
            "kind": alert.kind,
            "series": alert.series,
            "severity": alert.severity,
            "model": alert.model,
            "condition": alert.condition,
            "zone": alert.payload.get("to") if alert.kind == "zone_change" else None,
            # Without it, today's breach would pass for a repeat of yesterday's.
            "alert_id": None if alert.condition else alert.id,
        }
        # Else one installation would end another's alerts. An upgraded one keeps the labels that it had.
        origin = {"installation": recorded.source.removeprefix(SHARED_SOURCE).lstrip("/")}
        return {name: value for name, value in (origin | self._extra_labels | labels).items() if value}


def _annotations(alert: Alert) -> dict[str, str]:
    payload = msgspec.json.encode(alert.payload).decode()
    return {"summary": alert.message, "date": str(alert.date), "alert_id": alert.id, "payload": payload}
