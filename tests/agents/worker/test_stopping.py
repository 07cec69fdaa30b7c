"""When a worker stops, and when it must not."""

import sys

import psycopg
import pytest

from monitor.store.database import ALERT_LOCK
from tests.support.feeds import QUICK
from tests.support.postgres import Postgres
from tests.support.services import wait_for
from tests.support.workers import Deployment, events, last_words, wait_until_shared

SLOW_REFIT = """
import pathlib
from agents.pipeline import pipeline
from tailwatch.cli.main import main

def slow(*arguments, advance=pipeline.advance_portfolio):
    while pathlib.Path("slow").exists():
        pathlib.Path("refitting").touch()
        sum(range(100_000))
    advance(*arguments)

pipeline.advance_portfolio = slow
main()
"""
BROKER_GONE_AT_FIRST = """
from aiokafka.client import AIOKafkaClient, KafkaConnectionError
from tailwatch.cli.main import main

async def fail_once(_, bootstrap=AIOKafkaClient.bootstrap):
    AIOKafkaClient.bootstrap = bootstrap
    raise KafkaConnectionError

AIOKafkaClient.bootstrap = fail_once
main()
"""
FAULTY_STEP = """
from agents.pipeline import pipeline
from tailwatch.cli.main import main

pipeline.take_events = lambda *_: 1 / 0
main()
"""


@pytest.mark.long
def test_a_slow_refit_keeps_the_worker_in_its_group_and_holds_up_no_other_series(
    broker, postgres_url, tmp_path
):
    settings = QUICK | {"portfolios": {"BOOK": {"members": ["A", "B"]}}}
    with Deployment(broker, postgres_url, tmp_path, settings, session_seconds=8) as deployment:
        workers = [deployment.start(program=(sys.executable, "-c", SLOW_REFIT)) for _ in range(2)]
        wait_until_shared(workers)
        wait_for(
            lambda: [len(e["offsets"]) for w in workers for e in w.logged("Reading")[-1:]] == [2, 2],
            "the reading",
        )
        assignments = [worker.logged("Reading") for worker in workers]
        (tmp_path / "slow").touch()
        deployment.publish(events("A", 50) + events("B", 50))
        wait_for((tmp_path / "refitting").exists, "the refit to start")

        deployment.publish([event for series in "ABCDEFGH" for event in events(series, 60)])
        wait_for(lambda: deployment.query("SELECT count(*) FROM observations") == [(480,)], "other series")
        open_for_long = "state = 'idle in transaction' AND now() - state_change > interval '11 s'"
        wait_for(
            lambda: deployment.query(f"SELECT 1 FROM pg_stat_activity WHERE {open_for_long}"), "the session"
        )
        (tmp_path / "slow").unlink()
        deployment.wait_until_stored(*workers)

        assert deployment.query("SELECT count(*) FROM observations WHERE series = 'BOOK'") == [(60,)]
        assert [worker.logged("Reading") for worker in workers] == assignments
        assert not any(worker.logged("frozen") for worker in workers)


@pytest.mark.long
def test_a_fault_in_the_step_or_a_missed_deadline_ends_the_worker_and_loses_nothing(
    broker, postgres_url, tmp_path
):
    with Deployment(broker, postgres_url, tmp_path, QUICK, stop_seconds=2) as deployment:
        deployment.publish(events("A", 100))
        faulty = deployment.start(program=(sys.executable, "-c", FAULTY_STEP))
        assert "No event is lost" in last_words(faulty)
        assert "ZeroDivisionError" in faulty.logged()[-1]["traceback"]

        with psycopg.connect(postgres_url, autocommit=True) as blocker:
            blocker.execute(f"SELECT pg_advisory_lock({ALERT_LOCK})")
            stuck = deployment.start()
            wait_for(
                lambda: deployment.query("SELECT 1 FROM pg_locks WHERE NOT granted"), "the worker to wait"
            )
            stuck.process.terminate()
            assert "did not stop within 2 s" in last_words(stuck)

        deployment.wait_until_stored(deployment.start(program=(sys.executable, "-c", BROKER_GONE_AT_FIRST)))
        assert deployment.query("SELECT count(*) FROM observations") == [(100,)]


@pytest.mark.long
def test_a_broker_that_stays_away_ends_the_worker_and_does_not_hold_up_a_stop(broker, tmp_path):
    with (
        Deployment(broker, tmp_path / "a.db", tmp_path, QUICK, outage_seconds=15) as hasty,
        Deployment(broker, tmp_path / "b.db", tmp_path, QUICK) as patient,
    ):
        giving_up, waiting = hasty.start(), patient.start()
        for worker in (giving_up, waiting):
            wait_until_shared([worker])
        broker.stop()
        try:
            never_connected = hasty.start()
            wait_for(lambda: waiting.health["status"] == "failing", "the outage to show")
            assert waiting.stop() == 0
            for worker in (giving_up, never_connected):
                assert f"Kafka at {broker.address}" in last_words(worker)
        finally:
            broker.start()


@pytest.mark.long
def test_a_database_that_stays_away_ends_the_worker_and_its_password_is_not_logged(
    broker, postgres, tmp_path
):
    with Postgres() as doomed:
        url = doomed.url(user="postgres:hunter2")
        with Deployment(broker, url, tmp_path, QUICK, outage_seconds=15) as deployment:
            running = deployment.start("--log-level", "debug")
            wait_until_shared([running])
            doomed.stop()
            never_connected = deployment.start()
            for worker in (running, never_connected):
                assert f"127.0.0.1:{doomed.port}/postgres is unavailable" in last_words(worker)
                assert "hunter2" not in worker.stderr
