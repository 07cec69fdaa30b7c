"""With `close_at`, ticks are scored once a day."""

import datetime as dt
import json
import random
import time
from dataclasses import replace

import pandas as pd
import pytest

from agents.feeds.events.messages import Message, MessageReader
from agents.pipeline.loads import Load
from agents.pipeline.series_actions import drop, rename
from agents.pipeline.ticks import clock_has_work
from agents.pipeline.undo import undo_load
from schemas.batches import CaughtUp, Parcel
from tests.support.feeds import (
    QUICK,
    batch,
    date_of,
    fed,
    feed,
    frame,
    of_kind,
    open_pipeline,
    returns,
    weekdays,
)

FEED = {
    "series": "symbol",
    "date": "ts",
    "price": "close",
    "timezone": "America/New_York",
    "close_at": "16:00",
}
SETTINGS = {**QUICK, "feed": FEED}
DAYS = weekdays(62)
PRICES = 100 * (1 + returns(60)).cumprod()
LAST, MONDAY, TUESDAY = float(PRICES[-1]), date_of(DAYS[60]), date_of(DAYS[61])


def tick(date, clock, price, **more):
    return {"symbol": "A", "ts": f"{date}T{clock}", "close": price, **more}


def send(pipeline, *ticks, load=None, **fields):
    messages = [Message(n, json.dumps(each).encode()) for n, each in enumerate(ticks)]
    parcel = MessageReader(pipeline.settings.feed).read(messages, "feed/0")
    return pipeline.process(replace(parcel, **fields), load=load)


def catch_up(pipeline, later=0, sources=("feed/",)):
    caught_up = CaughtUp(sources, time.time() + later, 60)
    had_work = clock_has_work(pipeline.store, caught_up)
    before = frame(pipeline, "SELECT * FROM open_day_rows")
    outcome = pipeline.process(Parcel(caught_up=caught_up))
    assert had_work != before.equals(frame(pipeline, "SELECT * FROM open_day_rows"))
    return outcome


def with_history(db=":memory:", settings=SETTINGS):
    pipeline = open_pipeline(settings, db)
    feed(pipeline, batch("A", DAYS[:60], PRICES, "price"))
    return pipeline


def closes(pipeline):
    rows = frame(pipeline, f"SELECT date, price FROM observations WHERE date >= '{MONDAY}' ORDER BY date")
    return dict(zip(map(str, rows.date), rows.price, strict=True))


def headline_var(pipeline):
    return frame(pipeline, "SELECT next_var FROM status WHERE is_headline = 1").next_var[0]


@pytest.mark.parametrize("size", [1, 7, 1000])
def test_ticks_give_the_rows_of_their_closes_and_no_correction(size):
    rng, ticks = random.Random(1), []
    for day in DAYS[:45]:
        seconds = [rng.randrange(9 * 3600, 16 * 3600) for _ in range(4)] + [16 * 3600] * rng.randrange(2)
        seconds += [16 * 3600 + 1] * rng.randrange(2)
        ticks += [
            tick(date_of(day), f"{s // 3600:02}:{s // 60 % 60:02}:{s % 60:02}", rng.gauss(100, 1))
            for s in seconds
        ]
    pipeline, corrected = open_pipeline(SETTINGS), 0
    for first in range(0, len(ticks), size):
        outcome = send(pipeline, *ticks[first : first + size])
        corrected += outcome.corrected + outcome.outdated + len(of_kind(outcome, "correction"))
    catch_up(pipeline, 61)
    table = pd.DataFrame(ticks).astype({"ts": "datetime64[s]"}).set_index("ts").sort_index()
    daily = table.close.between_time("00:00", "16:00").resample("D").last().dropna()
    clean = fed(batch("A", DAYS[:45], daily, "price"))
    for view in ("forecasts", "breaches"):
        query = f"SELECT * FROM {view} ORDER BY date, model, level"
        assert len(frame(clean, query))
        pd.testing.assert_frame_equal(frame(pipeline, query), frame(clean, query))
    assert corrected == 0


def test_the_pending_value_is_in_sql_and_the_latest_timestamp_stands(db):
    first = with_history(db)
    send(first, tick(MONDAY, "10:00", 88.51), tick(MONDAY, "16:00", 88.52))
    first.store.close()
    second = open_pipeline(SETTINGS, db)
    send(second, tick(MONDAY, "12:00", 94.07))
    assert (closes(second), frame(second, "SELECT value FROM open_days").value.tolist()) == ({}, [88.52])
    send(second, tick(MONDAY, "16:00:01", 99))
    assert closes(second) == {MONDAY: 88.52}
    assert frame(second, "SELECT * FROM open_days").empty
    second.store.close()


