"""Runs workers under random faults. After every ten, their rows must equal a clean replay of the feed's
final figures, and what a webhook has heard must equal SQL. It stops at the first difference."""

import argparse
import random
import shutil
import signal
import tempfile
import time
from collections import Counter
from contextlib import ExitStack
from pathlib import Path

from tests.chaos.checks import check_receiver, check_rows
from tests.chaos.faults import ROUND, Faults
from tests.chaos.feed import SETTINGS, Feed
from tests.chaos.proxy import Proxy
from tests.chaos.site import Site
from tests.support.broker import Broker
from tests.support.postgres import Postgres
from tests.support.services import free_port
from tests.support.webhook import Receiver
from tests.support.workers import Deployment

_FAULTS_A_CHECK = 10
"""Few, since a later fault that has a partition read again would hide what an earlier one lost."""


def run_round(seed, broker, postgres, proxies, folder):
    """Gives counts of the faults, the events and the losses."""
    chance, feed = random.Random(f"faults {seed}"), Feed(random.Random(f"feed {seed}"))
    plan = list(Counter(ROUND).elements())
    chance.shuffle(plan)
    db = postgres.create_database().replace(f":{postgres.port}/", f":{proxies['database'].port}/")
    with ExitStack() as stack:
        hook = stack.enter_context(Receiver())
        sinks = {"hook": {"type": "webhook", "url": hook.url, "max_age_days": 36_500}}
        deployment = stack.enter_context(Deployment(broker, db, folder, SETTINGS | {"sinks": sinks}))
        stack.callback(deployment.kill_workers)
        site = Site(deployment, feed, hook)
        faults = Faults(site, postgres, proxies, chance)
        with deployment.admin() as admin:
            admin.create_topics({deployment.topic: {"num_partitions": 4}}, wait_for_metadata=True)
        site.staff()
        site.send(feed.next_days(50))
        deployment.wait_until_stored(*site.workers)
        faults.backup = postgres.dump(db)
        for number, fault in enumerate(plan, 1):
            if chance.random() < 0.3:  # Else the workers may all be starting, or rebalancing.
                deployment.wait_until_stored(*site.workers)
            site.send(feed.next_days(2))
            time.sleep(chance.choice([0, 0, 0.05, 0.2]))
            print(f"{time.strftime('%T')} seed {seed}, fault {number}: {fault.__name__}", flush=True)
            fault(faults)
            site.staff()
            time.sleep(chance.uniform(0, 2))
            if number % _FAULTS_A_CHECK == 0:
                check_rows(site)
                check_receiver(site)
                if chance.random() < 0.5:
                    faults.backup = postgres.dump(db)
    return Counter(fault.__name__ for fault in plan), feed.counts, faults.losses


def main():
    parser = argparse.ArgumentParser(prog="python -m tests.chaos", description=__doc__)
    parser.add_argument("--seed", type=int, default=1, help="of the first round; each round takes the next")
    parser.add_argument("--rounds", type=int, default=7, help=f"of {sum(ROUND.values())} faults each")
    arguments = parser.parse_args()
    signal.signal(signal.SIGTERM, signal.default_int_handler)  # so that the servers are stopped
    folder, port, began = Path(tempfile.mkdtemp(prefix="tailwatch-chaos-")), free_port(), time.monotonic()
    print(f"The logs are in {folder}, which is kept after a failure.", flush=True)
    totals = {"Faults": Counter(), "Events": Counter(), "Events destroyed before they were stored": Counter()}
    with (
        Postgres() as postgres,
        Proxy(postgres.port) as to_database,
        Proxy(port) as to_broker,
        Broker(folder / "kafka", port, advertised_port=to_broker.port) as broker,
    ):
        for seed in range(arguments.seed, arguments.seed + arguments.rounds):
            (folder / str(seed)).mkdir()
            proxies = {"database": to_database, "broker": to_broker}
            counts = run_round(seed, broker, postgres, proxies, folder / str(seed))
            for (name, total), more in zip(totals.items(), counts, strict=True):
                total.update(more)
                print(f"{name} so far: {total.total()} {dict(sorted(total.items()))}", flush=True)
    shutil.rmtree(folder)
    print(f"No difference, in {(time.monotonic() - began) / 60:.0f} minutes.")


if __name__ == "__main__":
    main()
