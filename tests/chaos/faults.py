"""The faults. Each returns once its service is back, and leaves the workers to recover during the next."""

import time
from collections import Counter
from contextlib import nullcontext

from kafka import TopicPartition

from tests.support.services import wait_for


class Faults:
    def __init__(self, site, postgres, proxies, chance):
        self.losses = Counter()
        self.backup = None
        self._site, self._postgres, self._proxies, self._chance = site, postgres, proxies, chance
        self._deployment, self._broker = site.deployment, site.deployment.broker

    def kill_worker(self):
        self._take_worker().kill()

    def stop_worker(self):
        worker = self._take_worker()
        if worker.logged("Starting."):  # Earlier, Python itself may not be ready for the signal.
            assert worker.stop() == 0 or worker.logged("did not stop within"), worker.stderr[-3000:]
        worker.kill()

    def freeze_worker(self):
        """For less than its session lasts, or for more."""
        self._site.freeze(self._pick_worker(), self._chance.choice([1, 3, 9]))

    def cut_database_connections(self):
        self._proxies["database"].cut()

    def cut_broker_connections(self):
        self._proxies["broker"].cut()

    def restart_database(self):
        self._postgres.stop(crash=self._chance.random() < 0.5)
        self._postgres.start()

    def restart_broker(self):
        self._chance.choice([self._broker.stop, self._broker.kill])()
        self._broker.start()

    def add_partition(self):
        count = len(self._deployment.end_offsets())
        with self._deployment.admin() as admin:
            admin.create_partitions({self._deployment.topic: count + 1})
        wait_for(lambda: self._has_partition(count), "the new partition")

    def restore_database(self):
        self._postgres.restore(self.backup, self._deployment.db)

    def truncate_log(self):
        """Half the time, the log has grown past its old end before a worker sees it."""
        site, partition = self._site, self._pick_partition()
        offsets = sorted(site.log[partition])[-self._chance.randint(1, 15) :]
        unseen = self._chance.random() < 0.5
        self._broker.kill()
        stored = site.stored_offset(partition)
        # A cut that lies wholly among records that no worker has seen leaves no trace in Kafka.
        leaves_trace = stored > offsets[0]
        self.losses["reported" if leaves_trace else "traceless"] += sum(each >= stored for each in offsets)
        with site.reporting_a_loss(partition) if leaves_trace else nullcontext():
            assert self._broker.truncate(self._deployment.topic, partition, offsets[0]) == offsets[0]
            with site.all_frozen() if unseen else nullcontext():
                self._broker.start()
                site.send_again(partition, offsets)
                site.send(site.feed.next_days(3))

    def expire_events(self):
        site = self._site
        with site.reporting_a_loss(partition := self._pick_partition()), site.all_frozen():
            # The first event may answer a fetch that a worker has open.
            for event in site.feed.next_days(1):
                site.send([event], partition)
                time.sleep(0.2)
            offsets, stored = sorted(site.log[partition]), site.stored_offset(partition)
            with self._deployment.admin() as admin:
                admin.delete_records({TopicPartition(self._deployment.topic, partition): offsets[-1] + 1})
            self.losses["reported"] += sum(each >= stored for each in offsets)
            site.send_again(partition, offsets)

    def _has_partition(self, number):
        with self._deployment.admin() as admin:
            (topic,) = admin.describe_topics([self._deployment.topic])
        return len(topic["partitions"]) > number

    def _pick_partition(self):
        return self._pick(sorted(partition for partition, events in self._site.log.items() if events))

    def _pick_worker(self):
        return self._pick(wait_for(lambda: self._site.awake, "a worker to wake"))

    def _take_worker(self):
        self._site.workers.remove(worker := self._pick_worker())
        return worker

    def _pick(self, choices):
        """One draw, however many the choices, so that timing does not change the draws that follow."""
        return choices[int(self._chance.random() * len(choices))]


ROUND = {
    Faults.kill_worker: 10,
    Faults.stop_worker: 3,
    Faults.freeze_worker: 10,
    Faults.cut_database_connections: 7,
    Faults.cut_broker_connections: 7,
    Faults.restart_database: 4,
    Faults.restart_broker: 1,
    Faults.truncate_log: 2,
    Faults.expire_events: 1,
    Faults.add_partition: 3,
    Faults.restore_database: 2,
}
"""How often each fault comes in a round, which has its own database and topics."""
