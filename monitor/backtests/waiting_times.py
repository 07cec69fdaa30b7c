"""Tests on the waits for breaches: Kupiec's time until first failure, and Haas's time between failures."""

from functools import lru_cache

import numpy as np
from scipy.special import chdtrc, xlogy

from monitor.backtests.breaches import Breaches, simulated_p
from monitor.backtests.coverage import count_fault
from monitor.backtests.exact import Distribution, kupiec_lrs
from monitor.backtests.likelihood_ratios import chi2_p1, kupiec_lr
from monitor.backtests.result import Finding
from monitor.backtests.sample import Sample
from schemas.arrays import Floats


def first_failure(sample: Sample) -> Finding:
    """The p-value is exact given that the period has a breach at all."""
    sample.require_exceptions(1)
    wait, lrs = int(sample.breaches.waits[0]), _wait_lrs(sample.n, sample.p)
    lr = float(lrs[wait - 1])
    side = "early" if wait * sample.p < 1 else "late"
    return Finding(
        n=sample.n,
        statistic=lr,
        p_value=Distribution(lrs, sample.level ** np.arange(sample.n, dtype=np.float64)).p_value(lr),
        method="exact",
        asymptotic_p=chi2_p1(lr),
        fault=f"the first breach came too {side}, on day {wait:,} against {1 / sample.p:,.0f} expected",
        details={"first_breach_day": wait},
    )


def haas(sample: Sample) -> Finding:
    """The mixed test: Kupiec's statistic plus that of every wait, on x + 1 degrees of freedom."""
    sample.require_exceptions(1)
    x = sample.exceptions
    lr, count_lr = float(_haas_lrs(sample.breaches)[0]), kupiec_lr(sample.n, x, sample.p)
    waits_lr = max(0.0, lr - count_lr)
    chi_square_p, waits_p = float(chdtrc(x + 1, lr)), float(chdtrc(x, waits_lr))
    return Finding(
        n=sample.n,
        statistic=lr,
        # The statistic grows with the count, so histories are ranked by their chi-square p-values.
        p_value=simulated_p(-chi_square_p, -_null_chi_square_ps(sample.null)),
        method="simulated",
        asymptotic_p=chi_square_p,
        fault=count_fault(sample) if chi2_p1(count_lr) < waits_p else "the waits between breaches are uneven",
        details={"independence_lr": waits_lr, "independence_asymptotic_p": waits_p},
    )


def _wait_lrs(n: int, p: float) -> Floats:
    """For each wait v from 1 to n: -2 ln[p (1-p)^(v-1) / ((1/v) (1-1/v)^(v-1))]."""
    waits = np.arange(1, n + 1)
    lrs = 2 * (xlogy(waits - 1, (1 - 1 / waits) / (1 - p)) - np.log(waits * p))
    return np.asarray(np.maximum(lrs, 0.0))


def _haas_lrs(breaches: Breaches) -> Floats:
    n, p = breaches.n, breaches.p
    lrs = kupiec_lrs(n, p)[breaches.counts] + breaches.total(_wait_lrs(n, p)[breaches.waits - 1])
    return np.where(breaches.counts > 0, np.maximum(lrs, 0.0), np.nan)


@lru_cache(maxsize=4)
def _null_chi_square_ps(null: Breaches) -> Floats:
    return np.asarray(chdtrc(null.counts + 1, _haas_lrs(null)))
