"""A window brought to mean 0 and variance 1, so that no fit depends on the series' unit."""

import math

import numpy as np

from monitor.models.densities import log_density
from monitor.models.garch.fit import GarchFit
from monitor.models.garch.likelihood import Problem, log_likelihood
from monitor.models.garch.optimizer import maximize
from monitor.models.garch.spec import GarchSpec, Limits, space_of
from monitor.models.sums import mean_and_deviation
from schemas.arrays import Floats


class FitWindow:
    """One model on one window. A `theta` is in the standard unit, a `GarchFit` in the series' own."""

    def __init__(self, spec: GarchSpec, values: Floats) -> None:
        self.spec, self.space, self.values = spec, space_of(spec), values
        self.mean, deviation = mean_and_deviation(values)
        self.deviation = deviation * math.sqrt(1 - 1 / len(values))
        # Returns that differ only by rounding, such as those of a steady accrual, are flat too.
        self.flat = not self.deviation > max(1e-9 * abs(self.mean), 1e-140)
        self.standard = values if self.flat else (values - self.mean) / self.deviation
        self._problem: Problem = (self.standard, spec.orders, spec.logarithmic, spec.mean_square_presample)

    def loglik(self, theta: Floats) -> float:
        """In the series' unit; minus infinity where it cannot be computed."""
        loglik = log_likelihood(self._problem, theta, np.empty(len(theta)))
        return self._in_own_unit(loglik) if math.isfinite(loglik) else -math.inf

    def constant_loglik(self, theta: Floats) -> float:
        """The log-likelihood with the shape of `theta` and a variance that never changes."""
        shape, slopes = theta[len(self.space.names) :], np.empty(len(self.values))
        return self._in_own_unit(log_density(self.standard, shape, slopes, np.empty(len(shape))))

    def climb(self, theta: Floats, limits: Limits, tolerance: float) -> tuple[float, bool]:
        """Move `theta` to the nearest maximum. Gives its log-likelihood, and whether it was reached."""
        loglik, converged = maximize(self._problem, theta, limits.rows, limits.lowest, tolerance)
        return self._in_own_unit(loglik), converged

    def to_fit(self, theta: Floats) -> GarchFit:
        own = self.space.snap(theta.tolist())
        own[0] = self.mean + own[0] * self.deviation
        own[1] = own[1] + self._log_shift(own) if self.spec.logarithmic else own[1] * self.deviation**2
        return GarchFit(self.spec, tuple(own), self.deviation)

    def to_theta(self, fit: GarchFit) -> Floats:
        theta = list(fit.theta)
        theta[0] = (theta[0] - self.mean) / self.deviation
        omega = theta[1] - self._log_shift(theta) if self.spec.logarithmic else theta[1] / self.deviation**2
        low, high = self.space.omega_range
        theta[1] = min(max(omega, low), high)
        return np.array(theta)

    def _log_shift(self, theta: list[float]) -> float:
        return (1 - math.fsum(theta[self.space.betas])) * 2 * math.log(self.deviation)

    def _in_own_unit(self, loglik: float) -> float:
        return loglik - len(self.values) * math.log(self.deviation)
