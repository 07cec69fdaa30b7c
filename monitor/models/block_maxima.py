"""Block maxima: a generalised extreme value distribution (GEV) for the worst loss of each block of days."""

import math
from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np
from scipy import special

from monitor.compiled import kernel
from monitor.models.distributions import Distribution, Empirical
from monitor.models.filters import Estimate
from monitor.models.peaks import MAX_XI, refused
from monitor.models.sums import mean_and_deviation
from monitor.models.tails import Residuals, Tail
from schemas.arrays import Floats

_MIN_XI = -0.5  # below it maximum likelihood is not regular
_NEAR_ZERO = 1e-6


@kernel
def _intensity(reduced: float, xi: float) -> float:
    """-log G = (1 + ξx)^(-1/ξ)"""
    if xi * reduced <= -1:
        return math.inf if xi > 0 else 0.0
    return math.exp(-math.log1p(xi * reduced) / xi if xi else -reduced)


@kernel
def _cost(theta: Floats, maxima: Floats) -> float:
    """Minus the log-likelihood of location, log scale and ξ; huge if a maximum is outside the support."""
    cost = len(maxima) * theta[1]
    for value in maxima:
        intensity = _intensity((value - theta[0]) / math.exp(theta[1]), theta[2])
        cost += intensity - (1 + theta[2]) * math.log(intensity)
    return float(cost) if math.isfinite(cost) else 1e300


@dataclass(frozen=True, slots=True)
class DailyExtremes:
    """The daily distribution F whose maximum loss over `block` independent days is GEV: F^block = G."""

    block: int
    location: float
    scale: float
    xi: float
    mean: float = 0.0
    """Of the daily values. Their maxima say nothing of it."""

    def cdf(self, z: Floats) -> Floats:
        reduced = [(-value - self.location) / self.scale for value in z.tolist()]
        return np.array([-math.expm1(-_intensity(value, self.xi) / self.block) for value in reduced])

    def quantile(self, p: Floats) -> Floats:
        intensity = -self.block * special.log1p(-p)
        return np.asarray(self.scale * special.boxcox(intensity, -self.xi) - self.location)

    def shortfall(self, p: Floats) -> Floats:
        """The mean of the quantiles beyond the level, which is an incomplete gamma function."""
        xi = self.xi if abs(self.xi) > _NEAR_ZERO else _NEAR_ZERO
        integral = special.gammainc(1 - xi, -special.log1p(-p)) * math.gamma(1 - xi)
        return self.location + self.scale / xi * (math.pow(self.block, -xi) * integral / p - 1)


class BlockMaximaTail(Tail):
    """Blocks count back from the window's last day; the oldest days that fill no block are left out."""

    def __init__(self, block: int) -> None:
        self._block = block

    def estimate(self, residuals: Residuals) -> Estimate:
        from scipy.optimize import minimize

        values = residuals()
        maxima = -values[len(values) % self._block :].reshape(-1, self._block).min(axis=1)
        mean, deviation = mean_and_deviation(maxima)
        if not deviation > 0:
            return refused("every block has the same worst loss")
        gumbel = np.array([-0.45, -0.25, 0.0])
        result = minimize(
            _cost,
            gumbel,
            args=((maxima - mean) / deviation,),
            method="Nelder-Mead",
            bounds=[(-10, 10), (-10, 10), (_MIN_XI, 1.5)],
            options={
                "initial_simplex": np.vstack([gumbel, gumbel + 0.1 * np.eye(3)]),
                "xatol": 1e-7,
                "fatol": 1e-10,
                "maxfev": 2000,
                "maxiter": 2000,
            },
        )
        location, log_scale, xi = result.x.tolist()
        if not xi < MAX_XI:
            return refused(f"the fitted ξ is {xi:.2f}, too heavy a tail for an ES")
        if not result.success:
            return refused("the fit did not converge")
        parameters = {
            "location": mean + location * deviation,
            "scale": math.exp(log_scale) * deviation,
            "xi": xi,
        }
        return Estimate(parameters, -float(result.fun) - len(maxima) * math.log(deviation))

    def distribution(self, parameters: Mapping[str, float], residuals: Residuals) -> Distribution:
        if "xi" not in parameters:
            return Empirical(residuals())
        mean, _ = mean_and_deviation(residuals())
        return DailyExtremes(self._block, parameters["location"], parameters["scale"], parameters["xi"], mean)
