import json
import random

import numpy as np
import pandas as pd
import pytest

from schemas.errors import SettingsError
from tailwatch import Monitor
from tests.support.feeds import QUICK
from tests.support.holdings import (
    DATES,
    PRICES,
    RETURNS,
    held,
    monitor_of,
    next_var,
    notices,
    on,
    priced,
    results,
    trades,
    values_of,
)
from tests.support.rows import assert_same, assert_verified

pytestmark = pytest.mark.filterwarnings("ignore::tailwatch.RejectedWarning")

BOOK = trades()
LIMITED = {"series": {"fund": {"var_limit": 20_000}}}
FIRST, WRONG = on(40, {"A": 1e6, "B": -2e5}), on(60, {"A": 9e6})
RIGHT = on(60, {"A": 9e5, "C": 1e5})


@pytest.fixture(scope="module")
def orderly():
    return monitor_of(priced() + held(BOOK), **LIMITED)


def historical_var(amounts, last):
    window = RETURNS.iloc[last - 19 : last + 1]
    return -(window[list(amounts)] @ pd.Series(amounts)).quantile(0.05)


def test_pnl_and_var_are_those_of_pandas_from_the_first_day(orderly):
    expected = (BOOK.shift() * RETURNS).sum(axis=1, min_count=1).dropna()
    pd.testing.assert_series_equal(values_of(orderly), expected, check_names=False)
    forecasts = orderly.forecasts(series="fund", model="hs", level=0.95)["var"]
    var = [historical_var(BOOK.loc[DATES[day]].dropna().to_dict(), day) for day in range(30, 90)]
    np.testing.assert_allclose([*forecasts, next_var(orderly)], var)
    assert_verified(orderly._store)


@pytest.mark.parametrize("seed", range(4))
def test_any_order_of_arrival_and_restarts_give_the_rows_of_an_orderly_replay(orderly, seed, tmp_path):
    rng, feeds = random.Random(seed), [priced(PRICES[[name]]) for name in PRICES] + [held(BOOK)]
    parts = [events[first : first + 9] for events in feeds for first in range(0, len(events), 9)]
    if seed % 2:
        rng.shuffle(parts)
    else:  # each feed in order, but at its own pace
        pace = {name: rng.uniform(0, 40) for name in [*PRICES, None]}
        parts.sort(key=lambda part: DATES.get_loc(part[0]["date"]) + pace[part[0].get("series")])
    monitor = monitor_of(db=tmp_path / "db", **LIMITED)
    for part in parts + rng.sample(parts, 3):
        monitor.feed(part)
        if rng.random() < 0.1:
            monitor.close()
            monitor = Monitor(tmp_path / "db")
    assert_same(results(monitor), results(orderly))


def test_day_by_day_with_positions_before_or_after_the_prices_corrects_nothing(orderly):
    monitor = monitor_of(priced(PRICES[:30]), **LIMITED)
    for day, holdings in enumerate(held(BOOK), 30):
        for events in [priced(PRICES[day : day + 1]), [holdings]][:: 1 if day % 3 else -1]:
            monitor.feed(events)
    assert_same(results(monitor), results(orderly))
    assert "correction" not in set(monitor.alerts().kind)


def test_the_next_days_var_and_limit_move_as_soon_as_positions_come():
    monitor = monitor_of(priced(), [on(89, {"A": 1e5})], **LIMITED)
    assert next_var(monitor) == pytest.approx(historical_var({"A": 1e5}, 89))
    outcome = monitor.feed(on(89, {"A": 1e7}))
    assert next_var(monitor) == pytest.approx(historical_var({"A": 1e7}, 89))
    assert [(alert.kind, alert.is_firing) for alert in outcome.alerts] == [("limit", True)]


def test_a_redelivery_does_not_undo_a_correction_but_a_revision_or_restate_does(db):
    monitor = monitor_of(priced(), [FIRST, WRONG], db=db)
    outcomes = [monitor.feed(each) for each in (RIGHT, RIGHT, WRONG)]
    assert [(o.corrected, o.duplicates, o.outdated) for o in outcomes] == [(1, 0, 0), (0, 1, 0), (0, 0, 1)]
    assert [alert.series for alert in outcomes[0].alerts if alert.kind == "correction"] == ["fund"]
    assert_same(results(monitor), results(monitor_of(priced(), [FIRST, RIGHT])))
    assert monitor.feed({**WRONG, "revision": 2}).corrected == 1
    assert monitor.feed(on(60, {"C": 5.0}, revision=1)).outdated == 1
    assert monitor.feed(RIGHT, restate=True).corrected == 1
    history = monitor.sql(f"SELECT * FROM position_history WHERE member = 'A' AND date = '{DATES[60]}'")
    assert history.sort_values("load_id").amount.tolist() == [9e6, 9e5, 9e6, 9e5]
    assert history.superseded_at.isna().sum() == 1
    assert_verified(monitor._store)


