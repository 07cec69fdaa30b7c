import numpy as np
import pytest

from tests.support.holdings import DATES, PRICES, held, monitor_of, on, priced, results, trades, values_of
from tests.support.rows import assert_same, assert_verified

pytestmark = pytest.mark.filterwarnings("ignore::tailwatch.RejectedWarning")

BOOK = trades()
DERIVED = (BOOK.shift() * PRICES.pct_change()).sum(axis=1, min_count=1).dropna()
ACTUAL = DERIVED / 2 + 100
VAR = 9000.0
OWN = [{"series": "fund", "date": date, "pnl": pnl, "var": {"0.95": VAR}} for date, pnl in ACTUAL.items()]


@pytest.fixture(scope="module")
def orderly():
    return monitor_of(priced() + held(BOOK) + OWN)


def test_the_users_var_and_ours_are_judged_on_actual_and_hypothetical_pnl(orderly):
    np.testing.assert_allclose(values_of(orderly), ACTUAL)
    np.testing.assert_allclose(values_of(orderly, column="hypothetical_pnl"), DERIVED)
    status = orderly.status(series="fund", level=0.95).set_index("model").loc["reported"]
    counts = [(-pnl[-40:] > VAR).sum() for pnl in (ACTUAL, DERIVED)]
    assert [status.actual_exceptions, status.hypothetical_exceptions] == counts
    assert counts[0] < counts[1]
    ours = [
        each.forecasts(series="fund", model="hs")["var"]
        for each in (orderly, monitor_of(priced(), held(BOOK)))
    ]
    assert ours[0].equals(ours[1])
    assert_verified(orderly._store)


@pytest.mark.parametrize("order", [(0, 1, 2), (2, 0, 1), (2, 1, 0), (1, 2, 0)])
def test_they_may_come_before_or_after_the_holdings_and_the_prices(orderly, order):
    loads = [priced(), held(BOOK), OWN]
    assert_same(results(monitor_of(*(loads[at] for at in order))), results(orderly))


def test_the_last_day_waits_for_them_but_not_past_the_next(orderly):
    monitor = monitor_of(priced(PRICES[:88]), held(BOOK) + OWN[:-3])
    assert monitor.status(series="fund").waiting_for[0] == "its own P&L or VaR"
    assert values_of(monitor).index[-1] == DATES[86]
    monitor.feed(priced(PRICES[88:]))
    assert monitor.sql("SELECT date FROM missing_days").date.tolist() == list(DATES[87:89])
    monitor.feed(OWN[-3:])
    assert_same(results(monitor), results(orderly))


def test_a_correction_outlasts_a_redelivery_and_can_be_undone(orderly, db):
    monitor = monitor_of(priced() + held(BOOK), OWN, db=db)
    assert monitor.feed({"series": "fund", "date": OWN[5]["date"], "pnl": -5e4}).corrected == 1
    again = monitor.feed(OWN)
    assert (again.duplicates, again.outdated, values_of(monitor).iloc[5]) == (len(OWN) - 1, 1, -5e4)
    monitor.undo(3, "mistyped")
    assert_same(results(monitor), results(orderly))
    assert len(monitor.sql("SELECT * FROM own_figure_history WHERE superseded_at IS NOT NULL")) == 1


def test_a_desk_keeps_its_record_when_holdings_begin_and_when_they_are_undone(db):
    monitor = monitor_of(priced(), OWN, db=db)
    before, reported = results(monitor), monitor.breaches(model="reported")
    monitor.feed(on(70, {"A": 1e5}))
    assert monitor.breaches(model="reported").equals(reported)
    assert monitor.forecasts(series="fund", model="hs").date.min().strftime("%F") == DATES[71]
    monitor.undo(3, "another desk's")
    assert_same(results(monitor), before)
    assert_verified(monitor._store)


def test_a_portfolio_of_the_settings_takes_them_too_in_its_own_unit():
    monitor = monitor_of(priced(), OWN, portfolios={"fund": {"positions": {"A": 1e6}}})
    np.testing.assert_allclose(
        values_of(monitor, column="hypothetical_pnl")[-59:], 1e6 * PRICES.A.pct_change()[-59:]
    )
    (rejected,) = monitor.feed(
        {"series": "fund", "date": DATES[3], "return": 0.1, "var": {"0.95": 0.1}}
    ).rejected
    assert "send its `pnl`" in rejected.reason


def test_a_correction_alert_counts_a_breach_of_hypothetical_pnl_alone():
    days = [
        {"series": "desk", "date": date, "pnl": 1.0, "hypothetical_pnl": pnl, "var": {"0.95": 5}}
        for date, pnl in zip(DATES, (1, -9, 1), strict=False)
    ]
    (alert,) = monitor_of(days).void("desk", DATES[1], "a holiday").alerts
    assert "0 breaches added and 1 withdrawn" in alert.message
