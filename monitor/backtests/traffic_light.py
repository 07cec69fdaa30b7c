"""The Basel traffic light and the capital multipliers that follow from it."""

import math
from dataclasses import dataclass
from functools import lru_cache
from typing import Literal

import numpy as np

from schemas.arrays import Bools, Ints

Zone = Literal["green", "yellow", "red"]
ZONES: tuple[Zone, ...] = ("green", "yellow", "red")

BASEL_WINDOW = 250
BASEL_LEVEL = 0.99

EARLY_YELLOW, EARLY_RED = 0.01, 0.00025
"""Until the window fills: the chance of so many exceptions, below which the zone is at least that."""

# By number of exceptions; the last stands for ten or more.
_BASEL_MULTIPLIERS = (3.0, 3.0, 3.0, 3.0, 3.0, 3.40, 3.50, 3.65, 3.75, 3.85, 4.0)
_FRTB_MULTIPLIERS = (1.5, 1.5, 1.5, 1.5, 1.5, 1.70, 1.76, 1.83, 1.88, 1.92, 2.0)


@dataclass(frozen=True, slots=True)
class Thresholds:
    """The first count of exceptions in each zone. A very short window may have no yellow zone."""

    yellow: int
    red: int

    def zone(self, exceptions: int) -> Zone:
        return "red" if exceptions >= self.red else "yellow" if exceptions >= self.yellow else "green"


def count_in_window(exceptions: Bools, window: int) -> Ints:
    """The exceptions in the `window` days that end on each day."""
    counts = np.cumsum(exceptions, dtype=np.int64)
    counts[window:] -= counts[:-window].copy()
    return counts


@lru_cache(maxsize=4096)
def thresholds(window: int, level: float, n: int | None = None) -> Thresholds:
    """Yellow starts where the binomial CDF reaches 95%, red at 99.99%. No exception is always green.

    A window that holds only `n` periods so far has those thresholds, or lower ones where fewer
    exceptions are already too unlikely.
    """
    if n is not None and n < window:
        full = thresholds(window, level)
        return Thresholds(*early_thresholds(n, 1.0 - level, full.yellow, full.red))
    return Thresholds(
        yellow=max(1, _binomial_quantile(0.95, window, 1.0 - level)),
        red=max(1, _binomial_quantile(0.9999, window, 1.0 - level)),
    )


def early_thresholds(n: int, p: float, yellow: int, red: int) -> tuple[int, int]:
    """Lower each threshold to the first x whose P(X ≥ x), for X ~ Binomial(n, p), is below its limit."""
    log_mass, tail = n * math.log1p(-p), 1.0
    for x in range(1, min(n + 1, red)):
        tail -= math.exp(log_mass)
        if tail < EARLY_YELLOW - 1e-12:
            yellow = min(yellow, x)
        if tail < EARLY_RED - 1e-12:
            return yellow, x
        log_mass += math.log((n - x + 1) / x * p / (1.0 - p))
    return yellow, red


def basel_multiplier(exceptions: int, window: int, level: float, n: int | None = None) -> float | None:
    """The 1996 multiplier, 3 to 4. It is defined only for 250 days at 99%."""
    return _multiplier(_BASEL_MULTIPLIERS, exceptions, window, level, n)


def frtb_multiplier(exceptions: int, window: int, level: float, n: int | None = None) -> float | None:
    """The FRTB bank-wide multiplier, 1.5 to 2. It is defined only for 250 days at 99%."""
    return _multiplier(_FRTB_MULTIPLIERS, exceptions, window, level, n)


def _multiplier(
    table: tuple[float, ...], exceptions: int, window: int, level: float, n: int | None
) -> float | None:
    """None, too, where the zone of the `n` days so far is worse than the one that the table has in mind."""
    if window != BASEL_WINDOW or not math.isclose(level, BASEL_LEVEL, rel_tol=1e-12):
        return None
    if thresholds(window, level, n).zone(exceptions) != thresholds(window, level).zone(exceptions):
        return None
    return table[min(exceptions, len(table) - 1)]


def _binomial_quantile(probability: float, n: int, p: float) -> int:
    # scipy.stats has this, but takes longer to import than `status` takes to run.
    log_p, log_q, log_orders = math.log(p), math.log1p(-p), math.lgamma(n + 1)
    cdf = 0.0
    for k in range(n):
        log_choices = log_orders - math.lgamma(k + 1) - math.lgamma(n - k + 1)
        cdf += math.exp(log_choices + k * log_p + (n - k) * log_q)
        if cdf >= probability - 1e-13:
            return k
    return n
