"""Engle's DCC(1,1): Q(t) = (1-a-b) Q̄ + a z(t-1) z(t-1)' + b Q(t-1), on standardised residuals z."""

import math
from dataclasses import dataclass

import numpy as np
from scipy import special

from monitor.compiled import kernel
from schemas.arrays import Floats


@dataclass(frozen=True, slots=True)
class DccParameters:
    a: float
    b: float
    nu: float
    """Of the multivariate Student-t; infinite for the normal."""
    target: Floats
    """Q̄: the mean of z z' over the window."""

    def correlations(self, residuals: Floats, q: Floats) -> Floats:
        """R before each day and after the last, [day + 1, member, member]. `q` moves on in place."""
        return _correlations(np.ascontiguousarray(residuals), self.target, self.a, self.b, q)

    def learn(self, residuals: Floats, q: Floats) -> None:
        """Move `q` on in place, keeping none of the correlations."""
        for first in range(0, len(residuals), 100):
            self.correlations(residuals[first : first + 100], q)


def fit_dcc(residuals: Floats, student: bool) -> tuple[DccParameters, float]:
    """Maximum likelihood with Q̄ set to its sample value; and the log-likelihood of the residuals."""
    target = np.array([(residuals * column[:, None]).mean(axis=0) for column in residuals.T])
    distinct = _distinct_members(target)
    # A flat member is taken to be uncorrelated with the rest.
    np.fill_diagonal(target, np.where(target.diagonal() > 0, target.diagonal(), 1.0))
    if not distinct:
        return DccParameters(0.0, 0.0, math.inf, target), 0.0
    z, base = np.ascontiguousarray(residuals[:, distinct]), target[np.ix_(distinct, distinct)].copy()

    def unpack(point: Floats) -> tuple[float, float, float]:
        """From (100 a, log(1 - b/(1-a)), 30/ν): a box that keeps a + b below 1, about evenly curved."""
        a = float(point[0]) / 100
        return a, (1 - a) * (1 - math.exp(point[1])), 30 / float(point[2]) if student else math.inf

    def cost(point: Floats) -> float:
        return -log_likelihood(z, base, *unpack(point))

    moving = len(distinct) > 1
    bounds = [(0.0, 30.0), (math.log(1e-3), 0.0)] if moving else [(0.0, 0.0), (0.0, 0.0)]
    guesses = [(0.0, 0.1), (1.0, 0.01), (3.0, 0.03), (5.0, 0.1), (5.0, 0.5)] if moving else [(0.0, 1.0)]
    size = 3 if student else 2
    point = min((np.array([a, math.log(gap), 4.0][:size]) for a, gap in guesses), key=cost)
    if moving or student:
        bounds = [*bounds, (30 / 200, 30 / 2.1)][:size]
        from scipy import optimize

        result = optimize.minimize(cost, point, method="L-BFGS-B", bounds=bounds, options={"gtol": 1e-3})
        point = min(point, result.x, key=cost)
    return DccParameters(*unpack(point), target), -cost(point)


def log_likelihood(residuals: Floats, target: Floats, a: float, b: float, nu: float) -> float:
    """Of residuals that are normal, or Student-t with unit variances, with correlation R(t)."""
    days, count = residuals.shape
    log_determinants, distances = _distances(residuals, target, a, b)
    if math.isinf(nu):
        return float(-(days * count * math.log(2 * math.pi) + log_determinants + distances.sum()) / 2)
    constant = special.gammaln((nu + count) / 2) - special.gammaln(nu / 2)
    constant -= count / 2 * math.log(math.pi * (nu - 2))
    return float(
        days * constant - (log_determinants + (nu + count) * np.log1p(distances / (nu - 2)).sum()) / 2
    )


def _distinct_members(moments: Floats) -> list[int]:
    """Those that are neither flat nor a mix of earlier ones. With the others there is no density."""
    rest, distinct = moments.copy(), []
    for i in range(len(rest)):
        if rest[i, i] > 1e-6 * moments[i, i] > 0:
            distinct.append(i)
            rest = rest - np.outer(rest[i], rest[i] / rest[i, i])
    return distinct


@kernel
def _learn(q: Floats, z: Floats, target: Floats, a: float, b: float) -> None:
    for i in range(len(z)):
        for j in range(len(z)):
            q[i, j] = (1 - a - b) * target[i, j] + a * (z[i] * z[j]) + b * q[i, j]


@kernel
def _correlations(z: Floats, target: Floats, a: float, b: float, q: Floats) -> Floats:
    """R(t) is Q(t) scaled to a unit diagonal. It is Q, not R, that carries on to the next day."""
    days, count = z.shape
    out = np.empty((days + 1, count, count))
    for t in range(days + 1):
        for i in range(count):
            for j in range(count):
                out[t, i, j] = q[i, j] / math.sqrt(q[i, i] * q[j, j])
        if t < days:
            _learn(q, z[t], target, a, b)
    return out


@kernel
def _distances(z: Floats, target: Floats, a: float, b: float) -> tuple[float, Floats]:
    """Σ log|R(t)|, and each z(t)' R(t)⁻¹ z(t), through the Cholesky factor of Q(t)."""
    days, count = z.shape
    q, factor, solved = target.copy(), np.zeros((count, count)), np.zeros(count)
    log_determinants, distances = 0.0, np.zeros(days)
    for t in range(days):
        for i in range(count):
            rest = z[t, i] * math.sqrt(q[i, i])
            pivot = q[i, i]
            for j in range(i):
                entry = q[i, j]
                for k in range(j):
                    entry -= factor[i, k] * factor[j, k]
                factor[i, j] = entry / factor[j, j]
                pivot -= factor[i, j] ** 2
                rest -= factor[i, j] * solved[j]
            pivot = max(pivot, 1e-14 * q[i, i])
            factor[i, i] = math.sqrt(pivot)
            solved[i] = rest / factor[i, i]
            distances[t] += solved[i] ** 2
            log_determinants += math.log(pivot / q[i, i])
        _learn(q, z[t], target, a, b)
    return log_determinants, distances
