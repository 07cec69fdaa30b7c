"""Puts a worker together, keeps watch over it, and stops it in time."""

import logging
import threading
import time
from collections.abc import Iterator
from contextlib import ExitStack, closing, suppress
from functools import partial

from prometheus_client.core import Metric

from agents.delivery.relay import Relay
from agents.kafka.sink import TopicSink
from agents.pipeline.pipeline import Pipeline
from agents.worker.app import consume
from agents.worker.closing import close_days
from agents.worker.dependencies import OutageError, StoppedError
from agents.worker.driver import Wiring
from agents.worker.endpoints import Health
from agents.worker.gauges import database_gauges, worker_gauges
from agents.worker.inbox import Inbox
from agents.worker.metrics import Metrics
from agents.worker.positions import start_runs
from agents.worker.probes import Probes
from agents.worker.stalls import Stalls
from agents.worker.startup import look_for_restore, warn_of_no_sinks
from agents.worker.threads import ThreadGroup
from agents.worker.writer import Writer, open_pipeline
from monitor.store.database import Store
from monitor.store.engines import parse_location
from monitor.store.worker_store import StoreReplacedError, WorkerStore
from monitor.store.workers import worker_location
from schemas.errors import NoDatabaseError, StoreError, StoreUnavailableError, TailwatchError
from schemas.kafka import KafkaSettings
from schemas.settings import Settings

log = logging.getLogger(__name__)

_TICK_SECONDS = 0.1
_LONGEST_TICK = 1
_LEAVING_SECONDS = 5
"""What is given to leaving the group and emptying the outbox, neither of which has to succeed."""


