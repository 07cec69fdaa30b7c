"""Says how each message of a parcel was read."""

import datetime as dt
import math
from collections.abc import Iterator

import msgspec

from agents.feeds.events.decoding import encode_events
from monitor.intake.screening import screen
from schemas.arrays import to_day
from schemas.batches import Batch, Parcel
from schemas.settings import Settings

REJECTED = "rejected"


class Reading(msgspec.Struct, frozen=True):
    source: str
    position: int
    read_as: str
    """`value`, `tick`, `after the close`, `void`, `holdings` or `rejected`."""
    series: str | None = None
    date: str | None = None
    time: str | None = None
    """In the feed's time zone, else in UTC."""
    fields: dict[str, object] | None = None
    """The rest of the event."""
    reason: str | None = None
    raw: str | None = None


def readings(parcel: Parcel, settings: Settings) -> list[Reading]:
    """By position. Figures that cannot be true are rejected as they would be when stored."""
    latest_day = to_day(dt.datetime.now(dt.UTC).date()) + settings.max_future_days
    rejected = [*parcel.rejected]
    for batch in parcel.batches:
        rejected += [] if batch.void else screen(batch, latest_day).rejected
    refused = {each.position for each in rejected}
    zone = (settings.feed and settings.feed.zone) or dt.UTC
    found = [
        each for batch in parcel.batches for each in _of_batch(batch, zone) if each.position not in refused
    ]
    for day in parcel.holdings:
        fields = day.as_event()
        name, date = str(fields.pop("portfolio")), str(fields.pop("date"))
        found.append(Reading(day.source, day.position, "holdings", name, date, fields=fields))
    found += [Reading(r.source, r.position, REJECTED, reason=r.reason, raw=r.raw) for r in rejected]
    return sorted(found, key=lambda each: each.position)


def _of_batch(batch: Batch, zone: dt.tzinfo) -> Iterator[Reading]:
    for row, encoded in enumerate(encode_events(batch)):
        fields = msgspec.json.decode(encoded)
        series, date = fields.pop("series"), fields.pop("date")[:10]
        seconds = math.nan if batch.event_times is None else float(batch.event_times[row])
        time = None if math.isnan(seconds) else dt.datetime.fromtimestamp(seconds, zone).isoformat()
        read_as = "void" if batch.void else "value"
        if time and batch.closes is not None:
            read_as = "tick" if seconds <= batch.closes[row] else "after the close"
        yield Reading(batch.source, int(batch.positions[row]), read_as, series, date, time, fields)