def test_an_undo_restores_what_was_replaced_and_keeps_what_another_load_sent_too(db):
    monitor = monitor_of(priced(), [FIRST, RIGHT], [WRONG, on(70, {"D": 1.0})], [FIRST], db=db)
    outcome = monitor.undo(3, "another fund's file")
    assert (outcome.corrected, outcome.voided) == (1, 1)
    assert_same(results(monitor), results(monitor_of(priced(), [FIRST, RIGHT])))
    assert monitor.undo(2, "twice").notes == ["Still standing, since load 4 sent them too: 1 value."]
    assert_same(results(monitor), results(monitor_of(priced(), [FIRST])))
    monitor.undo(4, "not ours")
    assert_same(results(monitor), results(monitor_of(priced())))
    assert_verified(monitor._store)
    assert monitor.feed([FIRST, WRONG]).accepted == 2


def test_a_dry_run_says_what_would_change_and_stores_nothing():
    monitor = monitor_of(priced(), [FIRST, WRONG])
    before, outcome = results(monitor), monitor.feed([RIGHT, on(70, {"D": 1.0})], dry_run=True)
    assert (outcome.accepted, outcome.corrected) == (1, 1)
    assert f"fund: holdings for 1 new day ({DATES[70]}), 1 changed day ({DATES[60]})" in outcome.notes
    assert any(note.startswith("It would raise the alert: fund was recomputed") for note in outcome.notes)
    assert not any("no prices" in note for note in outcome.notes)
    assert_same(results(monitor), before)


def test_a_portfolio_can_be_renamed_dropped_and_brought_back(db):
    monitor = monitor_of(priced(), held(BOOK[:30]), db=db)
    monitor.rename("fund", "growth", "new name")
    monitor.feed(held(BOOK[30:], name="growth"))
    expected = results(monitor_of(priced(), held(BOOK, name="growth")))
    assert_same(results(monitor), expected)
    (load,) = monitor.drop("growth", "closed").loads
    assert_same(results(monitor), results(monitor_of(priced())))
    assert set(monitor.sql("SELECT series FROM position_history").series) == {"growth"}
    monitor.undo(load, "reopened")
    assert_same(results(monitor), expected)
    assert_verified(monitor._store)


@pytest.mark.parametrize(
    ("edit", "finding"),
    [
        (
            "UPDATE portfolio_input_rows SET amounts = '{\"A\":1.0}' WHERE number = 1",
            "not those that were loaded",
        ),
        ("DELETE FROM portfolio_input_rows WHERE number = 2", "not those that were loaded"),
        ("UPDATE portfolio_input_rows SET superseded_at = '2024-01-01' WHERE number = 3", "another version"),
    ],
)
def test_verify_finds_holdings_that_were_edited(edit, finding):
    monitor = monitor_of(priced(), [FIRST, WRONG], [RIGHT])
    with monitor._store.write() as connection:
        connection.exec_driver_sql(edit)
    monitor._pipeline.rebuild("fund")
    assert any(finding in problem for problem in monitor.verify().problems)


def test_quantities_are_valued_at_the_close_before_and_outlast_a_split():
    halved = PRICES.assign(A=PRICES.A.where(DATES[60] > DATES, PRICES.A / 2))
    events = [
        each | {"split": 2} if (each["series"], each["date"]) == ("A", DATES[60]) else each
        for each in priced(halved)
    ]
    monitor = monitor_of(
        events, [on(40, {"A": 100, "B": -30}, "quantities"), on(70, {"A": 10}, "quantities")]
    )
    expected = [*(PRICES.diff()[41:71] @ [100, -30, 0, 0]), *(10 * halved.A.diff()[71:])]
    np.testing.assert_allclose(values_of(monitor), expected)
    assert next_var(monitor) == pytest.approx(historical_var({"A": 10 * halved.A.iloc[-1]}, 89))


def test_weights_give_returns_and_a_flat_book_gives_zeros():
    monitor = monitor_of(priced(), [on(40, {"A": 0.6, "B": 0.4}, "weights"), on(80, {}, "weights")])
    np.testing.assert_allclose(values_of(monitor), [*(RETURNS[41:81] @ [0.6, 0.4, 0, 0]), *[0] * 9])
    assert next_var(monitor) == 0


