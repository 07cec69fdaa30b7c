"""Tells a series' history, which opens no cases, from its daily data, which does however late it comes."""

from dataclasses import dataclass, field
from typing import NamedTuple

from agents.pipeline.loads import Load
from monitor.series.inputs import FIRST_DAY
from monitor.store.series import StoredSeries


class Longest(NamedTuple):
    """More new days than this at once are history."""

    before_monitoring: int
    after: int


_FILE = Longest(65, 250)
_STRETCH = Longest(1, 65)
"""A stream's backlog comes in stretches of any size."""
_CLOSE = Longest(5, 250)
_LATE_DAYS = 5
_MONTH, _WEEK = 31, 7


@dataclass(slots=True)
class Change:
    """What one transaction did to one series."""

    before: StoredSeries
    last_day: int | None = None
    new_days: int = 0
    has_exceptions: bool = False
    """Whether the new days may hold one."""
    reviewed_from: int | None = None
    """Where its past or its settings may have changed: the first day that this can bear on."""
    rewritten_from: int | None = None
    """The first day whose alerts were raised anew."""
    late: list[int] = field(default_factory=list)

    @property
    def first_new_day(self) -> int:
        return FIRST_DAY if self.before.last_day is None else self.before.last_day + 1

    def is_first(self, load: Load | None) -> bool:
        return self.before.last_day is None or (load is not None and self.before.name in load.series_begun)


def longest_daily(load: Load | None, has_monitored_member: bool) -> Longest:
    """A portfolio's days come without a load."""
    if load is None:
        return _FILE if has_monitored_member else _CLOSE
    return _STRETCH if load.is_stretch else _FILE


def monitored_since(
    change: Change, since: int | None, load: Load | None, longest: Longest, today: int
) -> int | None:
    """The day from which exceptions open cases after this change."""
    if not change.new_days or change.last_day is None:
        return since
    if change.is_first(load):
        is_one_day = change.new_days == 1 and change.before.last_day is None
        return change.last_day if since is None and is_one_day else since
    if change.new_days <= (longest.before_monitoring if since is None else longest.after):
        return change.first_new_day if since is None else min(since, change.first_new_day)
    if change.last_day > today - _WEEK:
        return max(change.first_new_day, today - _WEEK)
    return None if since is None else change.last_day + 1


def late_daily_days(change: Change, load: Load | None) -> list[int]:
    """Days that were left out of the history's last month, and have now come by themselves."""
    if load is None or change.is_first(load) or len(change.late) > _LATE_DAYS:
        return []
    return [day for day in change.late if day > (change.last_day or day) - _MONTH]
