"""Alerts as CloudEvents 1.0 in structured JSON: the form on the topic, in files and in webhooks."""

import datetime as dt
from typing import Literal

import msgspec

from schemas.alerts import Alert, Severity
from schemas.deliveries import RecordedAlert
from schemas.errors import InputError

CONTENT_TYPE = "application/cloudevents+json"


class CloudEvent(msgspec.Struct, frozen=True, kw_only=True):
    specversion: Literal["1.0"]
    id: str
    source: str
    type: str
    subject: str
    time: dt.datetime
    datacontenttype: Literal["application/json"]
    severity: Severity
    """An extension attribute, so that a router need not open `data`."""
    data: Alert


_DECODER = msgspec.json.Decoder(CloudEvent)


def encode(recorded: RecordedAlert) -> bytes:
    """One line of JSON."""
    alert = recorded.alert
    event = CloudEvent(
        specversion="1.0",
        id=recorded.event_id,
        source=recorded.source,
        type=f"tailwatch.{alert.kind}",
        subject=alert.series,
        time=_in_utc(recorded.recorded_at),
        datacontenttype="application/json",
        severity=alert.severity,
        data=alert,
    )
    return msgspec.json.encode(event)


def decode(raw: bytes) -> RecordedAlert:
    """What `encode` was given. Anything else raises `InputError`."""
    try:
        event = _DECODER.decode(raw)
        return RecordedAlert(event.data, _in_utc(event.time).replace(tzinfo=None), event.id, event.source)
    except (ValueError, RecursionError, OverflowError) as error:
        raise InputError(f"The message is not a Tailwatch alert: {error}.") from error


def _in_utc(moment: dt.datetime) -> dt.datetime:
    return moment.astimezone(dt.UTC) if moment.tzinfo else moment.replace(tzinfo=dt.UTC)
