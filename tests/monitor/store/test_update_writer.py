"""Parts of a transaction that go to PostgreSQL ahead of its end."""

import psycopg
import pytest

from monitor.step import SeriesMonitor
from monitor.store.update_writer import UPDATES_A_PART
from schemas.errors import StoreError, StoreUnavailableError
from tests.support.feeds import batch, fed, feed, open_pipeline, returns, weekdays
from tests.support.rows import assert_same, snapshot
from tests.support.services import wait_for

DAYS = weekdays(26)
VALUES = {f"s{n:03}": returns(26, n) for n in range(2 * UPDATES_A_PART + 20)}
AFTER_A_PART = f"s{UPDATES_A_PART + 5:03}"


def days(rows):
    return [batch(name, DAYS[rows], values[rows]) for name, values in VALUES.items()]


@pytest.fixture
def pipeline(postgres_url):
    pipeline = open_pipeline(db=postgres_url)
    with pipeline.store:
        feed(pipeline, *days(slice(25)))
        yield pipeline


@pytest.fixture
def sql(postgres_url):
    with psycopg.connect(postgres_url, autocommit=True) as connection:
        yield connection


def before_stepping(monkeypatch, series, action):
    step = SeriesMonitor.step

    def watched(monitor, new, book=None):
        if new.values[-1] == VALUES[series][-1]:
            action()
        return step(monitor, new, book)

    monkeypatch.setattr(SeriesMonitor, "step", watched)


def assert_lost_nothing(pipeline, error, mend):
    before = snapshot(pipeline.store)
    with error:
        feed(pipeline, *days(slice(25, 26)))
    assert_same(snapshot(pipeline.store), before)
    mend()
    feed(pipeline, *days(slice(25, 26)))
    assert_same(snapshot(pipeline.store), snapshot(fed(*days(slice(26))).store))


def test_corrections_and_restarts_between_parts_give_the_rows_of_sqlite(pipeline):
    other = fed(*days(slice(25)))
    for each in (pipeline, other):
        feed(each, *days(slice(25, 26)), batch(AFTER_A_PART, DAYS[22], -0.2))
        each.forget()
        feed(each, *(batch(name, DAYS[-1] + 1, -0.1) for name in VALUES))
    assert_same(snapshot(pipeline.store), snapshot(other.store))


def test_a_part_is_written_while_later_series_are_stepped_and_shows_only_once_committed(
    pipeline, sql, monkeypatch
):
    written = "SELECT count(*) FROM pg_locks WHERE relation = 'status_rows'::regclass AND mode ~ 'RowExcl'"
    latest, seen = "SELECT max(date) FROM forecast_rows", []

    def look():
        wait_for(lambda: sql.execute(written).fetchone()[0], "the first part to be written")
        seen.append(sql.execute(latest).fetchone())

    before = sql.execute(latest).fetchone()
    before_stepping(monkeypatch, AFTER_A_PART, look)
    feed(pipeline, *days(slice(25, 26)))
    assert seen == [before]
    assert sql.execute(latest).fetchone() > before


def test_a_part_that_is_refused_fails_the_transaction_with_its_cause(pipeline, sql):
    sql.execute("ALTER TABLE forecast_rows ADD CONSTRAINT trap CHECK (series_id <> 3) NOT VALID")
    assert_lost_nothing(
        pipeline,
        pytest.raises(StoreError, match='violates check constraint "trap"'),
        lambda: sql.execute("ALTER TABLE forecast_rows DROP CONSTRAINT trap"),
    )


def test_a_step_that_fails_takes_back_the_parts_before_it(pipeline, monkeypatch):
    before_stepping(monkeypatch, AFTER_A_PART, lambda: 1 / 0)
    assert_lost_nothing(pipeline, pytest.raises(ZeroDivisionError), monkeypatch.undo)


def test_a_connection_that_is_cut_under_a_part_counts_as_an_outage(pipeline, sql, monkeypatch):
    cut = """SELECT pg_terminate_backend(pid, 10000) FROM pg_stat_activity
             WHERE datname = current_database() AND application_name LIKE 'tailwatch%'"""
    before_stepping(monkeypatch, AFTER_A_PART, lambda: sql.execute(cut))
    assert_lost_nothing(pipeline, pytest.raises(StoreUnavailableError), monkeypatch.undo)
