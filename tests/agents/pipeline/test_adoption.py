"""Settings that change while a database lives on."""

import pytest

from monitor.store.database import SETTINGS_LOCK, lock
from schemas.batches import Parcel
from schemas.errors import SettingsError
from tests.support.feeds import QUICK, batch, fed, feed, frame, open_pipeline, returns, weekdays
from tests.support.rows import assert_same, snapshot

DAYS, VALUES = weekdays(100), returns(100)
RESULTS = ("forecasts", "breaches", "status")
MORE = {**QUICK, "primary": "hs", "models": {"a": {"method": "gaussian", "window": 30}, **QUICK["models"]}}
CHANGED = {**QUICK, "models": {**QUICK["models"], "hs": {"method": "historical", "window": 30}}}


def events(rows=slice(None)):
    return batch("A", DAYS[rows], VALUES[rows])


@pytest.fixture
def started(db):
    pipeline = open_pipeline(db=db)
    with pipeline.store:
        feed(pipeline, events(slice(80)))
        yield pipeline


def clean(settings):
    return snapshot(fed(events(), settings=settings).store, RESULTS)


def test_a_model_added_later_is_back_filled_and_an_older_writer_follows(db, started):
    logs = "SELECT COUNT(*) AS n FROM alerts UNION ALL SELECT COUNT(*) FROM breach_history WHERE model <> 'a'"
    before = list(frame(started, logs).n)
    open_pipeline(MORE, db)
    assert list(frame(started, logs).n) == before
    assert len(frame(started, "SELECT * FROM forecasts WHERE model = 'a'")) == 100
    feed(started, events(slice(80, None)))
    assert_same(snapshot(db, RESULTS), clean(MORE))


@pytest.mark.parametrize(
    ("settings", "cause"),
    [
        (CHANGED, "`models.hs.window` was 20 and is now 30"),
        ({**QUICK, "levels": [0.9]}, "`levels`"),
        ({**QUICK, "horizons": [1, 10]}, "`horizons`"),
        ({**QUICK, "backtest_window": 50}, "`backtest_window`"),
    ],
)
def test_changed_settings_are_refused_until_a_rebuild(db, started, settings, cause):
    stored = snapshot(db)
    logged = len(frame(started, "SELECT * FROM breach_history"))
    with pytest.raises(SettingsError, match=f"{cause}.*tailwatch rebuild"):
        open_pipeline(settings, db)
    assert_same(snapshot(db), stored)
    pipeline = open_pipeline(settings, db, rebuild=True)
    pipeline.rebuild("A")
    assert len(frame(started, "SELECT * FROM breach_history")) >= logged
    feed(pipeline, events(slice(80, None)))
    assert_same(snapshot(db, RESULTS), clean(settings))


def test_a_rebuild_with_the_same_settings_changes_nothing(db, started):
    stored, history = snapshot(db), frame(started, "SELECT * FROM breach_history")
    assert started.rebuild("A").alerts == []
    assert_same(snapshot(db), stored)
    assert history.equals(frame(started, "SELECT * FROM breach_history"))


@pytest.mark.parametrize("settings", [None, {**QUICK, "models": {"hs": QUICK["models"]["hs"]}}])
def test_a_model_that_is_left_out_keeps_its_breaches(db, started, settings):
    pipeline = open_pipeline(settings, db)
    feed(pipeline, events(slice(80, None)))
    assert_same(snapshot(db, RESULTS), clean(QUICK))
    assert ["models.ewma" in note for note in pipeline.notes] == ([True] if settings else [])


def test_a_new_primary_and_value_show_at_once(db, started):
    open_pipeline({**QUICK, "primary": "ewma", "series": {"A": {"value": 100}}}, db)
    (row,) = frame(started, "SELECT * FROM status WHERE is_headline = 1").itertuples()
    assert (row.model, row.next_var_money) == ("ewma", pytest.approx(100 * row.next_var))


def test_a_writer_starts_while_another_is_in_a_long_transaction(postgres_url):
    first = open_pipeline(db=postgres_url)
    with first.store.write() as connection:
        lock(connection, SETTINGS_LOCK, shared=True)
        assert feed(open_pipeline(db=postgres_url), events()).accepted == 100


def test_a_portfolio_cannot_take_over_a_stored_series(db, started):
    with pytest.raises(SettingsError, match="name of a stored series"):
        open_pipeline({**QUICK, "portfolios": {"A": {"members": ["B"]}}}, db)


def test_a_writer_closes_the_days_of_a_portfolio_that_another_added(db, started):
    other = open_pipeline({**QUICK, "portfolios": {"P": {"members": ["A"]}}}, db)
    other.commit(Parcel([events(slice(80, None))]))
    assert sum(outcome.breaches for outcome in started.advance_portfolios()) > 0
    assert len(frame(started, "SELECT * FROM observations WHERE series = 'P'")) == 100


def test_a_database_without_series_takes_any_settings(tmp_path):
    open_pipeline(None, tmp_path / "empty.db").store.close()
    assert open_pipeline(QUICK, tmp_path / "empty.db").settings.backtest_window == 40
