"""Notices that a partition's log has lost its end, also when new records have taken the same offsets.

After each fetch, the last record that was read before it is asked for again, and must be the same.
"""

import asyncio
import hashlib
import time
from collections.abc import Iterable
from contextlib import suppress
from dataclasses import dataclass

from aiokafka import AIOKafkaConsumer, TopicPartition, errors
from aiokafka.protocol.fetch import FetchRequest
from aiokafka.record.memory_records import MemoryRecords

from agents.worker.inbox import Fetch, Record, Run

_REVIEW_SECONDS = 5
_LONGEST_REVIEW = 5
"""Seconds for which a broker that hangs may hold up the partitions of the others."""
_OWN_CONNECTION = 2
"""aiokafka's first two connections to a broker are held up by its long polls and by rebalances."""
_DELETED = ""
"""In place of the digest of a record that retention or compaction has removed, which is no truncation."""


@dataclass(frozen=True, slots=True)
class Mark:
    """A record that was seen in the log."""

    token: str
    offset: int
    digest: str | None


@dataclass(frozen=True, slots=True)
class Lookup:
    digest: str | None
    """None past the end of the log."""
    end: int


class TruncationCheck:
    def __init__(self, consumer: AIOKafkaConsumer, topic: str) -> None:
        self.found: dict[int, str] = {}
        """By partition, the token under which it was last found truncated."""
        self._consumer, self._topic = consumer, topic
        self._farthest: dict[int, Mark] = {}
        """It outlives a run, and so shows the loss of records that were seen and not yet stored."""
        self._reviewed_at = time.monotonic()

    async def follow(self, fetch: Fetch) -> str | None:
        """The digest of the fetch's last offset, or None if the log is not the one that was read before."""
        run, last = fetch.run, fetch.records[-1] if fetch.records else None
        marks = []
        if last and last.offset == fetch.end - 1:
            digest: str | None = _digest(last)
        else:  # A transaction's marker or its aborted records come last.
            digest = (await self._look_up(run.partition, fetch.end - 1)).digest if fetch.end else _DELETED
            marks = [Mark(run.token, last.offset, _digest(last))] if last else []
        if not await self._is_whole(run, marks):
            return None
        self._reach(run.partition, Mark(run.token, fetch.end - 1, digest))
        return digest

    async def review(self, runs: Iterable[Run]) -> None:
        """Now and then, for logs that have grown back to just their old length, and for unread records."""
        if time.monotonic() - self._reviewed_at < _REVIEW_SECONDS:
            return
        with suppress(TimeoutError):
            async with asyncio.timeout(_LONGEST_REVIEW):
                await asyncio.gather(*(self._review(run) for run in runs if not run.abandoned))
        self._reviewed_at = time.monotonic()

    async def _review(self, run: Run) -> None:
        with suppress(errors.KafkaError):
            end = (await self._look_up(run.partition, run.fetched)).end
            tail = (await self._look_up(run.partition, end - 1)).digest if end > run.fetched else None
            if await self._is_whole(run, []) and tail:
                self._reach(run.partition, Mark(run.token, end - 1, tail))

    async def _is_whole(self, run: Run, marks: list[Mark]) -> bool:
        """A run whose log is not whole ends."""
        own = Mark(run.token, run.fetched - 1, run.digest)
        for mark in {own, self._farthest.get(run.partition, own), *marks}:
            if mark.token != run.token or not mark.digest:
                continue
            digest = (await self._look_up(run.partition, mark.offset)).digest
            if digest == mark.digest:
                continue
            if self._farthest.get(run.partition) == mark:
                del self._farthest[run.partition]
            if digest != _DELETED:
                self.found = self.found | {run.partition: run.token}
                run.abandoned = True
                return False
            if mark == own:
                run.digest = _DELETED
        return True

    def _reach(self, partition: int, mark: Mark) -> None:
        known = self._farthest.get(partition)
        if known is None or known.token != mark.token or known.offset <= mark.offset:
            self._farthest[partition] = mark

    async def _look_up(self, partition: int, offset: int) -> Lookup:
        client, place = self._consumer._client, TopicPartition(self._topic, partition)
        leader = client.cluster.leader_for_partition(place)
        if leader in (None, -1):
            raise errors.LeaderNotAvailableError
        # However few bytes are asked for, the broker sends the one batch that holds the offset.
        request = FetchRequest(0, 0, 1, 0, [(self._topic, [(partition, offset, 1)])])
        response = await client.send(leader, request, group=_OWN_CONNECTION)
        if not response.topics:
            raise errors.UnknownTopicOrPartitionError
        ((_, ((_, code, end, *_, data),)),) = response.topics
        if code == errors.OffsetOutOfRangeError.errno:
            first = (await self._consumer.beginning_offsets([place]))[place]
            return Lookup(_DELETED if offset < first else None, end)
        if code:
            raise errors.for_code(code)
        batches = MemoryRecords(data)
        for record in batches.next_batch() if batches.has_next() else ():
            if record.offset == offset:
                return Lookup(_digest(record), end)
        return Lookup(_DELETED if offset < end else None, end)


def _digest(record: Record) -> str:
    parts = (str(record.timestamp).encode(), record.key or b"", record.value or b"")
    return hashlib.sha256(b"\0".join(parts)).hexdigest()[:32]
