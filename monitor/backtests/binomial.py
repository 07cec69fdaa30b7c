"""The binomial test: the chance of at least this many breaches."""

import math

from scipy.special import ndtr

from monitor.backtests.coverage import count_fault
from monitor.backtests.exact import binomial_chances
from monitor.backtests.result import Finding
from monitor.backtests.sample import Sample


def binomial(sample: Sample) -> Finding:
    """z = (x - np) / √(np(1 - p)). One-sided, as the traffic light is; Kupiec's test looks both ways."""
    n, p, x = sample.n, sample.p, sample.exceptions
    chances = binomial_chances(n, p)
    z = (x - n * p) / math.sqrt(n * p * (1 - p))
    return Finding(
        n=n,
        statistic=z,
        p_value=min(1.0, float(chances[x:].sum())),
        method="exact",
        asymptotic_p=float(ndtr(-z)),
        fault=count_fault(sample),
        details={"two_sided_p": min(1.0, float(chances[chances <= chances[x] * (1 + 1e-7)].sum()))},
    )
