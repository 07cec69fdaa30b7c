"""Whatever came and went, the rows are those of a clean run on what stands."""

import itertools
import threading

import numpy as np
import pytest

from agents.pipeline import series_actions
from agents.pipeline.days import void_days
from agents.pipeline.undo import undo_load
from schemas.arrays import to_date
from schemas.errors import InputError
from tests.support.feeds import QUICK, batch, fed, feed, frame, of_kind, open_pipeline, returns, weekdays
from tests.support.rows import assert_same, assert_verified, snapshot

COUNT = 60
DAYS, RETURNS = weekdays(COUNT), returns(COUNT, seed=2)
VALUES = {"return": RETURNS, "price": 100 * np.cumprod(1 + RETURNS), "pnl": RETURNS * 1e6}
RESULTS = ("observations", "forecasts", "breaches", "status", "desks", "fits", "attributions")
WITH_PORTFOLIO = {**QUICK, "portfolios": {"P": {"weights": {"A": 0.5, "B": 0.5}}}}
STANDING_ALERTS = "SELECT id FROM alerts WHERE withdrawn_at IS NULL AND kind <> 'correction' ORDER BY id"


def assert_clean(pipeline, clean):
    assert_same(snapshot(pipeline.store, RESULTS), snapshot(clean.store, RESULTS))
    assert list(frame(pipeline, STANDING_ALERTS).id) == list(frame(clean, STANDING_ALERTS).id)
    assert_verified(pipeline.store)


def history(name="A", kind="return", rows=slice(None)):
    return batch(name, DAYS[rows], VALUES[kind][rows], kind)


@pytest.mark.parametrize("seed", range(14))
def test_random_loads_corrections_voids_and_undos_end_as_a_clean_run(seed, request):
    """The model: a day's figures are those of the last loads to give them that are not undone."""
    rng, kind = np.random.default_rng(seed), list(VALUES)[seed % 3]
    db = request.getfixturevalue("postgres_url") if seed >= 12 else ":memory:"
    scale = 1e6 if kind == "pnl" else 1
    other = history("B", "pnl" if kind == "pnl" else "return")
    pipeline, sent = open_pipeline(WITH_PORTFOLIO, db), {}
    feed(pipeline, other)

    def standing():
        days = {}
        for row, figures in itertools.chain(*sent.values()):
            days[row] = {} if figures is None else days.get(row, {}) | figures
        return {row: days[row] for row in sorted(days) if days[row]}

    def as_batch(rows):
        values, var = (
            np.array([each.get(key, np.nan) for each in rows.values()]) for key in ("value", "var")
        )
        return batch("A", DAYS[list(rows)], values, kind, var={0.99: var})

    for _ in range(14):
        choice, now = rng.random(), standing()
        if choice < 0.25 and sent:
            load = int(rng.choice(list(sent)))
            undo_load(pipeline, load, "a mistake")
            del sent[load]
            if not any(figures for rows in sent.values() for _, figures in rows):
                sent.clear()  # the series is gone, and its voids with it
        elif choice < 0.4 and now:
            rows = rng.choice(list(now), min(2, len(now)), replace=False).tolist()
            (load,) = void_days(pipeline, "A", [to_date(DAYS[row]) for row in rows], "wrong").loads
            sent[load] = [(row, None) for row in rows]
        else:
            first, rows = int(rng.integers(-20, COUNT)), {}
            for row in range(max(first, 0), min(max(first, 0) + int(rng.choice([1, 3, 45])), COUNT)):
                value = VALUES[kind][row] * (rng.uniform(0.8, 1.2) if rng.random() < 0.15 else 1)
                var = scale * (0.02 if rng.random() < 0.8 else rng.uniform(0.01, 0.03))
                rows[row] = [{"value": value}, {"value": value, "var": var}, {"var": var}][
                    rng.choice(3, p=[0.3, 0.65, 0.05])
                ]
            (load,) = feed(pipeline, as_batch(rows), restate=True).loads
            sent[load] = list(rows.items())
        if rng.random() < 0.3:
            pipeline.forget()
    assert_clean(
        pipeline, fed(other, *([as_batch(standing())] if standing() else []), settings=WITH_PORTFOLIO)
    )


