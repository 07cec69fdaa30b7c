"""Sends messages in order, and waits until Kafka has them."""

from collections.abc import Iterable, Sequence
from contextlib import suppress
from itertools import islice
from typing import NamedTuple, Self

from kafka import KafkaProducer, errors

from agents.kafka.clients import connect, explained
from schemas.kafka import KafkaSettings

_IN_FLIGHT = 10_000
"""Messages that are sent before their receipts are awaited, so that memory stays flat."""


class OutgoingMessage(NamedTuple):
    key: str
    value: bytes
    headers: Sequence[tuple[str, bytes]] = ()


class Producer:
    """Idempotent, so its retries neither repeat nor reorder. Keys are hashed as Java's producer does it."""

    def __init__(self, kafka: KafkaSettings, topic: str, wait_seconds: float) -> None:
        self._kafka, self._topic, self._wait_seconds = kafka, topic, wait_seconds
        wait_ms = int(1000 * wait_seconds)
        self._producer = connect(
            KafkaProducer,
            kafka,
            acks="all",
            enable_idempotence=True,
            allow_auto_create_topics=False,
            batch_size=1 << 17,
            linger_ms=100,
            max_block_ms=wait_ms,
            request_timeout_ms=min(30_000, wait_ms // 2),
            delivery_timeout_ms=wait_ms,
        )

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def send(self, messages: Iterable[OutgoingMessage]) -> int:
        """Gives their number. After an error, any of them may have arrived."""
        pending, count = iter(messages), 0
        while part := list(islice(pending, _IN_FLIGHT)):
            with explained(self._kafka):
                receipts = [
                    self._producer.send(self._topic, value, key.encode(), list(headers))
                    for key, value, headers in part
                ]
                self._producer.flush(self._wait_seconds + 1)
                for receipt in receipts:
                    if receipt.failed():
                        raise receipt.exception
            count += len(part)
        return count

    def close(self) -> None:
        with suppress(errors.KafkaTimeoutError):
            self._producer.close(timeout=1)
