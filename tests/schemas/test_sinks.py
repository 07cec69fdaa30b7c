import pytest

from schemas.errors import SettingsError
from tailwatch.settings_file import parse_settings

URL = "http://127.0.0.1"


@pytest.mark.parametrize(
    ("table", "message"),
    [
        ({"url": URL}, "`type` is missing"),
        ({"type": "webhok"}, "did you mean webhook"),
        ({"type": "webhook"}, "exactly one of `url` or `url_env`"),
        ({"type": "webhook", "url": "hunter2"}, "must start with http"),
        ({"type": "webhook", "url": "http://me:hunter2@127.0.0.1"}, "name that in `url_env`"),
        ({"type": "webhook", "url": f"{URL}?key=hunter2"}, "name that in `url_env`"),
        ({"type": "webhook", "url": URL, "secret": "hunter2"}, "did you mean secret_env"),
        ({"type": "webhook", "url": URL, "secret_env": "whsec_hunter2"}, "not its value"),
        ({"type": "apprise", "url": "slack://hunter2"}, "did you mean url_env"),
        ({"type": "apprise", "url_env": "slack://hunter2"}, "not its value"),
        ({"type": "console", "kinds": ["breaches"]}, "did you mean breach"),
        ({"type": "file", "path": "a\0b"}, "`path`"),
        ({"type": "alertmanager", "url": URL, "labels": {"series": "x"}}, "sets the label `series`"),
        ({"type": "alertmanager", "url": URL, "labels": {"a-b": "x"}}, "no label name"),
        ({"type": "alertmanager", "url": URL, "hold_seconds": 60}, "at least twice"),
    ],
)
def test_a_bad_sink_is_refused_without_showing_secrets(table, message):
    with pytest.raises(SettingsError, match=message) as caught:
        parse_settings({"sinks": {"desk": table}})
    assert "sinks.desk" in str(caught.value)
    assert "hunter2" not in str(caught.value)


@pytest.mark.parametrize(
    ("table", "message"),
    [
        ({"deadline": "6pm"}, "18:30"),
        ({"timezone": "London"}, "Europe/London"),
        ({"timezone": "../x"}, "Europe/London"),
        ({"calendars": {"us": {"series": ["SPX"], "deadline": "24:00"}}}, "18:30"),
        ({"calendars": {"us": {"holidays": []}}}, "series"),
    ],
)
def test_a_bad_calendar_is_refused(table, message):
    with pytest.raises(SettingsError, match=message):
        parse_settings({"stale_feed": table})
