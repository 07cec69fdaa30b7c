"""The past that stress scenarios draw on: a series' own, or that of a portfolio's present holdings."""

from dataclasses import dataclass

import numpy as np

from schemas.arrays import Floats, Ints
from schemas.batches import Unit


@dataclass(frozen=True, slots=True)
class History:
    name: str
    unit: Unit
    days: Ints
    values: Floats
    holdings: tuple["Holding", ...] = ()

    @property
    def sources(self) -> list["History"]:
        """The series with data of their own that this one rests on."""
        return [source for held in self.holdings for source in held.member.sources] or [self]

    @property
    def names(self) -> set[str]:
        """This series and all that it holds, at any depth."""
        return {self.name}.union(*(held.member.names for held in self.holdings))


@dataclass(frozen=True, slots=True)
class Holding:
    member: History
    weight: float

    def values_on(self, days: Ints) -> Floats:
        """The weight times the member's simple return or P&L, which is 0 on a day that it skipped."""
        member = self.member
        if not len(member.days):
            return np.zeros(len(days))
        at = np.searchsorted(member.days, days).clip(max=len(member.days) - 1)
        values = np.where(member.days[at] == days, member.values[at], 0.0)
        return self.weight * (np.expm1(values) if member.unit == "log_return" else values)


def held_throughout(name: str, unit: Unit, holdings: tuple[Holding, ...]) -> History:
    """What these holdings would have made on each day for which all the members have data."""
    calendars = [held.member.days for held in holdings]
    days = np.unique(np.concatenate(calendars))
    if all(len(own) for own in calendars):
        days = days[(days >= max(own[0] for own in calendars)) & (days <= min(own[-1] for own in calendars))]
    else:
        days = days[:0]
    return History(name, unit, days, np.sum([held.values_on(days) for held in holdings], axis=0), holdings)
