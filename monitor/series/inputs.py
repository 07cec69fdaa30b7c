"""A series' events in columns."""

import datetime as dt
from collections.abc import Sequence
from dataclasses import dataclass, field

import numpy as np

from schemas.arrays import Bools, Floats, Ints, to_day

FIRST_DAY, LAST_DAY = to_day(dt.date.min), to_day(dt.date.max)

PRICE = "price"
"""The price or level as it came."""
HYPOTHETICAL = "hypothetical_pnl"
RISK_THEORETICAL = "risk_theoretical_pnl"

ADJUSTMENT = "adjustment"
"""What brings a price onto the basis of its neighbours, where it came on another."""
LINK = "link"
"""What brings this price and all later ones onto the basis of the earlier, once a vendor re-adjusts."""
SPLIT = "split"
"""The same, declared by the user: how many shares one share of the day before became."""
REVISION = "revision"
EVENT_TIME = "event_time"
RECORD_TIME = "record_time"
LOAD = "load_id"
VOID = "void"
"""1 on a day that was withdrawn, which has no figures."""
BOOKKEEPING = frozenset((ADJUSTMENT, LINK, SPLIT, REVISION, EVENT_TIME, RECORD_TIME, LOAD, VOID))
"""The columns that only the intake reads."""


def var_key(level: float) -> str:
    return f"var:{level!r}"


def es_key(level: float) -> str:
    return f"es:{level!r}"


def var_level(key: str) -> float | None:
    """The level of a `var_key`; None for any other key."""
    return float(key[4:]) if key.startswith("var:") else None


@dataclass(slots=True)
class Inputs:
    """NaN is "not given", and so is an absent column. A first price, or a missing P&L, has no value."""

    days: Ints = field(default_factory=lambda: np.empty(0, np.int64))
    values: Floats = field(default_factory=lambda: np.empty(0))
    extra: dict[str, Floats] = field(default_factory=dict)

    def __len__(self) -> int:
        return len(self.days)

    def __getitem__(self, rows: slice | Ints | Bools) -> "Inputs":
        extra = {key: column[rows] for key, column in self.extra.items()} if self.extra else {}
        return Inputs(self.days[rows], self.values[rows], extra)

    def column(self, key: str) -> Floats:
        found = self.extra.get(key)
        return np.full(len(self), np.nan) if found is None else found

    def figures(self) -> "Inputs":
        """What the step is given: the days that stand, without the bookkeeping."""
        if BOOKKEEPING.isdisjoint(self.extra):
            return self
        rows = self[np.isnan(self.extra[VOID])] if VOID in self.extra else self
        return Inputs(rows.days, rows.values, {k: v for k, v in rows.extra.items() if k not in BOOKKEEPING})

    def since(self, day: int) -> "Inputs":
        return self[int(np.searchsorted(self.days, day)) :]


def join(parts: Sequence[Inputs]) -> Inputs:
    if len(parts) == 1:
        return parts[0]
    days, values = [], []
    keys: dict[str, Floats] = {}
    for part in parts:
        days.append(part.days)
        values.append(part.values)
        keys |= part.extra
    extra = {key: np.concatenate([part.column(key) for part in parts]) for key in keys} if keys else {}
    return Inputs(np.concatenate(days), np.concatenate(values), extra)
