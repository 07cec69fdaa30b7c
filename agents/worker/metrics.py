"""The worker's figures, in Prometheus's text format."""

import time
from collections.abc import Callable, Iterable, Iterator, Mapping
from typing import get_args

import prometheus_client as prometheus
from prometheus_client.core import GaugeMetricFamily, Metric

from agents.pipeline.outcome import Outcome
from schemas.alerts import AlertKind

CONTENT_TYPE = "text/plain; version=0.0.4; charset=utf-8"

_BUCKETS = (0.005, 0.01, 0.025, 0.05, 0.1, 0.25, 0.5, 1, 2.5, 5, 10, 30, 60)


def event_counts(outcome: Outcome) -> dict[str, int]:
    return {
        "accepted": outcome.accepted,
        "corrected": outcome.corrected,
        "duplicate": outcome.duplicates,
        "outdated": outcome.outdated,
        "rejected": sum(not each.lost for each in outcome.rejected),
    }


def gauge(name: str, meaning: str, label: str, values: Mapping[str, float]) -> Metric:
    family = GaugeMetricFamily(f"tailwatch_{name}", meaning, labels=[label])
    for key, value in values.items():
        family.add_metric([key], value)
    return family


class Metrics:
    def __init__(self, gauges: Callable[[], Iterable[Metric]]) -> None:
        """`gauges` gives the figures that are looked up at each scrape."""
        self._gauges = gauges
        self._last_event: float | None = None
        self._registry = registry = prometheus.CollectorRegistry()
        self._events = prometheus.Counter(
            "tailwatch_events", "Events that this worker took.", ["outcome"], registry=registry
        )
        self._alerts = prometheus.Counter(
            "tailwatch_alerts", "Alerts that this worker's events raised.", ["kind"], registry=registry
        )
        self._losses = prometheus.Counter(
            "tailwatch_input_losses", "Times that Kafka destroyed a partition's events.", registry=registry
        )
        self._transactions = prometheus.Histogram(
            "tailwatch_transaction_seconds", "Time to store one batch.", buckets=_BUCKETS, registry=registry
        )
        prometheus.ProcessCollector(registry=registry)
        registry.register(self)
        # Prometheus sees no increase in a counter that first appears at 1.
        self.count(Outcome())
        for kind in get_args(AlertKind):
            if kind != "stale_feed":  # No event raises it.
                self._alerts.labels(kind)

    def count(self, outcome: Outcome) -> None:
        for name, count in event_counts(outcome).items():
            self._events.labels(name).inc(count)
        self._losses.inc(sum(each.lost for each in outcome.rejected))
        for alert in outcome.alerts:
            self._alerts.labels(alert.kind).inc()

    def note_transaction(self, seconds: float) -> None:
        self._transactions.observe(seconds)
        self._last_event = time.time()

    def collect(self) -> Iterator[Metric]:
        if self._last_event is not None:
            meaning = "When this worker last stored an event."
            yield GaugeMetricFamily("tailwatch_last_event_timestamp_seconds", meaning, self._last_event)
        yield from self._gauges()

    def render(self) -> bytes:
        return prometheus.generate_latest(self._registry)
