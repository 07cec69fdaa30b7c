"""Holds a feed's ticks back until their day closes, so that each day is scored once."""

import math
import time
from collections import defaultdict
from collections.abc import Iterable
from dataclasses import replace
from itertools import groupby
from pathlib import Path

import numpy as np

from agents.pipeline.work import Work
from monitor.intake.screening import screen
from monitor.intake.ticks import add_ticks, closing_event, is_over, withdraw_ticks
from monitor.rules.correction import notice_alert
from monitor.rules.early_warning import early_warnings
from monitor.store import open_days as stored
from monitor.store.database import Connection, Store
from monitor.store.series import find_series
from schemas.arrays import to_date
from schemas.batch_rows import take_rows
from schemas.batches import Batch, CaughtUp, Parcel
from schemas.events import storable
from schemas.feed import FeedSettings
from schemas.ticks import VALUE, OpenDay, OpenDays

_AFTER_CLOSE = (
    "ticks from after the close are not used, and none has come from before it; "
    "if the market was open, check `close_at` and `timezone` in [feed]"
)


def hold_ticks(work: Work, parcel: Parcel, latest_day: int) -> Parcel:
    """Store the parcel's ticks, and give it back with an event for each day that closes in their place.

    Call it before any series is locked. `latest_day` is the last date that is not taken for a typo.
    """
    connection = work.connection
    ticking = {batch.series for batch in parcel.batches if batch.closes is not None}
    if not ticking and not stored.any_open_day(connection):
        return parcel
    names = {batch.series for batch in parcel.batches}
    if parcel.caught_up:
        names |= stored.series_to_attend(connection, parcel.caught_up)
    if not ticking and not stored.load_open_days(connection, names):
        return parcel
    stored.lock_open_days(connection)
    days = stored.load_open_days(connection, names)
    before = {(name, day) for name, own in days.items() for day in own}
    intake = _TickIntake(parcel, days, latest_day, work.load_id if ticking else 0)
    for batch in parcel.batches:
        intake.take(batch)
    intake.close_days()
    intake.warn(connection)
    intake.tell_of_days_without_value(connection)
    stored.delete_open_days(connection, [(name, day) for name, day in before if day not in intake.days[name]])
    stored.save_open_days(connection, intake.days)
    return intake.parcel


def undo_ticks(work: Work, load: int) -> None:
    """Take a load's ticks out of the days that are still open. Call it before any series is locked."""
    connection = work.connection
    if not stored.any_open_day(connection):
        return
    stored.lock_open_days(connection)
    by_series = stored.load_open_days(connection, stored.series_with_open_days(connection))
    for name, days in by_series.items():
        for day in list(days.values()):
            had_value = VALUE in day.figures
            withdraw_ticks(day, load)
            if not day.figures or (had_value and VALUE not in day.figures):
                stored.delete_open_days(connection, [(name, days.pop(day.day).day)])
                work.outcome.notes.append(
                    f"{name}: the open day {to_date(day.day)} is withdrawn, since this load sent its last "
                    "tick. Its earlier ticks are not kept; send those of other loads again."
                )
    stored.save_open_days(connection, by_series)


def end_of_files(feed: FeedSettings | None, paths: Iterable[Path]) -> list[Parcel]:
    """What to commit after the last of some files, so that a day which is over does not stay open."""
    if feed is None or feed.close_at is None:
        return []
    sources = tuple(storable(str(path)) for path in paths)
    return [Parcel(caught_up=CaughtUp(sources, time.time(), feed.close_delay_seconds, ended=True))]


def clock_has_work(store: Store, caught_up: CaughtUp) -> bool:
    """Whether a parcel that says only this would close a day, or check one for an early warning."""
    with store.read() as connection:
        by_series = stored.load_open_days(connection, stored.series_to_attend(connection, caught_up))
    days = (day for own in by_series.values() for day in own.values())
    return any(is_over(day, caught_up) or _awaits_check(day, caught_up, math.inf) for day in days)


