"""Acerbi and Szekely's tests of ES. Both have mean 0 for a correct model, and fall when ES is too low."""

import numpy as np

from monitor.backtests.breaches import simulated_p
from monitor.backtests.result import Finding
from monitor.backtests.sample import Sample
from monitor.backtests.tail_shape import null_losses
from schemas.arrays import Floats


def z1(sample: Sample) -> Finding:
    """Z1 = 1 - Σ(L/ES) / x over the x breaches: their size, given that VaR is right."""
    sample = sample.with_es
    sample.require_exceptions(1)
    counts = sample.null.counts
    z = 1 - _observed_sum(sample) / sample.exceptions
    simulated = 1 - _simulated_sums(sample) / np.where(counts > 0, counts, np.nan)
    return _finding(sample, z, simulated, f"a breach's loss exceeds ES by {-z:.0%} on average")


def z2(sample: Sample) -> Finding:
    """Z2 = 1 - Σ(L/ES) / (np): the number and size of breaches together."""
    sample = sample.with_es
    expected = sample.n * sample.p
    z = 1 - _observed_sum(sample) / expected
    simulated = 1 - _simulated_sums(sample) / expected
    return _finding(sample, z, simulated, f"tail losses add up to {1 - z:.2f} times what ES allows for")


def _observed_sum(sample: Sample) -> float:
    return float(np.sum(-sample.realized[sample.breached] / sample.es[sample.breached]))


def _simulated_sums(sample: Sample) -> Floats:
    return sample.null.total(null_losses(sample).losses / sample.es[sample.null.day])


def _finding(sample: Sample, z: float, simulated: Floats, fault: str) -> Finding:
    return Finding(
        n=sample.n,
        statistic=z,
        p_value=simulated_p(-z, -simulated),
        method="simulated",
        fault=fault,
        assumption=null_losses(sample).assumption,
        details={"critical_value_5pct": float(np.nanquantile(simulated, 0.05))},
    )