class Worker:
    def __init__(
        self,
        db: str,
        settings: Settings | None,
        kafka: KafkaSettings,
        *,
        user: str | None = None,
        create: bool = True,
    ) -> None:
        """Without `settings`, those in the database hold. Without `create`, it waits for the tables."""
        self._location, self._settings, self._kafka = worker_location(db), settings, kafka
        self._user, self._create = user, create
        self._threads, self._inbox = ThreadGroup(), Inbox()
        self._asked_to_stop = False
        self.metrics = Metrics(self._gauges)
        self._probes = Probes(kafka, self._inbox, self._threads.stop)
        feed = settings.feed if settings else None
        self._writer = Writer(self._inbox, self.metrics, self._threads.stop, feed)
        is_sqlite = parse_location(db).drivername == "sqlite"
        self._stalls = Stalls(kafka, self._inbox, self._probes, self._writer, is_sqlite=is_sqlite)
        self._dependencies = [self._probes.broker, self._probes.database, *self._stalls.checks]
        if feed and feed.schema_registry:
            self._dependencies.append(self._writer.registry)
        self._running: tuple[Store, Relay] | None = None
        self._consumer: threading.Thread | None = None
        self._replaced = False

    def stop(self) -> None:
        """It takes no lock, so a signal handler may call it."""
        self._asked_to_stop = True

    def run(self) -> None:
        """Work until `stop`. The calling thread only keeps watch, so nothing can hold it up.

        After a `StoreReplacedError` nothing of this worker is left running, and another may be started.
        """
        threads = self._threads
        threads.start("broker", self._probes.watch_broker)
        engine = threads.start("engine", self._serve)
        try:
            self._keep_watch()
        except TailwatchError as error:
            threads.fail(error)
        threads.stop.set()
        log.info("Stopping.")
        self._writer.wake()
        # A batch that has waited through an outage is not waited for any longer.
        engine.join(1 if isinstance(threads.failure, OutageError) else self._kafka.stop_seconds)
        if self._replaced and not engine.is_alive():
            self._end_for_restore()
        elif threads.failure:
            raise threads.failure
        if engine.is_alive():
            raise TailwatchError(
                f"The worker did not stop within {self._kafka.stop_seconds:g} s, and left work undone. "
                "No event is lost: the next worker does that work again."
            )

    def health(self) -> Health:
        checks = self._checks()
        if self._threads.stop.is_set():
            status = "stopping"
        elif any(dependency.is_down for dependency in self._dependencies):
            status = "failing"
        else:
            status = "ok" if all(checks.values()) else "starting"
        return Health(status, checks, sorted(self._inbox.assigned or ()))

    def _end_for_restore(self) -> None:
        message = "The database's tables were replaced, as by a restore."
        if self._consumer:
            self._consumer.join(self._kafka.stop_seconds)
            if self._consumer.is_alive():
                raise TailwatchError(f"{message} Start the worker again, and it carries on from the backup.")
        if not self._asked_to_stop:
            raise StoreReplacedError(message)

    def _checks(self) -> dict[str, bool]:
        return {dependency.name: dependency.is_up for dependency in self._dependencies}

    def _keep_watch(self) -> None:
        probes, then = self._probes, time.monotonic()
        while not self._asked_to_stop and not self._threads.stop.wait(_TICK_SECONDS):
            now = time.monotonic()
            passed, then = min(now - then, _LONGEST_TICK), now
            probes.broker.age(passed)
            probes.database.age(passed)
            if not self._running:
                continue
            self._running[1].check()
            self._stalls.age(passed)

    def _serve(self) -> None:
        threads = self._threads
        opening = partial(WorkerStore.open, self._location, create=self._create)
        passing = StoreUnavailableError if self._create else NoDatabaseError
        with self._probes.database.retry(opening, threads.stop, passing) as store:
            threads.start("database", partial(self._probes.watch_database, store))
            try:
                self._serve_from(store)
            except StoppedError:
                pass
            except Exception as error:
                threads.fail(error)
            self._replaced = isinstance(threads.failure, StoreReplacedError)
            if threads.failure and not isinstance(threads.failure, OutageError | StoreReplacedError):
                with suppress(StoreError):
                    self._replaced = store.is_replaced()

    def _serve_from(self, store: WorkerStore) -> None:
        probes = self._probes
        retry = partial(probes.database.retry, stop=self._threads.stop)
        with ExitStack() as stack:
            retry(partial(look_for_restore, store))
            pipeline = retry(partial(open_pipeline, store, self._settings, self._user))
            for note in pipeline.notes:
                log.warning("%s", note)
            sink = stack.enter_context(closing(TopicSink(self._kafka)))
            relay = Relay(store, pipeline.settings, {sink.name: sink})
            retry(partial(warn_of_no_sinks, store, self._settings, self._kafka.alerts_topic))
            if retry(pipeline.outdated_series):
                self._writer.report(retry(partial(pipeline.catch_up, self._note_caught_up)))
            while not probes.has_topics.wait(_TICK_SECONDS):
                self._end_if_stopped()
            retry(partial(stack.enter_context, relay))
            self._writer.on_alerts, self._running = relay.wake, (store, relay)
            self._work(store, pipeline, relay)

    def _work(self, store: WorkerStore, pipeline: Pipeline, relay: Relay) -> None:
        threads, kafka, leave = self._threads, self._kafka, threading.Event()
        starting = partial(start_runs, store, kafka)
        wiring = Wiring(
            kafka, self._inbox, starting, lambda: store.identity, self._stalls.progress.report, threads.fail
        )
        self._consumer = consumer = threads.start("faust", partial(consume, wiring, leave))
        storing = threads.start("events", partial(self._writer.store_events, pipeline))
        portfolios = threads.start("portfolios", partial(self._writer.close_portfolios, store, pipeline))
        opening, feed = partial(open_pipeline, store, None, self._user), pipeline.settings.feed
        closes = threads.start(
            "closes", partial(close_days, opening, kafka, feed, self._writer.report, threads.stop)
        )
        # The partitions are given up only once their last batch is stored, which spares the next worker it.
        storing.join()
        leave.set()
        portfolios.join()
        deadline = time.monotonic() + min(_LEAVING_SECONDS, kafka.stop_seconds / 4)
        if self._probes.broker.is_up:
            closes.join(deadline - time.monotonic())
            consumer.join(deadline - time.monotonic())
            if self._probes.database.is_up and not threads.failure:
                relay.drain(deadline - time.monotonic())

    def _note_caught_up(self, series: str) -> None:
        log.info("Applied the settings.", extra={"series": series})
        self._end_if_stopped()

    def _end_if_stopped(self) -> None:
        if self._threads.stop.is_set():
            raise StoppedError

    def _gauges(self) -> Iterator[Metric]:
        sinks = len(self._settings.sinks) if self._settings else 0
        yield from worker_gauges(self._checks(), self._probes.lags(), sinks)
        if self._running and self._probes.database.is_up:
            with suppress(StoreError):
                yield from database_gauges(*self._running)
