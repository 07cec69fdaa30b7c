"""Closed-form VaR, ES and component ES of a portfolio whose members are jointly normal or Student-t."""

import math
from dataclasses import dataclass

import numpy as np
from scipy import special

from monitor.models.base import Forecasts, Target
from schemas.arrays import Floats


@dataclass(frozen=True, slots=True)
class Moments:
    """Each member's part in the portfolio's mean and variance, on each of some days."""

    means: Floats
    """[day, member]: w(i) μ(i)"""
    covariances: Floats
    """[day, member]: w(i) (Σw)(i), which sums to the variance."""
    spreads: Floats
    """[day, horizon]: the standard deviation over the horizon, in units of the one-day one."""


def across(parts: Floats) -> Floats:
    """Sum over the last axis in a fixed order, so that a row's sum does not depend on the other rows."""
    total: Floats = np.cumsum(parts, axis=-1)[..., -1]
    return total


def blank_forecasts(target: Target, new: int, members: int) -> Forecasts:
    shape = (new + 1, len(target.horizons), len(target.levels))
    return Forecasts(
        var=np.full(shape, np.nan),
        es=np.full(shape, np.nan),
        volatility=np.full(new + 1, np.nan),
        pit=np.full(new, np.nan),
        components=np.full((new + 1, len(target.levels), members), np.nan),
    )


def fill_elliptical(
    out: Forecasts, first: int, target: Target, moments: Moments, nu: float, realized: Floats
) -> None:
    """Write rows from `first` on. `realized` holds the values that came on those days, as far as known.

    Component ES(i) = -w(i) μ(i) + w(i) (Σw)(i) / σ × the ES of the unit-variance shape (Euler's rule).
    """
    rows = slice(first, first + len(moments.means))
    quantile, shortfall = _unit_risk(np.array(target.levels), nu)
    mean, variance = across(moments.means), across(moments.covariances)
    # What is left of a perfect hedge is rounding error of either sign.
    risky = variance > 1e-14 * across(np.abs(moments.covariances))
    sigma = np.sqrt(np.where(risky, variance, 0.0))
    divisor = np.where(risky, sigma, np.inf)
    drift = (mean[:, None] * np.array(target.horizons))[:, :, None]
    spread = (sigma[:, None] * moments.spreads)[:, :, None]
    out.var[rows] = spread * quantile - drift
    out.es[rows] = spread * shortfall - drift
    out.volatility[rows] = sigma
    assert out.components is not None
    slopes = moments.covariances / divisor[:, None]
    out.components[rows] = slopes[:, None, :] * shortfall[:, None] - moments.means[:, None, :]
    known = len(realized)
    surprise = realized - mean[:known]
    out.pit[first : first + known] = np.where(
        risky[:known], _unit_cdf(surprise / divisor[:known], nu), (1 + np.sign(surprise)) / 2
    )


def _unit_risk(levels: Floats, nu: float) -> tuple[Floats, Floats]:
    if math.isinf(nu):
        z = special.ndtri(levels)
        return z, np.exp(-z * z / 2) / math.sqrt(2 * math.pi) / (1 - levels)
    t = special.stdtrit(nu, levels)
    density = (1 + t * t / nu) ** (-(nu + 1) / 2) / (math.sqrt(nu) * special.beta(nu / 2, 0.5))
    scale = math.sqrt((nu - 2) / nu)
    return scale * t, scale * density * (nu + t * t) / (nu - 1) / (1 - levels)


def _unit_cdf(z: Floats, nu: float) -> Floats:
    return special.ndtr(z) if math.isinf(nu) else special.stdtr(nu, z * math.sqrt(nu / (nu - 2)))
