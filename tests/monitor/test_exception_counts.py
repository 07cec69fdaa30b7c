"""Hypothetical exceptions, missing days and the desk verdict, from the step to the views."""

import datetime as dt

import msgspec
import numpy as np
import pandas as pd
import pytest
import sqlalchemy as sa

from monitor.series.track_history import rolling_exceptions
from monitor.store.database import Store
from monitor.store.tracks import load_track
from tests.support.cli import run
from tests.support.feeds import QUICK, batch, date_of, fed, feed, frame, of_kind, open_pipeline, weekdays

PLAIN = {"models": {}}
WEEKDAYS = {**PLAIN, "series": {"D*": {"calendar": "weekdays"}}}
VIEWS = ("status", "desks", "hypothetical_breaches", "missing_days", "breaches")


def desk(n=300, actual=(), hypothetical=(), mild=()):
    """Losses of 4 exceed both VaRs, and the mild ones of 2.5 that at 97.5% alone."""
    calm = np.random.default_rng(0).uniform(-1, 1, n)
    table = pd.DataFrame({"day": weekdays(n), "pnl": calm, "hpl": calm, "v99": 3.0, "v975": 2.0})
    table.loc[list(mild), "pnl"] = -2.5
    table.loc[list(actual), "pnl"] = -4.0
    table.loc[list(hypothetical), "hpl"] = -4.0
    return table


def events(table):
    column = {name: table[name].to_numpy(copy=True) for name in table}
    return batch(
        "D",
        column["day"],
        column["pnl"],
        "pnl",
        var={0.99: column["v99"], 0.975: column["v975"]},
        hypothetical_pnl=column["hpl"],
        risk_theoretical_pnl=column.get("rtpl"),
    )


def headline(pipeline):
    return frame(pipeline, "SELECT * FROM status WHERE is_headline = 1").iloc[0]


def alerts(pipeline, kind):
    return frame(
        pipeline, f"SELECT * FROM alerts WHERE kind = '{kind}' AND withdrawn_at IS NULL ORDER BY seq"
    )


def assert_same_views(first, second, views=VIEWS):
    for view in views:
        query = f"SELECT * FROM {view} ORDER BY 1, 2, 3, 4"
        pd.testing.assert_frame_equal(frame(first, query), frame(second, query))


def test_the_headline_follows_the_higher_count_and_each_day_has_one_alert():
    hypothetical = range(100, 250, 10)
    table = desk(actual=[100, 105], hypothetical=hypothetical)
    pipeline = fed(events(table), settings=PLAIN)
    status = headline(pipeline)
    assert (status.exceptions, status.zone, status.multiplier, status.pnl) == (15, "red", 4.0, "hypothetical")
    assert (status.actual_exceptions, status.hypothetical_exceptions, status.model_failure) == (2, 15, 1)
    assert list(alerts(pipeline, "breach").date) == [
        date_of(d) for d in table.day[sorted([105, *hypothetical])]
    ]
    # Nine in 181 days are red already: P(X ≥ 9) is 0.01%.
    assert list(alerts(pipeline, "zone_change").date) == [date_of(day) for day in table.day[[140, 180]]]
    assert len(frame(pipeline, "SELECT * FROM breaches WHERE level = 0.99")) == 2
    assert len(frame(pipeline, "SELECT * FROM hypothetical_breaches WHERE level = 0.99")) == 15
    with pipeline.store.read() as connection:
        count = rolling_exceptions(load_track(connection, "D", "reported", 0.99), 0.99, 250)
    assert list(count.exceptions) == list(
        pd.concat([table.pnl < -3, table.hpl < -3], axis=1).rolling(250, 1).sum().max(axis=1)
    )


def test_a_hypothetical_exception_counts_on_a_day_without_actual_pnl():
    table = desk(60, hypothetical=[59])
    table.loc[59, "pnl"] = np.nan
    pipeline = fed(events(table), settings=PLAIN)
    assert (headline(pipeline).exceptions, headline(pipeline).missing) == (1, 1)
    assert "lost 4.00 in hypothetical P&L" in alerts(pipeline, "breach").message.item()


