"""Looks at a topic's latest records as a consumer that belongs to no group, and changes nothing."""

import time
from collections import defaultdict, deque
from contextlib import closing
from typing import Any

from kafka import KafkaConsumer, TopicPartition

from agents.kafka.clients import BrokerError, BrokerUnavailableError, connect, explained
from agents.kafka.topics import Topics
from schemas.kafka import KafkaSettings

_OFFSETS_A_RECORD = 3
"""A producer's transactions take offsets of their own."""


def latest_records(kafka: KafkaSettings, count: int) -> list[Any]:
    """Up to `count` of kafka-python's records, oldest first."""
    with Topics(kafka) as topics:
        if (topic := topics.find(kafka.topic)) is None:
            raise BrokerError(f"Kafka at {kafka.broker} has no topic {kafka.topic}; name one with --topic.")
        firsts = topics.first_offsets(topic.name, range(topic.partitions))
        ends = topics.end_offsets(topic.name, range(topic.partitions), committed=True)
    places = {TopicPartition(topic.name, p): end for p, end in ends.items() if end > firsts[p]}
    options = {
        "enable_auto_commit": False,
        "allow_auto_create_topics": False,
        "auto_offset_reset": "earliest",
        "isolation_level": "read_committed",
    }
    found: dict[TopicPartition, deque[Any]] = defaultdict(lambda: deque(maxlen=count))
    deadline = time.monotonic() + kafka.outage_seconds
    with closing(connect(KafkaConsumer, kafka, **options)) as consumer, explained(kafka):
        consumer.assign(list(places))
        for place, end in places.items():
            consumer.seek(place, max(firsts[place.partition], end - _OFFSETS_A_RECORD * count))
        while any(consumer.position(place) < end for place, end in places.items()):
            if time.monotonic() > deadline:
                raise BrokerUnavailableError(f"Kafka at {kafka.broker} sends no records of {topic.name}.")
            for place, records in consumer.poll(timeout_ms=500).items():
                found[place] += records
    return sorted((each for own in found.values() for each in own), key=lambda each: each.timestamp)[-count:]