def test_the_clock_closes_a_day_only_for_a_source_that_is_caught_up_and_quiet():
    pipeline = with_history()
    send(pipeline, tick(MONDAY, "10:00", LAST))
    catch_up(pipeline, 59)
    catch_up(pipeline, 61, sources=("stdin",))
    assert closes(pipeline) == {}
    catch_up(pipeline, 61)
    assert closes(pipeline) == {MONDAY: LAST}


def test_a_day_whose_close_is_still_to_come_stays_open_and_warns_at_once():
    pipeline, tomorrow = with_history(), dt.datetime.now(dt.UTC).date() + dt.timedelta(1)
    assert of_kind(send(pipeline, tick(tomorrow, "10:00", LAST / 1.2)), "early_warning")
    pipeline.process(Parcel(caught_up=CaughtUp(("feed/",), time.time(), 0, ended=True)))
    assert closes(pipeline) == {}


def test_a_tick_dated_ahead_of_the_clock_closes_no_day():
    pipeline, ahead = with_history(), dt.datetime.now(dt.UTC).date() + dt.timedelta(3)
    send(pipeline, tick(MONDAY, "10:00", LAST * 0.8), tick(ahead, "10:00", LAST))
    assert closes(pipeline) == {}
    outcome = send(pipeline, tick(MONDAY, "16:00", LAST), tick(MONDAY, "16:01", 1))
    assert (closes(pipeline), outcome.corrected, outcome.breaches) == ({MONDAY: LAST}, 0, 0)


def test_without_keys_a_later_tick_closes_the_day_only_once_every_partition_is_read():
    pipeline = with_history()
    send(pipeline, tick(MONDAY, "10:00", 101), tick(TUESDAY, "10:00", 103), ordered=False)
    send(pipeline, tick(MONDAY, "15:00", 102), ordered=False)
    assert closes(pipeline) == {}
    catch_up(pipeline)
    assert closes(pipeline) == {MONDAY: 102}


def test_ticks_that_come_after_their_day_closed_make_one_correction():
    pipeline = with_history()
    send(pipeline, tick(MONDAY, "10:00", 101))
    catch_up(pipeline, 61)
    outcomes = [send(pipeline, tick(MONDAY, f"1{hour}:00", 100 + hour)) for hour in (2, 4, 3)]
    assert [each.corrected for each in (*outcomes, catch_up(pipeline, 61))] == [0, 0, 0, 1]
    assert closes(pipeline) == {MONDAY: 104}


def test_one_warning_that_is_no_breach_and_outlasts_a_recomputation(db):
    pipeline = with_history(db)
    var, counts = headline_var(pipeline), "SELECT n, exceptions FROM status ORDER BY model, level"
    before, warnings = frame(pipeline, counts), []
    for clock, loss in (("10:00", 0.999), ("11:00", 1.001), ("12:00", 3), ("15:00", 0)):
        outcomes = send(pipeline, tick(MONDAY, clock, LAST * (1 - loss * var))), catch_up(pipeline)
        warnings.append([alert for each in outcomes for alert in each.alerts])
    assert list(map(len, warnings)) == [0, 1, 0, 0]
    (warning,) = warnings[1]
    assert (warning.kind, str(warning.date), warning.payload["var"]) == ("early_warning", MONDAY, var)
    assert warning.payload["loss"] == pytest.approx(1.001 * var)
    assert frame(pipeline, counts).equals(before)
    assert catch_up(pipeline, 61).breaches == 0
    feed(pipeline, batch("A", DAYS[30], PRICES[30] * 1.01, "price"))
    pipeline.rebuild("A")
    assert (
        len(frame(pipeline, "SELECT * FROM alerts WHERE kind = 'early_warning' AND withdrawn_at IS NULL"))
        == 1
    )
    pipeline.store.close()


def test_a_warning_uses_the_var_and_the_close_of_the_day_that_the_same_parcel_closed():
    pipeline = with_history()
    send(
        pipeline, tick(MONDAY, "16:00", LAST * 1.1), tick(TUESDAY, "09:30", LAST), tick(TUESDAY, "09:31", 200)
    )
    (warning,) = of_kind(catch_up(pipeline), "early_warning")
    assert warning.payload["loss"] == pytest.approx(1 - 1 / 1.1)
    assert warning.payload["var"] == headline_var(pipeline)


def test_a_backlog_raises_no_warning():
    pipeline = with_history()
    outcomes = [send(pipeline, tick(MONDAY, clock, LAST * 0.8)) for clock in ("10:00", "17:00")]
    kinds = {alert.kind for each in (*outcomes, catch_up(pipeline)) for alert in each.alerts}
    assert kinds & {"breach", "early_warning"} == {"breach"}


