import numpy as np
import pandas as pd
import pytest

from tests.support.feeds import returns
from tests.support.holdings import DATES, PRICES, RETURNS, monitor_of, notices, on, priced, results, values_of
from tests.support.rows import assert_same, assert_verified

RATES = pd.DataFrame({"EURUSD=X": PRICES.C / 45, "GBPUSD=X": PRICES.D / 40})
FX = {"EURUSD": "EURUSD=X", "GBPUSD": "GBPUSD=X"}
CURRENCIES = {"A": {"currency": "USD"}, "B": {"currency": "GBp"}}
IN_EUROS = pd.DataFrame({"A": PRICES.A, "B": PRICES.B / 100 * RATES["GBPUSD=X"]}).div(
    RATES["EURUSD=X"], axis=0
)


def in_euros(*loads, **table):
    return monitor_of(*loads, series=CURRENCIES, portfolios={"fund": {"currency": "EUR", "fx": FX, **table}})


def test_members_are_converted_by_inverse_and_cross_rates_once_those_have_come():
    monitor = in_euros(priced(), priced(RATES[:50]), weights={"A": 0.7, "B": 0.3})
    assert monitor.status(series="fund").waiting_for[0] == "EURUSD=X, GBPUSD=X"
    monitor.feed(priced(RATES[50:]))
    np.testing.assert_allclose(values_of(monitor), IN_EUROS.pct_change()[1:] @ [0.7, 0.3], atol=1e-14)
    assert_verified(monitor._store)


def test_quantities_are_valued_in_the_base_currency():
    monitor = in_euros(priced(), priced(RATES), [on(40, {"A": 10, "B": 500}, "quantities")])
    np.testing.assert_allclose(values_of(monitor), IN_EUROS.diff()[41:] @ [10, 500])


def test_a_rates_move_on_the_members_holiday_counts_on_the_next_day():
    traded = PRICES[["A"]].drop(DATES[20])
    monitor = in_euros(priced(traded), priced(RATES), weights={"A": 1})
    np.testing.assert_allclose(values_of(monitor), IN_EUROS.A[traded.index].pct_change()[1:], atol=1e-14)


def test_a_corrected_rate_recomputes_the_portfolio():
    wrong = RATES.mul(np.where(DATES[30] == DATES, 1.1, 1), axis=0)
    monitor = in_euros(priced(), priced(wrong), priced(RATES[30:31]), weights={"A": 1})
    assert_same(results(monitor), results(in_euros(priced(), priced(RATES), weights={"A": 1})))


def test_pnl_is_converted_at_the_days_rate():
    pnl = [{"series": "A", "date": date, "pnl": 100.0} for date in DATES]
    np.testing.assert_allclose(
        values_of(in_euros(pnl, priced(RATES), weights={"A": 1})), 100 / RATES["EURUSD=X"]
    )


@pytest.mark.parametrize(
    ("table", "advice"), [({}, "give the portfolio a `currency`"), ({"currency": "USD"}, "no rate to USD")]
)
def test_currencies_are_never_added_unconverted(table, advice):
    monitor = monitor_of(priced(), series=CURRENCIES, portfolios={"fund": {"members": ["A", "B"], **table}})
    assert values_of(monitor).empty
    assert advice in notices(monitor)["mixed_units"]


def test_with_a_calendar_the_weekends_of_a_seven_day_member_compound_into_monday():
    week = pd.date_range(DATES[0], DATES[-1]).strftime("%Y-%m-%d")
    coin = pd.DataFrame({"coin": 100 * np.cumprod(1 + 3 * returns(len(week), 9))}, week)
    fund = {"fund": {"weights": {"A": 0.9, "coin": 0.1}, "calendar": "weekdays"}}
    monitor = monitor_of(priced() + priced(coin), portfolios=fund)
    expected = 0.9 * RETURNS.A + 0.1 * coin.coin[DATES].pct_change()
    pd.testing.assert_series_equal(values_of(monitor), expected[1:], check_names=False)
    events = sorted(priced() + priced(coin), key=lambda event: event["date"])
    in_parts = monitor_of(
        *(events[first : first + 21] for first in range(0, len(events), 21)), portfolios=fund
    )
    assert_same(results(in_parts), results(monitor))


def test_a_pnl_that_is_declared_missing_is_not_zero_until_it_comes():
    def day(name, at, pnl):
        return {"series": name, "date": DATES[at], "pnl": pnl, "var": {"0.95": 2000}}

    events = [day(name, at, None if (name, at) == ("B", 1) else -10.0) for name in "AB" for at in range(3)]
    monitor = monitor_of(events, portfolios={"fund": {"members": ["A", "B"]}})
    assert values_of(monitor).dropna().index.tolist() == [DATES[0], DATES[2]]
    assert monitor.sql("SELECT date FROM missing_days WHERE series = 'fund'").date.tolist() == [DATES[1]]
    assert "B (50% of the gross holdings) has no value" in notices(monitor)["missing_member"]
    monitor.feed(day("B", 1, -30.0))
    assert values_of(monitor).tolist() == [-10, -20, -10]
    assert "missing_member" not in notices(monitor)
