"""Faust's aiokafka driver, changed so that no event can be lost. It overrides internals: Faust is pinned.

Each Faust message is a whole `Fetch` of one partition. That spares Faust's cost for each event, and
lets the inbox see a hole. Positions come from SQL, so Faust's acknowledgements are not used.
"""

import asyncio
import logging
from collections.abc import Callable, Collection, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import partial
from typing import Any

import aiokafka.client
from aiokafka import AIOKafkaConsumer, TopicPartition, errors
from aiokafka.protocol.metadata import MetadataRequest
from faust.transport.drivers import aiokafka as faust_driver
from faust.types import TP, ConsumerMessage

from agents.kafka.clients import BrokerError
from agents.kafka.security import security_options
from agents.worker.assignor import DatabaseAssignor
from agents.worker.inbox import Fetch, Inbox
from agents.worker.truncation import TruncationCheck
from schemas.errors import StoreUnavailableError
from schemas.kafka import KafkaSettings

log = logging.getLogger(__name__)

_RECORDS_A_FETCH = 10_000
_POLL_SECONDS = 0.25
_NEVER_MS = 2**31 - 1


@dataclass(frozen=True, slots=True)
class Wiring:
    kafka: KafkaSettings
    inbox: Inbox
    start_runs: Callable[[Collection[int], Mapping[int, str]], list[Fetch]]
    database: Callable[[], str]
    """The identity of the database, which changes when its server restarts."""
    refused: Callable[[BrokerError], None]
    """Tells why the worker cannot join its group just now."""
    fail: Callable[[BaseException], None]
    """Ends the worker. Faust's own supervisor would restart a part of it and carry on."""


