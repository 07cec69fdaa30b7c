"""Acerbi and Szekely's minimally biased test of ES (2017), in its relative form."""

import numpy as np

from monitor.backtests.breaches import simulated_p
from monitor.backtests.result import Finding
from monitor.backtests.sample import Sample
from monitor.backtests.tail_shape import null_losses


def minimally_biased(sample: Sample) -> Finding:
    """Z = 1 - mean of (VaR + max(L - VaR, 0) / p) / ES, which is 0 on average for a correct model.

    The numerator's expectation is least at the true VaR, where it is the true ES. So an error in VaR
    moves Z only to second order, and only towards rejection.
    """
    sample = sample.with_es
    null, simulation = sample.null, null_losses(sample)
    without_breaches = 1 - float(np.mean(sample.var / sample.es))
    expected = sample.n * sample.p
    excesses = np.maximum(-sample.realized - sample.var, 0) / sample.es
    z = without_breaches - float(excesses.sum()) / expected
    simulated_excesses = (simulation.losses - sample.var[null.day]) / sample.es[null.day]
    simulated = without_breaches - null.total(simulated_excesses) / expected
    return Finding(
        n=sample.n,
        statistic=z,
        p_value=simulated_p(-z, -simulated),
        method="simulated",
        fault=f"the realized ES is {1 - z:.2f} times the forecast",
        assumption=simulation.assumption,
        details={"critical_value_5pct": float(np.quantile(simulated, 0.05))},
    )
