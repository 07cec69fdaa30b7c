"""Checks on the broker and the database once a second, each from a thread of its own."""

import logging
import threading

from agents.kafka.clients import BrokerError
from agents.kafka.topics import Topics
from agents.worker.dependencies import Dependency
from agents.worker.inbox import Inbox
from agents.worker.positions import abandon_rewound, topic_id
from monitor.store.database import Store
from monitor.store.workers import release_frozen
from schemas.kafka import KafkaSettings

log = logging.getLogger(__name__)

_SECONDS = 1


class Probes:
    def __init__(self, kafka: KafkaSettings, inbox: Inbox, stop: threading.Event) -> None:
        patience = kafka.outage_seconds
        self.broker = Dependency("broker", patience, f"Kafka at {kafka.broker} does not answer.")
        self.database = Dependency("database", patience, "The database does not answer.")
        self.has_topics = threading.Event()
        self._kafka, self._inbox, self._stop = kafka, inbox, stop
        self._ends: dict[int, int] = {}

    def lag(self) -> dict[int, int]:
        """For each partition being read, the offsets that are in Kafka and not yet in SQL."""
        ends = self._ends
        return {p: max(0, ends[p] - run.stored) for p, run in self._inbox.runs.items() if p in ends}

    @property
    def is_caught_up(self) -> bool:
        lag = self.lag()
        return self._inbox.assigned == lag.keys() and not any(lag.values())

    def watch_broker(self) -> None:
        """A refusal at the start is a mistake in the settings. Later, a restarting broker may give one."""
        self.broker.insist(self._ensure_topics, self._stop)
        self.has_topics.set()
        self.broker.insist(self._watch_one_connection, self._stop, passing=BrokerError)

    def watch_database(self, store: Store) -> None:
        """Its query is also this worker's sign of life to the others."""

        def check() -> None:
            with store.read() as connection:
                abandon_rewound(connection, self._inbox.runs.values())
                for name in release_frozen(connection, self._kafka.session_seconds):
                    log.warning("Ended the database sessions of a frozen worker.", extra={"worker": name})

        while not self._stop.wait(_SECONDS):
            self.database.insist(check, self._stop)

    def _ensure_topics(self) -> None:
        with Topics(self._kafka) as topics:
            topics.ensure(self._kafka.topic)
            topics.ensure(self._kafka.alerts_topic)

    def _watch_one_connection(self) -> None:
        kafka = self._kafka
        with Topics(kafka) as topics:
            while not self._stop.is_set():
                runs = self._inbox.runs
                topic = topics.describe(kafka.topic)
                for run in runs.values():
                    if topic_id(run.token) != topic.id:
                        run.abandoned = True
                self._ends = topics.end_offsets(topic.name, range(topic.partitions), committed=True)
                self.broker.confirm()
                self._stop.wait(_SECONDS)
