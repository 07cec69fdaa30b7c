"""The log-likelihood of a GARCH model, and its analytic gradient by one backward pass."""

import numpy as np

from monitor.compiled import kernel
from monitor.models.densities import log_density
from monitor.models.garch.recursion import (
    LEVEL,
    MIN_VOLATILITY,
    SIGN,
    SIZE,
    Orders,
    backcast,
    presample_terms,
    recurse,
)
from monitor.models.sums import dot, sum_logs, total
from schemas.arrays import Floats

Problem = tuple[Floats, Orders, bool, bool]
"""Values with mean 0 and mean square 1; the orders; EGARCH or not; and whether the presample variance is
the mean squared residual in place of the backcast."""


@kernel
def _carry_back(adjoint: Floats, z: Floats, theta: Floats, orders: Orders, logarithmic: bool) -> None:
    """Add to each day's d loglik/d level what that level does to the days after it."""
    p, o, q = orders
    lags, following = len(adjoint) - len(z), 0.0
    alpha, gamma, beta = np.zeros(lags), np.zeros(lags), np.zeros(lags)
    for lag in range(lags):
        # In EGARCH a higher level also shrinks that day's z.
        alpha[lag] = theta[2 + lag] / 2 if logarithmic and lag < p else 0.0
        gamma[lag] = theta[2 + p + lag] / 2 if logarithmic and lag < o else 0.0
        beta[lag] = theta[2 + p + o + lag] if lag < q else 0.0
    a, g, b = alpha[0], gamma[0], beta[0]
    for t in range(len(z) - 1, -1, -1):
        residual, later = z[t], adjoint[t]
        if lags > 1:
            for lag in range(1, lags):
                carry = beta[lag] - alpha[lag] * abs(residual) - gamma[lag] * residual
                later += carry * adjoint[t + 1 + lag]
        following = adjoint[t] = later + (b - a * abs(residual) - g * residual) * following


@kernel
def _terms_by_mean(z: Floats, volatility: Floats, logarithmic: bool, lags: int, presample: float) -> Floats:
    """How each term moves with μ while the levels stand still. `presample` is that of the first level."""
    moves = np.zeros((3, lags + len(z)))
    for lag in range(lags):
        moves[SIZE, lag] = 0.0 if logarithmic else presample
        moves[SIGN, lag] = 0.0 if logarithmic else presample / 2
        moves[LEVEL, lag] = presample
    size, sign = moves[SIZE][lags:], moves[SIGN][lags:]
    if logarithmic:
        for t in range(len(z)):
            sign[t] = -1 / volatility[t]
            size[t] = sign[t] if z[t] > 0 else -sign[t]
    else:
        for t in range(len(z)):
            move = size[t] = -2 * z[t] * volatility[t]
            sign[t] = move if move > 0 else 0.0
    return moves


@kernel
def log_likelihood(problem: Problem, theta: Floats, gradient: Floats) -> float:
    """Σ log f(z) - log σ, with its gradient written to `gradient`. `theta` ends with the shape."""
    values, orders, logarithmic, mean_square = problem
    n, mu, shape_at = len(values), theta[0], 2 + orders[0] + orders[1] + orders[2]
    start = 1 + mu * mu if mean_square else max(backcast(values, 0.0), MIN_VOLATILITY * MIN_VOLATILITY)
    past = presample_terms(start, orders, logarithmic)
    lags = past.shape[1]
    volatility, terms = recurse(values, theta, orders, logarithmic, 1.0, past)
    z, slopes, precision, padded = np.empty(n), np.empty(n), np.empty(n), np.zeros(n + lags)
    for t in range(n):
        precision[t] = 1 / volatility[t]
        z[t] = (values[t] - mu) * precision[t]
    loglik = log_density(z, theta[shape_at:], slopes, gradient[shape_at:]) + sum_logs(precision)

    for t in range(n):
        padded[t] = -(1 + slopes[t] * z[t]) / 2 * (1.0 if logarithmic else precision[t] * precision[t])
    _carry_back(padded, z, theta, orders, logarithmic)
    adjoint = padded[:n]
    start_by_mean = 2 * mu / (start if logarithmic else 1.0) if mean_square else 0.0
    moves = _terms_by_mean(z, volatility, logarithmic, lags, start_by_mean)
    gradient[0], gradient[1], at = -dot(slopes, precision), total(adjoint), 2
    for row in range(3):
        for lag in range(orders[row]):
            gradient[at] = dot(adjoint, terms[row][lags - 1 - lag :])
            if row != LEVEL or mean_square:
                gradient[0] += theta[at] * dot(adjoint, moves[row][lags - 1 - lag :])
            at += 1
    return loglik
