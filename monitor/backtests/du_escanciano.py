"""Du and Escanciano's tests on cumulative violations H = max(p - PIT, 0) / p, whose mean is p / 2."""

from functools import lru_cache

import numpy as np
from scipy.special import chdtrc, ndtr

from monitor.backtests.breaches import Breaches, simulated_p
from monitor.backtests.result import Finding, NotComputableError
from monitor.backtests.sample import Sample
from schemas.arrays import Floats

LAGS = 5
MIN_DAYS = 20


def unconditional(sample: Sample) -> Finding:
    """U = √n (mean H - p/2) / √(p (1/3 - p/4)), two-sided."""
    sample = sample.with_pit
    u = float(_mean_scores(_violations(sample))[0])
    return Finding(
        n=sample.n,
        statistic=u,
        p_value=simulated_p(abs(u), np.abs(_mean_scores(sample.null))),
        method="simulated",
        asymptotic_p=float(2 * ndtr(-abs(u))),
        fault=f"losses reach the forecast tail {'more' if u > 0 else 'less'} often or deeply than expected",
    )


def conditional(sample: Sample) -> Finding:
    """Box-Pierce: n times the sum of the first five squared autocorrelations of H - p/2."""
    sample = sample.with_pit
    sample.require_days(MIN_DAYS)
    statistic = float(_box_pierce(_violations(sample))[0])
    if np.isnan(statistic):
        raise NotComputableError("fewer than two losses reached the forecast tail")
    return Finding(
        n=sample.n,
        statistic=statistic,
        p_value=simulated_p(statistic, _null_box_pierce(sample.null)),
        method="simulated",
        asymptotic_p=float(chdtrc(LAGS, statistic)),
        fault="tail losses cluster in time",
    )


def _violations(sample: Sample) -> Breaches:
    return Breaches.observed(sample.pit < sample.p, sample.p, sample.pit)


def _mean_scores(breaches: Breaches) -> Floats:
    n, p = breaches.n, breaches.p
    return np.asarray((breaches.total(1 - breaches.rarity) - n * p / 2) / np.sqrt(n * p * (1 / 3 - p / 4)))


@lru_cache(maxsize=4)
def _null_box_pierce(null: Breaches) -> Floats:
    return _box_pierce(null)


def _box_pierce(breaches: Breaches) -> Floats:
    n, centre, h = breaches.n, breaches.p / 2, 1 - breaches.rarity
    variance = breaches.total(h * (h - 2 * centre)) / n + centre**2
    squares = np.zeros(breaches.histories)
    for lag in range(1, LAGS + 1):
        earlier, later = breaches.pairs(lag)
        products = np.bincount(breaches.history[earlier], h[earlier] * h[later], breaches.histories)
        singles = breaches.total(h * (breaches.day >= lag) + h * (breaches.day < n - lag))
        squares += (((products - centre * singles) / (n - lag) + centre**2) / variance) ** 2
    # With an empty tail H - p/2 is constant, which would read as perfect autocorrelation.
    return np.where(breaches.counts >= 2, n * squares, np.nan)
