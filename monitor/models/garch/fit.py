"""A fitted GARCH model in the series' own unit, and its recursion in motion."""

import math

import msgspec
import numpy as np

from monitor.models.densities import shape_parameters
from monitor.models.distributions import Distribution, parametric
from monitor.models.garch.recursion import MIN_VOLATILITY, backcast, presample_terms, recurse
from monitor.models.garch.spec import GarchSpec, space_of
from monitor.models.scaling import MAX_RESIDUAL, standardize
from monitor.models.sums import mean_and_deviation
from schemas.arrays import Floats


class GarchFit(msgspec.Struct, frozen=True, array_like=True):
    """Can be saved with `monitor.models.state.pack`."""

    spec: GarchSpec
    theta: tuple[float, ...]
    """μ, ω, α..., γ..., β..., then 1/ν and the skew where the shape has them."""
    deviation: float
    """Of the window that it was fitted to."""

    @property
    def mean(self) -> float:
        return self.theta[0]

    @property
    def parameters(self) -> dict[str, float]:
        names = space_of(self.spec).names
        return dict(zip(names, self.theta, strict=False)) | shape_parameters(self.theta[len(names) :])

    @property
    def distribution(self) -> Distribution:
        return parametric(self.parameters)

    def begin(self, sample: Floats, inflation: float = 1.0) -> "Recursion":
        """The recursion before the first day of a window, its presample variance times `inflation`."""
        mean, deviation = mean_and_deviation(sample)
        variance = deviation * deviation * (1 - 1 / len(sample))
        if self.spec.mean_square_presample:
            start = variance + (mean - self.mean) ** 2
        else:
            start = max(backcast(sample, mean), variance * MIN_VOLATILITY**2)
        return Recursion(self, presample_terms(start * inflation, self.spec.orders, self.spec.logarithmic))

    def volatility(self, sample: Floats) -> Floats:
        """σ before each day of a window, and after its last."""
        return self.begin(sample).run(sample)[0]

    def residuals(self, sample: Floats, limit: float = MAX_RESIDUAL) -> Floats:
        return standardize(sample, np.array([self.mean]), self.volatility(sample), limit)


EWMA_FALLBACK = GarchFit(GarchSpec(), (0.0, 0.0, 0.06, 0.94), math.nan)
"""RiskMetrics written as a GARCH(1,1), for windows that have no usable fit."""


class Recursion:
    """A fit and the latest days' terms (`past`), which are all that the next variance depends on."""

    __slots__ = ("fit", "logarithmic", "orders", "past", "theta")

    def __init__(self, fit: GarchFit, past: Floats) -> None:
        self.fit, self.past = fit, past
        self.theta, self.orders, self.logarithmic = np.array(fit.theta), fit.spec.orders, fit.spec.logarithmic

    def run(self, values: Floats) -> tuple[Floats, Floats]:
        """Learn the values. Gives σ before each and after the last, and the terms for `horizon_scales`."""
        return recurse(values, self.theta, self.orders, self.logarithmic, self.fit.deviation, self.past)
