"""A t or skew-t tail fitted to the residuals of a filter that has no likelihood of its own."""

import math
from collections.abc import Mapping

import numpy as np

from monitor.models.densities import SHAPE_BOUNDS, SHAPE_SIZE, SHAPE_START, log_density, shape_parameters
from monitor.models.distributions import Distribution, parametric
from monitor.models.filters import Estimate
from monitor.models.tails import Residuals, Tail
from schemas.arrays import Floats
from schemas.models import ShapeName

_MIN_NU = 2.1


class ShapeTail(Tail):
    """Maximum likelihood with the mean held at 0 and the variance at 1."""

    def __init__(self, name: ShapeName) -> None:
        self._size = SHAPE_SIZE[name]

    def estimate(self, residuals: Residuals) -> Estimate:
        from scipy.optimize import minimize

        z = residuals()
        slopes = np.empty(len(z))

        def cost(shape: Floats) -> tuple[float, Floats]:
            gradient = np.empty(self._size)
            return -log_density(z, shape, slopes, gradient) / len(z), -gradient / len(z)

        result = minimize(
            cost,
            np.array(SHAPE_START[: self._size]),
            jac=True,
            method="L-BFGS-B",
            bounds=SHAPE_BOUNDS[: self._size],
            options={"ftol": 1e-14, "gtol": 1e-9},
        )
        parameters = shape_parameters(result.x.tolist())
        # With variance 1 and ν near 2 nearly all the mass is at zero, and so is the VaR.
        if not (math.isfinite(result.fun) and parameters["nu"] > _MIN_NU):
            reason = "the fitted ν fell to 2, as it does when most values are equal; a normal stands in"
            return Estimate(accepted=False, reason=reason)
        return Estimate(parameters, -float(result.fun) * len(z))

    def distribution(self, parameters: Mapping[str, float], residuals: Residuals) -> Distribution:
        return parametric(parameters)
