"""One series as a portfolio takes it: simple returns or P&L, on the portfolio's days."""

from dataclasses import dataclass

import numpy as np

from monitor.portfolio.schedule import FOREVER, NEVER
from monitor.series.calendar import BusinessCalendar
from monitor.series.inputs import PRICE, Inputs
from schemas.arrays import Floats, Ints
from schemas.batches import Unit

_LONGEST_CLOSURE = 400
"""In days."""


@dataclass(frozen=True, slots=True)
class Member:
    unit: Unit
    last_day: int
    """How far it is known to have reported."""
    inputs: Inputs


@dataclass(frozen=True, slots=True)
class Returns:
    """NaN is a value that was declared missing. Without data, it never begins and has reached no day."""

    days: Ints
    values: Floats
    adds_up: bool = False
    """True for P&L, which is summed where returns are compounded."""
    begins: int = FOREVER
    """From this day on, a day that it skips is one on which it did not move."""
    reached: int = NEVER

    @classmethod
    def of(cls, member: Member | None, own_calendar: BusinessCalendar | None) -> "Returns":
        if member is None or not len(member.inputs):
            return cls(np.empty(0, np.int64), np.empty(0))
        days, values, begins = member.inputs.days, member.inputs.values, int(member.inputs.days[0])
        if (blank := np.isnan(values)).any():
            first_price = blank & ~np.isnan(member.inputs.column(PRICE))
            begins += int(first_price[0])
            excused = first_price | (blank & ~own_calendar.is_open(days)) if own_calendar else first_price
            days, values = days[~excused], values[~excused]
        values = np.expm1(values) if member.unit == "log_return" else values
        return cls(days, values, member.unit == "pnl", begins, member.last_day)

    @property
    def first_value(self) -> int:
        """The day of its first observation."""
        blank = np.isnan(self.values)
        return FOREVER if blank.all() else int(self.days[blank.argmin()])

    def on(self, days: Ints) -> Floats:
        """0 where it skipped a day, and NaN before it begins."""
        if not len(self.days):
            return np.where(days >= self.begins, 0.0, np.nan)
        at = np.searchsorted(self.days, days).clip(max=len(self.days) - 1)
        return np.where(self.days[at] == days, self.values[at], np.where(days >= self.begins, 0.0, np.nan))

    def on_business_days(self, calendar: BusinessCalendar) -> "Returns":
        if not len(self.days):
            return self
        return self.gathered(calendar.between(int(self.days[0]), int(self.days[-1]) + _LONGEST_CLOSURE))

    def gathered(self, days: Ints) -> "Returns":
        """Each value counts on the first of `days` from its own on. Those outside their span are left out."""
        kept = (
            (self.days >= days[0]) & (self.days <= days[-1]) if len(days) else np.zeros(len(self.days), bool)
        )
        targets, firsts, counts = np.unique(
            days[np.searchsorted(days, self.days[kept])], return_index=True, return_counts=True
        )
        values = self.values[kept]
        if len(targets) < len(values):
            together = (
                np.add.reduceat(values, firsts)
                if self.adds_up
                else np.multiply.reduceat(1 + values, firsts) - 1
            )
            values = np.where(counts > 1, together, values[firsts])
        return Returns(targets, values, self.adds_up, self.begins, self.reached)


def worth_of_unit(member: Member | None, bought: Ints, valued: Ints) -> Floats:
    """What one unit, as quoted on each day of `bought`, is worth on that of `valued`. NaN without a price.

    It grows by the returns in between, so that a split leaves it whole.
    """
    prices = member.inputs.column(PRICE) if member else np.empty(0)
    priced = np.flatnonzero(~np.isnan(prices))
    if member is None or not len(priced):
        return np.full(len(valued), np.nan)
    days, growth = member.inputs.days, np.cumprod(1 + np.nan_to_num(member.inputs.values))
    quoted = np.searchsorted(days[priced], np.minimum(bought, valued), "right") - 1
    then, now = priced[quoted], np.searchsorted(days, valued, "right") - 1
    with np.errstate(divide="ignore", invalid="ignore"):
        return np.where(quoted >= 0, prices[then] * (growth[now] / growth[then]), np.nan)
