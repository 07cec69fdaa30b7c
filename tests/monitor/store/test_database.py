"""The store's guarantees, on SQLite and on PostgreSQL."""

import sqlite3
import tempfile
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import pytest
import sqlalchemy as sa
from alembic.autogenerate import compare_metadata
from alembic.migration import MigrationContext
from alembic.script import ScriptDirectory

import migrations
from monitor.store import updates
from monitor.store.database import Store
from monitor.store.queries import run_query
from schemas.errors import InputError, StoreError, StoreUnavailableError
from schemas.tables import metadata
from tests.support.feeds import QUICK, batch, fed, feed, frame, open_pipeline, returns, weekdays
from tests.support.rows import assert_same, snapshot
from tests.support.services import free_port

pytestmark = pytest.mark.usefixtures("real_migrations")

DAYS, VALUES = weekdays(120), returns(120)
CONTRACT = {
    "observations": "series date value",
    "forecasts": "series date model level horizon var es realized breach",
    "breaches": "series date model level horizon loss var es excess note",
    "breach_history": "series date model level horizon loss var es excess note recorded_at superseded_at",
    "status": "series model level horizon date next_var next_es n exceptions kupiec_lr kupiec_p ind_lr ind_p "
    "cc_lr cc_p zone multiplier",
    "alerts": "id series date kind severity model level message payload",
    "fits": "series model date parameters loglik accepted reason",
    "attributions": "series date model level member weight component_es share",
    "rejected_events": "source position raw reason",
}


def test_the_migrations_build_the_tables_and_the_contracts_views(db):
    with Store.open(db, create=True) as store, store.read() as connection:
        assert compare_metadata(MigrationContext.configure(connection), metadata) == []
        for view, columns in CONTRACT.items():
            assert set(columns.split()) <= set(run_query(connection, f"SELECT * FROM {view}").columns)
    history = ScriptDirectory(migrations.__path__[0]).walk_revisions()
    assert tuple(script.revision for script in history)[::-1] == migrations.REVISIONS


def test_both_databases_hold_the_same_rows_in_small_and_large_transactions(db):
    def many(rows):
        var = {0.99: abs(VALUES[::-1][rows]) * 1e-200}
        return [batch(f"s{n}", DAYS[rows] - 20_000, VALUES[rows] * 1e90, "pnl", var=var) for n in range(110)]

    pipeline = open_pipeline(db=db)
    for rows in (slice(30), slice(30, 31), slice(31, 33)):
        feed(pipeline, *many(rows))
        pipeline.forget()
    assert_same(snapshot(db), snapshot(fed(*many(slice(33))).store))
    assert len(frame(pipeline, "SELECT * FROM observations WHERE date = '1960-04-03'")) == 110


def test_a_newer_format_is_refused(db):
    with Store.open(db, create=True) as store, store.write() as connection:
        connection.exec_driver_sql("UPDATE alembic_version SET version_num = '9999'")
    for attempt in (
        lambda: Store.open(db, create=True),
        lambda: Store.open(db, read_only=True),
        Store(db).upgrade,
    ):
        with pytest.raises(StoreError, match="newer release"):
            attempt()


def test_a_refused_file_is_untouched(tmp_path):
    newer, text = tmp_path / "newer.db", tmp_path / "notes.txt"
    sqlite3.connect(newer).executescript(
        "CREATE TABLE alembic_version AS SELECT '9999' AS version_num"
    ).close()
    text.write_text("not a database, but long enough to have a header\n" * 20)
    for path in (newer, text):
        before = path.read_bytes()
        with pytest.raises(StoreError):
            Store.open(path, create=True)
        assert path.read_bytes() == before


def test_a_reader_neither_waits_for_a_writer_nor_sees_its_open_transaction(db):
    pipeline = open_pipeline(db=db)
    feed(pipeline, batch("A", DAYS, VALUES))
    stored = snapshot(db)
    with pipeline.store.write() as connection:
        connection.exec_driver_sql("DELETE FROM forecast_rows")
        assert_same(snapshot(db), stored)


def test_a_failed_transaction_leaves_nothing_in_the_database_or_in_memory(db, monkeypatch):
    pipeline = open_pipeline(db=db)
    feed(pipeline, batch("A", DAYS[:60], VALUES[:60]))
    stored = snapshot(db)
    with monkeypatch.context() as patch:
        patch.setattr(
            updates, "insert_breaches", lambda connection, _: connection.execute(sa.text("SELECT nonsense"))
        )
        with pytest.raises(StoreError):
            feed(pipeline, batch("A", DAYS[60:], VALUES[60:]))
    assert_same(snapshot(db), stored)
    feed(pipeline, batch("A", DAYS[60:], VALUES[60:]))
    assert_same(snapshot(db), snapshot(fed(batch("A", DAYS, VALUES)).store))