def test_a_split_on_any_tick_holds_for_the_day():
    pipeline = with_history()
    send(pipeline, tick(MONDAY, "09:30", LAST / 2, split=2))
    send(pipeline, tick(MONDAY, "15:30", LAST / 2 * 1.01))
    assert not catch_up(pipeline).alerts
    catch_up(pipeline, 61)
    (value,) = frame(pipeline, f"SELECT value FROM observations WHERE date = '{MONDAY}'").value
    assert value == pytest.approx(0.01)
    send(pipeline, tick(TUESDAY, "10:00", LAST / 2 * 1.01 * 0.8))
    assert [alert.payload["loss"] for alert in catch_up(pipeline).alerts] == [pytest.approx(0.2)]


def test_a_desks_running_pnl_is_compared_with_the_var_that_it_sent_in_the_morning():
    table = {"series": "symbol", "date": "ts", "pnl": "close", "timezone": "UTC", "close_at": "18:00"}
    pipeline = open_pipeline({"models": {}, "feed": table})
    feed(pipeline, batch("A", DAYS[:60], returns(60), "pnl", var={0.99: 1 + 0 * PRICES}))
    send(pipeline, tick(MONDAY, "08:00", 0, var={"0.99": 5}), tick(MONDAY, "12:00", -6))
    assert [alert.payload["var"] for alert in of_kind(catch_up(pipeline), "early_warning")] == [5]
    assert [alert.payload["var"] for alert in of_kind(catch_up(pipeline, 61), "breach")] == [5]


def test_an_impossible_tick_is_rejected_and_neither_replaces_the_value_nor_closes_the_day():
    pipeline = with_history()
    ticks = tick(MONDAY, "10:00", 101), tick(MONDAY, "11:00", 0), tick("2099-01-05", "10:00", 5)
    assert [each.position for each in send(pipeline, *ticks).rejected] == [1, 2]
    assert frame(pipeline, "SELECT value FROM open_days").value.tolist() == [101]


def test_a_days_final_value_or_its_void_follows_the_open_days():
    pipeline = with_history()
    outcome = send(pipeline, tick(MONDAY, "10:00", 101), {"symbol": "A", "ts": TUESDAY, "close": 102})
    assert (closes(pipeline), of_kind(outcome, "correction")) == ({MONDAY: 101, TUESDAY: 102}, [])
    pipeline = with_history()
    send(pipeline, tick(MONDAY, "10:00", 101), {"symbol": "A", "ts": MONDAY, "void": True})
    catch_up(pipeline, 61)
    assert closes(pipeline) == {}


def test_an_open_day_follows_its_series_when_that_is_renamed_or_dropped():
    pipeline = with_history()
    send(pipeline, tick(MONDAY, "10:00", 101))
    rename(pipeline, "A", "B", "a new ticker")
    assert frame(pipeline, "SELECT series FROM open_days").series.tolist() == ["B"]
    drop(pipeline, "B", "delisted")
    assert frame(pipeline, "SELECT series FROM open_days").empty


def test_ticks_that_all_lie_after_the_close_are_not_dropped_in_silence():
    pipeline = open_pipeline(SETTINGS)
    assert not of_kind(send(pipeline, tick(MONDAY, "15:00", LAST), tick(MONDAY, "17:00", 1)), "data_quality")
    assert not send(pipeline, tick(MONDAY, "18:00", 1)).alerts
    (alert,) = send(pipeline, tick(TUESDAY, "17:00", LAST)).alerts
    assert "`close_at` and `timezone`" in alert.message


@pytest.mark.parametrize("step", [1, -1])
def test_a_revised_tick_stands_over_a_later_one_without_a_revision_in_either_order(step):
    pipeline = with_history()
    for each in [tick(MONDAY, "14:00", 94, revision=1), tick(MONDAY, "15:00", 101)][::step]:
        send(pipeline, each)
        catch_up(pipeline, 61)
    assert closes(pipeline) == {MONDAY: 94}
    feed(pipeline, batch("A", DAYS[60], 95, "price"))
    assert closes(pipeline) == {MONDAY: 95}


@pytest.mark.parametrize(
    ("other", "left"),
    [(None, {}), (tick(MONDAY, "10:00", 50), {MONDAY: 50}), (tick(MONDAY, "11:00", 101), {MONDAY: 101})],
    ids=["alone", "sent twice", "overtaken"],
)
def test_an_undone_load_leaves_no_tick_to_be_scored_later(other, left):
    pipeline, wrong = with_history(), Load("wrong.jsonl", "me")
    send(pipeline, tick(MONDAY, "10:00", 50), load=wrong)
    if other:
        send(pipeline, other, load=Load("other.jsonl", "me"))
    notes = undo_load(pipeline, wrong.id, "another instrument").notes
    catch_up(pipeline, 61)
    assert (closes(pipeline), bool(notes)) == (left, not left)
