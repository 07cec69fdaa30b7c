"""The ways in which a worker can stand still while the broker and the database both answer."""

from collections.abc import Mapping

from agents.worker.dependencies import Dependency
from agents.worker.inbox import Inbox
from agents.worker.probes import PartitionLag, Probes
from agents.worker.writer import Writer
from schemas.kafka import KafkaSettings


class StalledPartitions:
    """The partitions that had offsets waiting when last all was well, and have not moved since."""

    def __init__(self) -> None:
        self._waiting: Mapping[int, int] = {}

    def among(self, waiting: Mapping[int, int]) -> list[int]:
        """`waiting` has the stored offset of each partition that has offsets waiting now."""
        still = {partition: at for partition, at in self._waiting.items() if waiting.get(partition) == at}
        self._waiting = still or waiting
        return sorted(still)


class Stalls:
    def __init__(
        self, kafka: KafkaSettings, inbox: Inbox, probes: Probes, writer: Writer, *, is_sqlite: bool
    ) -> None:
        self.progress = Dependency("progress", kafka.outage_seconds + 2 * kafka.session_seconds, "")
        # Neither of these is mended by a restart, and other partitions may be flowing.
        self._locks = Dependency("locks", kafka.outage_seconds, "", vital=False)
        self._transactions = Dependency("transactions", kafka.outage_seconds, "", vital=False)
        self.checks = (self.progress, self._locks, self._transactions)
        self._kafka, self._inbox, self._probes, self._writer = kafka, inbox, probes, writer
        self._is_sqlite = is_sqlite
        self._unstored, self._held_back = StalledPartitions(), StalledPartitions()

    def age(self, seconds: float) -> None:
        """Raises when events have waited for too long."""
        lags, blockers = self._probes.lags(), ", ".join(self._probes.blockers)
        self._locks.when_missing = f"The worker waits for a lock of the database session {blockers}."
        if blockers:
            self._locks.age(seconds)
        else:
            self._locks.confirm()
        self._age_transactions(lags, seconds)
        self._age_progress(lags, seconds)

    def _age_transactions(self, lags: Mapping[int, PartitionLag], seconds: float) -> None:
        waiting = {p: each.stored + each.readable for p, each in lags.items() if each.held_back}
        if held := self._held_back.among(waiting):
            self._transactions.when_missing = (
                f"A producer's open transaction holds back the events of {self._named(held)}. "
                "End it, or wait for its transaction.timeout.ms."
            )
            self._transactions.age(seconds)
        else:
            self._transactions.confirm()

    def _age_progress(self, lags: Mapping[int, PartitionLag], seconds: float) -> None:
        """A batch may take any time to compute, but not to get its turn."""
        probes, writer, progress = self._probes, self._writer, self.progress
        computing = writer.events.is_computing(seconds)
        # SQLite has one writer at a time, so events wait for this worker's own refits.
        computing |= writer.portfolios.is_computing(seconds) and self._is_sqlite and writer.events.is_busy
        if writer.registry.problem:  # That has a check of its own, and no restart mends it.
            return
        if problem := writer.retries.problem:
            progress.problem, computing = problem, False
        elif self._inbox.assigned != frozenset(lags):
            progress.when_missing = f"No event comes from the topic {self._kafka.topic}."
        elif stuck := self._unstored.among({p: each.stored for p, each in lags.items() if each.readable}):
            cause = f" {self._locks.when_missing}" if probes.blockers else ""
            progress.when_missing = f"Events wait in {self._named(stuck)}, and none is stored.{cause}"
        else:
            progress.confirm()
            return
        if not computing and probes.broker.is_up and probes.database.is_up:
            progress.age(seconds)

    def _named(self, partitions: list[int]) -> str:
        return ", ".join(f"{self._kafka.topic}/{partition}" for partition in partitions)