class _TickIntake:
    """The open days of one parcel's series, and the parcel that is to go on."""

    def __init__(self, parcel: Parcel, days: dict[str, OpenDays], latest_day: int, load: int) -> None:
        self.parcel = replace(parcel, batches=[], rejected=[*parcel.rejected], alerts=[*parcel.alerts])
        self.days: dict[str, OpenDays] = defaultdict(dict, days)
        self._latest_day, self._load, self._now = latest_day, load, time.time()
        self._latest_tick: dict[str, float] = defaultdict(lambda: -math.inf)
        self._after_close: dict[str, int] = {}

    def take(self, batch: Batch) -> None:
        if batch.closes is None:
            self._take_final(batch)
            return
        is_final = np.isnan(batch.closes).tolist()
        for final, rows in groupby(range(len(is_final)), is_final.__getitem__):
            stretch = take_rows(batch, np.fromiter(rows, np.int64))
            if final:
                self._take_final(replace(stretch, closes=None))
            else:
                self._take_ticks(stretch)

    def close_days(self) -> None:
        """A later tick closes a day at once, unless an earlier one may still be on another partition."""
        ordered, caught_up = self.parcel.ordered, self.parcel.caught_up
        for name, days in self.days.items():
            over = []
            for day in days.values():
                is_passed = self._latest_tick[name] > day.closes_at
                if is_passed and not day.passed:
                    day.passed, day.heard_at = True, self._now
                if (is_passed and ordered) or (caught_up and is_over(day, caught_up)):
                    over.append(day.day)
            if over:
                self._close_through(name, max(over))

    def warn(self, connection: Connection) -> None:
        """A day's VaR is known once the day before is scored, so a series that moves on now has to wait."""
        moving = {batch.series for batch in self.parcel.batches}
        due: dict[str, OpenDay] = {}
        for name, days in self.days.items():
            for day in days.values():
                if name in moving:
                    day.checked = False
                elif _awaits_check(day, self.parcel.caught_up, self._now):
                    day.checked = True
                    if day.day == min(days) and not day.passed:
                        due[name] = day
        for name, outlook in stored.load_outlooks(connection, due).items():
            self.parcel.alerts += early_warnings(outlook, due[name])

    def tell_of_days_without_value(self, connection: Connection) -> None:
        """Under a wrong time zone every tick may lie after the close. A series is told of that once."""
        handed_on = {(batch.series, day) for batch in self.parcel.batches for day in batch.days.tolist()}
        known = find_series(connection, list(self._after_close))
        for name, day in self._after_close.items():
            last_day = known[name].last_day if name in known else None
            has_value = day in self.days[name] or (name, day) in handed_on or day <= (last_day or -math.inf)
            if not has_value:
                self.parcel.alerts.append(notice_alert(name, day, "after_close", _AFTER_CLOSE))

    def _take_final(self, batch: Batch) -> None:
        """A day's final value, or its withdrawal, follows the ticks that came before it."""
        if days := self.days.get(batch.series):
            given = [d for d in batch.days.tolist() if (d in days if batch.void else d <= self._latest_day)]
            if given:
                self._close_through(batch.series, max(given))
        self.parcel.batches.append(batch)

    def _take_ticks(self, ticks: Batch) -> None:
        if rejected := screen(ticks, self._latest_day).rejected:
            self.parcel.rejected += rejected
            ticks = take_rows(
                ticks, np.flatnonzero(~np.isin(ticks.positions, [r.position for r in rejected]))
            )
        if not len(ticks.days):
            return
        assert ticks.event_times is not None
        assert ticks.closes is not None
        name, in_time = ticks.series, ticks.event_times <= ticks.closes
        # A time that has not come yet says nothing of whether a day is over.
        latest = ticks.event_times.max(where=ticks.event_times <= self._now, initial=self._latest_tick[name])
        self._latest_tick[name] = float(latest)
        add_ticks(self.days[name], take_rows(ticks, np.flatnonzero(in_time)), self._now, self._load)
        if not in_time.all():
            self._after_close[name] = int(ticks.days[~in_time].max())

    def _close_through(self, name: str, last: int) -> None:
        days = self.days[name]
        self.parcel.batches += [closing_event(name, days.pop(day)) for day in sorted(days) if day <= last]


def _awaits_check(day: OpenDay, caught_up: CaughtUp | None, now: float) -> bool:
    """A past day in a backlog is not open: the ticks that close it are on their way."""
    is_open = now < day.closes_at or bool(caught_up and day.source.startswith(caught_up.sources))
    return is_open and not day.checked
