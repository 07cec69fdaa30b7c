"""Lets the clock close a day of ticks, once SQL has all that any partition held at the time."""

import math
import threading
import time
from collections.abc import Callable
from dataclasses import dataclass

from agents.kafka.clients import BrokerError
from agents.kafka.topics import Topics
from agents.pipeline.outcome import Outcome
from agents.pipeline.pipeline import Pipeline
from agents.pipeline.ticks import clock_has_work
from agents.worker.dependencies import Dependency
from agents.worker.positions import source_name, topic_id
from monitor.store.database import Store
from monitor.store.sources import load_cursor
from schemas.batches import CaughtUp, Parcel
from schemas.feed import FeedSettings
from schemas.kafka import KafkaSettings

_SECONDS = 0.5


@dataclass(frozen=True, slots=True)
class TopicEnds:
    """Where the partitions ended at a Unix time, with what producers' open transactions hold back."""

    time: float
    topic_id: str
    offsets: dict[int, int]

    def follows(self, earlier: "TopicEnds") -> bool:
        """False once the topic was made anew or cut short."""
        grown = all(self.offsets.get(partition, 0) >= end for partition, end in earlier.offsets.items())
        return grown and self.topic_id == earlier.topic_id


class Watermark:
    """The latest time up to which the whole topic is in SQL, whichever workers read it."""

    def __init__(self, store: Store, topic: str) -> None:
        self._store, self._topic = store, topic
        self._awaited: TopicEnds | None = None

    def advance(self, ends: TopicEnds) -> float | None:
        """Under steady traffic SQL never reaches the present ends, so earlier ones are waited for too."""
        for each in (ends, self._awaited):
            if each and ends.follows(each) and self._is_stored(each):
                self._awaited = ends
                return each.time
        if self._awaited is None or not ends.follows(self._awaited):
            self._awaited = ends
        return None

    def _is_stored(self, ends: TopicEnds) -> bool:
        with self._store.read() as connection:
            cursors = {p: load_cursor(connection, source_name(self._topic, p)) for p in ends.offsets}
        return all(
            cursor is not None
            and topic_id(cursor.token) == ends.topic_id
            and cursor.offset >= ends.offsets[p]
            for p, cursor in cursors.items()
        )


def close_days(
    open_pipeline: Callable[[], Pipeline],
    kafka: KafkaSettings,
    feed: FeedSettings | None,
    report: Callable[[Outcome], None],
    stop: threading.Event,
) -> None:
    """For a thread of its own. A broker or a database that is away is noticed elsewhere."""
    if feed is None or feed.close_at is None:
        return
    sources, delay = (source_name(kafka.topic, 0).removesuffix("0"),), feed.close_delay_seconds

    def follow_clock() -> None:
        pipeline = open_pipeline()
        watermark = Watermark(pipeline.store, kafka.topic)
        with Topics(kafka) as topics:
            while not stop.wait(_SECONDS):
                now = time.time()
                if not clock_has_work(pipeline.store, CaughtUp(sources, now, delay)):
                    continue
                topic = topics.describe(kafka.topic)
                ends = TopicEnds(now, topic.id, topics.end_offsets(topic.name, range(topic.partitions)))
                if (reached := watermark.advance(ends)) is not None:
                    caught_up = CaughtUp(sources, reached, delay)
                    if clock_has_work(pipeline.store, caught_up):
                        report(pipeline.commit(Parcel(caught_up=caught_up)))

    Dependency("closes", math.inf, "").retry(follow_clock, stop, passing=BrokerError)
