import gzip
from pathlib import Path

import pytest

from monitor.store.copying import copy_database
from monitor.store.database import Store
from schemas.errors import InputError, StoreError
from schemas.tables import metadata
from tests.support import trading_floor
from tests.support.cli import query, run
from tests.support.outbox import make_alert, store_alerts


def tables(db):
    with Store.open(db) as store, store.read() as connection:
        return {
            name: sorted(map(tuple, connection.execute(table.select())), key=repr)
            for name, table in metadata.tables.items()
        }


def copy(source, target):
    with Store.open(source, read_only=True) as store:
        return copy_database(store, target)


def test_every_row_survives_the_way_to_postgresql_and_back(tmp_path, postgres_url):
    first, last = tmp_path / "first.db", tmp_path / "last.db"
    trading_floor.build(first)
    counts = copy(first, postgres_url)
    copy(postgres_url, last)
    rows = tables(first)
    assert tables(postgres_url) == tables(last) == rows
    assert counts == {name: len(each) for name, each in rows.items()}
    run("verify", "--db", postgres_url)


def test_no_new_series_gets_the_number_of_a_dropped_one(tmp_path, db):
    source, file = tmp_path / "source.db", tmp_path / "a.csv"

    def load(name, into):
        file.write_text(f"series,date,return\n{name},2024-01-02,0.01\n")
        run("replay", file, "--db", into, "--config", tmp_path / "tailwatch.toml")

    (tmp_path / "tailwatch.toml").write_text('[models.hs]\nmethod = "historical"\n')
    for name in ("KEPT", "DROPPED"):
        load(name, source)
    run("series", "drop", "DROPPED", "--reason", "a trial", "--db", source)
    run("db", "copy", "--db", source, "--to", db)
    load("NEW", db)
    history = query(db, "SELECT series FROM observation_history ORDER BY series")
    assert [row["series"] for row in history] == ["DROPPED", "KEPT", "NEW"]
    run("verify", "--db", db)


def test_a_target_that_holds_data_is_left_untouched(tmp_path, db):
    for each in (tmp_path / "source.db", db):
        with Store.open(each, create=True) as store:
            store_alerts(store, make_alert())
    before = tables(db)
    for source in (tmp_path / "source.db", db):
        with pytest.raises(InputError, match="holds data already"):
            copy(source, db)
    assert tables(db) == before


def test_a_target_of_an_older_release_is_not_even_upgraded(tmp_path):
    old, content = (
        tmp_path / "old.db",
        gzip.decompress((Path(__file__).parents[2] / "releases/0.1.0.db.gz").read_bytes()),
    )
    old.write_bytes(content)
    with Store.open(":memory:", create=True) as source, pytest.raises(InputError, match="holds data already"):
        copy_database(source, old)
    assert old.read_bytes() == content


def test_a_copy_that_fails_stores_nothing(tmp_path, postgres_url):
    with Store.open(tmp_path / "source.db", create=True) as store:
        store_alerts(store, make_alert())
        with store.write() as connection:
            connection.exec_driver_sql(
                "INSERT INTO sink_states (sink, takes_all) VALUES ('a', 1099511627776)"
            )
    Store.open(postgres_url, create=True).close()
    before = tables(postgres_url)
    with pytest.raises(StoreError, match="out of range"):
        copy(tmp_path / "source.db", postgres_url)
    assert tables(postgres_url) == before
