"""`stale_feed`: a series that was live has stopped reporting, or a member holds its portfolio up."""

import datetime as dt
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field

from monitor.rules.feed_calendar import Calendar, Due
from monitor.series.calendar import BusinessCalendar
from schemas.alerts import Alert, alert_id
from schemas.patterns import matches
from schemas.settings import Settings

LIVE_WITHIN_DAYS = 7
"""A series is live, and watched from then on, once it gets a value that is no older than this."""

_MEMBERS_NAMED = 10


@dataclass(frozen=True, slots=True)
class Feed:
    series: str
    last_date: dt.date | None
    stored_at: dt.datetime | None = None
    """When the series was last written."""
    waiting_for: str | None = None
    live_since: dt.date | None = None
    firing: Alert | None = None
    retired: bool = False
    """Also true of a series that was dropped, or is now under another name."""


@dataclass(slots=True)
class Findings:
    newly_live: list[str] = field(default_factory=list)
    no_longer_live: list[str] = field(default_factory=list)
    alerts: list[Alert] = field(default_factory=list)


@dataclass(frozen=True, slots=True)
class _Lapse:
    due: Due
    members: tuple[str, ...] = ()


def feed_calendar(series: str, settings: Settings) -> Calendar:
    return Calendar.of(series, settings.stale_feed, BusinessCalendar.of(settings.of_series(series)))


def review_feeds(
    feeds: Mapping[str, Feed],
    next_due: Callable[[Feed], Due],
    settings: Settings,
    now: dt.datetime,
    may_fire: bool,
) -> Findings:
    """`next_due` is asked only about series that have a last date. `now` has an offset.

    Unless it `may_fire`, only feeds that are firing are judged, which spares a daily close the work.
    """
    review = _Review(feeds, next_due, settings, now)
    findings = Findings()
    today = now.astimezone(dt.UTC).date()
    for name, feed in feeds.items():
        if feed.retired:
            findings.no_longer_live += [name] if feed.live_since else []
            findings.alerts += [_resolved(feed, feed.firing, False, today)] if feed.firing else []
            continue
        if not review.is_live(name):
            continue
        if feed.live_since is None:
            findings.newly_live.append(name)
        if not may_fire and not feed.firing:
            continue
        watched = settings.stale_feed.enabled and not matches(name, settings.stale_feed.ignore)
        lapse = review.lapse(feed) if watched else None
        if lapse is None and feed.firing:
            findings.alerts.append(_resolved(feed, feed.firing, watched, today))
        elif lapse and may_fire and _is_news(lapse, feed.firing):
            findings.alerts.append(_firing(feed, lapse, today))
    return findings


@dataclass(frozen=True, slots=True)
class _Review:
    feeds: Mapping[str, Feed]
    next_due: Callable[[Feed], Due]
    settings: Settings
    now: dt.datetime

    def is_live(self, name: str) -> bool:
        feed = self.feeds.get(name)
        if feed is None or feed.live_since:
            return feed is not None
        if portfolio := self.settings.portfolios.get(name):
            return any(map(self.is_live, portfolio.all_members))
        if feed.last_date is None or feed.stored_at is None:
            return False
        return (feed.stored_at.date() - feed.last_date).days <= LIVE_WITHIN_DAYS

    def lapse(self, feed: Feed, since: dt.date | None = None) -> _Lapse | None:
        """A series without any value is awaited from `since`, when its portfolio went live."""
        since = since or feed.live_since or self.now.date()
        if feed.series in self.settings.portfolios:
            # Each member is judged by its own calendar, so one on holiday is awaited without alarm.
            members = [self.feeds.get(name) or Feed(name, None) for name in self._awaited(feed)]
            late = {each.series: lapse.due for each in members if (lapse := self.lapse(each, since))}
            return _Lapse(min(late.values(), key=lambda due: due.date), tuple(late)) if late else None
        if feed.last_date is None:
            due = feed_calendar(feed.series, self.settings).next_due([since - dt.timedelta(days=1)])
        elif feed.last_date > self.now.date():
            return None
        else:
            due = self.next_due(feed)
        return _Lapse(due) if self.now > due.by else None

    def _awaited(self, feed: Feed) -> list[str]:
        portfolio = self.settings.portfolios[feed.series]
        # Names may hold commas themselves, so the list is searched and not split.
        named = [name for name in portfolio.sources if f", {name}, " in f", {feed.waiting_for or ''}, "]
        return named or portfolio.members_on(self.now.date())


def _is_news(lapse: _Lapse, firing: Alert | None) -> bool:
    return firing is None or not set(lapse.members) <= set(firing.payload["waiting_for"])


def _firing(feed: Feed, lapse: _Lapse, today: dt.date) -> Alert:
    """Dated today, so that it reaches people however long ago the feed died."""
    due = lapse.due
    if lapse.members:
        closed = f"has closed no day since {feed.last_date}" if feed.last_date else "has not closed a day yet"
        message = f"{feed.series} {closed}: it is held up by {_listed(lapse.members)}."
    else:
        message = (
            f"{feed.series} has reported nothing since {feed.last_date}: the value for {due.date} was due by "
            f"{due.by:%Y-%m-%d %H:%M %Z}; check its feed."
        )
    key = alert_id(feed.series, today, "stale_feed", "firing", due.by.isoformat(), *lapse.members)
    figures = {"expected": str(due.date), "due_by": due.by.isoformat(), "waiting_for": list(lapse.members)}
    return _alert(key, feed, today, message, {"state": "firing", **figures})


def _resolved(feed: Feed, firing: Alert, watched: bool, today: dt.date) -> Alert:
    if not watched:
        news = "is no longer watched for a stale feed"
    elif feed.last_date and str(feed.last_date) != firing.payload["last_date"]:
        news = f"reports again, up to {feed.last_date}"
    else:
        news = "is no longer overdue"
    key = alert_id(feed.series, firing.date, "stale_feed", "resolved", firing.id)
    return _alert(key, feed, max(today, firing.date), f"{feed.series} {news}.", {"state": "resolved"})


def _alert(key: str, feed: Feed, date: dt.date, message: str, figures: Mapping[str, object]) -> Alert:
    payload = {"condition": "stale_feed", **figures, "last_date": feed.last_date and str(feed.last_date)}
    return Alert(
        id=key,
        series=feed.series,
        date=date,
        kind="stale_feed",
        severity="high",
        message=message,
        payload=payload,
    )


def _listed(members: Sequence[str]) -> str:
    more = len(members) - _MEMBERS_NAMED
    return ", ".join(members[:_MEMBERS_NAMED]) + (f" and {more:,} more" if more > 0 else "")
