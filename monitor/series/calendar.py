"""Business days, and arithmetic on them. Days are numbers, as in `schemas.arrays`."""

import datetime as dt
from dataclasses import dataclass
from functools import cache

import numpy as np

from schemas.arrays import Bools, Ints, to_date, to_day
from schemas.calendars import WEEKDAYS
from schemas.settings import SeriesSettings

_DATE = "datetime64[D]"
_EXCHANGE_YEARS = dt.date(1970, 1, 1), dt.date(2049, 12, 31)
_MARGIN_DAYS = 50 * 365


@dataclass(frozen=True, slots=True)
class BusinessCalendar:
    """An exchange's trading days, or Monday to Friday, less the user's own holidays.

    An exchange's holidays are on record for some years only. Beyond them its usual week holds.
    """

    name: str = WEEKDAYS
    holidays: tuple[dt.date, ...] = ()

    @classmethod
    def of(cls, settings: SeriesSettings) -> "BusinessCalendar | None":
        """Holidays without a calendar are taken out of the weekdays."""
        if settings.calendar is None and not settings.holidays:
            return None
        return cls(settings.calendar or WEEKDAYS, tuple(sorted(set(settings.holidays))))

    def is_open(self, days: Ints) -> Bools:
        return np.is_busday(days.astype(_DATE), busdaycal=_rules(self))

    def between(self, first: int, last: int) -> Ints:
        """The business days from `first` to `last`, both included."""
        days = np.arange(first, last + 1)
        return days[self.is_open(days)]

    def add(self, day: int, count: int) -> int:
        """The `count`-th business day after `day`, or before it. With 0, the first from `day` on."""
        date, rules = np.datetime64(day, "D"), _rules(self)
        found = np.busday_offset(date, count, "backward" if count > 0 else "forward", busdaycal=rules)
        return int(found.astype(np.int64))

    def count(self, after: int, last: int) -> int:
        """How many business days follow `after`, up to and including `last`."""
        first, end = np.datetime64(after + 1, "D"), np.datetime64(last + 1, "D")
        return int(np.busday_count(first, end, busdaycal=_rules(self)))

    def knows(self, days: Ints) -> Bools:
        """Whether the holidays of each day's year are on record."""
        if self.name == WEEKDAYS:
            return np.ones(len(days), np.bool_)
        exchange = _exchange(self.name)
        return (days >= exchange.first) & (days <= exchange.last)


@dataclass(frozen=True, slots=True)
class _Exchange:
    first: int
    last: int
    week: list[bool]
    """From Monday: whether it has ever traded on that day of the week."""
    closed: Ints


@cache
def _rules(calendar: BusinessCalendar) -> np.busdaycalendar:
    own = np.array(calendar.holidays, _DATE)
    if calendar.name == WEEKDAYS:
        return np.busdaycalendar(holidays=own)
    exchange = _exchange(calendar.name)
    return np.busdaycalendar(exchange.week, np.concatenate([exchange.closed.astype(_DATE), own]))


@cache
def _exchange(name: str) -> _Exchange:
    import exchange_calendars  # slow to load, and often not needed

    kind = type(exchange_calendars.get_calendar(name))
    first, last = map(to_day, _EXCHANGE_YEARS)
    if bound := kind.bound_min():
        first = max(first, to_day(bound.date()))
    if bound := kind.bound_max():
        last = min(last, to_day(bound.date()))
    sessions = kind(start=str(to_date(first)), end=str(to_date(last))).sessions
    traded = sessions.to_numpy().astype(_DATE).astype(np.int64)
    weekday = sessions.day_of_week.to_numpy()
    usual = (np.bincount(weekday[-250:], minlength=7) > 25).tolist()
    days = np.arange(first - _MARGIN_DAYS, last + _MARGIN_DAYS)
    on_record = (days >= first) & (days <= last)
    is_open = np.where(on_record, np.isin(days, traded), np.is_busday(days.astype(_DATE), usual))
    return _Exchange(first, last, (np.bincount(weekday, minlength=7) > 0).tolist(), days[~is_open])
