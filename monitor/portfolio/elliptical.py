"""Closed-form VaR, ES and component ES of a portfolio whose members are jointly normal or Student-t."""

from dataclasses import dataclass

import numpy as np

from monitor.models.base import Forecasts, Target
from monitor.models.distributions import Distribution
from schemas.arrays import Floats

ROUNDING = 1e-14
"""A variance this small beside its terms is what rounding leaves of a perfect hedge."""


@dataclass(frozen=True, slots=True)
class Parts:
    """Each member's part in the portfolio's mean and variance."""

    means: Floats
    """[day, member]: w(i) μ(i)"""
    covariances: Floats
    """[day, member]: w(i) (Σw)(i), which sums to the variance. NaN while there is no forecast."""
    spreads: Floats
    """[day, horizon]: the standard deviation over the horizon, in units of the one-day one."""


def across(terms: Floats) -> Floats:
    """Sum over the last axis in a fixed order, so that a row's sum does not depend on the other rows."""
    return np.cumsum(terms, axis=-1)[..., -1]


def elliptical_forecasts(target: Target, parts: Parts, shape: Distribution, realized: Floats) -> Forecasts:
    """Component ES(i) = -w(i) μ(i) + w(i) (Σw)(i) / σ × the ES of the unit-variance shape (Euler's rule)."""
    tails = 1 - np.array(target.levels)
    shortfall = shape.shortfall(tails)
    mean, variance = across(parts.means), across(parts.covariances)
    riskless = variance <= ROUNDING * across(np.abs(parts.covariances))
    sigma = np.sqrt(np.where(riskless, 0.0, variance))
    divisor = np.where(riskless, np.inf, sigma)
    drift = (mean[:, None] * np.array(target.horizons))[:, :, None]
    spread = (sigma[:, None] * parts.spreads)[:, :, None]
    slopes = parts.covariances / divisor[:, None]
    surprise = realized - mean[:-1]
    return Forecasts(
        var=0.0 - spread * shape.quantile(tails) - drift,
        es=spread * shortfall - drift,
        volatility=sigma,
        pit=np.where(riskless[:-1], (1 + np.sign(surprise)) / 2, shape.cdf(surprise / divisor[:-1])),
        components=slopes[:, None, :] * shortfall[:, None] - parts.means[:, None, :] + 0.0,
        var_components=0.0 - slopes[:, None, :] * shape.quantile(tails)[:, None] - parts.means[:, None, :],
    )