class ConsumerThread(faust_driver.AIOKafkaConsumerThread):
    """Has an event loop of its own, which sends the heartbeats however long the engine takes."""

    logger = logging.getLogger("faust")
    _assignment: object = None

    @property
    def _wiring(self) -> Wiring:
        wiring: Wiring = self.transport.wiring  # type: ignore[attr-defined]
        return wiring

    def _create_consumer(self, loop: asyncio.AbstractEventLoop) -> AIOKafkaConsumer:
        kafka = self._wiring.kafka
        session_ms = int(1000 * kafka.session_seconds)
        # aiokafka has no option for it, and the broker would bring a deleted topic back in its own shape.
        aiokafka.client.MetadataRequest = partial(MetadataRequest, allow_auto_topic_creation=False)
        self._by_database = DatabaseAssignor(self._wiring.database)
        consumer = AIOKafkaConsumer(
            bootstrap_servers=kafka.brokers,
            client_id="tailwatch",
            group_id=kafka.group,
            partition_assignment_strategy=[self._by_database],
            enable_auto_commit=False,
            auto_offset_reset="none",
            isolation_level="read_committed",
            fetch_max_wait_ms=500,
            session_timeout_ms=session_ms,
            heartbeat_interval_ms=1000,
            request_timeout_ms=session_ms + 10_000,
            max_poll_interval_ms=_NEVER_MS,
            metadata_max_age_ms=5000,  # how soon added partitions are seen
            **security_options(kafka),
        )
        self._truncation = TruncationCheck(consumer, kafka.topic)
        return consumer

    async def on_start(self) -> None:
        """The broker may have gone again since it was found. Its probe decides how long to wait."""
        while True:
            try:
                return await super().on_start()
            except errors.KafkaError as error:
                if not error.retriable or self.should_stop:
                    raise
                await self._ensure_consumer().stop()
                await asyncio.sleep(0.5)

    async def seek_to_committed(self) -> Mapping[TP, int]:
        """Faust calls this when it may have dropped messages. The next fetch starts anew from SQL."""
        self._wiring.inbox.abandon_runs()
        return {}

    async def check_membership(self) -> None:
        """Faust does not fetch for a worker without partitions, which so would not hear of a refusal."""
        group, coordinator = self._wiring.kafka.group, self._ensure_consumer()._coordinator
        if self._by_database.is_outdated:
            coordinator.request_rejoin()
        try:
            coordinator.check_errors()
        except errors.InconsistentGroupProtocolError:
            self._wiring.refused(
                BrokerError(
                    f"The consumer group {group} is in use by another program or by an older release of "
                    "Tailwatch. Stop that, or name another group with --group."
                )
            )
        except errors.KafkaError as error:
            if not error.retriable:
                self._wiring.fail(BrokerError(f"The consumer group {group} cannot be joined: {error}."))

    async def show_offsets(self) -> None:
        """Copy the stored positions to the consumer group, for tools that show its lag."""
        topic, consumer = self._wiring.kafka.topic, self._ensure_consumer()
        runs = [run for run in self._wiring.inbox.runs.values() if not run.abandoned]
        try:
            if runs:
                offsets = {TopicPartition(topic, run.partition): run.stored for run in runs}
                await asyncio.wait_for(consumer.commit(offsets), 2)
        except (errors.KafkaError, TimeoutError) as error:
            log.debug("The group's offsets were not updated.", extra={"reason": repr(error)})

    async def _fetch_records(
        self,
        consumer: AIOKafkaConsumer,
        active_partitions: set[TP],
        timeout: float | None = None,
        max_records: int | None = None,
    ) -> Mapping[TP, list[Fetch]]:
        try:
            await self._truncation.review(self._wiring.inbox.runs.values())
            if self.consumer.flow_active and not self._wiring.inbox.is_full:
                return await self._fetch(consumer)
        except (
            errors.OffsetOutOfRangeError,
            errors.NoOffsetForPartitionError,
            errors.InconsistentGroupProtocolError,
        ):
            self._wiring.inbox.abandon_runs()
        except (StoreUnavailableError, BrokerError) as error:
            log.debug("The positions cannot be read yet.", extra={"reason": str(error)})
            await asyncio.sleep(1)
        except errors.ConsumerStoppedError:
            raise
        except errors.KafkaError as error:
            if not error.retriable:
                self._wiring.fail(
                    BrokerError(f"The topic {self._wiring.kafka.topic} cannot be read: {error}.")
                )
        except Exception as error:
            self._wiring.fail(error)
        await asyncio.sleep(0.05)
        return {}

    async def _fetch(self, consumer: AIOKafkaConsumer) -> Mapping[TP, list[Fetch]]:
        topic, assignment = self._wiring.kafka.topic, _assignment_of(consumer)
        if assignment is not self._assignment:
            self._assignment = assignment
            self._wiring.inbox.abandon_runs()
        runs = {number: run for number, run in self._wiring.inbox.runs.items() if not run.abandoned}
        if missing := sorted({place.partition for place in consumer.assignment()} - runs.keys()):
            started = await asyncio.to_thread(self._wiring.start_runs, missing, self._truncation.found)
            if assignment is not _assignment_of(consumer):
                return {}
            offsets = {first.run.partition: first.end for first in started}
            for partition, offset in offsets.items():
                consumer.seek(TopicPartition(topic, partition), offset)
            self._wiring.inbox.runs = runs | {first.run.partition: first.run for first in started}
            log.info("Reading partitions.", extra={"topic": topic, "offsets": offsets})
            return {TP(topic, first.run.partition): [first] for first in started}
        records = await consumer.getmany(timeout_ms=1000 * _POLL_SECONDS, max_records=_RECORDS_A_FETCH)
        if assignment is not _assignment_of(consumer):
            return {}
        fetches = []
        for run in runs.values():
            place = TopicPartition(topic, run.partition)
            if (end := assignment.state_value(place).position) > run.fetched or run.digest is None:
                fetches.append(Fetch(run, run.fetched, end, records.get(place, [])))
        return {TP(topic, fetch.run.partition): [fetch] for fetch in await self._check(fetches)}

    async def _check(self, fetches: Sequence[Fetch]) -> list[Fetch]:
        """Those that follow on what was read before. The consumer is past them all, so other runs end."""
        checked = []

        async def check(fetch: Fetch) -> None:
            run, digest = fetch.run, None
            try:
                with suppress(errors.KafkaError):
                    digest = await self._truncation.follow(fetch)
            finally:
                run.abandoned |= digest is None
            run.fetched, run.digest = fetch.end, digest
            checked.append(replace(fetch, digest=digest))

        await asyncio.gather(*map(check, fetches))
        return [fetch for fetch in checked if not fetch.run.abandoned]


class Consumer(faust_driver.Consumer):
    logger = logging.getLogger("faust")
    _thread: ConsumerThread

    def _new_consumer_thread(self) -> ConsumerThread:
        return ConsumerThread(self, loop=self.loop, beacon=self.beacon)

    def _to_message(self, tp: TP, record: Any) -> ConsumerMessage:
        """Every message has the offset 0, which keeps Faust from skipping any as read before."""
        generation = self.app.consumer_generation_id
        return ConsumerMessage(*tp, 0, 0.0, 0, None, None, record, None, 0, 0, tp, generation_id=generation)

    async def commit(self, topics: Any = None, start_new_transaction: bool = True) -> bool:
        await self._thread.call_thread(self._thread.check_membership)
        await self._thread.call_thread(self._thread.show_offsets)
        return True

    def verify_event_path(self, now: float, tp: TP) -> None:
        """The worker watches its progress itself."""


class Transport(faust_driver.Transport):
    Consumer = Consumer
    wiring: Wiring


def _assignment_of(consumer: AIOKafkaConsumer) -> Any:
    """A new object after each rebalance, when aiokafka has forgotten every position that was sought."""
    return consumer._subscription.subscription.assignment
