"""The metrics that are looked up at each scrape."""

from collections.abc import Iterator, Mapping

from prometheus_client.core import GaugeMetricFamily, Metric

from agents.delivery.relay import Relay
from agents.worker.metrics import gauge
from agents.worker.probes import PartitionLag
from monitor.store.database import Store
from monitor.store.metrics import count_failed_deliveries, count_rejected, sinks_up


def worker_gauges(
    checks: Mapping[str, bool], lags: Mapping[int, PartitionLag], sinks: int
) -> Iterator[Metric]:
    yield gauge("check_up", "1 where the health check passes.", "check", checks)
    lag = {str(partition): each.readable + each.held_back for partition, each in lags.items()}
    yield gauge("consumer_lag", "Offsets in Kafka that are not yet in SQL.", "partition", lag)
    held = {str(partition): each.held_back for partition, each in lags.items()}
    yield gauge("held_back_offsets", "Offsets behind a producer's open transaction.", "partition", held)
    yield GaugeMetricFamily("tailwatch_sinks", "Sinks in this worker's settings.", sinks)


def database_gauges(store: Store, relay: Relay) -> Iterator[Metric]:
    depths = relay.outbox_depth()
    yield gauge("outbox_depth", "Alerts that wait for a sink.", "sink", depths)
    with store.read() as connection:
        failed = count_failed_deliveries(connection, list(depths))
        up, rejected = sinks_up(connection, list(depths)), count_rejected(connection)
    yield gauge("failed_deliveries", "Alerts that were given up for a sink.", "sink", failed)
    yield gauge("sink_up", "0 where a sink is disabled, away or refusing.", "sink", up)
    yield GaugeMetricFamily("tailwatch_rejected_events", "Rows in rejected_events.", rejected)
