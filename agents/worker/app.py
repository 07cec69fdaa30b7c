"""The Faust application: one agent, which passes what arrives to the inbox."""

import asyncio
import logging
import threading
from typing import Any

import faust
from faust.types import StreamT, TransportT

from agents.kafka.clients import BrokerError
from agents.worker.driver import Transport, Wiring
from agents.worker.inbox import Fetch


class _Fetches(faust.Schema[bytes, Fetch]):
    """Leaves the bytes as they are: inside Faust, a message that cannot be decoded stalls the stream."""

    def loads_value(self, app: Any, message: Any, *, loads: Any = None, serializer: Any = None) -> Any:
        return message.value


class App(faust.App):
    logger = logging.getLogger("faust")

    class BootStrategy(faust.app.BootStrategy):
        enable_kafka_producer = False  # Alerts leave through the outbox.

    def __init__(self, wiring: Wiring) -> None:
        super().__init__(
            wiring.kafka.group,
            env={},  # Faust would read some eighty variables with no prefix, such as APP_VERSION.
            web_enabled=False,
            topic_allow_declare=False,
            topic_disable_leader=True,
            stream_wait_empty=False,
            broker_commit_interval=1,
            broker_session_timeout=wiring.kafka.session_seconds,
        )
        self._wiring = wiring

        @self.agent(self.topic(wiring.kafka.topic, schema=_Fetches(), acks=False), name="take_events")
        async def take_events(stream: StreamT[Fetch]) -> None:
            async for fetch in stream:
                wiring.inbox.put(fetch)

        @self.on_partitions_revoked.connect
        async def drop_queued(*_: object, **__: object) -> None:
            wiring.inbox.assigned = None
            wiring.inbox.abandon_runs()

        @self.on_partitions_assigned.connect
        async def note_assigned(_: Any, /, *given: Any, **__: Any) -> None:
            wiring.inbox.assigned = frozenset(place.partition for place in given[0])

    def _new_transport(self) -> TransportT:
        transport = Transport(self.conf.broker_consumer, self)
        transport.wiring = self._wiring
        return transport

    def _init_fixups(self) -> list[Any]:
        """DJANGO_SETTINGS_MODULE in the environment is not meant for us."""
        return []

    def _create_directories(self) -> None:
        """There are no Faust tables to keep."""


def consume(wiring: Wiring, until: threading.Event) -> None:
    """Be a member of the consumer group, on the calling thread."""

    async def run() -> None:
        app = App(wiring)
        starting = asyncio.ensure_future(app.start())
        while not until.is_set():
            await asyncio.sleep(0.1)
            failure = starting.exception() if starting.done() else None
            if failure or app.should_stop:
                raise BrokerError(f"The Kafka consumer has stopped: {failure or app.crash_reason!r}.")
        await app.stop()

    asyncio.new_event_loop().run_until_complete(run())