def test_a_member_without_prices_is_named_with_its_share_and_is_never_riskless():
    monitor = monitor_of(priced(PRICES[["A", "B"]]), [FIRST])
    outcome = monitor.feed(on(89, {"A": 6e5, "B": -1e5, "C": -3e5}))
    (alert,) = outcome.alerts
    assert "C (30% of the gross holdings) has no prices" in alert.message
    assert (alert.severity, outcome.notes) == ("high", [alert.message])
    assert pd.isna(next_var(monitor))
    monitor.feed(priced(PRICES[["C"]]))
    assert next_var(monitor) == pytest.approx(historical_var({"A": 6e5, "B": -1e5, "C": -3e5}, 89))
    assert not notices(monitor)


def test_the_days_of_an_unpriced_member_are_missing_and_do_not_stop_later_ones():
    days = [FIRST, on(50, {"A": 3e5, "X": 1e5}), on(53, {"A": 3e5})]
    monitor = monitor_of(priced(), days)
    assert monitor.sql("SELECT date FROM missing_days").date.tolist() == list(DATES[51:54])
    assert values_of(monitor).dropna().index.tolist() == [*DATES[41:51], *DATES[54:]]
    assert "X (25% of the gross holdings) has no value" in notices(monitor)["missing_member"]


def test_a_short_history_is_told_and_a_proxy_stands_in_for_it(tmp_path):
    young, holdings = priced(PRICES.assign(B=PRICES.B[80:])), [on(84, {"A": 1e5, "B": 9e5})]
    monitor = monitor_of(young, [on(10, {"A": 1e5}), *holdings], db=tmp_path / "db")
    assert "B (90% of the gross holdings) has no returns" in notices(monitor)["short_history"]
    monitor.close()
    monitor = monitor_of(db=tmp_path / "db", portfolios={"fund": {"proxies": {"B": "C"}}})
    spliced = 1e5 * RETURNS.A + 9e5 * pd.concat([RETURNS.C[:81], RETURNS.B[81:]])
    assert next_var(monitor) == pytest.approx(-spliced[-20:].quantile(0.05))
    assert not notices(monitor)
    assert_verified(monitor._store)


def test_cash_needs_no_prices():
    monitor = monitor_of(priced(), [on(40, {"A": 1e5, "Cash": 9e5})], portfolios={"fund": {"cash": ["Cash"]}})
    np.testing.assert_allclose(values_of(monitor), 1e5 * RETURNS.A[41:])
    assert not notices(monitor)


def test_a_portfolio_may_hold_another_that_came_as_data():
    inner = on(10, {"A": 0.5, "B": 0.5}, "weights", "inner")
    monitor = monitor_of([on(40, {"inner": 1e6})], [inner], priced())
    np.testing.assert_allclose(values_of(monitor), 5e5 * (RETURNS.A + RETURNS.B)[41:])
    (rejected,) = monitor.feed(on(50, {"fund": 1.0}, "weights", "inner")).rejected
    assert "would contain itself" in rejected.reason


@pytest.mark.parametrize(
    ("event", "reason"),
    [
        (on(50, {"A": 1.0}, "weights"), "are in money or quantities"),
        (on(50, {"B": 1.0}, name="A"), "A is a stored series of prices"),
        (on(50, {"B": 1.0}, name="fixed"), "the settings give the holdings"),
        ({**FIRST, "date": "2999-01-01"}, "in the future"),
        (on(50, {"fund": 1.0}, name="fund"), "would contain itself"),
    ],
)
def test_holdings_that_cannot_stand_are_rejected_with_their_text(event, reason):
    monitor = monitor_of(priced(), [FIRST], portfolios={"fixed": {"members": ["A"]}})
    before, (rejected,) = results(monitor), monitor.feed(event).rejected
    assert reason in rejected.reason
    assert json.loads(rejected.raw) == event
    assert_same(results(monitor), before)


def test_settings_cannot_give_holdings_to_a_portfolio_that_has_them_as_data(tmp_path):
    monitor_of([FIRST], db=tmp_path / "db").close()
    with pytest.raises(SettingsError, match="come as data"):
        Monitor(tmp_path / "db", {**QUICK, "portfolios": {"fund": {"members": ["A"]}}})


def test_weights_that_look_like_percentages_raise_an_alert():
    with Monitor(config=QUICK) as monitor:
        outcome = monitor.feed({"portfolio": "fund", "date": DATES[0], "weights": {"A": 60, "B": 40}})
    assert "percent_weights" in [alert.payload["cause"] for alert in outcome.alerts]


def test_restating_the_prices_under_quantities_is_pointed_out():
    with Monitor(config=QUICK) as monitor:
        monitor.feed(PRICES["A"], series="A", kind="prices")
        monitor.feed({"portfolio": "fund", "date": DATES[30], "quantities": {"A": 100}})
        notes = monitor.feed(PRICES["A"] / 4, series="A", kind="prices", restate=True).notes
    assert any("now valued at 0.25 times" in note for note in notes)
