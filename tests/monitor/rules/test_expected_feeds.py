"""Which days and which series the stale-feed check expects."""

import datetime as dt

import pytest
import sqlalchemy as sa

from monitor.rules.stale_feed import feed_calendar, review_feeds
from monitor.store import feeds
from monitor.store.alerts import insert_alerts
from schemas.settings import Settings
from tailwatch.settings_file import parse_settings
from tests.support.feeds import batch, fed, weekdays


def test_a_series_own_calendar_decides_what_is_due():
    settings = parse_settings({"series": {"UK.*": {"calendar": "XLON"}}})
    before_easter = [dt.date(2024, 3, 27), dt.date(2024, 3, 28)]
    due = feed_calendar("UK.FTSE", settings).next_due(before_easter)
    assert (due.date, due.by.date()) == (dt.date(2024, 4, 2), dt.date(2024, 4, 3))
    assert feed_calendar("SPX", settings).next_due(before_easter).date == dt.date(2024, 3, 29)


@pytest.mark.parametrize(
    "change",
    [
        "INSERT INTO retired_series SELECT id, last_date, updated_at FROM series_states",
        "DELETE FROM series_states",
    ],
)
def test_a_retired_or_dropped_series_resolves_and_is_forgotten(change):
    settings, now = Settings(), dt.datetime(2015, 2, 2, tzinfo=dt.UTC)

    def check(connection):
        def next_due(feed):
            return feed_calendar(feed.series, settings).next_due([feed.last_date])

        found = review_feeds(feeds.load_feeds(connection), next_due, settings, now, True)
        feeds.mark_raised(connection, insert_alerts(connection, found.alerts))
        feeds.forget(connection, found.no_longer_live)
        return [alert.payload["state"] for alert in found.alerts]

    with fed(batch("A", weekdays(5), [0.01] * 5)).store.write() as connection:
        feeds.mark_live(connection, ["A"], dt.date(2015, 1, 9))
        assert check(connection) == ["firing"]
        connection.execute(sa.text(change))
        assert (check(connection), check(connection)) == (["resolved"], [])
        assert connection.scalar(sa.text("SELECT COUNT(*) FROM feed_states")) == 0
