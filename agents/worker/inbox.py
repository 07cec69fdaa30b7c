"""What was fetched from Kafka and is not yet in SQL: the hand-over from the agent to the writer."""

import threading
from collections import deque
from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Protocol

from schemas.batches import Rejected

_EVENTS_A_TRANSACTION = 10_000
_BYTES_AN_EVENT = 1000
"""A larger message counts as several events, which bounds the memory."""
_LINGER_AN_EVENT, _LONGEST_LINGER = 1e-4, 0.03
"""In seconds, so that a lone event hardly waits."""


class Record(Protocol):
    offset: int
    timestamp: int
    key: bytes | None
    value: bytes | None
    headers: Sequence[tuple[str, bytes | None]]


@dataclass(slots=True, eq=False)
class Run:
    """An unbroken reading of one partition, from the position that SQL held when it began."""

    partition: int
    source: str
    token: str
    fetched: int
    """This and the next two are the offset that follows what has come so far."""
    stored: int
    queued: int | None = None
    digest: str | None = None
    """Of the record before `fetched`: empty if Kafka has deleted that, and None while it is not known."""
    recorded: bool = False
    """Whether this run has committed `stored` to SQL."""
    abandoned: bool = False


@dataclass(frozen=True, slots=True)
class Fetch:
    """All the records between two offsets. Compaction and producers' transactions leave gaps among them."""

    run: Run
    start: int | None
    """None for a run's first fetch, which is empty and stores where the run starts."""
    end: int
    records: Sequence[Record]
    lost: Sequence[Rejected] = ()
    """What Kafka has destroyed, and may not have been read."""
    digest: str | None = None
    """Of the record before `end`."""
    weight: int = field(init=False)

    def __post_init__(self) -> None:
        size = sum(len(record.value or b"") for record in self.records)
        object.__setattr__(self, "weight", max(1, len(self.records), size // _BYTES_AN_EVENT))


class Inbox:
    def __init__(self) -> None:
        self.assigned: frozenset[int] | None = None
        """This worker's partitions; None while it is outside the group."""
        self.runs: dict[int, Run] = {}
        """By partition. It is replaced and never changed, so any thread may read it."""
        self._fetches: deque[Fetch] = deque()
        self._weight = 0
        self._changed = threading.Condition()

    @property
    def is_full(self) -> bool:
        return self._weight >= 2 * _EVENTS_A_TRANSACTION

    def abandon_runs(self) -> None:
        runs, self.runs = self.runs, {}
        for run in runs.values():
            run.abandoned = True

    def put(self, fetch: Fetch) -> None:
        """Faust drops what it holds around a rebalance. A fetch that would leave a hole ends its run,
        and the partition is then read again from its position in SQL."""
        run = fetch.run
        if fetch.start != run.queued:
            run.abandoned = True
            return
        run.queued = fetch.end
        with self._changed:
            self._fetches.append(fetch)
            self._weight += fetch.weight
            self._changed.notify()

    def take(self, timeout: float) -> list[Fetch]:
        """What has gathered, up to one transaction's worth: the busier the writer, the larger its batches."""
        taken, weight = [], 0
        with self._changed:
            self._changed.wait_for(lambda: self._fetches, timeout)
            # A burst comes one partition after another, and costs less in one transaction than in two.
            self._changed.wait_for(self._is_gathered, min(_LINGER_AN_EVENT * self._weight, _LONGEST_LINGER))
            abandoned = {fetch.run for fetch in self._fetches if fetch.run.abandoned}
            while self._fetches and weight < _EVENTS_A_TRANSACTION:
                fetch = self._fetches.popleft()
                self._weight -= fetch.weight
                if fetch.run not in abandoned:
                    taken.append(fetch)
                    weight += fetch.weight
        return taken

    def _is_gathered(self) -> bool:
        """Whether every partition has brought something, or a transaction is full."""
        waiting = {fetch.run.partition for fetch in self._fetches}
        return self.runs.keys() <= waiting or self._weight >= _EVENTS_A_TRANSACTION