def test_writers_that_start_together_on_the_same_series_corrupt_nothing(db):
    settings = {**QUICK, "portfolios": {"P": {"members": ["A", "B"]}}}

    def both(rows):
        return [batch("A", DAYS[rows], VALUES[rows]), batch("B", DAYS[rows], VALUES[::-1][rows])]

    def write(size):
        pipeline = open_pipeline(settings, db)
        for first in range(0, 120, size):
            feed(pipeline, *both(slice(first, first + size))[:: 1 if size % 2 else -1])

    with ThreadPoolExecutor() as pool:
        list(pool.map(write, [3, 4, 5]))
    assert_same(snapshot(db), snapshot(fed(*both(slice(None)), settings=settings).store))


@pytest.mark.parametrize(
    "query",
    [
        "DELETE FROM breach_rows",
        "DROP VIEW breaches",
        "COMMIT; DELETE FROM breach_rows",
        "WITH gone AS (DELETE FROM breach_rows RETURNING 1) SELECT * FROM gone",
        "PRAGMA query_only = OFF",
        "ATTACH ':memory:' AS other",
        "UPDATE sqlite_master SET sql = ''",
        "EXPLAIN ANALYZE CREATE TABLE made AS SELECT 1",
        "SELECT * FROM nowhere",
        "",
    ],
)
def test_a_query_can_only_read(db, query):
    pipeline = open_pipeline(db=db)
    feed(pipeline, batch("A", DAYS, VALUES))
    stored = snapshot(db)
    with pytest.raises(InputError):
        frame(pipeline, query)
    assert_same(snapshot(db), stored)


@pytest.mark.parametrize(
    "statement",
    [
        "COPY (SELECT 1) TO '{}'",
        "copy (SELECT 1) to program 'touch {}'",
        "/* /* */ SELECT */ COPY (SELECT 1) TO '{}'",
        "-- SELECT\rCOPY (SELECT 1) TO '{}'",
        "; COPY (SELECT 1) TO '{}'",
        "SELECT 1; COPY (SELECT 1) TO '{}'",
        "DO $$ BEGIN COPY (SELECT 1) TO '{}'; END $$",
    ],
)
def test_a_superusers_copy_is_refused_before_it_runs(postgres_url, statement):
    with tempfile.TemporaryDirectory() as folder, Store(postgres_url) as store:
        Path(folder).chmod(0o777)
        target = Path(folder, "written")
        with store.read() as connection, pytest.raises(InputError):
            run_query(connection, statement.format(target))
        assert not target.exists()
        with store.read() as connection:  # the server could have written it
            connection.exec_driver_sql(statement.format(target))
        assert target.exists()


@pytest.mark.parametrize(
    "text",
    [
        "-- why\n/* a /* nested */ note */ (SELECT 1) UNION (SELECT 2);",
        "with one as (select 1) table one",
        "VALUES (1)",
        "EXPLAIN (ANALYZE, FORMAT JSON) SELECT 1",
        "SHOW server_version",
    ],
)
def test_every_form_of_query_runs_on_postgresql(postgres_url, text):
    with Store(postgres_url) as store, store.read() as connection:
        assert run_query(connection, text).rows


def test_sqlites_table_valued_functions_can_be_read():
    pipeline = open_pipeline()
    assert list(frame(pipeline, "SELECT value FROM json_each('[3, 4]')").value) == [3, 4]
    assert list(frame(pipeline, "SELECT name FROM pragma_table_info('observations')").name[:2]) == [
        "series",
        "date",
    ]


def test_an_older_sqlite_is_refused_before_a_file_is_made(tmp_path, monkeypatch):
    monkeypatch.setattr(sqlite3, "sqlite_version_info", (3, 31, 1))
    with pytest.raises(StoreError, match=r"needs SQLite 3\.34 or later, and this Python has 3\.31\.1"):
        Store.open(tmp_path / "new.db", create=True)
    assert not list(tmp_path.iterdir())


def test_percent_signs_and_colons_in_a_query_are_text(db):
    assert frame(open_pipeline(db=db), "SELECT '99% :a ?' AS text").text[0] == "99% :a ?"


def test_an_unreachable_database_is_named_without_its_password():
    with pytest.raises(StoreUnavailableError, match=r"postgresql://risk@127\.0\.0\.1") as caught:
        Store.open(f"postgresql://risk:hunter2@127.0.0.1:{free_port()}/risk?password=hunter2")
    assert "hunter2" not in str(caught.value)