def test_an_undone_day_stays_in_the_history_and_can_be_loaded_again(db):
    pipeline = open_pipeline(db=db)
    feed(pipeline, history(rows=slice(59)))
    crash = batch("A", DAYS[59], -0.3)
    (load,) = feed(pipeline, crash).loads
    (alert,) = of_kind(undo_load(pipeline, load, "the wrong date", "ann"), "correction")
    assert (alert.payload["voided"], alert.payload["breaches_withdrawn"]) == ([str(to_date(DAYS[59]))], 4)
    assert_clean(pipeline, fed(history(rows=slice(59))))
    gone = frame(pipeline, "SELECT value, load_id FROM observation_history WHERE superseded_at IS NOT NULL")
    assert gone.to_numpy().tolist() == [[-0.3, load]]
    assert frame(
        pipeline, """SELECT "user", reason FROM audit_log WHERE action = 'undo'"""
    ).to_numpy().tolist() == [["ann", "the wrong date"]]
    with pytest.raises(InputError, match="was undone"):
        undo_load(pipeline, load, "again")
    assert feed(pipeline, crash).accepted == 1
    assert_clean(pipeline, fed(history(rows=slice(59)), crash))


def test_a_value_that_a_later_load_sent_too_outlives_the_undo():
    pipeline = fed(history(rows=slice(50)))
    (wrong,) = feed(pipeline, batch("A", DAYS[[50, 59]], [RETURNS[50], -0.3])).loads
    (right,) = feed(pipeline, history(rows=slice(48, 52))).loads
    assert undo_load(pipeline, wrong, "a typo").notes == [
        f"Still standing, since load {right} sent them too: 1 value."
    ]
    assert_clean(pipeline, fed(history(rows=slice(52))))


def test_an_undone_value_can_be_sent_again_though_later_versions_of_its_day_had_kept_it():
    pipeline = fed(history(rows=slice(59)))
    (load,) = feed(pipeline, history(rows=[59])).loads
    for var in (0.02, 0.03):
        feed(pipeline, batch("A", DAYS[59], np.nan, var={0.99: np.array([var])}))
    undo_load(pipeline, load, "the wrong file")
    assert feed(pipeline, history(rows=[59])).outdated == 0
    assert len(frame(pipeline, "SELECT * FROM observations")) == COUNT


def test_a_log_that_is_read_again_brings_no_undone_message_back():
    pipeline = fed(history(rows=slice(59)))
    message = batch("A", DAYS[59], -0.3, record_times=np.array([1e9]))
    (load,) = feed(pipeline, message).loads
    feed(pipeline, message)
    undo_load(pipeline, load, "a test message")
    assert feed(pipeline, message).accepted == 0
    assert feed(pipeline, batch("A", DAYS[59], -0.3, record_times=np.array([2e9]))).accepted == 1


def test_the_same_value_stays_void_and_another_or_a_restatement_stands():
    pipeline = fed(history())
    void = batch("A", DAYS[[30, 59]], [np.nan] * 2, void=True)
    assert feed(pipeline, void).voided == 2
    assert (feed(pipeline, history()).outdated, feed(pipeline, void).duplicates) == (2, 2)
    assert feed(pipeline, history(rows=[59])).outdated == 1
    assert_clean(pipeline, fed(history(rows=np.delete(np.arange(COUNT), [30, 59]))))
    assert feed(pipeline, batch("A", DAYS[30], 0.001)).accepted == 1
    feed(pipeline, history(), restate=True)
    assert_clean(pipeline, fed(history()))
    assert "no series B" in feed(pipeline, batch("B", DAYS[0], np.nan, void=True)).rejected[0].reason


@pytest.mark.parametrize(
    ("messages", "winner"),
    [
        ([(0.01, 0, 10, 1), (0.02, 0, 12, 3), (0.01, 0, 16, 2)], 0.01),
        ([(0.01, 2, 10, 1), (0.02, 1, 12, 2), (0.03, 1, 16, 3)], 0.01),
        ([(0.01, 0, np.nan, 1), (0.02, 0, np.nan, 2), (np.nan, 0, np.nan, 3), (0.03, 0, np.nan, 4)], 0.03),
        ([(0.01, 0, np.nan, 1), (0.02, 0, np.nan, 2), (0.01, 0, np.nan, 3)], 0.02),
    ],
    ids=["timestamp", "revision", "record time", "redelivery"],
)
def test_the_order_of_arrival_does_not_decide_between_messages(messages, winner):
    pipeline = open_pipeline()
    for name, order in enumerate(itertools.permutations(messages)):
        feed(pipeline, batch(str(name), DAYS[0], 0))
        for value, *keys in order:
            columns = dict(
                zip(("revisions", "event_times", "record_times"), np.array(keys)[:, None], strict=True)
            )
            feed(pipeline, batch(str(name), DAYS[1], value, void=np.isnan(value), **columns))
    assert set(frame(pipeline, "SELECT value FROM observations").value) == {0, winner}


