"""Looks for feeds that have stopped: the one rule that the clock drives, and not an event."""

import datetime as dt
import math
from functools import partial

from agents.delivery.outbox_access import OutboxAccess
from monitor.rules.feed_calendar import DAYS_LEARNED_FROM, Due
from monitor.rules.stale_feed import Feed, Findings, feed_calendar, review_feeds
from monitor.store import feeds
from monitor.store.alerts import insert_alerts
from monitor.store.database import ALERT_LOCK, Connection, lock
from monitor.store.fed_portfolios import member_digests
from monitor.store.settings import load_settings, settings_revision
from schemas.alerts import Alert
from schemas.settings import Settings

_CHECK_SECONDS = 5
_LONGEST_SETTLING = 15
"""Where data never stops arriving, feeds are judged after so many times `settle_seconds`."""


class FeedCheck:
    """Any number may run on one database: each alert is still raised once."""

    def __init__(self, access: OutboxAccess, settings: Settings) -> None:
        self._access, self._settings = access, settings
        self._revision = 0
        self._due: dict[str, tuple[dt.datetime | None, Due]] = {}
        self._last_write: dt.datetime | None = None
        self._quiet_since = self._busy_since = self._checked_at = -math.inf

    def step(self, now: dt.datetime) -> list[Alert]:
        """Check, if it is time to. Nothing is called stale while a backlog may still be coming in."""
        moment, settle = now.timestamp(), self._settings.stale_feed.settle_seconds
        interval = abs(moment - self._checked_at)
        if interval < min(settle, _CHECK_SECONDS):
            return []
        with self._access.read() as connection:
            last_write = feeds.last_write(connection)
        if interval > max(settle, 3 * _CHECK_SECONDS):  # just started, woken, or back with the database
            self._quiet_since = self._busy_since = moment
        if last_write != self._last_write:
            self._last_write, self._quiet_since = last_write, moment
        self._checked_at = moment
        settled = (
            moment - self._quiet_since >= settle or moment - self._busy_since >= settle * _LONGEST_SETTLING
        )
        if settled:
            self._busy_since = moment
        return self.check(now, may_fire=settled)

    def check(self, now: dt.datetime, *, may_fire: bool = True) -> list[Alert]:
        """Store the alerts that are due at `now`, and give them."""
        with self._access.read() as connection:
            findings = self._review(connection, now, may_fire)
        if not (findings.alerts or findings.newly_live or findings.no_longer_live):
            return []
        with self._access.write() as connection:
            # Judged again under the lock, since another worker may have got there first.
            lock(connection, ALERT_LOCK)
            findings = self._review(connection, now, may_fire)
            feeds.mark_live(connection, findings.newly_live, now.date())
            raised = insert_alerts(connection, findings.alerts)
            feeds.mark_raised(connection, raised)
            feeds.forget(connection, findings.no_longer_live)
        return raised

    def _review(self, connection: Connection, now: dt.datetime, may_fire: bool) -> Findings:
        self._follow_settings(connection)
        next_due = partial(self._next_due, connection)
        return review_feeds(feeds.load_feeds(connection), next_due, self._settings, now, may_fire)

    def _follow_settings(self, connection: Connection) -> None:
        """Else one worker would go on raising the alert that another, with new holidays, resolves."""
        revision = settings_revision(connection)
        if revision != self._revision or member_digests(connection):  # holdings change with no revision
            self._settings = load_settings(connection) or self._settings
        if revision != self._revision:
            self._revision, self._due = revision, {}

    def _next_due(self, connection: Connection, feed: Feed) -> Due:
        """Worked out again after any write, as days that are filled in can change the series' habits."""
        stored_at, due = self._due.get(feed.series, (None, None))
        if due is None or stored_at != feed.stored_at:
            dates = feeds.recent_dates(connection, feed.series, DAYS_LEARNED_FROM)
            due = feed_calendar(feed.series, self._settings).next_due(dates)
            self._due[feed.series] = feed.stored_at, due
        return due
