"""A portfolio's days and values, from its members' observations."""

import bisect
import datetime as dt
from dataclasses import dataclass

import numpy as np

from monitor.portfolio.adding import addends, unit_conflict, unit_of_sum
from monitor.series.inputs import Inputs
from schemas.arrays import Floats, Ints, to_date, to_day
from schemas.batches import Unit
from schemas.portfolios import PortfolioSettings

_NEVER = np.iinfo(np.int32).min
_FOREVER = np.iinfo(np.int32).max


@dataclass(frozen=True, slots=True)
class Member:
    unit: Unit
    last_day: int
    inputs: Inputs
    """Its days, from the start of the portfolio's window on."""


@dataclass(frozen=True, slots=True)
class Closed:
    inputs: Inputs
    waiting_for: list[str]
    """The members that keep the next day from closing."""


@dataclass(frozen=True, slots=True)
class Exposure:
    """The members behind a window of portfolio days; see `Window` for the shapes."""

    names: tuple[str, ...]
    members: Floats
    weights: Floats


class Schedule:
    """What a portfolio holds on each day."""

    def __init__(self, portfolio: PortfolioSettings) -> None:
        self.change_days = [to_day(change.date) for change in portfolio.changes]
        self.holdings = [dict(sorted(each.amounts.items())) for each in (portfolio, *portfolio.changes)]

    def on(self, day: int) -> dict[str, float]:
        return self.holdings[bisect.bisect_right(self.change_days, day)]

    def holds_since(self, member: str, day: int, until: int) -> bool:
        first, last = (bisect.bisect_right(self.change_days, each) for each in (day, until))
        return day <= until and any(member in held for held in self.holdings[first : last + 1])


class Composition:
    """A portfolio beside what its members have reported so far."""

    def __init__(self, portfolio: PortfolioSettings, members: dict[str, Member]) -> None:
        self.schedule = Schedule(portfolio)
        self._units = {name: member.unit for name, member in members.items()}
        self.unit = unit_of_sum(portfolio, self._units)
        self.conflict = unit_conflict(portfolio, self._units)
        self._members = members
        self._scored = {name: m.inputs[~np.isnan(m.inputs.values)] for name, m in members.items()}

    def close(self, after: int | None) -> Closed:
        """The days after `after` that every member held on them has reached or passed.

        A portfolio starts on the first day by which all of its first members have an observation.
        """
        if after is None:
            absent = [name for name in self.schedule.holdings[0] if not len(self._observed(name))]
            if absent:
                return Closed(Inputs(), absent)
            after = max(int(self._observed(name).days[0]) for name in self.schedule.holdings[0]) - 1
        all_days, all_values, waiting = [], [], []
        edges = [_NEVER, *self.schedule.change_days, _FOREVER]
        for held, begin, end in zip(self.schedule.holdings, edges, edges[1:], strict=False):
            days = np.unique(np.concatenate([self._observed(name).days for name in held]))
            days = days[(days > after) & (days >= begin) & (days < end)]
            reached = {
                name: self._members[name].last_day if name in self._members else _NEVER for name in held
            }
            closed = days[days <= min(reached.values())]
            values = np.zeros(len(closed))
            for name, weight in held.items():
                values += weight * self._aligned(name, closed)
            all_days.append(closed)
            all_values.append(values)
            if len(closed) < len(days):
                waiting = [name for name, day in reached.items() if day < days[len(closed)]]
                break
        return Closed(Inputs(np.concatenate(all_days), np.concatenate(all_values)), waiting)

    def exposure(self, days: Ints, new: int) -> Exposure:
        """The members over a window whose last `new` days all have the same holdings."""
        held = self.schedule.on(int(days[-1]))
        upcoming = self.schedule.on(_next_trading_day(days))
        weights = [list(held.values())] * new + [
            list((upcoming if upcoming.keys() == held.keys() else held).values())
        ]
        members = np.column_stack([self._aligned(name, days) for name in held])
        return Exposure(tuple(held), members, np.array(weights, float))

    def _observed(self, name: str) -> Inputs:
        return self._scored[name] if name in self._scored else Inputs()

    def _aligned(self, name: str, days: Ints) -> Floats:
        own = self._observed(name)
        return addends(days, own.days, own.values, self._units.get(name, self.unit))


def _next_trading_day(days: Ints) -> int:
    """A guess, which only decides whose weights the next-day figures show on the eve of a change."""
    last = to_date(days[-1])
    trades_weekends = any(to_date(day).weekday() >= 5 for day in days[-7:])
    return to_day(last + dt.timedelta(days=3 if last.weekday() == 4 and not trades_weekends else 1))
