import datetime as dt

import pandas as pd
import pytest
from arch.data import sp500

from monitor.rules.feed_calendar import DAYS_LEARNED_FROM, Calendar
from tailwatch.settings_file import parse_settings


def calendar(series="SPX", **table):
    return Calendar.of(series, parse_settings({"stale_feed": table}).stale_feed)


def days(end, freq="B", periods=40, **more):
    return list(
        (pd.bdate_range if freq == "C" else pd.date_range)(end=end, periods=periods, freq=freq, **more).date
    )


# 2026-03-06 is a Friday.
@pytest.mark.parametrize(
    ("dates", "table", "expected", "by"),
    [
        (days("2026-03-03"), {}, "03-04", "03-05"),
        (days("2026-03-05"), {}, "03-06", "03-09"),
        (days("2026-03-06"), {}, "03-09", "03-10"),
        (days("2026-03-06"), {"grace_days": 0}, "03-09", "03-09"),
        (days("2026-03-06"), {"holidays": ["2026-03-09", "2026-03-11"]}, "03-10", "03-12"),
        (days("2026-03-06", periods=1), {}, "03-09", "03-10"),
        (days("2026-03-06", "D"), {}, "03-07", "03-08"),
        (days("2026-03-06", "D", 7), {}, "03-07", "03-08"),
        (days("2026-03-05", "C", weekmask="Sun Mon Tue Wed Thu"), {}, "03-08", "03-09"),
        (days("2026-03-06", "W-FRI"), {}, "03-13", "03-16"),
        (days("2026-03-31", "BME"), {}, "05-04", "05-05"),
        (sorted([*days("2026-03-06"), dt.date(2026, 2, 28)]), {}, "03-09", "03-10"),
        (days("2025-03-06", periods=20) + days("2026-03-06", periods=20), {}, "03-09", "03-10"),
    ],
)
def test_when_the_next_value_is_due(dates, table, expected, by):
    due = calendar(**table).next_due(dates)
    assert (str(due.date), due.by.isoformat()) == (f"2026-{expected}", f"2026-{by}T23:59:00+00:00")


def test_a_calendar_adds_holidays_and_has_its_own_clock():
    new_york = {"series": ["US.*"], "holidays": ["2026-03-10"], "timezone": "America/New_York"}
    table = {"holidays": ["2026-03-09"], "grace_days": 0, "deadline": "18:30", "calendars": {"us": new_york}}
    due = {
        name: calendar(name, **table).next_due(days("2026-03-06")).by.isoformat() for name in ("US.A", "DE.A")
    }
    assert due == {"US.A": "2026-03-11T18:30:00-04:00", "DE.A": "2026-03-10T18:30:00+00:00"}


def test_twenty_years_of_the_sp500_are_overdue_only_at_closures_of_two_days_or_more():
    dates, usual = list(sp500.load().index.date), calendar()
    overdue = [
        str(dates[i - 1])
        for i in range(1, len(dates))
        if dt.datetime.combine(dates[i], dt.time(22, tzinfo=dt.UTC))
        > usual.next_due(dates[max(0, i - DAYS_LEARNED_FROM) : i]).by
    ]
    # September 11, New Year with the day of mourning for Gerald Ford, and Hurricane Sandy.
    assert overdue == ["2001-09-10", "2006-12-29", "2012-10-26"]
