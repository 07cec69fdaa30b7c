"""Whether a fit makes sense for its window. An optimiser that reports convergence proves nothing."""

import math

import numpy as np

from monitor.models.garch.fit import GarchFit
from monitor.models.garch.sample import Sample
from monitor.models.scaling import MAX_RESIDUAL, standardize
from monitor.models.sums import dot, total

_RESIDUAL_VARIANCE = (0.2, 3.0)
_MAX_MEAN_VOLATILITY = 3.0


def objection(fit: GarchFit, sample: Sample) -> str | None:
    """Why the fit must not be used, or None. Stationarity needs no check: no climb leaves it."""
    values = sample.values
    if abs(fit.mean - sample.mean) > sample.deviation:
        return "the fitted mean is more than one deviation from the window's"
    volatility = fit.volatility(values)
    typical = total(volatility) / len(volatility) / sample.deviation
    if not math.isfinite(typical + sum(fit.theta)):
        return "the fit is not finite"
    if not 1 / 30 < typical < _MAX_MEAN_VOLATILITY:
        return f"the fitted volatility averages {typical:.3g} times the window's"
    residuals = standardize(values, np.array([fit.mean]), volatility, MAX_RESIDUAL)
    variance = dot(residuals, residuals) / len(residuals)
    if not _RESIDUAL_VARIANCE[0] < variance < _RESIDUAL_VARIANCE[1]:
        return f"the fit's residuals have variance {variance:.3g}, far from 1"
    if fit.spec.logarithmic:
        nudged = fit.begin(values, inflation=1.001).run(values)[0]
        if abs(nudged[-1] / volatility[-1] - 1) > 0.001:
            return "the fit amplifies its own errors"
    return None
