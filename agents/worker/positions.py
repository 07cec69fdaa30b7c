"""Where the reading of a partition starts. SQL decides; the consumer group's offsets play no part."""

import logging
import uuid
from collections.abc import Collection, Iterable, Mapping
from dataclasses import replace

from agents.kafka.topics import Topics
from agents.worker.inbox import Fetch, Run
from monitor.store.database import Store
from monitor.store.sources import load_cursor
from schemas.batches import Cursor, Rejected
from schemas.kafka import KafkaSettings

log = logging.getLogger(__name__)


def source_name(topic: str, partition: int) -> str:
    return f"kafka:{topic}/{partition}"


def topic_id(token: str) -> str:
    return token.partition("+")[0]


def start_runs(
    store: Store, kafka: KafkaSettings, partitions: Collection[int], truncated: Mapping[int, str]
) -> list[Fetch]:
    """The first fetch of a new run for each partition.

    `truncated` has, by partition, the token under which its log was found to have lost records.
    """
    sources = {partition: source_name(kafka.topic, partition) for partition in partitions}
    # The cursors come first: read later, another worker could have moved one past the ends read here.
    with store.read() as connection:
        cursors = {partition: load_cursor(connection, source) for partition, source in sources.items()}
    with Topics(kafka) as topics:
        topic = topics.describe(kafka.topic)
        firsts, ends = topics.first_offsets(topic.name, sources), topics.end_offsets(topic.name, sources)
    return [
        start_run(p, sources[p], cursors[p], topic.id, range(firsts[p], ends[p]), truncated.get(p))
        for p in sources
    ]


def abandon_rewound(store: Store, runs: Iterable[Run]) -> None:
    """After a failover or a restore, the database may lack what a run has committed. That is read again."""
    # The runs are looked at first, so that the view of the database includes all they committed.
    committed = [(run, run.stored) for run in runs if run.recorded]
    with store.read() as connection:
        for run, stored in committed:
            cursor = load_cursor(connection, run.source)
            if cursor is None or cursor.token != run.token or cursor.offset < stored:
                log.warning(
                    "The database is behind what was stored; reading again.", extra={"source": run.source}
                )
                run.abandoned = True


def start_run(
    partition: int, source: str, cursor: Cursor | None, topic: str, held: range, truncated: str | None = None
) -> Fetch:
    """`held` are the offsets that Kafka has of the topic with the id `topic`."""
    # Under its old token a cursor cannot move back.
    start, loss = Cursor(source, held.start, f"{topic}+{uuid.uuid4().hex}", ""), None
    again = "any that had not been read are gone, so send the latest days again"
    if cursor is None:
        start = replace(start, token=topic)
    elif topic_id(cursor.token) != topic:
        loss = f"the topic was deleted with its events and made again; {again}"
    elif cursor.offset > held.stop or cursor.token == truncated:
        loss = f"Kafka cut events off the end of the partition, which is read again from its start; {again}"
    elif cursor.offset < held.start:
        start = replace(start, token=cursor.token)
        loss = (
            f"Kafka deleted the offsets {cursor.offset} to {held.start - 1} before they were read; "
            "send those days again, and lengthen the topic's retention"
        )
    else:
        start = cursor
    lost = [Rejected(source, cursor.offset, "", loss, lost=True)] if cursor and loss else []
    run = Run(partition, source, start.token, fetched=start.offset, stored=start.offset, digest=start.digest)
    return Fetch(run, None, start.offset, [], lost, start.digest)
