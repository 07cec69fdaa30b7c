"""What a release stored opens whole, stands as it was written, and carries on."""

import hashlib
import sqlite3
from contextlib import closing

import pandas as pd
import psycopg
import pytest
from kafka import KafkaConsumer, TopicPartition

import tailwatch
from agents.kafka.topics import Topics
from schemas.kafka import KafkaSettings
from tests.releases import casework
from tests.releases.scenario import (
    DAYS,
    STORED,
    date,
    events,
    first_part,
    messages,
    worker_settings,
)
from tests.releases.stored import RELEASES, restore_postgres, restore_sqlite
from tests.releases.surface import recorded
from tests.support.cli import run
from tests.support.services import wait_for
from tests.support.webhook import Receiver
from tests.support.workers import Deployment

every_release = pytest.mark.parametrize("release", RELEASES)

CURRENT = ("series", "status", "last_status", "desks", "last_desks", "funds", "deliveries")
"""The views that new days change. They only add to the others."""
KEY = "series, date, model, level, horizon"
MEMBER = "series, date, model, level, member"
NEW = f"date >= '{date(STORED)}'"
FORECAST_ANEW = f"date >= '{date(STORED + 3)}'"
# Mended faults have changed longer horizons and attributions, whose stored rows stand as they were.
AS_UNBROKEN = (
    "SELECT series, date, value, price FROM observations ORDER BY 1, 2",
    f"SELECT {KEY}, realized, tested FROM forecasts ORDER BY {KEY}",
    f"SELECT {KEY}, var, es, breach FROM forecasts WHERE horizon = 1 OR {FORECAST_ANEW} ORDER BY {KEY}",
    f"SELECT {KEY}, loss, var FROM breaches WHERE horizon = 1 ORDER BY {KEY}",
    f"SELECT {KEY}, next_var, next_es, n FROM status ORDER BY {KEY}",
    f"SELECT {KEY}, exceptions, cc_p, zone FROM status WHERE horizon = 1 ORDER BY {KEY}",
    "SELECT series, date, model, accepted FROM fits ORDER BY 1, 2, 3",
    f"SELECT {MEMBER}, component_es FROM attributions WHERE {NEW} ORDER BY {MEMBER}",
    f"SELECT id, series, date FROM alerts WHERE kind = 'breach' AND {NEW} ORDER BY id",
    "SELECT series, n, exceptions_99, passes FROM desks ORDER BY 1",
)


def released_rows(release, db):
    """Each of the release's views, with the columns that it had, through a client that migrates nothing."""
    columns = {}
    for view, _, column, *_ in map(str.split, recorded(release, "views")):
        columns.setdefault(view, []).append(f'"{column}"')
    with closing(psycopg.connect(db) if isinstance(db, str) else sqlite3.connect(db)) as connection:
        return {
            view: sorted(connection.execute(f"SELECT {', '.join(names)} FROM {view}").fetchall(), key=repr)
            for view, names in columns.items()
        }


def assert_stand(before, after):
    for view in before.keys() - CURRENT:
        assert not set(before[view]) - set(after[view]), view


def assert_as_unbroken(resumed, unbroken):
    for query in AS_UNBROKEN:
        expected = unbroken.sql(query)
        assert len(expected), query
        # Another processor may round a fit differently.
        pd.testing.assert_frame_equal(resumed.sql(query), expected, rtol=2e-3, atol=1e-6, obj=query)


def stamp_cursors(connection, deployment):
    """From 0.2.0 on a cursor has a digest of its last record, made as here. The records were sent anew."""
    with closing(KafkaConsumer(bootstrap_servers=deployment.broker.address)) as consumer:
        for source, position in connection.execute(
            "SELECT source, position FROM source_cursors WHERE position > 0"
        ).fetchall():
            consumer.assign([partition := TopicPartition(deployment.topic, int(source.rsplit("/")[-1]))])
            consumer.seek(partition, position - 1)
            last = next(consumer)
            digest = hashlib.sha256(b"%d\0%b\0%b" % (last.timestamp, last.key, last.value)).hexdigest()[:32]
            connection.execute("UPDATE source_cursors SET digest = %s WHERE source = %s", [digest, source])


@every_release
def test_a_released_file_opens_unchanged_and_carries_on(release, tmp_path):
    path = restore_sqlite(release, tmp_path / "released.db")
    before = released_rows(release, path)
    assert {view for view, rows in before.items() if not rows} <= {"deliveries", "open_days"}
    settings = casework.settings_of(release)
    with tailwatch.Monitor(path, settings) as resumed, tailwatch.Monitor(config=settings) as unbroken:
        # The series' times of writing are among these, so a recomputation on opening would show.
        assert released_rows(release, path) == before
        first_part(unbroken)
        if casework.has_casework(release):
            casework.stored_part(unbroken)
        for monitor in (resumed, unbroken):
            monitor.feed(events(STORED, DAYS))
        assert_stand(before, released_rows(release, path))
        if casework.has_casework(release):
            for monitor in (resumed, unbroken):
                casework.carry_on(monitor)
            assert resumed.verify().problems == []
            states = ["open", "approved", "approved", "disregarded"]
            assert resumed.exceptions(series="desk", state=None).state[:4].tolist() == states
        assert_as_unbroken(resumed, unbroken)


@every_release
def test_a_released_deployment_keeps_its_place_and_its_deliveries(release, broker, postgres_url, tmp_path):
    with (
        Receiver() as hook,
        Deployment(broker, postgres_url, tmp_path, worker_settings(hook.url)) as deployment,
    ):
        # What was read has other values here, so that reading it again would correct the stored ones.
        read = [each | {"price" if "price" in each else "return": 0.5} for each in messages(0, STORED)]
        deployment.publish(read + messages(STORED, DAYS))
        with Topics(KafkaSettings(broker=broker.address)) as topics:
            restore_postgres(release, postgres_url, deployment.topic, topics.describe(deployment.topic).id)
        with psycopg.connect(postgres_url) as connection:
            # The sink's back-off ends at a time by the clock of the machine that wrote the dump.
            connection.execute("UPDATE sink_states SET retry_at = '2000-01-01' WHERE retry_at IS NOT NULL")
            if casework.has_casework(release):
                stamp_cursors(connection, deployment)
            sent = "SELECT alert_id FROM deliveries WHERE sink = 'hook' AND state = %s"
            pending, delivered = (
                {row[0] for row in connection.execute(sent, [s])} for s in ("pending", "delivered")
            )
        assert pending
        assert delivered
        before = released_rows(release, postgres_url)

        run("db", "upgrade", "--db", postgres_url)
        assert released_rows(release, postgres_url) == before
        worker = deployment.start()
        deployment.wait_until_stored(worker)
        wait_for(lambda: pending <= {each["id"] for each in hook.accepted}, "the pending deliveries")
        assert worker.metrics["tailwatch_events_total", "accepted"] == 2 * (DAYS - STORED)
        assert worker.stop() == 0

    assert not delivered & {each["id"] for each in hook.accepted}
    assert_stand(before, released_rows(release, postgres_url))
    with (
        tailwatch.Monitor(postgres_url) as resumed,
        tailwatch.Monitor(config=worker_settings(hook.url)) as unbroken,
    ):
        unbroken.feed(events(0, DAYS))
        assert_as_unbroken(resumed, unbroken)
