"""When a series' next value is due, by its calendar or by the days on which it has been reporting."""

import datetime as dt
import itertools
import statistics
import zoneinfo
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass

from monitor.series.calendar import BusinessCalendar
from schemas.arrays import to_date, to_day
from schemas.patterns import matches
from schemas.stale_feed import StaleFeedSettings

DAYS_LEARNED_FROM = 40

_DAY = dt.timedelta(days=1)
_WORKING_WEEK = frozenset(range(5))


@dataclass(frozen=True, slots=True)
class Due:
    date: dt.date
    """The trading day whose value comes next."""
    by: dt.datetime


@dataclass(frozen=True, slots=True)
class Calendar:
    holidays: frozenset[dt.date]
    grace_days: int
    deadline: dt.time
    business: BusinessCalendar | None = None

    @classmethod
    def of(
        cls, series: str, settings: StaleFeedSettings, business: BusinessCalendar | None = None
    ) -> "Calendar":
        """The first calendar that names the series, laid over the general settings."""
        own = next((each for each in settings.calendars.values() if matches(series, each.series)), settings)
        zone = own.timezone or settings.timezone
        deadline = dt.time.fromisoformat(own.deadline or settings.deadline)
        return cls(
            frozenset((*settings.holidays, *own.holidays)),
            settings.grace_days if own.grace_days is None else own.grace_days,
            deadline.replace(tzinfo=dt.UTC if zone == "UTC" else zoneinfo.ZoneInfo(zone)),
            business,
        )

    def next_due(self, dates: Sequence[dt.date]) -> Due:
        """`dates` are the series' last, in order."""
        if self.business:
            calendar = BusinessCalendar(self.business.name, (*self.business.holidays, *sorted(self.holidays)))
            day = calendar.add(to_day(dates[-1]), 1)
            last_day = calendar.add(day, self.grace_days)
            return Due(to_date(day), dt.datetime.combine(to_date(last_day), self.deadline))
        weekdays = self._weekdays(dates)
        after = dates[-1]
        if not weekdays:
            # A monthly or irregular series gets as long as it has ever taken.
            after += max(later - earlier for earlier, later in itertools.pairwise(dates)) - _DAY
        expected = last = self._next(after, weekdays or _WORKING_WEEK)
        # The grace of a weekly series is counted in working days too, and not in weeks.
        for _ in range(self.grace_days):
            last = self._next(last, weekdays if len(weekdays) >= 4 else _WORKING_WEEK)
        return Due(expected, dt.datetime.combine(last, self.deadline))

    def _weekdays(self, dates: Sequence[dt.date]) -> frozenset[int]:
        """The days of the week on which the series reported more often than not; none if it is irregular."""
        gaps = [(later - earlier).days for earlier, later in itertools.pairwise(dates)]
        if sum(gaps) < 6:
            return _WORKING_WEEK.union(date.weekday() for date in dates)
        if statistics.median(gaps) > 7:
            return frozenset()
        reported, skipped = Counter(date.weekday() for date in dates), Counter[int]()
        for date, gap in zip(dates, gaps, strict=False):
            # An outage says nothing of the series' habits, so no gap counts for more than a week.
            between = (date + i * _DAY for i in range(1, min(gap, 8)))
            skipped.update(day.weekday() for day in between if day not in self.holidays)
        return frozenset(day for day, count in reported.items() if count > skipped[day])

    def _next(self, date: dt.date, weekdays: frozenset[int]) -> dt.date:
        date += _DAY
        while date.weekday() not in weekdays or date in self.holidays:
            date += _DAY
        return date
