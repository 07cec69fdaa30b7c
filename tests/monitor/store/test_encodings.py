"""A PostgreSQL database whose encoding is not UTF-8."""

import psycopg
import pytest

import tailwatch
from tests.releases.stored import restore_postgres
from tests.support.cli import query, run


@pytest.fixture
def win1252(postgres):
    with psycopg.connect(postgres.url(), autocommit=True) as connection:
        connection.execute("CREATE DATABASE western ENCODING 'WIN1252' TEMPLATE template0")
    yield postgres.url("western")
    postgres.drop_database(postgres.url("western"))


def test_a_new_database_must_hold_any_text(win1252):
    said = run("db", "upgrade", "--db", win1252, status=1).stderr
    assert "WIN1252" in said
    assert "--encoding UTF8" in said


def test_one_in_use_carries_on_with_text_that_it_lacks(win1252, tmp_path):
    restore_postgres("0.1.0", win1252)
    assert "WIN1252" in run("db", "upgrade", "--db", win1252).stdout
    names = ["日経", "{U+65E5}経", "Zürich €", "📉"]
    (tmp_path / "odd.jsonl").write_text(
        '{"series": "A", "date": "2020-06-01", "price": 95}\nnot json 日\n', "utf-8"
    )
    run("replay", tmp_path / "odd.jsonl", "--db", win1252, status=3)
    with tailwatch.Monitor(win1252) as monitor:
        for date in ("2020-01-02", "2020-01-03"):
            monitor.feed([{"series": name, "date": date, "return": 0.01} for name in names])
        assert dict(monitor.observations(series=names).series.value_counts()) == dict.fromkeys(names, 2)
    assert {"raw": "not json 日"} in query(win1252, "SELECT raw FROM rejected_events")
    with psycopg.connect(win1252) as other_client:
        stored = {name for (name,) in other_client.execute("SELECT series FROM series")}
    assert {"Zürich €", "{U+65E5}{U+7D4C}"} <= stored
