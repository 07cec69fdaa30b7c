"""Puts a worker together, keeps watch over it, and stops it in time."""

import logging
import threading
import time
from collections.abc import Iterator
from contextlib import ExitStack, closing, suppress
from functools import partial

from prometheus_client.core import GaugeMetricFamily, Metric

from agents.delivery.relay import Relay
from agents.kafka.sink import TopicSink
from agents.pipeline.pipeline import Pipeline
from agents.worker.app import consume
from agents.worker.dependencies import Dependency, StoppedError
from agents.worker.driver import Wiring
from agents.worker.endpoints import Health
from agents.worker.inbox import Inbox
from agents.worker.metrics import Metrics, gauge
from agents.worker.positions import start_runs
from agents.worker.probes import Probes
from agents.worker.threads import ThreadGroup
from agents.worker.writer import Writer
from monitor.store.database import Store
from monitor.store.metrics import count_rejected
from monitor.store.workers import worker_location
from schemas.errors import StoreError, TailwatchError
from schemas.kafka import KafkaSettings
from schemas.settings import Settings

log = logging.getLogger(__name__)

_TICK_SECONDS = 0.1
_LONGEST_TICK = 1
_PARTING_SECONDS = 5
"""What is given to leaving the group and emptying the outbox, neither of which has to succeed."""


class Worker:
    def __init__(self, db: str, settings: Settings | None, kafka: KafkaSettings) -> None:
        """Without `settings`, those in the database hold."""
        self._location, self._settings, self._kafka = worker_location(db), settings, kafka
        self._threads, self._inbox = ThreadGroup(), Inbox()
        self._asked_to_stop = False
        self.metrics = Metrics(self._readings)
        self._probes = Probes(kafka, self._inbox, self._threads.stop)
        patience = kafka.outage_seconds + 2 * kafka.session_seconds
        self._progress = Dependency("progress", patience, f"No event comes from the topic {kafka.topic}.")
        self._writer = Writer(self._inbox, self.metrics, self._progress, self._threads.stop)
        self._dependencies = (self._probes.broker, self._probes.database, self._progress)
        self._running: tuple[Store, Relay] | None = None

    def stop(self) -> None:
        """It takes no lock, so a signal handler may call it."""
        self._asked_to_stop = True

    def run(self) -> None:
        """Work until `stop`. The calling thread only keeps watch, so nothing can hold it up."""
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
        engine.join(self._kafka.stop_seconds)
        if threads.failure:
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
            if not self._progress.problem and (self._writer.is_busy or probes.is_caught_up):
                self._progress.confirm()
            elif probes.broker.is_up and probes.database.is_up:
                self._progress.age(passed)

    def _serve(self) -> None:
        threads, probes = self._threads, self._probes
        insist = partial(probes.database.insist, stop=threads.stop)
        with ExitStack() as stack:
            store = stack.enter_context(insist(partial(Store.open, self._location, create=True)))
            threads.start("database", partial(probes.watch_database, store))
            pipeline = insist(partial(Pipeline, store, self._settings))
            for note in pipeline.notes:
                log.warning("%s", note)
            sink = stack.enter_context(closing(TopicSink(self._kafka)))
            relay = Relay(store, pipeline.settings, {sink.name: sink})
            if insist(pipeline.outdated_series):
                self._writer.report(insist(partial(pipeline.catch_up, self._note_caught_up)))
            while not probes.has_topics.wait(_TICK_SECONDS):
                self._end_if_stopped()
            insist(partial(stack.enter_context, relay))
            self._writer.on_alerts, self._running = relay.wake, (store, relay)
            self._work(pipeline, relay)

    def _work(self, pipeline: Pipeline, relay: Relay) -> None:
        threads, kafka, leave = self._threads, self._kafka, threading.Event()
        wiring = Wiring(kafka, self._inbox, partial(start_runs, pipeline.store, kafka), threads.fail)
        consumer = threads.start("faust", partial(consume, wiring, leave))
        storing = threads.start("events", partial(self._writer.store_events, pipeline))
        closing_days = threads.start("portfolios", partial(self._writer.close_portfolios, pipeline))
        # The partitions are given up only once their last batch is stored, which spares the next worker it.
        storing.join()
        leave.set()
        closing_days.join()
        parting = time.monotonic() + min(_PARTING_SECONDS, kafka.stop_seconds / 4)
        if self._probes.broker.is_up:
            consumer.join(parting - time.monotonic())
            if self._probes.database.is_up:
                relay.drain(parting - time.monotonic())

    def _note_caught_up(self, series: str) -> None:
        log.info("Applied the settings.", extra={"series": series})
        self._end_if_stopped()

    def _end_if_stopped(self) -> None:
        if self._threads.stop.is_set():
            raise StoppedError

    def _readings(self) -> Iterator[Metric]:
        yield gauge("check_up", "1 where the health check passes.", "check", self._checks())
        lag = {str(partition): behind for partition, behind in self._probes.lag().items()}
        yield gauge("consumer_lag", "Offsets in Kafka that are not yet in SQL.", "partition", lag)
        if not self._running or not self._probes.database.is_up:
            return
        store, relay = self._running
        with suppress(StoreError):
            yield gauge("outbox_depth", "Alerts that wait for a sink.", "sink", relay.outbox_depth())
            with store.read() as connection:
                rejected = count_rejected(connection)
            yield GaugeMetricFamily("tailwatch_rejected_events", "Rows in rejected_events.", rejected)
