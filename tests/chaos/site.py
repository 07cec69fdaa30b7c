"""One installation under test: its workers, kept running as by a supervisor, and the producer of its feed."""

import signal
import threading
import time
from contextlib import closing, contextmanager

from kafka import KafkaProducer

from tests.support.services import wait_for
from tests.support.workers import send

WORKERS = 3
_TELL_OF_CRASHES = {"PYTHONFAULTHANDLER": "1"}


class Site:
    def __init__(self, deployment, feed, hook):
        self.deployment, self.feed, self.hook = deployment, feed, hook
        self.workers = []
        self.log = {}
        """What Kafka holds: the events of each partition by their offsets."""
        self._thaws = {}

    def staff(self):
        """None may end by itself: no outage here lasts as long as they are told to wait."""
        for worker in self.workers:
            assert worker.is_running, (
                f"A worker ended with {worker.process.returncode}:\n{worker.stderr[-3000:]}"
            )
        self.workers += [
            self.deployment.start(environment=_TELL_OF_CRASHES) for _ in range(WORKERS - len(self.workers))
        ]

    @property
    def awake(self):
        return [w for w in self.workers if w not in self._thaws or not self._thaws[w].is_alive()]

    def freeze(self, worker, seconds):
        worker.process.send_signal(signal.SIGSTOP)
        self._thaws[worker] = threading.Timer(seconds, worker.process.send_signal, [signal.SIGCONT])
        self._thaws[worker].start()

    @contextmanager
    def all_frozen(self):
        for thaw in self._thaws.values():
            thaw.cancel()
        for worker in self.workers:
            worker.process.send_signal(signal.SIGSTOP)
        try:
            yield
        finally:
            for worker in self.workers:
                worker.process.send_signal(signal.SIGCONT)

    def send(self, events, partition=None):
        """Each in a batch of its own, so that a log can be cut anywhere, and in a millisecond of its own."""
        deployment = self.deployment
        with closing(
            KafkaProducer(bootstrap_servers=deployment.broker.address, max_block_ms=120_000)
        ) as producer:
            for event in events:
                receipt = send(producer, deployment.topic, event, partition).get(120)
                self.log.setdefault(receipt.partition, {})[receipt.offset] = event
                time.sleep(0.002)

    def send_again(self, partition, offsets):
        """Do as the alert about destroyed events says."""
        self.send([self.feed.final_word(self.log[partition].pop(offset)) for offset in offsets])

    def source(self, partition):
        return f"kafka:{self.deployment.topic}/{partition}"

    def stored_offset(self, partition):
        query = f"SELECT position FROM source_cursors WHERE source = '{self.source(partition)}'"
        return max([0, *(position for (position,) in self.deployment.query(query))])

    @contextmanager
    def reporting_a_loss(self, partition):
        """Each loss is in a worker's log. The webhook hears of one for a burst."""

        def reports():
            self.staff()
            entries = [entry for worker in self.workers for entry in worker.logged("Input was lost")]
            return sum(entry["source"] == self.source(partition) for entry in entries)

        before = reports()
        yield
        wait_for(lambda: reports() > before, f"a report of the loss in partition {partition}", 300)
        wait_for(
            lambda: any(each["data"]["payload"].get("cause") == "lost_input" for each in self.hook.accepted),
            "the alert about lost input",
        )
