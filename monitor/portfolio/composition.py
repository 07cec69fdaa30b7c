"""A portfolio's days and values, from its holdings and its members' observations."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np

from monitor.portfolio.adding import unit_conflict, unit_of_sum
from monitor.portfolio.market import Market
from monitor.portfolio.own_figures import AWAITED, OwnFigures
from monitor.portfolio.schedule import FOREVER, NEVER, Schedule
from monitor.series.inputs import Inputs
from schemas.arrays import Bools, Floats, Ints
from schemas.batches import Unit

if TYPE_CHECKING:
    from monitor.portfolio.exposure import Exposure

COVERED = 0.95
"""The models learn from the days before the first since this share of the book has had prices."""
_WEEK = 7
_FRIDAY = 4


@dataclass(frozen=True, slots=True)
class Closed:
    inputs: Inputs
    waiting_for: list[str]
    """What keeps the next day from closing."""


class Composition:
    """A portfolio beside all that its members have reported so far. Matrices are [day, member].

    Its days are those on which a member that is held reports. A day closes once all such members have
    reached it. Where holdings come as data, it also closes, without a value, once a later day can.
    """

    def __init__(self, schedule: Schedule, market: Market, own: OwnFigures, after: int | None = None) -> None:
        """With `after`, one of its days, it holds only the days from that one on. The first of them then has
        no value, since what was gathered or valued on it rests on days that are left out."""
        self.schedule, self.market, self.own = schedule, market, own
        names, units = schedule.names, market.units(schedule.names)
        self.unit: Unit = unit_of_sum(schedule, units) if names else min(own.units, default="return")
        self.conflict = unit_conflict(schedule, units) or market.currency_conflict(names)
        if not self.conflict and (units or schedule.in_money or not names) and own.units - {self.unit}:
            self.conflict = "its own figures and its holdings are not both in money, or both returns"
        self._of_returns = "pnl" not in units.values()
        self.days = days = self._all_days(NEVER if after is None else after)
        self.returns = np.empty((len(days), len(names)), order="F")
        """NaN where a member's is not known."""
        self._ready = np.empty(self.returns.shape, bool, order="F")
        for at, name in enumerate(names):
            column = market.column(name, days)
            self.returns[:, at], self._ready[:, at] = (
                np.where(column.ready, column.values, np.nan),
                column.ready,
            )
        self._first_values = np.array([market.first_value(name) for name in names], np.int64)
        self._weights, priced = self._amounts(days, np.append(days[:1] - 1, days[:-1]))
        priced[: int(after is not None)] = False
        self.derived = np.where(priced, self._sums(), np.nan)
        """Each day's hypothetical P&L or return. NaN where a member's is not known."""
        self._end, self._waiting = self._closable()
        is_day = self._own_days() | (np.arange(len(days)) >= self._first_derived())
        self._rows = np.flatnonzero(is_day[: self._end])

    @property
    def market_days(self) -> Ints:
        """All days up to the last that has closed, with those before the portfolio's first."""
        return self.days[: self._end]

    def close(self, after: int | None) -> Closed:
        rows = self._rows if after is None else self._rows[self.days[self._rows] > after]
        return Closed(self.own.beside(self.days[rows], self.derived[rows]), self._waiting)

    def is_derived_by(self, day: int | None) -> bool:
        """Whether the holdings have given a value on this day or an earlier one."""
        return day is not None and bool((self.days[self._first_derived() :][:1] <= day).any())

    def lead_in(self) -> Ints:
        """The days before the portfolio's first, from which the models learn about its first holdings."""
        first = int(self._rows[0]) if len(self._rows) else self._end
        if not self.schedule.is_fed or not first:
            return self.days[:0]
        derived = self._first_derived()
        held = self._weights[derived] if derived < self._end else self._upcoming(np.array([self._end - 1]))[0]
        sizes = np.abs(np.nan_to_num(held))
        covered = np.flatnonzero(np.isfinite(self.returns[:first]) @ sizes >= COVERED * sizes.sum())
        return self.days[covered[0] : first] if len(covered) and sizes.any() else self.days[:0]

    def exposure(self, days: Ints, new: int) -> "Exposure":
        from monitor.portfolio.exposure import Exposure  # it loads the compiler, which readers do without

        rows = np.searchsorted(self.days, days)
        latest = rows[len(rows) - new :]
        weights = np.where(np.isnan(self.derived[latest])[:, None], np.nan, self._weights[latest])
        upcoming = self._upcoming(latest if new else rows[-1:])
        if not len(upcoming):
            upcoming = np.full((1, len(self.schedule.names)), np.nan)
        held = np.flatnonzero(~(np.isnan(weights).all(axis=0) & np.isnan(upcoming).all(axis=0)))
        return Exposure(
            tuple(self.schedule.names[at] for at in held),
            np.nan_to_num(self.returns[np.ix_(rows, held)], copy=False),
            weights[:, held],
            upcoming[:, held],
            self._of_returns,
        )

    def upcoming(self, day: int) -> dict[str, float] | None:
        """The money or weights held after the last day closed up to `day`. None if some cannot be priced."""
        row = int(np.searchsorted(self.market_days, day, "right")) - 1
        amounts = self._upcoming(np.array([row]))[0].tolist() if row >= 0 else []
        return {n: a for n, a in zip(self.schedule.names, amounts, strict=False) if not np.isnan(a)} or None

    def returns_of(self, names: Sequence[str], days: Ints) -> Floats:
        """[day, name] on some of `market_days`, for any series that was loaded. NaN where not known."""
        rows = np.searchsorted(self.days, days)
        columns = [self.market.column(name, self.days) for name in names]
        return np.array([np.where(c.ready, c.values, np.nan)[rows] for c in columns]).reshape(-1, len(rows)).T

    def held_between(self, source: str, first: int, last: int) -> bool:
        """Whether a series counts on any of these days: as a member, a proxy or an exchange rate."""
        held = self.schedule.held_between(first, last)
        return source in held or any(source in self.market.sources_of(name) for name in held)

    def _all_days(self, first: int) -> Ints:
        parts = [self.own.rows.since(first).days]
        for at, name in enumerate(self.schedule.names):
            days = self.market.days_of(name)
            days = days[days.searchsorted(first) :]
            parts.append(days[~np.isnan(self.schedule.amounts[self._rows_behind(days), at])])
        days = np.unique(np.concatenate(parts))
        # A weekend's returns lie on a Monday that nobody may have reached.
        return days[(days <= self.market.last_reported()) | np.isin(days, self.own.rows.days)]

    def _rows_behind(self, days: Ints) -> Ints:
        """The schedule's row for each day, with the first holdings for the days before them."""
        return self.schedule.rows(days).clip(min=int(self.schedule.is_fed and len(self.schedule.starts) > 1))

    def _amounts(self, days: Ints, valued: Ints) -> tuple[Floats, Bools]:
        """What is held on `days`, with quantities valued earlier; and whether all of it is known."""
        schedule, rows = self.schedule, self.schedule.rows(days)
        amounts = np.asfortranarray(schedule.amounts[rows])
        held = ~np.isnan(amounts)
        if len(counted := np.flatnonzero(schedule.of_quantities[rows])):
            bought, valued = schedule.starts[rows[counted]] - 1, valued[counted]
            for at in np.flatnonzero(held[counted].any(axis=0)):
                amounts[counted, at] *= self.market.worth_of_unit(schedule.names[at], bought, valued)
        return amounts, held.any(axis=1) & ~(held & np.isnan(amounts)).any(axis=1)

    def _sums(self) -> Floats:
        """Added in the order of the names, so that the engine can re-price them to the bit."""
        sums = np.zeros(len(self.days))
        for weights, returns in zip(self._weights.T, self.returns.T, strict=True):
            sums += np.where(np.abs(weights) > 0, weights * returns, 0.0)
        return sums

    def _upcoming(self, rows: Ints) -> Floats:
        """A row is all NaN where a member has no return by then, which would count as riskless."""
        days = self.days[rows]
        amounts, priced = self._amounts(self._next_days()[rows], days)
        unknown = (np.abs(amounts) > 0) & ~(self._ready[rows] & (self._first_values <= days[:, None]))
        amounts[~priced | unknown.any(axis=1)] = np.nan
        return amounts

    def _next_days(self) -> Ints:
        """Without a calendar, a guess. It only decides whose next-day figures show on the eve of a change."""
        days = self.days
        if self.market.calendar and len(days):
            last = self.market.calendar.add(int(days[-1]), 1)
            open_days = self.market.calendar.between(int(days[0]), last)
            return open_days[np.searchsorted(open_days, days, "right")]
        weekday = (days + 3) % _WEEK
        weekends = np.cumsum((weekday > _FRIDAY).astype(np.int64))
        trades_weekends = weekends > np.append(np.zeros(_WEEK, np.int64), weekends)[: len(days)]
        return days + np.where((weekday == _FRIDAY) & ~trades_weekends, 3, 1)

    def _start(self) -> int:
        """The earliest day that can have a derived value."""
        if self.schedule.is_fed:
            return int(self.schedule.starts[1:].min(initial=FOREVER))
        return int(self._first_values[~np.isnan(self.schedule.amounts[0])].max(initial=NEVER))

    def _first_derived(self) -> int:
        known = (self.days >= self._start()) & ~np.isnan(self.derived)
        return int(known.argmax()) if known.any() else len(self.days)

    def _own_days(self) -> Bools:
        return np.isin(self.days, self.own.rows.days)

    def _closable(self) -> tuple[int, list[str]]:
        """How many of the days have closed, and what the next waits for."""
        schedule, days, start = self.schedule, self.days, self._start()
        if start == FOREVER and not schedule.is_fed:
            return 0, [name for name in schedule.on(NEVER) if self.market.first_value(name) == FOREVER]
        held = ~np.isnan(schedule.amounts[self._rows_behind(days)])
        is_open = (held & ~self._ready).any(axis=1)
        if schedule.is_fed:
            is_open &= ~(self._own_days() & (days < start))
            end = int(np.flatnonzero(~is_open).max(initial=-1)) + 1
        else:
            end = int(np.flatnonzero(is_open & (days >= start)).min(initial=len(days)))
        if end and self.own.are_due(int(days[end - 1])):
            return end - 1, [AWAITED]
        if end == len(days):
            return end, [] if end or not schedule.is_fed else list(schedule.on(start)) or ["its holdings"]
        behind = (self.market.behind(schedule.names[at], int(days[end])) for at in np.flatnonzero(held[end]))
        return end, sorted(set().union(*behind))
