import random

import pytest

from tailwatch import Monitor
from tests.support.feeds import QUICK
from tests.support.holdings import DATES, PRICES, held, monitor_of, priced, results, trades
from tests.support.rows import assert_same, assert_verified
from tests.support.workers import Deployment, wait_until_shared

LIMITED = {"series": {"fund": {"var_limit": 20_000}}}


@pytest.mark.parametrize("db", ["postgres"], indirect=True)
def test_two_workers_and_a_kill_give_the_rows_of_an_orderly_replay(broker, db, tmp_path):
    events, rng = priced() + held(trades()), random.Random(1)
    pace = {name: rng.uniform(0, 25) for name in [*PRICES, None]}
    shuffled = sorted(
        events, key=lambda e: DATES.get_loc(e["date"]) + pace[e.get("series")] + rng.uniform(0, 3)
    )
    with Deployment(broker, db, tmp_path, {**QUICK, **LIMITED}) as deployment:
        workers = [deployment.start(), deployment.start()]
        wait_until_shared(workers)
        for first in range(0, len(shuffled), 60):
            deployment.publish(shuffled[first : first + 60])
            if first == 180:
                workers.pop().kill()
                workers.append(deployment.start())
        deployment.publish(shuffled[100:200])
        deployment.wait_until_stored(*workers)
    with Monitor(db) as monitor:
        assert_same(results(monitor), results(monitor_of(events, **LIMITED)))
        assert_verified(monitor._store)
