import datetime as dt
from typing import get_args

import pytest

from agents.delivery.sinks.routes import SINKS, open_route
from schemas.sinks import SinkSettings
from tailwatch.settings_file import parse_settings


def test_every_type_of_sink_is_listed():
    assert SINKS.keys() == set(get_args(SinkSettings))


@pytest.mark.parametrize(
    ("table", "earliest", "shows_history_as_raised"),
    [
        ({"type": "webhook", "url": "http://127.0.0.1"}, dt.date(2024, 3, 17), False),
        ({"type": "console"}, dt.date(2024, 3, 17), True),
        ({"type": "console", "max_age_days": 0}, dt.date(2024, 3, 20), False),
        ({"type": "file", "path": "log"}, None, False),
        ({"type": "file", "path": "log", "max_age_days": 10}, dt.date(2024, 3, 10), False),
    ],
)
def test_a_sinks_own_age_limit_overrides_that_of_its_type(table, earliest, shows_history_as_raised):
    route = open_route("one", parse_settings({"max_age_days": 3, "sinks": {"one": table}}))
    assert route.earliest_date(dt.date(2024, 3, 20)) == earliest
    assert bool(route.any_age_since) == shows_history_as_raised
