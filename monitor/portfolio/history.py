"""The past that stress scenarios draw on: a series' own, or that of a portfolio's present holdings."""

import math
from dataclasses import dataclass

import numpy as np

from monitor.portfolio.currencies import Leg
from schemas.arrays import Floats, Ints, to_date
from schemas.batches import Unit

_LONGEST_CLOSURE = 14
"""Calendar days between two observations. A longer silence is missing data, not a holiday."""


@dataclass(frozen=True, slots=True)
class History:
    name: str
    unit: Unit
    days: Ints
    values: Floats
    holdings: tuple["Holding", ...] = ()
    conflict: str | None = None
    """Why the holdings, at any depth, cannot be added up. There are no days then."""
    rates: tuple[Leg, ...] = ()
    """The exchange rates by which a member's values were converted."""

    @property
    def sources(self) -> list["History"]:
        """The series with data of their own that this one rests on."""
        return [source for held in self.holdings for source in held.member.sources] or [self]

    @property
    def names(self) -> set[str]:
        """This series and all that it holds, at any depth, with their exchange rates."""
        return {self.name, *(leg.series for leg in self.rates)}.union(
            *(held.member.names for held in self.holdings)
        )

    def values_on(self, days: Ints) -> Floats:
        """Simple returns or P&L, with 0 where a day was skipped."""
        if not len(self.days):
            return np.zeros(len(days))
        at = np.searchsorted(self.days, days).clip(max=len(self.days) - 1)
        values = np.where(self.days[at] == days, self.values[at], 0.0)
        return np.expm1(values) if self.unit == "log_return" else values

    def gain_held(self, days: Ints) -> float:
        """What one unit makes over these days if nothing is traded, at any depth. No return is below -1."""
        if self.holdings:
            return math.fsum(held.weight * held.member.gain_held(days) for held in self.holdings)
        values = self.values_on(days)
        return float(values.sum() if self.unit == "pnl" else np.maximum(1 + values, 0).prod() - 1)

    def missing(self, start: int, end: int) -> str | None:
        """Which sources lack data in a period, and when."""
        gaps: dict[str, set[str]] = {}
        for source in self.sources:
            if gap := _gap(source.days, start, end):
                gaps.setdefault(gap, set()).add(source.name)
        return "; ".join(f"{gap} for {', '.join(sorted(names))}" for gap, names in gaps.items()) or None

    def unshared(self) -> str | None:
        """Which members lack a stretch that others have, and so keep it out of a portfolio's history."""
        calendars = [source.days for source in self.sources if len(source.days)]
        if not (self.holdings and calendars):
            return None
        first, last = min(int(days[0]) for days in calendars), max(int(days[-1]) for days in calendars)
        return self.missing(first + _LONGEST_CLOSURE, last - _LONGEST_CLOSURE)


@dataclass(frozen=True, slots=True)
class Holding:
    member: History
    weight: float

    def values_on(self, days: Ints) -> Floats:
        return self.weight * self.member.values_on(days)


def held_throughout(
    name: str, unit: Unit, holdings: tuple[Holding, ...], conflict: str | None = None
) -> History:
    """What these holdings would have made on each day for which all the members have data."""
    conflict = conflict or next(filter(None, (held.member.conflict for held in holdings)), None)
    calendars = [held.member.days for held in holdings]
    days = np.unique(np.concatenate(calendars))
    if not conflict and all(len(own) for own in calendars):
        days = days[(days >= max(own[0] for own in calendars)) & (days <= min(own[-1] for own in calendars))]
    else:
        days = days[:0]
    values = np.sum([held.values_on(days) for held in holdings], axis=0)
    return History(name, unit, days, values, holdings, conflict)


def _gap(days: Ints, start: int, end: int) -> str | None:
    """When a series has no data, if that falls in the period."""
    if not len(days):
        return "no data"
    weekdays = np.mod(days + 3, 7)  # day 0 was a Thursday
    week = "1111111" if (weekdays >= 5).any() else "1111100"

    def trades(first: int, last: int) -> bool:
        return bool(np.busday_count(np.datetime64(first, "D"), np.datetime64(last + 1, "D"), week) > 0)

    if trades(start, int(days[0]) - 1):
        return f"no data before {to_date(days[0])}"
    if trades(int(days[-1]) + 1, end):
        return f"no data after {to_date(days[-1])}"
    holes = np.flatnonzero((np.diff(days) > _LONGEST_CLOSURE) & (days[1:] > start) & (days[:-1] < end))
    if len(holes):
        return f"no data between {to_date(days[holes[0]])} and {to_date(days[holes[0] + 1])}"
    return None
