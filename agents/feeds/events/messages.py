"""Reads a feed's messages into parcels: unwraps each, and maps it to an event."""

import math
from collections.abc import Sequence
from functools import partial
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from agents.feeds.events.connect import open_envelope
from agents.feeds.events.decoding import gather_events, read_event
from agents.feeds.events.framing import check_unframed, split_frame
from agents.feeds.events.mapping import FieldMapping
from agents.feeds.events.repair import TOMBSTONE, check_length, parse_fields, parse_json
from agents.feeds.notation.date_column import DateColumn
from schemas.batches import Parcel
from schemas.events import Event
from schemas.feed import FeedSettings

if TYPE_CHECKING:
    from agents.feeds.events.registry import Registry


class Message(NamedTuple):
    """A Kafka record, or a line, which has only the first two fields."""

    position: int
    value: bytes | None
    key: bytes | None = None
    headers: Sequence[tuple[str, bytes | None]] = ()
    record_time: float = math.nan
    """In Unix seconds."""


def message_of(record: Any) -> Message:
    """From a record of aiokafka or kafka-python. Kafka gives -1 for a record without a time."""
    seconds = record.timestamp / 1000 if record.timestamp >= 0 else math.nan
    return Message(record.offset, record.value, record.key, record.headers or (), seconds)


class MessageReader:
    """Without `feed`, each message is an event in Tailwatch's own format."""

    def __init__(
        self, feed: FeedSettings | None, registry: "Registry | None" = None, dates: DateColumn | None = None
    ) -> None:
        self._registry, self._dates = registry, dates
        self._mapping = FieldMapping(feed, dates) if feed else None
        self._has_ticks = bool(feed and feed.close_at)

    def read(self, messages: Sequence[Message], source: str) -> Parcel:
        """What is no event is rejected. Raises `RegistryUnavailableError`, and may then be called again."""
        times = [message.record_time for message in messages]
        recorded = None if all(map(math.isnan, times)) else times
        parcel = gather_events(messages, source, self._event, recorded, self._dates)
        if self._mapping is None or not self._has_ticks:
            return parcel
        for batch in parcel.batches:
            if batch.event_times is not None and not batch.void:
                closes = [self._mapping.closing_time(day) for day in batch.days.tolist()]
                batch.closes = np.where(np.isnan(batch.event_times), np.nan, closes)
        return parcel

    def series_and_date(self, message: Message) -> tuple[object, object]:
        """As they are written. Raises `ValueError`."""
        if self._mapping is None:
            fields = parse_fields(message.value or b"")
        else:
            value = self._unwrap(message.value or b"", None)
            fields = self._mapping.fields(value, partial(self._key, message), message.record_time)[0]
        return fields.get("series"), fields.get("date")

    def _event(self, message: Message) -> tuple[Event, float]:
        header = _schema_header(message, "value") if message.headers else None
        if header and not self._registry and not (message.value or b"{").startswith(b"{"):
            check_unframed(header)
        if self._mapping is None:
            return read_event(message.value, self._dates)
        if message.value is None:
            raise ValueError(TOMBSTONE)
        value = self._unwrap(message.value, header)
        return self._mapping.event(value, partial(self._key, message), message.record_time)

    def _key(self, message: Message) -> Any:
        """Text, or what its JSON or Avro holds."""
        if not message.key:
            return None
        header = _schema_header(message, "key")
        try:
            if header or split_frame(message.key) or message.key.startswith((b"{", b'"')):
                return self._unwrap(message.key, header)
            return message.key.decode(errors="replace")
        except ValueError as error:
            raise ValueError(f"the key cannot be read: {error}") from None

    def _unwrap(self, data: bytes, header: bytes | None) -> Any:
        check_length(data)
        frame = split_frame(header or data)
        if frame and self._registry:
            data = data if header else frame[1]
            if schema := self._registry.schema(frame[0]):
                return schema.read(data)
        return open_envelope(parse_json(data))


def _schema_header(message: Message, part: str) -> bytes | None:
    """Newer clients name the schema there, and leave the key or the value bare."""
    return dict(message.headers).get(f"__{part}_schema_id")
