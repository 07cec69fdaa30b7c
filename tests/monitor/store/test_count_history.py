import pandas as pd
import pytest

from monitor.store import count_history
from tailwatch import Monitor

DATES = pd.bdate_range("2021-01-04", periods=706).strftime("%Y-%m-%d")
LOSSES = {20, 395, 451, 452, 453, 454, 455, 600, 610, 702}


def event(row, hypothetical_until):
    pnl = -150.0 if row in LOSSES else 7.0 * (row % 9) - 30
    day = {"series": "D", "date": DATES[row], "pnl": pnl, "var": {"0.99": 100.0, "0.975": 80.0}}
    return day | ({"hypothetical_pnl": pnl + 1} if row < hypothetical_until else {})


def closes(hypothetical_until):
    config = {"models": {}, "series": {"D": {"regime": "frtb", "calendar": "weekdays"}}}
    with Monitor(config=config) as monitor:
        monitor.feed([event(row, hypothetical_until) for row in range(700) if row not in (389, 450, 620)])
        seen = []
        for row in range(700, 706):
            seen += [alert.message for alert in monitor.feed(event(row, hypothetical_until)).alerts]
            seen += [monitor.sql(f"SELECT * FROM {view}").to_json() for view in ("status", "desks")]
        return seen, monitor.status(level=0.99).iloc[0]


@pytest.mark.parametrize(("hypothetical_until", "exceptions"), [(706, 4), (100, 250)])
def test_the_latest_days_give_the_counts_of_the_whole_history(monkeypatch, hypothetical_until, exceptions):
    seen, last = closes(hypothetical_until)
    assert (last.exceptions, last.actual_exceptions) == (exceptions, 4)
    monkeypatch.setattr(count_history, "_SPARE_DAYS", 10_000)
    assert closes(hypothetical_until)[0] == seen
