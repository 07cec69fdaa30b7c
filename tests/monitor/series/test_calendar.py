import datetime as dt

import numpy as np
import pytest

from monitor.series.calendar import BusinessCalendar
from monitor.series.plan import Plans
from schemas.arrays import to_day
from schemas.errors import SettingsError
from tailwatch.settings_file import parse_settings
from tests.support.data import sp500_returns


def day(text):
    return to_day(dt.date.fromisoformat(text))


def test_new_yorks_business_days_are_those_on_which_the_sp500_closed():
    closes = sp500_returns().index.to_numpy().astype("datetime64[D]").astype(np.int64)
    np.testing.assert_array_equal(BusinessCalendar("XNYS").between(closes[0], closes[-1]), closes)


def test_arithmetic_skips_weekends_and_holidays():
    calendar = BusinessCalendar(holidays=(dt.date(2024, 12, 25),))
    assert calendar.add(day("2024-12-20"), 3) == day("2024-12-26")
    assert calendar.add(day("2024-12-21"), 1) == calendar.add(day("2024-12-21"), 0) == day("2024-12-23")
    assert calendar.add(day("2024-12-25"), -1) == day("2024-12-24")
    assert calendar.count(day("2024-12-20"), day("2024-12-26")) == 3


def test_beyond_an_exchanges_record_its_usual_week_holds():
    calendar, week = BusinessCalendar("XNYS"), np.arange(day("2060-01-05"), day("2060-01-12"))
    assert calendar.is_open(week).tolist() == [True] * 5 + [False] * 2
    assert not calendar.knows(week).any()


def test_the_closest_table_decides_each_key_and_holidays_add_up():
    first, second = dt.date(2024, 1, 1), dt.date(2024, 5, 1)
    series = {
        "*": {"value": 1, "var_limit": 5, "holidays": [first]},
        "Desk *": {"value": 2, "calendar": "weekdays"},
        "Desk B": {"value": 3, "holidays": [second]},
    }
    portfolios = {"Desk P": {"members": ["A"], "calendar": "XNYS"}}
    plans = Plans(parse_settings({"series": series, "portfolios": portfolios}))
    assert [plans[name].series.value for name in ("A", "Desk A", "Desk B")] == [1, 2, 3]
    assert plans["Desk B"].series.var_limit == 5
    assert plans["Desk B"].calendar == BusinessCalendar("weekdays", (first, second))
    assert plans["Desk P"].calendar == BusinessCalendar("XNYS", (first,))


def test_a_portfolio_keeps_the_fingerprint_that_the_first_release_gave_it():
    portfolio = {"weights": {"b": 1, "a": 2}, "changes": [{"date": dt.date(2020, 1, 1), "members": ["a"]}]}
    plan = Plans(parse_settings({"portfolios": {"p": portfolio}}))["p"]
    assert plan.fingerprint == "875a3bd39dcac9b641295565883c2873"


def test_an_unknown_calendar_is_refused():
    with pytest.raises(SettingsError, match='did you mean "XLON"'):
        parse_settings({"series": {"A": {"calendar": "xlon"}}})
