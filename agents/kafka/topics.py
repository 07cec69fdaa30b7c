"""Creates and describes the topics."""

from collections.abc import Collection
from contextlib import suppress
from dataclasses import dataclass
from typing import Self

from kafka import KafkaAdminClient, TopicPartition, errors
from kafka.admin import ConfigResource, ConfigResourceType

from agents.kafka.clients import BrokerError, BrokerUnavailableError, connect, explained
from schemas.kafka import KafkaSettings

_EARLIEST, _LATEST = -2, -1


@dataclass(frozen=True, slots=True)
class Topic:
    name: str
    id: str
    """New when the topic is deleted and made again; empty on a broker before Kafka 2.8."""
    partitions: int
    replicas: int


class Topics:
    def __init__(self, kafka: KafkaSettings) -> None:
        self._kafka = kafka
        self._admin = connect(KafkaAdminClient, kafka, request_timeout_ms=10_000)

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self._admin.close()

    def find(self, name: str) -> Topic | None:
        with explained(self._kafka):
            (found,) = self._admin.describe_topics([name])
            if found["error_code"] == errors.UnknownTopicOrPartitionError.errno:
                return None
            if found["error_code"]:
                raise errors.for_code(found["error_code"])(name)
        partitions = found["partitions"]
        return Topic(
            name, str(found.get("topic_id") or ""), len(partitions), len(partitions[0]["replica_nodes"])
        )

    def describe(self, name: str) -> Topic:
        """A topic that was there before."""
        if topic := self.find(name):
            return topic
        raise BrokerUnavailableError(self._no_topic_message(name))

    def ensure(self, name: str) -> Topic:
        """Create a missing topic, if the settings allow it."""
        kafka = self._kafka
        if topic := self.find(name):
            return topic
        if not kafka.create_topics:
            raise BrokerError(self._no_topic_message(name))
        shape = {"num_partitions": kafka.partitions, "replication_factor": kafka.replication_factor or -1}
        with explained(kafka):
            try:
                self._admin.create_topics({name: shape}, wait_for_metadata=True)
            except errors.TopicAlreadyExistsError:  # Another process was quicker.
                self._admin.wait_for_topics([name])
        return self.describe(name)

    def is_compacted(self, name: str) -> bool:
        """False also where the user may not see the topic's settings."""
        with explained(self._kafka), suppress(errors.AuthorizationError):
            wanted = ConfigResource(ConfigResourceType.TOPIC, name, {"cleanup.policy": None})
            found = self._admin.describe_configs([wanted], config_filter="all")
            return "compact" in found.get("topic", {}).get(name, {}).get("cleanup.policy", {}).get(
                "value", ""
            )
        return False

    def first_offsets(self, name: str, partitions: Collection[int]) -> dict[int, int]:
        return self._offsets(name, partitions, _EARLIEST, committed=False)

    def end_offsets(self, name: str, partitions: Collection[int], committed: bool = False) -> dict[int, int]:
        """With `committed`, a partition ends where a producer's open transaction starts."""
        return self._offsets(name, partitions, _LATEST, committed)

    def _no_topic_message(self, name: str) -> str:
        return f"Kafka at {self._kafka.broker} has no topic {name}; make it with `tailwatch topics --create`."

    def _offsets(self, name: str, partitions: Collection[int], which: int, committed: bool) -> dict[int, int]:
        if not partitions:
            return {}
        with explained(self._kafka):
            found = self._admin.list_partition_offsets(
                {TopicPartition(name, partition): which for partition in partitions},
                isolation_level="read_committed" if committed else "read_uncommitted",
            )
        return {place.partition: answer.offset for place, answer in found.items()}
