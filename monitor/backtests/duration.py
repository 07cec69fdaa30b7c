"""Christoffersen and Pelletier's duration test: are the waits between breaches free of memory?"""

from functools import lru_cache

import numpy as np

from monitor.backtests.breaches import Breaches, simulated_p
from monitor.backtests.likelihood_ratios import chi2_p1
from monitor.backtests.result import Finding
from monitor.backtests.sample import Sample
from schemas.arrays import Floats

MIN_BREACHES = 3
MAX_SHAPE = 10.0
"""Equal waits would send the shape to infinity."""


def duration(sample: Sample) -> Finding:
    """A Weibull against an exponential, which is its shape 1. A shape below 1 means clusters."""
    sample.require_exceptions(MIN_BREACHES)
    lr, shape = (float(values[0]) for values in _fit(sample.breaches))
    pattern = "come in clusters with long calms between" if shape < 1 else "are too regularly spaced"
    return Finding(
        n=sample.n,
        statistic=lr,
        p_value=simulated_p(lr, _null_lrs(sample.null)),
        method="simulated",
        asymptotic_p=chi2_p1(lr),
        fault=f"breaches {pattern} (Weibull shape {shape:.2f})",
        details={"shape": shape},
    )


@lru_cache(maxsize=4)
def _null_lrs(null: Breaches) -> Floats:
    return _fit(null)[0]


def _fit(breaches: Breaches) -> tuple[Floats, Floats]:
    """Each history's likelihood ratio and shape b. The waits at the two ends are censored.

    With k complete waits and the scale profiled out, the log-likelihood is concave in b:
    k ln b - k ln Σ_all D^b + (b - 1) Σ_complete ln D.
    """
    usable = breaches.counts >= MIN_BREACHES
    last = np.roll(breaches.first, -1)
    waits = np.concatenate([breaches.waits, breaches.n - 1 - breaches.day[last]])
    history = np.concatenate([breaches.history, breaches.history[last]])
    # A breach on the first or the last day leaves no wait beyond it.
    exists = np.concatenate([breaches.day > 0, breaches.day[last] < breaches.n - 1])
    logs, history = np.log(waits[exists]), history[exists]
    k = np.maximum(breaches.counts - 1, 1)
    mean_log = breaches.total(np.log(breaches.waits) * ~breaches.first) / k

    def total(values: Floats) -> Floats:
        return np.where(usable, np.bincount(history, values, breaches.histories), np.nan)

    shape = np.ones(breaches.histories)
    for _ in range(50):
        powers = np.exp(shape[history] * logs)
        mass = total(powers)
        mean = total(powers * logs) / mass
        variance = total(powers * logs * logs) / mass - mean**2
        newton = shape + (1 / shape - mean + mean_log) / (1 / shape**2 + variance)
        before, shape = shape, np.where(usable, np.clip(newton, shape / 2, MAX_SHAPE), 1.0)
        if np.abs(shape - before).max() < 1e-5:  # the error left is about this, squared
            break
    growth = total(np.exp(shape[history] * logs)) / total(np.exp(logs))
    return np.maximum(2 * k * (np.log(shape / growth) + (shape - 1) * mean_log), 0.0), shape
