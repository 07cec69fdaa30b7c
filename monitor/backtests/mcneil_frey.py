"""McNeil and Frey's test: on the days of a breach, loss less ES should have mean zero."""

import numpy as np
from scipy.special import stdtr

from monitor.backtests.breaches import MAX_SIMULATED_BREACHES, simulated_p
from monitor.backtests.result import Finding, NotComputableError
from monitor.backtests.sample import Sample
from schemas.arrays import Floats

MIN_BREACHES = 4


def mcneil_frey(sample: Sample) -> Finding:
    """The t statistic of (L - ES) / σ against its centred bootstrap, one-sided. It assumes no shape."""
    sample = sample.with_es
    sample.require_exceptions(MIN_BREACHES)
    volatility = sample.volatility[sample.breached]
    standardised = bool((volatility > 0).all())
    residuals = (-sample.realized - sample.es)[sample.breached] / (volatility if standardised else 1.0)
    residuals = residuals / (np.abs(residuals).max() or 1.0)  # squares must not leave the floats' range
    x = len(residuals)
    observed = _t_statistics(residuals[np.newaxis])
    if not len(observed):
        raise NotComputableError("every breach differs from its ES by the same amount")
    t = float(observed[0])
    draws = min(sample.simulations, max(199, MAX_SIMULATED_BREACHES // x))
    resampled = _t_statistics(np.random.default_rng(sample.seed).choice(residuals, (draws, x)))
    resampled -= resampled.mean()
    return Finding(
        n=sample.n,
        statistic=t,
        p_value=simulated_p(t, resampled),
        method="bootstrap",
        asymptotic_p=float(stdtr(x - 1, -t)),
        fault="losses on breach days exceed ES on average",
        assumption=None
        if standardised
        else "With no forecast of volatility, residuals are not standardised.",
        details={"two_sided_p": simulated_p(abs(t), np.abs(resampled))},
    )


def _t_statistics(rows: Floats) -> Floats:
    """One for each row that has any spread."""
    spread = rows.std(axis=1, ddof=1)
    varies = spread > 1e-12
    return np.asarray(rows.mean(axis=1)[varies] / spread[varies] * np.sqrt(rows.shape[1]))
