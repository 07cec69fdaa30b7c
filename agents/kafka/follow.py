"""Reads the alerts topic as a plain consumer that belongs to no group."""

import math
import time
from collections.abc import Callable, Iterator
from contextlib import closing
from itertools import chain

from kafka import KafkaConsumer, TopicPartition

from agents.delivery import cloudevents
from agents.kafka.clients import BrokerUnavailableError, connect, explained
from agents.kafka.topics import Topics
from schemas.deliveries import RecordedAlert
from schemas.errors import InputError
from schemas.kafka import KafkaSettings

_REMEMBERED_IDS = 200_000
_CHECK_SECONDS = 2


def follow_topic(
    kafka: KafkaSettings, only_new: bool, tell: Callable[[str], None]
) -> Iterator[RecordedAlert]:
    """Never ends. An event that was delivered twice is given once."""
    seen: dict[tuple[str, str], None] = {}
    for where, value in _messages(kafka, only_new, tell):
        try:
            recorded = cloudevents.decode(value)
        except InputError as error:
            tell(f"Skipped {where}. {error}")
            continue
        if (key := (recorded.source, recorded.event_id)) not in seen:
            seen[key] = None
            if len(seen) > _REMEMBERED_IDS:
                seen = dict.fromkeys(list(seen)[_REMEMBERED_IDS // 2 :])
            yield recorded


def _messages(
    kafka: KafkaSettings, only_new: bool, tell: Callable[[str], None]
) -> Iterator[tuple[str, bytes]]:
    name = kafka.alerts_topic
    with Topics(kafka) as topics:
        topics.ensure(name)
        ends = topics.end_offsets(name, range(topics.describe(name).partitions)) if only_new else {}
        options = {
            "auto_offset_reset": "earliest",
            "enable_auto_commit": False,
            "allow_auto_create_topics": False,
        }
        with closing(connect(KafkaConsumer, kafka, **options)) as consumer:
            tell(f"Following the topic {name} at {kafka.broker}. Stop with Ctrl-C.")
            for partitions in _partition_counts(topics, kafka):
                with explained(kafka):
                    if partitions > len(consumer.assignment()):
                        consumer.assign([TopicPartition(name, number) for number in range(partitions)])
                        for number, end in ends.items():
                            consumer.seek(TopicPartition(name, number), end)
                    fetched = consumer.poll(timeout_ms=500)
                for record in chain(*fetched.values()):
                    yield f"{name}/{record.partition}:{record.offset}", record.value or b""
                ends |= {place.partition: records[-1].offset + 1 for place, records in fetched.items()}


def _partition_counts(topics: Topics, kafka: KafkaSettings) -> Iterator[int]:
    """For as long as the broker answers; a consumer alone would wait for it in silence for ever."""
    count, checked, failing_since = 0, -math.inf, None
    while True:
        if time.monotonic() - checked > _CHECK_SECONDS:
            checked = time.monotonic()
            try:
                count, failing_since = topics.describe(kafka.alerts_topic).partitions, None
            except BrokerUnavailableError:
                failing_since = failing_since or checked
                if time.monotonic() - failing_since > kafka.outage_seconds:
                    raise
        yield count
