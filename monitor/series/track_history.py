"""A series' values and forecasts through time, and the rolling count of exceptions."""

import datetime as dt
from dataclasses import dataclass, field, replace

import numpy as np

from monitor.backtests.traffic_light import ZONES, Thresholds, Zone, count_in_window, thresholds
from monitor.series.counting import Counting
from schemas.arrays import Bools, Floats, Ints, to_day


@dataclass(frozen=True, slots=True)
class CountedDays:
    """The periods that one P&L's count runs over."""

    days: Ints
    all_exceptions: Bools
    exceptions: Bools
    """Without those that are disregarded."""


@dataclass(frozen=True, slots=True)
class TrackHistory:
    """One model's forecasts at one level and horizon. A figure that the model does not give is NaN."""

    days: Ints
    tested: Bools
    """Beyond one day periods overlap, and only every h-th is tested."""
    realized: Floats
    var: Floats
    es: Floats
    volatility: Floats
    pit: Floats
    hypothetical: "TrackHistory | None" = None
    """The same forecasts against hypothetical P&L, from its first day on. It is NaN where not given."""
    counting: Counting = field(default_factory=Counting)
    missing: tuple[int, ...] = ()
    """The days that count as exceptions because this P&L or the VaR is missing."""

    @property
    def breach(self) -> Bools:
        return self.realized < -self.var

    def between(self, start: dt.date | None, end: dt.date | None) -> "TrackHistory":
        other = self.hypothetical and self.hypothetical.between(start, end)
        missing = self.missing[within(np.array(self.missing, np.int64), start, end)]
        return replace(self.take(within(self.days, start, end), other), missing=missing)

    def take(self, rows: slice | Bools, hypothetical: "TrackHistory | None" = None) -> "TrackHistory":
        names = ("days", "tested", "realized", "var", "es", "volatility", "pit")
        return replace(self, **{name: getattr(self, name)[rows] for name in names}, hypothetical=hypothetical)

    def counted(self) -> list[CountedDays]:
        """For actual P&L, then for hypothetical P&L if there is any."""
        sides: list[CountedDays] = []
        for side in filter(None, (self, self.hypothetical)):
            days = np.union1d(side.days[side.tested], np.array(side.missing, np.int64))
            found = np.isin(days, side.days[side.breach]) | np.isin(days, side.missing)
            if sides and self.counting.counts_missing and len(days):
                # As in the desk test, the actual P&L stands for the hypothetical until that first comes.
                earlier = sides[0].days < days[0]
                days = np.concatenate([sides[0].days[earlier], days])
                found = np.concatenate([sides[0].all_exceptions[earlier], found])
            sides.append(CountedDays(days, found, found & ~self.counting.is_disregarded(days)))
        return sides


@dataclass(frozen=True, slots=True)
class RollingCount:
    """The exceptions in the window that ends on each day, as `status` showed them then."""

    days: Ints
    exceptions: Ints
    """The higher of the counts on actual and on hypothetical P&L."""
    thresholds: Thresholds
    """Those of a full window."""
    n: Ints
    """How many periods the higher count rests on."""
    zones: list[Zone]
    actual: Ints
    hypothetical: Ints | None
    all_exceptions: Ints
    """The higher count with the disregarded exceptions."""


def within(days: Ints, start: dt.date | None, end: dt.date | None) -> slice:
    """The rows of sorted `days` from `start` to `end`, both included."""
    first, stop = np.searchsorted(days, [to_day(start or dt.date.min), to_day(end or dt.date.max) + 1])
    return slice(int(first), int(stop))


def rolling_exceptions(history: TrackHistory, level: float, window: int) -> RollingCount:
    """Give it the whole history and cut the result, since a period's first counts rest on earlier days."""
    sides = history.counted()
    days = np.unique(np.concatenate([side.days for side in sides]))
    counts, with_disregarded, sizes = np.array([_held(side, days, window) for side in sides]).transpose(
        1, 0, 2
    )
    zones = [
        [thresholds(window, level, n).zone(x) for x, n in zip(own, size, strict=True)]
        for own, size in zip(counts.tolist(), sizes.tolist(), strict=True)
    ]
    return RollingCount(
        days=days,
        exceptions=counts.max(axis=0),
        thresholds=thresholds(window, level),
        n=np.where((counts[-1] > counts[0]) | (sizes[0] == 0), sizes[-1], sizes[0]),
        zones=zones[0]
        if len(zones) == 1
        else [max(pair, key=ZONES.index) for pair in zip(*zones, strict=True)],
        actual=counts[0],
        hypothetical=counts[1] if history.hypothetical else None,
        all_exceptions=with_disregarded.max(axis=0),
    )


def _held(side: CountedDays, days: Ints, window: int) -> tuple[Ints, ...]:
    """Both counts and the periods in the window at the end of each of `days`."""
    periods = side.days.searchsorted(days, "right")
    counts = (count_in_window(each, window) for each in (side.exceptions, side.all_exceptions))
    return *(np.concatenate([[0], each])[periods] for each in counts), np.minimum(periods, window)
