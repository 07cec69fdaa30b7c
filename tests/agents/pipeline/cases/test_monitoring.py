import datetime as dt

import pytest

from agents.feeds.events.decoding import decode_events
from tailwatch import Monitor
from tailwatch.api.inputs import as_json
from tests.support.desks import DATES, desk_day, desk_days, open_desk, states


def opened(monitor, series="Rates"):
    return [row for row, state in states(monitor, series).items() if state == "open"]


@pytest.mark.parametrize(
    ("loads", "expected"),
    [
        ([range(300)], []),
        ([range(150), range(150, 300)], []),
        ([range(290), range(300)], [290, 299]),
        ([range(299), [299]], [299]),
        ([[0], range(1, 299), [299]], [0, 299]),
        ([[*range(290), *range(291, 300)], [290]], [290]),
        ([range(10, 300), [0]], []),
        ([range(100), [100], range(101, 300)], [160, 290, 299]),
    ],
)
def test_history_opens_no_case_and_daily_data_does(loads, expected):
    with open_desk(days=0) as monitor:
        for rows in loads:
            monitor.feed(desk_days(rows, [0, 160, 290, 299]))
        assert opened(monitor) == expected
        assert len(states(monitor)) == 4


def test_a_streams_backlog_is_history_in_stretches_of_any_size():
    with open_desk(days=0) as monitor:
        for rows in (range(3), range(3, 40), range(40, 45), [45]):
            lines = enumerate(map(as_json, desk_days(rows, [1, 20, 44, 45])))
            monitor._pipeline.process(decode_events(lines, "topic"))
        assert opened(monitor) == [45]


@pytest.mark.parametrize(("model", "daily"), [("ewma", 252), ("ewma", 243), ("covariance", 252)])
def test_a_portfolios_history_opens_no_case_though_it_may_be_computed_in_parts(model, daily):
    portfolio = {"members": ["A", "B"], "models": {"own": {"method": model}}, "primary": "own"}
    moves = [0.01 * (-1) ** row for row in range(253)]
    moves[250], moves[252] = -0.2, -0.5

    def days(rows):
        return [{"series": name, "date": DATES[row], "return": moves[row]} for row in rows for name in "AB"]

    with Monitor(config={"models": {}, "portfolios": {"P": portfolio}}) as monitor:
        monitor.feed(days(range(daily)))
        moves[10] *= 1.5
        monitor.feed(days([10, *range(daily, 253)]))
        assert states(monitor, "P") == {250: "historical" if daily > 250 else "open", 252: "open"}


def test_the_settings_can_say_when_monitoring_began():
    with open_desk(losses=[100, 200], monitored_from=dt.date.fromisoformat(DATES[150])) as monitor:
        monitor.feed(desk_day(260, -150.0))
        assert states(monitor) == {100: "historical", 200: "open", 260: "open"}