def test_a_correction_supersedes_the_logged_rows():
    wrong, right = desk(40, hypothetical=[10, 20]), desk(40, hypothetical=[20])
    pipeline = fed(events(wrong.drop(5)), settings=WEEKDAYS)
    feed(pipeline, events(right))
    assert_same_views(pipeline, fed(events(right), settings=WEEKDAYS))
    history = "SELECT superseded_at IS NULL AS stands FROM {} ORDER BY date"
    assert list(frame(pipeline, history.format("hypothetical_breach_history")).stands) == [0, 0, 1, 1]
    assert list(frame(pipeline, history.format("missing_day_history")).stands) == [0]


def ragged():
    rng = np.random.default_rng(1)
    table = desk(290, actual=rng.choice(290, 6), hypothetical=rng.choice(290, 12))
    table.loc[:20, "hpl"] = np.nan
    for name in ("pnl", "hpl", "v99"):
        table.loc[rng.choice(np.arange(1, 280), 5), name] = np.nan
    return table.drop([70, 71, 72, 200, 270])


def test_any_split_of_the_days_gives_the_same_rows_and_alerts():
    table, holidays = ragged(), [dt.date.fromisoformat(date_of(day)) for day in weekdays(290)[[71, 150]]]
    settings = {**QUICK, "series": {"D": {"holidays": holidays}}}
    whole, parts = fed(events(table), settings=settings), open_pipeline(settings)
    for first in range(0, len(table), 3):
        feed(parts, events(table[first : first + 3]))
        if first % 2:
            parts.forget()
    assert_same_views(whole, parts)
    said = "SELECT date, message FROM alerts ORDER BY 1, 2"
    pd.testing.assert_frame_equal(frame(whole, said), frame(parts, said))


def test_a_run_of_missing_days_is_one_alert():
    table = desk(actual=[280])
    table.loc[100:105, ["v99", "v975"]] = np.nan
    pipeline = fed(events(table.drop(range(200, 206))), settings=WEEKDAYS)
    found = frame(pipeline, "SELECT * FROM desks").iloc[0]
    assert (found.missing, found.exceptions_99, found.verdict, found.calendar) == (
        12,
        13,
        "fails",
        "weekdays",
    )
    blank, absent = alerts(pipeline, "data_quality").query("message.str.contains('FRTB')").message
    assert "the 99% VaR and the 97.5% VaR are missing" in blank
    assert "nothing came for 6 business days" in absent
    assert list(frame(pipeline, "SELECT absent FROM missing_days ORDER BY date").absent) == [0] * 6 + [1] * 6


def test_a_calendar_added_to_a_stored_series_takes_effect_and_can_be_taken_back(tmp_path):
    db, given = str(tmp_path / "t.db"), events(desk().drop(range(200, 213)))
    feed(open_pipeline(PLAIN, db), given)
    assert "Absent days could not be counted" in run("status", "--db", db).stdout
    pipeline = open_pipeline(WEEKDAYS, db)
    assert_same_views(pipeline, fed(given, settings=WEEKDAYS))
    assert "fails" in alerts(pipeline, "desk_limit").message.item()
    assert "Absent days could not be counted" not in run("status", "--db", db).stdout
    pipeline = open_pipeline(PLAIN, db)
    assert_same_views(pipeline, fed(given, settings=PLAIN))
    assert "again passes" in alerts(pipeline, "desk_limit").message.iloc[-1]


