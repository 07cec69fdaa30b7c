"""A score-driven correlation for a Gaussian or Student-t pair copula (Creal, Koopman and Lucas).

f(t+1) = ω + A s(t) + B f(t) and ρ = tanh f, where s is the score over the root of its variance.
"""

import math
from dataclasses import dataclass

import numpy as np
from scipy import special

from monitor.compiled import kernel
from monitor.portfolio.pairs import quantiles
from schemas.arrays import Floats

_LARGEST_F = 7.0
"""Keeps 1 - ρ² well above rounding error."""


@dataclass(frozen=True, slots=True)
class Gas:
    omega: float
    a: float
    b: float
    nu: float
    """Infinite for the Gaussian copula."""

    @property
    def mean(self) -> float:
        return self.omega / (1 - self.b)

    def path(self, first: Floats, second: Floats, start: float) -> Floats:
        """f before each pair of uniforms and after the last."""
        x, y = quantiles(self.nu, first), quantiles(self.nu, second)
        return _filter(x, y, 1 / self.nu, self.omega, self.a, self.b, start)[0]


def fit_gas(first: Floats, second: Floats, rho: float, nu: float) -> tuple[Gas, float]:
    """Maximum likelihood from the static copula (ρ, ν); and the log-likelihood.

    Quantiles cost far more than the filter, so ν is searched apart, between two searches of the rest.
    """
    level = min(max(math.atanh(rho), -_LARGEST_F), _LARGEST_F)
    likelihood = _Likelihood(first, second, nu)
    starts = [(0.0, 0.9), (0.02, 0.99), (0.05, 0.97), (0.1, 0.9), (0.1, 0.5)]
    point = min((np.array([10 * level, 50 * a, math.log(1 - b)]) for a, b in starts), key=likelihood.cost)
    point = likelihood.improve(point)
    if math.isfinite(nu):
        from scipy import optimize

        search = optimize.minimize_scalar(
            lambda eta: _Likelihood(first, second, 1 / eta).cost(point),
            bounds=(1 / 50, 1 / 2.01),
            method="bounded",
            options={"xatol": 3e-3},
        )
        if search.fun < likelihood.cost(point):
            likelihood = _Likelihood(first, second, 1 / float(search.x))
            point = likelihood.improve(point)
    return likelihood.model(point), -likelihood.cost(point)


class _Likelihood:
    """For one ν, over (10 mean f, 50 A, log(1 - B)), in which the likelihood is about evenly curved."""

    _BOUNDS = ((-10 * _LARGEST_F, 10 * _LARGEST_F), (0.0, 25.0), (math.log(1e-3), 0.0))

    def __init__(self, first: Floats, second: Floats, nu: float) -> None:
        self._nu = nu
        self._x, self._y = quantiles(nu, first), quantiles(nu, second)
        squares = np.concatenate([self._x, self._y]) ** 2
        if math.isinf(nu):
            self._margins = float(squares.sum() / 2)
        else:
            constant = special.gammaln([nu / 2 + 1, nu / 2]).sum() - 2 * special.gammaln((nu + 1) / 2)
            self._margins = float(len(first) * constant + (nu + 1) / 2 * np.log1p(squares / nu).sum())

    def model(self, point: Floats) -> Gas:
        gap = math.exp(point[2])
        return Gas(float(point[0]) / 10 * gap, float(point[1]) / 50, 1 - gap, self._nu)

    def cost(self, point: Floats) -> float:
        gas = self.model(point)
        return -self._margins - _filter(self._x, self._y, 1 / gas.nu, gas.omega, gas.a, gas.b, gas.mean)[1]

    def improve(self, point: Floats) -> Floats:
        from scipy import optimize

        result = optimize.minimize(
            self.cost, point, method="L-BFGS-B", bounds=self._BOUNDS, options={"gtol": 1e-2, "maxiter": 100}
        )
        return result.x if self.cost(result.x) < self.cost(point) else point


@kernel
def _filter(
    x: Floats, y: Floats, eta: float, omega: float, a: float, b: float, f: float
) -> tuple[Floats, float]:
    """The path of f, and the part of the log-likelihood that depends on it. η is 1/ν.

    With m = (x² + y² - 2ρxy) / (1 - ρ²) and k = (1 + 2η) / (1 + ηm), the score in ρ is
    [k ((1 + ρ²) xy - ρ (x² + y²)) + ρ (1 - ρ²)] / (1 - ρ²)², of variance (1 + 2η + ρ²) / ((1 + 4η)(1 - ρ²)²).
    """
    path = np.empty(len(x) + 1)
    loglik = 0.0
    for t in range(len(x)):
        path[t] = f
        rho = math.tanh(f)
        rest, squares, product = 1 - rho * rho, x[t] * x[t] + y[t] * y[t], x[t] * y[t]
        m = (squares - 2 * rho * product) / rest
        loglik -= 0.5 * math.log(rest) + (0.5 * m if eta == 0 else (0.5 / eta + 1) * math.log1p(eta * m))
        score = (1 + 2 * eta) / (1 + eta * m) * ((1 + rho * rho) * product - rho * squares) / rest + rho
        scaled = score * math.sqrt((1 + 4 * eta) / (1 + 2 * eta + rho * rho))
        f = min(max(omega + a * scaled + b * f, -_LARGEST_F), _LARGEST_F)
    path[len(x)] = f
    return path, loglik
