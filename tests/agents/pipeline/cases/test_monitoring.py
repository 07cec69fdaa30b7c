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


def test_a_portfolios_history_opens_no_case_though_it_is_computed_in_parts():
    config = {"models": {"ewma": {"method": "ewma"}}, "portfolios": {"P": {"members": ["A"]}}}
    days = [
        {"series": "A", "date": DATES[row], "return": -0.2 if row in (100, 250, 252) else 0.01 * (-1) ** row}
        for row in range(253)
    ]
    days[252]["return"] = -0.5
    with Monitor(config=config) as monitor:
        monitor.feed(days[:252])
        monitor.feed(days[252])
        assert states(monitor, "P") == {100: "historical", 250: "historical", 252: "open"}


def test_the_settings_can_say_when_monitoring_began():
    with open_desk(losses=[100, 200], monitored_from=dt.date.fromisoformat(DATES[150])) as monitor:
        monitor.feed(desk_day(260, -150.0))
        assert states(monitor) == {100: "historical", 200: "open", 260: "open"}
