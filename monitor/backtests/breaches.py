"""Histories of breaches: the observed one, and simulated ones of a correct model.

A test writes its statistic once, for many histories at a time, and applies it to both.
"""

from dataclasses import dataclass
from functools import cached_property, lru_cache

import numpy as np

from monitor.backtests.result import NotComputableError
from schemas.arrays import Bools, Floats, Ints

MAX_SIMULATED_BREACHES = 4_000_000
"""Bounds memory: very long samples at low levels get fewer histories than were asked for."""


@dataclass(frozen=True, eq=False)
class Breaches:
    """The breaches in `histories` runs of `n` days, in order of history and then of day."""

    n: int
    p: float
    histories: int
    history: Ints
    day: Ints
    rarity: Floats
    """The forecast chance of a worse loss, over p: uniform on (0, 1) for a correct model. NaN if unknown."""

    @classmethod
    def observed(cls, breached: Bools, p: float, pit: Floats | None = None) -> "Breaches":
        day = np.flatnonzero(breached)
        rarity = np.full(len(day), np.nan) if pit is None else pit[day] / p
        return cls(len(breached), p, 1, np.zeros_like(day), day, rarity)

    @cached_property
    def counts(self) -> Ints:
        return np.bincount(self.history, minlength=self.histories)

    @cached_property
    def first(self) -> Bools:
        """Whether each breach is the first of its history."""
        return np.diff(self.history, prepend=-1) > 0

    @cached_property
    def waits(self) -> Ints:
        """Days from the breach before, or from the start, up to and including each breach."""
        return np.where(self.first, self.day + 1, np.diff(self.day, prepend=0))

    def total(self, values: Floats | Bools) -> Floats:
        """Each history's sum of a value given for each breach."""
        return np.bincount(self.history, values, self.histories).astype(np.float64)

    def pairs(self, lag: int) -> tuple[Ints, Ints]:
        """The positions of the earlier and the later breach of each pair that lies `lag` days apart."""
        stamps = self.history * (self.n + lag) + self.day
        found = [np.flatnonzero(stamps[step:] - stamps[:-step] == lag) for step in range(1, lag + 1)]
        return np.concatenate(found), np.concatenate([at + step for step, at in enumerate(found, 1)])


@lru_cache(maxsize=4)
def simulate(n: int, p: float, histories: int, seed: int) -> Breaches:
    """Independent breaches of chance p: one long run, drawn by its waiting times and cut into histories."""
    histories = min(histories, max(199, int(MAX_SIMULATED_BREACHES / (n * p))))
    rng = np.random.default_rng(seed)
    days, expected = n * histories, n * histories * p
    stamps = np.cumsum(rng.geometric(p, int(expected + 10 * expected**0.5 + 30))) - 1
    history, day = np.divmod(stamps[stamps < days], n)
    return Breaches(n, p, histories, history, day, 1.0 - rng.random(len(day)))


def simulated_p(observed: float, simulated: Floats) -> float:
    """The share of histories with a statistic at least as great, the observed one among them.

    Histories on which the test cannot be computed (NaN) are left out, as the observed one would be.
    """
    usable = simulated[~np.isnan(simulated)]
    if len(usable) < 20:
        raise NotComputableError("the period is too short to simulate what a correct model would give")
    as_great = np.count_nonzero(usable >= observed - 1e-9 * abs(observed))
    return float((1 + as_great) / (1 + len(usable)))
