"""Whether a fit makes sense for its window. An optimiser that reports convergence proves nothing."""

import math

import numpy as np

from monitor.models.garch.fit import GarchFit
from monitor.models.garch.fit_window import FitWindow
from monitor.models.scaling import MAX_RESIDUAL, standardize
from monitor.models.sums import dot, total
from schemas.arrays import Floats

_RESIDUAL_VARIANCE = (0.2, 3.0)
_MAX_MEAN_VOLATILITY = 3.0
_MIN_VOLATILITY = 0.005
_SPIKY_NU = 4.0


def objection(fit: GarchFit, sample: FitWindow) -> str | None:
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
    if volatility.min() < _MIN_VOLATILITY * sample.deviation:
        # The likelihood of a halt has no bound, so the fit gives up every other day for it.
        return "the fitted volatility collapses to zero on a flat stretch"
    residuals = standardize(values, np.array([fit.mean]), volatility, MAX_RESIDUAL)
    variance = dot(residuals, residuals) / len(residuals)
    if not _RESIDUAL_VARIANCE[0] < variance < _RESIDUAL_VARIANCE[1]:
        return f"the fit's residuals have variance {variance:.3g}, far from 1"
    return _misses_its_own_window(fit, residuals) or _amplifies_errors(fit, values, volatility)


def _misses_its_own_window(fit: GarchFit, residuals: Floats) -> str | None:
    """Many equal values pull a t into a spike around them. It is very likely, and its VaR is far too low."""
    if fit.parameters.get("nu", math.inf) > _SPIKY_NU:
        return None
    low, high = fit.distribution.quantile(np.array([0.01, 0.99]))
    outside, expected = np.count_nonzero((residuals < low) | (residuals > high)), 0.02 * len(residuals)
    if outside > max(2 * expected, expected + 4 * math.sqrt(expected)):
        return f"{outside / len(residuals):.0%} of the window lies outside the fit's own 98% range"
    return None


def _amplifies_errors(fit: GarchFit, values: Floats, volatility: Floats) -> str | None:
    """An EGARCH that is not invertible never forgets its start, and drifts away out of sample."""
    if fit.spec.logarithmic:
        nudged = fit.begin(values, inflation=1.001).run(values)[0]
        if abs(nudged[-1] / volatility[-1] - 1) > 0.001:
            return "the fit amplifies its own errors"
    return None