def test_a_renamed_series_equals_one_that_always_had_the_name(db):
    pipeline = open_pipeline(WITH_PORTFOLIO, db)
    feed(pipeline, history("A"), history("b", "price"))
    with pytest.raises(InputError, match="A already"):
        series_actions.rename(pipeline, "b", "A", "taken")
    series_actions.rename(pipeline, "b", "B", "a typo")
    assert_clean(pipeline, fed(history("A"), history("B", "price"), settings=WITH_PORTFOLIO))


def test_the_settings_follow_a_renamed_member_or_portfolio():
    def settings(member, portfolio):
        held = {"weights": {member: 0.5, "B": 0.5}}
        return {**QUICK, "series": {member: {"value": 1e6}}, "portfolios": {portfolio: held}}

    pipeline = fed(history("A"), history("B", "price"), settings=settings("A", "P"))
    series_actions.rename(pipeline, "A", "AA", "a new ticker")
    series_actions.rename(pipeline, "P", "Fund", "a better name")
    assert_clean(pipeline, fed(history("AA"), history("B", "price"), settings=settings("AA", "Fund")))


def test_a_dropped_series_is_history_until_its_drop_is_undone(db):
    pipeline, worker = open_pipeline(WITH_PORTFOLIO, db), open_pipeline(WITH_PORTFOLIO, db)
    feed(worker, history("B"), history("A"))
    logged = len(frame(pipeline, "SELECT * FROM breaches WHERE series = 'A'"))
    (drop,) = series_actions.drop(pipeline, "A", "the wrong kind").loads
    assert set(
        frame(pipeline, "SELECT series FROM observations UNION SELECT series FROM breaches").series
    ) == {"B"}
    assert len(frame(pipeline, "SELECT * FROM breach_history WHERE series = 'A'")) == logged > 0
    (anew,) = feed(pipeline, history("A", "price", slice(40))).loads
    (more,) = feed(worker, history("A", "price", slice(40, None))).loads
    assert_clean(pipeline, fed(history("B"), history("A", "price"), settings=WITH_PORTFOLIO))
    with pytest.raises(InputError, match="has been stored since"):
        undo_load(pipeline, drop, "too soon")
    for load in (anew, more, drop):
        undo_load(pipeline, load, "it was right")
    assert_clean(pipeline, fed(history("B"), history("A"), settings=WITH_PORTFOLIO))


def test_a_dropped_portfolio_leaves_the_settings():
    pipeline = fed(history("A"), history("B"), settings=WITH_PORTFOLIO)
    series_actions.drop(pipeline, "P", "closed")
    pipeline.catch_up()
    assert_clean(pipeline, fed(history("A"), history("B")))


def test_a_retired_series_is_current_again_when_it_reports():
    pipeline = fed(history(rows=slice(50)))
    series_actions.retire(pipeline, "A", "closed")
    feed(pipeline, batch("A", DAYS[10], 0.001))
    assert (
        len(frame(pipeline, "SELECT * FROM status")),
        len(frame(pipeline, "SELECT * FROM observations")),
    ) == (0, 50)
    feed(pipeline, history(rows=[50]))
    assert len(frame(pipeline, "SELECT * FROM status")) == 4


def test_a_history_restated_in_another_kind_takes_the_series_over():
    pipeline = fed(batch("A", DAYS, VALUES["price"], "price", snapshot=True))
    levels = batch("A", DAYS, VALUES["price"], "level", snapshot=True)
    assert "--restate" in feed(pipeline, levels).rejected[0].reason
    (load,) = feed(pipeline, levels, restate=True).loads
    assert_clean(pipeline, fed(levels))
    undo_load(pipeline, load, "they were prices")
    assert_clean(pipeline, fed(history(kind="price")))


def test_taking_things_back_is_safe_beside_a_writer(db):
    user, worker = open_pipeline(db=db), open_pipeline(db=db)
    feed(worker, history(rows=slice(20)))
    writing = threading.Thread(
        target=lambda: [
            feed(worker, history("A", rows=[row]), history("B", rows=[row])) for row in range(20, COUNT)
        ]
    )
    writing.start()
    for row in range(8):
        loads = feed(user, batch("A", DAYS[row], 0.5), batch("C", DAYS[row], 0.5)).loads
        loads += void_days(user, "A", [to_date(DAYS[row + 10])], "a try").loads
        series_actions.rename(user, "C", "D", "a try")
        for load in loads:
            undo_load(user, load, "a try")
    writing.join()
    assert_clean(user, fed(history("A"), history("B", rows=slice(20, None))))
