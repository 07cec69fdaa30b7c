"""Ways to stand still while the broker and the database both answer. The tests share a worker."""

import datetime as dt
import json
import signal
import sys

import psycopg
import pytest

from monitor.store.database import ALERT_LOCK
from tests.support.feeds import QUICK
from tests.support.mirror import heard, standing
from tests.support.restores import without_forgotten
from tests.support.rows import assert_same, snapshot
from tests.support.services import wait_for
from tests.support.webhook import Receiver
from tests.support.workers import Deployment, Process, events, last_words, send, wait_until_shared

MEANT_FOR_OTHERS = {
    "APP_VERSION": "1.4.2",
    "WEB_PORT": "tcp://127.0.0.1:8080",
    "APP_ENV_PREFIX": "APP",
    "DJANGO_SETTINGS_MODULE": "shop.settings",
}
LONG_REPLAY = """
import pathlib, time
from agents.pipeline.work import Work
from tailwatch.cli.main import main

def flush(work, flush=Work.flush):
    flush(work)
    pathlib.Path("holding").touch()
    time.sleep(600)

Work.flush = flush
main()
"""


@pytest.fixture(scope="module")
def shared(broker, postgres, tmp_path_factory):
    with Receiver(lambda _: 503) as hook:
        sink = {"type": "webhook", "url": hook.url, "retry_hours": 0.0002, "series": ["UNHEARD"]}
        settings, folder = QUICK | {"sinks": {"hook": sink}}, tmp_path_factory.mktemp("stalls")
        with Deployment(
            broker, postgres.create_database(), folder, settings, outage_seconds=12
        ) as deployment:
            yield deployment, []


@pytest.fixture
def live(shared):
    deployment, workers = shared
    if not workers or not workers[-1].is_running:
        workers.append(deployment.start(environment=MEANT_FOR_OTHERS))
    wait_until_shared(workers[-1:])
    return deployment, workers[-1]


def failing(worker):
    return {name for name, passes in worker.health["checks"].items() if not passes}


def test_variables_that_faust_would_read_are_left_to_their_owners(live):
    deployment, worker = live
    deployment.publish(events("A", 100))
    deployment.wait_until_stored(worker)
    assert deployment.days_stored("A") == 100
    assert not worker.logged("no sinks") + worker.logged("compacted")


def test_events_behind_an_open_transaction_count_as_lag_and_fail_the_health_check(live):
    deployment, worker = live
    with deployment.producer(transactional_id=deployment.group) as producer:
        producer.init_transactions()
        producer.begin_transaction()
        send(producer, deployment.topic, events("OPEN", 1)[0], 2).get(60)
        deployment.send(events("HELD", 50), 2)
        wait_for(lambda: worker.metrics["tailwatch_consumer_lag", "2"] == 51, "the lag")
        wait_for(lambda: failing(worker) == {"transactions"}, "the check to fail")
        assert worker.get("/health")[0] == 503
        assert worker.metrics["tailwatch_held_back_offsets", "2"] == 51
        assert worker.logged(f"holds back the events of {deployment.topic}/2")
        producer.abort_transaction()
    wait_for(lambda: worker.health["status"] == "ok", "the check to pass")
    deployment.wait_until_stored(worker)
    assert (deployment.days_stored("OPEN"), deployment.days_stored("HELD")) == (0, 50)


def test_deliveries_that_are_given_up_are_counted(live):
    deployment, worker = live
    today = {"series": "UNHEARD", "date": str(dt.datetime.now(dt.UTC).date()), "return": -0.2}
    deployment.publish([*events("UNHEARD", 50), today])
    deployment.wait_until_stored(worker)
    wait_for(lambda: worker.metrics["tailwatch_outbox_depth", "hook"] == 0, "the deliveries to fail")
    ((failed,),) = deployment.query("SELECT count(*) FROM deliveries WHERE state = 'failed'")
    metrics = worker.metrics
    assert metrics["tailwatch_failed_deliveries", "hook"] == failed > 0
    assert metrics["tailwatch_sink_up", "hook"] == 0
    assert metrics["tailwatch_sink_up", f"kafka:{deployment.alerts_topic}"] == 1


def test_a_replay_that_holds_a_lock_is_left_alone_while_slow_and_ended_once_suspended(live):
    deployment, worker = live
    file = deployment.write(events("LOADED", 100))
    command = [sys.executable, "-c", LONG_REPLAY, "replay", file, "--db", deployment.db]
    holder = f"pg_locks JOIN pg_stat_activity USING (pid) WHERE objid = {ALERT_LOCK} AND granted"
    with Process(command, deployment.folder) as replay:
        wait_for((deployment.folder / "holding").exists, "the replay to be in its transaction")
        deployment.publish(events("UNRELATED", 100))
        wait_for(lambda: "locks" in failing(worker), "the check to fail")
        past_the_session = "AND now() - state_change > interval '7.5 s'"
        wait_for(lambda: deployment.query(f"SELECT 1 FROM {holder} {past_the_session}"), "the session")
        assert not worker.logged("frozen")

        replay.process.send_signal(signal.SIGSTOP)
        deployment.wait_until_stored(worker)
    assert (deployment.days_stored("LOADED"), deployment.days_stored("UNRELATED")) == (0, 100)


def test_a_worker_carries_on_through_a_restore_and_tells_receivers_what_to_forget(live, postgres, tmp_path):
    deployment, worker = live
    history, reference = events("RESTORED", 150), str(tmp_path / "reference.db")
    deployment.replay(history, reference)
    deployment.publish(history[:50])
    deployment.wait_until_stored(worker)
    backup = postgres.dump(deployment.db)
    deployment.publish(history[50:100])
    deployment.replay(events(wrong := "FORGOTTEN", 100), deployment.db)
    deployment.wait_until_stored(worker)
    wait_for(lambda: any(each.key == wrong.encode() for each in deployment.alert_messages()), "the alerts")

    postgres.restore(backup, deployment.db)
    deployment.publish(history[100:])
    deployment.wait_until_stored(worker)
    found = {
        view: [row for row in rows if "RESTORED" in row] for view, rows in snapshot(deployment.db).items()
    }
    assert_same(found, snapshot(reference))
    assert worker.logged("as by a restore")

    def receiver():
        return heard(without_forgotten([json.loads(each.value) for each in deployment.alert_messages()]))

    wait_for(lambda: receiver() == standing(deployment.db), "the receiver to agree with SQL")
    assert not deployment.days_stored(wrong)


def test_a_table_lock_fails_the_health_check_and_ends_the_worker_as_the_settings_say(live):
    deployment, worker = live
    with psycopg.connect(deployment.db, application_name="maintenance") as blocker:
        blocker.execute("LOCK TABLE input_rows")
        deployment.publish(events("LOCKED", 10))
        wait_for(lambda: failing(worker) == {"locks", "progress"}, "the checks to fail")
        words = last_words(worker)
        assert f"session {blocker.info.backend_pid} (maintenance)" in words
        assert "gave up after 24 s" in words
        assert "lock timeout" not in worker.stderr  # The database's own, far longer wait has not run out.
