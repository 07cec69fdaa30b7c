"""Where the reading of a partition starts. SQL decides; the consumer group's offsets play no part."""

import logging
import uuid
from collections.abc import Collection, Iterable

from agents.kafka.topics import Topics
from agents.worker.inbox import Fetch, Run
from monitor.store.database import Connection, Store
from monitor.store.sources import load_cursor
from schemas.batches import Cursor, Rejected
from schemas.kafka import KafkaSettings

log = logging.getLogger(__name__)


def source_name(topic: str, partition: int) -> str:
    return f"kafka:{topic}/{partition}"


def topic_id(token: str) -> str:
    return token.partition("+")[0]


def start_runs(store: Store, kafka: KafkaSettings, partitions: Collection[int]) -> list[Fetch]:
    """The first fetch of a new run for each partition."""
    sources = {partition: source_name(kafka.topic, partition) for partition in partitions}
    # The cursors come first: read later, another worker could have moved one past the ends read here.
    with store.read() as connection:
        cursors = {partition: load_cursor(connection, source) for partition, source in sources.items()}
    with Topics(kafka) as topics:
        topic = topics.describe(kafka.topic)
        firsts, ends = topics.first_offsets(topic.name, sources), topics.end_offsets(topic.name, sources)
    return [start_run(p, sources[p], cursors[p], topic.id, range(firsts[p], ends[p])) for p in sources]


def abandon_rewound(connection: Connection, runs: Iterable[Run]) -> None:
    """After a failover or a restore, the database may lack what a run has committed. That is read again.

    The runs are looked at before the connection's first query, so its view includes all they committed.
    """
    for run, stored in [(run, run.stored) for run in runs if run.recorded]:
        cursor = load_cursor(connection, run.source)
        if cursor is None or cursor.token != run.token or cursor.offset < stored:
            log.warning(
                "The database is behind what was stored; reading again.", extra={"source": run.source}
            )
            run.abandoned = True


def start_run(partition: int, source: str, cursor: Cursor | None, topic: str, held: range) -> Fetch:
    """`held` are the offsets that Kafka has of the topic with the id `topic`."""
    token, start, lost = topic, held.start, []
    if cursor is not None and (topic_id(cursor.token) != topic or cursor.offset > held.stop):
        log.warning(
            "The partition was made anew or cut short; reading it from its start.", extra={"source": source}
        )
        # Under its old token a cursor cannot move back.
        token = f"{topic}+{uuid.uuid4().hex}"
    elif cursor is not None:
        token, start = cursor.token, max(cursor.offset, held.start)
        if cursor.offset < held.start:
            reason = (
                f"Kafka deleted the offsets {cursor.offset} to {held.start - 1} before they were read; "
                "send those days again, and lengthen the topic's retention"
            )
            lost.append(Rejected(source, cursor.offset, "", reason))
    return Fetch(Run(partition, source, token, fetched=start, stored=start), None, start, [], lost)
