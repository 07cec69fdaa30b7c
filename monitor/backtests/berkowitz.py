"""Berkowitz's tail test: z = Φ⁻¹(PIT), censored at VaR, should be standard normal."""

from functools import lru_cache

import numpy as np
from scipy.special import log_ndtr, ndtri

from monitor.backtests.breaches import Breaches, simulated_p
from monitor.backtests.likelihood_ratios import chi2_p2
from monitor.backtests.result import Finding, NotComputableError
from monitor.backtests.sample import Sample
from schemas.arrays import Floats

SMALLEST_PIT = 1e-16
"""Stands for a loss that the model held impossible, whose z would be infinite."""


def berkowitz(sample: Sample) -> Finding:
    """The likelihood ratio of a censored normal with free mean and spread, on two degrees of freedom."""
    sample = sample.with_pit
    tail = Breaches.observed(sample.pit < sample.p, sample.p, sample.pit)
    if tail.counts[0] == 0:
        raise NotComputableError("no loss reached the forecast tail")
    if tail.counts[0] == sample.n:
        raise NotComputableError("every loss lies in the forecast tail")
    lr, mean, spread = (float(values[0]) for values in _fit(tail))
    return Finding(
        n=sample.n,
        statistic=lr,
        p_value=simulated_p(lr, _null_lrs(sample.null)),
        method="simulated",
        asymptotic_p=chi2_p2(lr),
        fault="tail losses do not follow the forecast distribution",
        details={"mean": mean, "standard_deviation": spread},
    )


@lru_cache(maxsize=4)
def _null_lrs(null: Breaches) -> Floats:
    return _fit(null)[0]


def _fit(tail: Breaches) -> tuple[Floats, Floats, Floats]:
    """Each history's likelihood ratio, μ and σ, by Newton's method with halved steps.

    With k values below the cut c, the log-likelihood is concave in a = μ/σ and b = 1/σ:
    k ln b - Σ(bz - a)² / 2 + (n - k) ln Φ(a - bc).
    """
    z, cut = ndtri(np.maximum(tail.rarity * tail.p, SMALLEST_PIT)), float(ndtri(tail.p))
    usable = (tail.counts > 0) & (tail.counts < tail.n)
    k, sum_z, sum_zz = tail.counts[usable], tail.total(z)[usable], tail.total(z * z)[usable]
    calm = tail.n - k

    def loglik(a: Floats, b: Floats) -> Floats:
        squares = b * b * sum_zz - 2 * a * b * sum_z + k * a * a
        return np.asarray(k * np.log(b) - squares / 2 + calm * log_ndtr(a - b * cut))

    a, b = np.zeros(len(k)), np.ones(len(k))
    best = restricted = loglik(a, b)
    length = np.ones(len(k))
    for _ in range(200):
        edge = a - b * cut
        mills = np.exp(-(edge**2) / 2 - log_ndtr(edge)) / np.sqrt(2 * np.pi)
        slope, bend = calm * mills, calm * mills * (edge + mills)
        ga, gb = b * sum_z - k * a + slope, k / b - b * sum_zz + a * sum_z - cut * slope
        haa, hab, hbb = k + bend, -sum_z - cut * bend, k / b**2 + sum_zz + cut**2 * bend
        determinant = np.maximum(haa * hbb - hab**2, 1e-14 * haa * hbb)
        da, db = (hbb * ga - hab * gb) / determinant, (haa * gb - hab * ga) / determinant
        if not (length * (ga * da + gb * db) > 1e-10).any():
            break
        next_a, next_b = a + length * da, np.maximum(b + length * db, b / 10)
        tried = loglik(next_a, next_b)
        better = tried > best
        a, b, best = np.where(better, next_a, a), np.where(better, next_b, b), np.where(better, tried, best)
        length = np.where(better, 1.0, length / 2)

    fitted = np.full((3, tail.histories), np.nan)
    fitted[:, usable] = 2 * (best - restricted), a / b, 1 / b
    return fitted[0], fitted[1], fitted[2]
