"""The alerts topic, as a sink of the outbox relay."""

from collections.abc import Sequence

from agents.delivery import cloudevents
from agents.kafka.producer import OutgoingMessage, Producer
from schemas.deliveries import RecordedAlert
from schemas.kafka import KafkaSettings

_HEADERS = (("content-type", cloudevents.CONTENT_TYPE.encode()),)
_WAIT_SECONDS = 10


class TopicSink:
    """Keyed by series, so that a series' alerts keep their order."""

    def __init__(self, kafka: KafkaSettings) -> None:
        self.name = f"kafka:{kafka.alerts_topic}"
        self._kafka = kafka
        self._producer: Producer | None = None

    def send(self, alerts: Sequence[RecordedAlert]) -> None:
        try:
            self._producer = self._producer or Producer(self._kafka, self._kafka.alerts_topic, _WAIT_SECONDS)
            self._producer.send(
                OutgoingMessage(each.alert.series, cloudevents.encode(each), _HEADERS) for each in alerts
            )
        except BaseException:
            # An idempotent producer may be of no use after a failed send.
            self.close()
            raise

    def close(self) -> None:
        producer, self._producer = self._producer, None
        if producer:
            producer.close()
