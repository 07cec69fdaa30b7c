"""Checks on the broker and the database once a second, each from a thread of its own."""

import logging
import threading
from dataclasses import dataclass

from agents.kafka.clients import BrokerError
from agents.kafka.topics import Topics
from agents.worker.dependencies import Dependency
from agents.worker.inbox import Inbox
from agents.worker.positions import abandon_rewound, topic_id
from monitor.store.worker_store import WorkerStore
from monitor.store.workers import foreign_blockers, release_frozen
from schemas.kafka import KafkaSettings

log = logging.getLogger(__name__)

_SECONDS = 1


@dataclass(frozen=True, slots=True)
class Ends:
    committed: int
    """Where a partition ends, or where the first open transaction of a producer starts."""
    held_back: int
    """The offsets after that."""


@dataclass(frozen=True, slots=True)
class PartitionLag:
    stored: int
    """The offset that SQL has reached. The others are counts of offsets."""
    readable: int
    held_back: int


class Probes:
    def __init__(self, kafka: KafkaSettings, inbox: Inbox, stop: threading.Event) -> None:
        limit = kafka.outage_seconds
        self.broker = Dependency("broker", limit, f"Kafka at {kafka.broker} does not answer.")
        self.database = Dependency("database", limit, "The database does not answer.")
        self.has_topics = threading.Event()
        self._kafka, self._inbox, self._stop = kafka, inbox, stop
        self.blockers: list[str] = []
        """The database sessions, other than workers', that this worker waits for."""
        self._ends: dict[int, Ends] = {}

    def lags(self) -> dict[int, PartitionLag]:
        """For each partition being read, what is in Kafka and not yet in SQL."""
        ends = self._ends
        return {
            p: PartitionLag(run.stored, max(0, ends[p].committed - run.stored), ends[p].held_back)
            for p, run in self._inbox.runs.items()
            if p in ends
        }

    def watch_broker(self) -> None:
        """A refusal at the start is a mistake in the settings. Later, a restarting broker may give one."""
        self.broker.retry(self._ensure_topics, self._stop)
        self.has_topics.set()
        self.broker.retry(self._watch_one_connection, self._stop, passing=BrokerError)

    def watch_database(self, store: WorkerStore) -> None:
        """Its query is also this worker's sign of life to the others."""

        def check() -> None:
            with store.read() as connection:
                for name in release_frozen(connection, self._kafka.session_seconds):
                    log.warning(
                        "Ended the database sessions of a frozen worker or command.", extra={"worker": name}
                    )
                self.blockers = foreign_blockers(connection)
                store.check(connection)
            abandon_rewound(store, self._inbox.runs.values())

        while not self._stop.wait(_SECONDS):
            self.database.retry(check, self._stop)

    def _ensure_topics(self) -> None:
        with Topics(self._kafka) as topics:
            topics.ensure(self._kafka.topic)
            topics.ensure(self._kafka.alerts_topic)
            if topics.is_compacted(self._kafka.topic):
                log.warning(
                    "The topic %s is compacted, so Kafka may remove a series' unread days and leave no "
                    "trace. Set its cleanup.policy to delete.",
                    self._kafka.topic,
                )

    def _watch_one_connection(self) -> None:
        kafka = self._kafka
        with Topics(kafka) as topics:
            while not self._stop.is_set():
                runs = self._inbox.runs
                topics.ensure(kafka.alerts_topic)
                topic = topics.ensure(kafka.topic)
                for run in runs.values():
                    if topic_id(run.token) != topic.id:
                        run.abandoned = True
                every = range(topic.partitions)
                # In this order, what is sent between the two questions does not seem held back.
                written = topics.end_offsets(topic.name, every)
                committed = topics.end_offsets(topic.name, every, committed=True)
                self._ends = {p: Ends(committed[p], max(0, written[p] - committed[p])) for p in every}
                self.broker.confirm()
                self._stop.wait(_SECONDS)
