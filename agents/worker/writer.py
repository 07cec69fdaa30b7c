"""The threads that run the pipeline: one for events, and one for portfolios, whose refits are slow."""

import logging
import math
import threading
import time
from collections.abc import Callable
from functools import partial

from agents.feeds.events.messages import MessageReader
from agents.feeds.events.registry import RegistryUnavailableError, open_registry
from agents.pipeline.outcome import Outcome
from agents.pipeline.pipeline import Pipeline
from agents.worker.activity import Activity
from agents.worker.dependencies import Dependency
from agents.worker.inbox import Fetch, Inbox
from agents.worker.members import AbsentMembers
from agents.worker.metrics import Metrics, event_counts
from agents.worker.parcels import has_keyless, to_parcel
from agents.worker.positions import abandon_rewound
from monitor.store.worker_store import WorkerStore
from schemas.feed import FeedSettings
from schemas.settings import Settings

log = logging.getLogger(__name__)

_REJECTS_LOGGED = 5
_PORTFOLIO_POLL_SECONDS = 1
"""Another worker may die between storing a member's day and closing the portfolio's."""


def open_pipeline(store: WorkerStore, settings: Settings | None, user: str | None) -> Pipeline:
    """After a failover, a series may come to a version number that is held in memory with other days."""
    pipeline = Pipeline(store, settings, user=user)
    store.on_restart.append(pipeline.forget)
    return pipeline


class Writer:
    def __init__(
        self, inbox: Inbox, metrics: Metrics, stop: threading.Event, feed: FeedSettings | None
    ) -> None:
        self.events, self.portfolios = Activity(), Activity()
        self.retries = Dependency("progress", math.inf, "")
        """Its `problem` is why the batch in hand could not be stored."""
        self.registry = Dependency("schema_registry", math.inf, "")
        self.registry.confirm()  # It is asked only when a message names a new schema.
        self._reader = MessageReader(feed, open_registry(feed))
        self.on_alerts: Callable[[], None] = lambda: None
        self._inbox, self._metrics, self._stop = inbox, metrics, stop
        self._committed = threading.Event()
        self._told_of_keys = False

    def store_events(self, pipeline: Pipeline) -> None:
        partitions: frozenset[int] = frozenset()
        while not self._stop.is_set():
            fetches = self._inbox.take(0.1)
            if (assigned := self._inbox.assigned) is not None:
                if partitions - assigned:
                    pipeline.forget()
                partitions = assigned
            if fetches:
                with self.events:
                    self._commit(pipeline, fetches)

    def close_portfolios(self, store: WorkerStore, events: Pipeline) -> None:
        """With a pipeline of its own, since one serves a single thread."""
        # It may wait any time for another worker's refit; a database that is away is noticed elsewhere.
        retry = partial(Dependency("portfolios", math.inf, "").retry, stop=self._stop)
        pipeline, absent = retry(partial(open_pipeline, store, None, events.user)), AbsentMembers(store)
        while not self._stop.is_set():
            self._committed.clear()
            with self.portfolios:
                retry(partial(self._advance, pipeline))
            if not self._committed.wait(_PORTFOLIO_POLL_SECONDS) and not self.events.is_busy:
                retry(partial(absent.tell, events.settings))

    def wake(self) -> None:
        self._committed.set()

    def report(self, outcome: Outcome) -> None:
        if outcome.alerts:
            self.on_alerts()
        self._metrics.count(outcome)
        for note in outcome.notes:
            log.warning("%s", note)
        for each in outcome.rejected[:_REJECTS_LOGGED]:
            details = {"source": each.source, "offset": each.position, "reason": each.reason}
            message = "Input was lost." if each.lost else "Rejected an event; it is kept in rejected_events."
            log.warning("%s", message, extra=details)

    def _commit(self, pipeline: Pipeline, fetches: list[Fetch]) -> None:
        began = time.monotonic()
        store = partial(self.retries.retry, partial(_store, pipeline, fetches, self._reader), self._stop)
        outcome = self.registry.retry(store, self._stop, RegistryUnavailableError)
        seconds = time.monotonic() - began
        self.report(outcome)
        self.wake()
        if not any(fetch.records for fetch in fetches):
            return
        self._metrics.note_transaction(seconds)
        counts = {name: count for name, count in event_counts(outcome).items() if count}
        log.info(
            "Stored events.", extra={**counts, "alerts": len(outcome.alerts), "seconds": round(seconds, 3)}
        )
        if not self._told_of_keys and has_keyless(fetches):
            self._told_of_keys = True
            log.warning(
                "Events come with no key, so a series' days may arrive out of order and be taken as late. "
                "Key each message by its series."
            )

    def _advance(self, pipeline: Pipeline) -> None:
        for outcome in pipeline.advance_portfolios():
            self.report(outcome)
            if self._stop.is_set():
                return


def _store(pipeline: Pipeline, fetches: list[Fetch], reader: MessageReader) -> Outcome:
    runs = {fetch.run for fetch in fetches}
    abandon_rewound(pipeline.store, runs)
    # Other threads abandon runs too, so each is judged once: no fetch is stored without those before it.
    live = {run for run in runs if not run.abandoned}
    fetches = [fetch for fetch in fetches if fetch.run in live]
    outcome = pipeline.commit(to_parcel(fetches, reader))
    for fetch in fetches:
        fetch.run.stored, fetch.run.recorded = fetch.end, True
    return outcome
