"""Settings of the connection to Kafka."""

from schemas.section import Section


class KafkaSettings(Section, frozen=True):
    """The `[kafka]` table."""
