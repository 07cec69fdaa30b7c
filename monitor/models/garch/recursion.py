"""The variance recursions. GARCH, GJR and EGARCH share one form:

    level(t) = ω + Σ α(i) size(t-i) + Σ γ(i) sign(t-i) + Σ β(i) level(t-i)

                 size             sign            level
    GARCH, GJR   e²               e² if e < 0     σ²
    EGARCH       |z| - √(2/π)     z               log σ²

with e = value - μ and z = e/σ. `theta` starts μ, ω, α..., γ..., β..., and `orders` counts the α, γ and β.
`terms` has a row each for size, sign and level, and `lags` columns before the first day's.
"""

import math

import numpy as np

from monitor.compiled import kernel
from schemas.arrays import Floats

Orders = tuple[int, int, int]

SIZE, SIGN, LEVEL = 0, 1, 2
MEAN_SIZE = math.sqrt(2 / math.pi)
MIN_VOLATILITY = 0.01
"""EGARCH's floor, and the least presample σ, as a share of the window's deviation."""

_MAX_JUMP = math.log(9)
_MAX_LOG_VARIANCE = 600.0


@kernel
def backcast(values: Floats, mean: float) -> float:
    """The variance before the first day, as in `arch`: the first 75 squared residuals, weighted by 0.94^t."""
    total, weights, weight = 0.0, 0.0, 1.0
    for value in values[:75]:
        total += weight * (value - mean) * (value - mean)
        weights += weight
        weight *= 0.94
    return total / weights


@kernel
def presample_terms(variance: float, orders: Orders, logarithmic: bool) -> Floats:
    """The terms that days of this variance are expected to have: [term, lag]."""
    past = np.empty((3, max(orders[0], orders[2])))
    for lag in range(past.shape[1]):
        past[SIZE, lag] = 0.0 if logarithmic else variance
        past[SIGN, lag] = 0.0 if logarithmic else variance / 2
        past[LEVEL, lag] = math.log(variance) if logarithmic else variance
    return past


@kernel
def next_level(terms: Floats, column: int, theta: Floats, orders: Orders) -> float:
    """A day's α and γ terms are added to each other first: where γ = -α, they must cancel exactly."""
    p, o, q = orders
    level = theta[1]
    for lag in range(p):
        gamma = theta[2 + p + lag] if o else 0.0
        level += theta[2 + lag] * terms[SIZE, column - 1 - lag] + gamma * terms[SIGN, column - 1 - lag]
    for lag in range(q):
        level += theta[2 + p + o + lag] * terms[LEVEL, column - 1 - lag]
    return float(level)


@kernel
def _linear(values: Floats, theta: Floats, orders: Orders, terms: Floats, volatility: Floats) -> None:
    """`next_level` for all days. Shocks do not depend on the variance, so only β has to run day by day."""
    p, o, q = orders
    lags = terms.shape[1] - len(volatility)
    size, sign, level = terms[SIZE][lags:], terms[SIGN][lags:], terms[LEVEL][lags:]
    mu, omega = theta[0], theta[1]
    for t in range(len(values)):
        shock = values[t] - mu
        size[t] = shock * shock
        sign[t] = shock * shock if shock < 0 else 0.0
    for t in range(len(level)):
        level[t] = omega
    for lag in range(p):
        alpha, gamma = theta[2 + lag], theta[2 + p + lag] if o else 0.0
        size, sign = terms[SIZE][lags - 1 - lag :], terms[SIGN][lags - 1 - lag :]
        for t in range(len(level)):
            level[t] += alpha * size[t] + gamma * sign[t]
    if q == 1:
        beta, previous = theta[2 + p + o], terms[LEVEL, lags - 1]
        for t in range(len(level)):
            previous = level[t] = level[t] + beta * previous
    else:
        for t in range(len(level)):
            for lag in range(q):
                level[t] += theta[2 + p + o + lag] * terms[LEVEL, lags + t - 1 - lag]
    for t in range(len(level)):
        volatility[t] = math.sqrt(level[t])


@kernel
def _logarithmic(
    values: Floats, theta: Floats, orders: Orders, deviation: float, terms: Floats, volatility: Floats
) -> None:
    """EGARCH is exponential in the shock, so one wild day could forecast any number. So σ is at most three
    times the greatest of yesterday's σ, yesterday's |e| and the window's `deviation`, and has a floor."""
    lags, usual = terms.shape[1] - len(volatility), 2 * math.log(deviation)
    lowest = 2 * math.log(deviation * MIN_VOLATILITY)
    for t in range(len(volatility)):
        column = lags + t
        level, before = next_level(terms, column, theta, orders), terms[LEVEL, column - 1]
        if level > before + _MAX_JUMP:
            before += 2 * math.log(max(abs(terms[SIGN, column - 1]), 1.0))
            level = min(level, max(before, usual) + _MAX_JUMP, _MAX_LOG_VARIANCE)
        terms[LEVEL, column] = level = max(level, lowest)
        volatility[t] = math.exp(level / 2)
        if t < len(values):
            terms[SIGN, column] = z = (values[t] - theta[0]) / volatility[t]
            terms[SIZE, column] = abs(z) - MEAN_SIZE


@kernel
def recurse(
    values: Floats, theta: Floats, orders: Orders, logarithmic: bool, deviation: float, past: Floats
) -> tuple[Floats, Floats]:
    """σ before each value and after the last, and the terms behind it. Moves `past` on to the last value."""
    lags = past.shape[1]
    volatility, terms = np.empty(len(values) + 1), np.empty((3, lags + len(values) + 1))
    for row in range(3):
        for lag in range(lags):
            terms[row, lag] = past[row, lag]
    if logarithmic:
        _logarithmic(values, theta, orders, deviation, terms, volatility)
    else:
        _linear(values, theta, orders, terms, volatility)
    for row in range(3):
        for lag in range(lags):
            past[row, lag] = terms[row, len(values) + lag]
    return volatility, terms
