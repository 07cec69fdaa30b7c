"""The exact distributions of the coverage statistics under independent breaches."""

from dataclasses import dataclass
from functools import lru_cache

import numpy as np
from scipy.special import gammaln, xlogy

from schemas.arrays import Bools, Floats, Ints

NEGLIGIBLE = 1e-16
"""The enumeration of transitions skips outcomes about this unlikely, so its p-values stop here."""

MAX_OUTCOMES = 1_000_000


@dataclass(frozen=True, slots=True)
class Distribution:
    statistics: Floats
    chances: Floats
    floor: float = 0.0

    def p_value(self, statistic: float) -> float:
        """The chance of a statistic at least this great; ties count, whatever their rounding."""
        tail = self.chances[self.statistics >= statistic - 1e-9].sum()
        return float(np.clip(tail / self.chances.sum(), self.floor, 1.0))


@dataclass(frozen=True, slots=True)
class Christoffersen:
    independence: Distribution
    conditional_coverage: Distribution


def binomial_chances(n: int, p: float) -> Floats:
    """The chance of each count from 0 to n."""
    counts = np.arange(n + 1)
    log_choices = gammaln(n + 1) - gammaln(counts + 1) - gammaln(n - counts + 1)
    return np.asarray(np.exp(log_choices + counts * np.log(p) + (n - counts) * np.log1p(-p)))


def kupiec_lrs(n: int, p: float) -> Floats:
    """Kupiec's statistic for each count from 0 to n."""
    counts = np.arange(n + 1)
    return np.asarray(2 * (xlogy(counts, counts / (n * p)) + xlogy(n - counts, (n - counts) / (n * (1 - p)))))


def kupiec_distribution(n: int, p: float) -> Distribution:
    return Distribution(kupiec_lrs(n, p), binomial_chances(n, p))


@lru_cache(maxsize=4)
def christoffersen_distributions(n: int, p: float) -> Christoffersen | None:
    """None where the outcomes are too many to enumerate, which is where chi-square is accurate."""
    likely = np.flatnonzero(binomial_chances(n, p) > NEGLIGIBLE / 100)
    mean_runs = likely * (n - likely + 1) / n
    reach = 9 * mean_runs / np.sqrt(n) + 12  # mean / √n is the standard deviation of the runs
    fewest = np.maximum(mean_runs - reach, 0).astype(np.int64)
    most = np.minimum(mean_runs + reach, likely).astype(np.int64)
    if 4 * (most - fewest + 1).sum() > MAX_OUTCOMES:
        return None
    runs = np.concatenate([np.arange(low, high + 1) for low, high in zip(fewest, most, strict=True)])
    x, lrs, log_ways = _outcomes(n, np.repeat(likely, most - fewest + 1), runs)
    chances = np.exp(log_ways + x * np.log(p) + (n - x) * np.log1p(-p))
    return Christoffersen(
        Distribution(lrs, chances, NEGLIGIBLE), Distribution(lrs + kupiec_lrs(n, p)[x], chances, NEGLIGIBLE)
    )


def independence_given_count(n: int, exceptions: int) -> Distribution:
    """The independence statistic when these breaches fall on days drawn at random, whatever p is."""
    _, lrs, log_ways = _outcomes(n, np.full(exceptions + 1, exceptions), np.arange(exceptions + 1))
    return Distribution(lrs, np.exp(log_ways - log_ways.max()))


def _outcomes(n: int, x: Ints, r: Ints) -> tuple[Ints, Floats, Floats]:
    """Group histories of x breaches in r runs by whether a breach opens or closes them.

    That fixes the table of transitions. With s runs of calm days, C(x-1, r-1) C(n-x-1, s-1) histories
    share it. Gives each group's x, independence statistic and log of that number.
    """
    x, r, opens, closes = (
        np.ravel(values) for values in np.broadcast_arrays(x, r, [[0], [0], [1], [1]], [[0], [1], [0], [1]])
    )
    s = r + 1 - opens - closes
    possible = _can_split(x, r) & _can_split(n - x, s) & (r >= (opens | closes)) & (s >= 1 - (opens & closes))
    x, r, s, opens, closes = (values[possible] for values in (x, r, s, opens, closes))
    lrs = _independence_lrs(n - x - s, r - opens, r - closes, x - r)
    return x, lrs, _log_splits(x, r) + _log_splits(n - x, s)


def _can_split(days: Ints, runs: Ints) -> Bools:
    return np.where(days == 0, runs == 0, (runs >= 1) & (runs <= days))


def _log_splits(days: Ints, runs: Ints) -> Floats:
    """ln C(days - 1, runs - 1), the ways to cut days into runs; there is one way to cut none."""
    days, runs = np.maximum(days, 1), np.maximum(runs, 1)
    return np.asarray(gammaln(days) - gammaln(runs) - gammaln(days - runs + 1))


def _independence_lrs(n00: Ints, n01: Ints, n10: Ints, n11: Ints) -> Floats:
    table = np.array([[n00, n01], [n10, n11]], dtype=np.float64)
    expected = table.sum(axis=1, keepdims=True) * table.sum(axis=0, keepdims=True) / table.sum(axis=(0, 1))
    ratios = np.divide(table, expected, out=np.ones_like(table), where=table > 0)
    return np.asarray(2 * (table * np.log(ratios)).sum(axis=(0, 1)))