def test_a_series_that_counted_no_hypothetical_pnl_catches_up_on_its_next_day():
    table, settings = ragged(), QUICK
    pipeline = fed(events(table[:-1]), settings=settings)
    with pipeline.store.write() as connection:  # as release 0.1.0 left it
        state = msgspec.msgpack.decode(connection.scalar(sa.text("SELECT state FROM series_states")))
        older = {key: state[key] for key in list(state)[: list(state).index("scale") + 1]}
        connection.execute(
            sa.text("UPDATE series_states SET state = :s"), {"s": msgspec.msgpack.encode(older)}
        )
        for name in ("hypothetical_status_rows", "hypothetical_breach_rows", "missing_day_rows"):
            connection.execute(sa.text(f"DELETE FROM {name}"))
    pipeline.forget()
    feed(pipeline, events(table[-1:]))
    clean = fed(events(table), settings=settings)
    assert_same_views(pipeline, clean, VIEWS[1:])
    counts = "SELECT model, level, n, exceptions, zone, hypothetical_exceptions FROM status ORDER BY 1, 2"
    pd.testing.assert_frame_equal(frame(pipeline, counts), frame(clean, counts))


def test_a_desk_passes_only_once_hypothetical_pnl_fills_the_window():
    table = desk(260)
    table.loc[:9, "hpl"] = np.nan
    pipeline, query = fed(events(table[:-1]), settings=PLAIN), "SELECT verdict, covered FROM desks"
    assert frame(pipeline, query).to_numpy().tolist() == [["incomplete", 249]]
    feed(pipeline, events(table[-1:]))
    assert frame(pipeline, query).to_numpy().tolist() == [["passes", 250]]


def test_one_levels_recovery_is_no_all_clear():
    table = desk(400, actual=range(13), mild=range(100, 131))
    raised = alerts(fed(events(table), settings=PLAIN), "desk_limit")
    resolved = raised[raised.message.str.contains("again passes")]
    assert list(resolved.date) == [date_of(table.day[350])] * 2
    assert len(raised) == 4


def test_red_attribution_alerts_once_and_resolves():
    table = desk(420)
    table["rtpl"] = np.where(table.index < 120, -table.hpl, table.hpl)
    red, recovered = of_kind(feed(open_pipeline(PLAIN), events(table)), "attribution")
    assert (str(red.date), red.severity, red.payload["spearman"]) == (date_of(table.day[99]), "high", -1)
    assert recovered.payload["state"] == "resolved"


def test_four_exceptions_in_ten_days_are_red_and_have_no_multiplier():
    status = headline(fed(events(desk(10, actual=[1, 3, 5, 7])), settings=PLAIN))
    assert (status.zone, status.multiplier, status.provisional) == ("red", None, 1)


def test_a_retired_desk_leaves_the_current_views_and_can_still_be_named(tmp_path):
    db = str(tmp_path / "t.db")
    pipeline = open_pipeline(PLAIN, db)
    feed(pipeline, events(desk(30)))
    with Store.open(db) as store, store.write() as connection:
        connection.execute(
            sa.text("INSERT INTO retired_series SELECT id, last_date, updated_at FROM series_states")
        )
    assert [len(frame(pipeline, f"SELECT * FROM {view}")) for view in ("desks", "last_desks")] == [0, 1]
    assert (
        "0 exceptions in 30 days" in run("backtest", "--db", db, "--series", "D", "--test", "kupiec").stdout
    )


def test_backtest_gives_both_counts(tmp_path):
    db = str(tmp_path / "t.db")
    feed(open_pipeline(PLAIN, db), events(desk(250, actual=[1, 9], hypothetical=range(100, 250, 10))))
    printed = run("backtest", "--db", db, "--level", "0.99", "--test", "kupiec").stdout
    assert "Red zone, with 15 exceptions" in printed
    assert "actual P&L has 2 and hypothetical 15" in printed
    assert "Multiplier 4.00" in printed


@pytest.mark.parametrize("loss", [-3.0, -0.01, 0.0, 1e-9, 0.02, np.log(1 / 0.7), 4.0, 12.0, 50.0])
def test_money_of_log_returns_is_true_money(loss):
    given = batch("A", weekdays(2), [0.01, 0.01], "log_return", var={0.99: np.array([1.0, loss])})
    pipeline = fed(given, settings={**PLAIN, "series": {"A": {"value": 1e6}}})
    last = frame(pipeline, "SELECT var, var_money FROM forecasts ORDER BY date").iloc[-1]
    assert last.var_money == pytest.approx(-1e6 * np.expm1(-last["var"]), rel=1e-9)
