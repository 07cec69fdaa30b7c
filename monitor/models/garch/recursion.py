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
    level, at = theta[1], 2
    for row in range(3):
        for lag in range(orders[row]):
            level += theta[at] * terms[row, column - 1 - lag]
            at += 1
    return float(level)


@kernel
def _linear(values: Floats, theta: Floats, orders: Orders, terms: Floats, volatility: Floats) -> None:
    """Shocks do not depend on the variance, so each is added to all days at once; only β runs day by day."""
    lags = terms.shape[1] - len(volatility)
    size, sign, level = terms[SIZE][lags:], terms[SIGN][lags:], terms[LEVEL][lags:]
    mu, omega, at = theta[0], theta[1], 2
    for t in range(len(values)):
        shock = values[t] - mu
        size[t] = shock * shock
        sign[t] = shock * shock if shock < 0 else 0.0
    for t in range(len(level)):
        level[t] = omega
    for row in range(2):
        for lag in range(orders[row]):
            weight, lagged = theta[at], terms[row][lags - 1 - lag :]
            for t in range(len(level)):
                level[t] += weight * lagged[t]
            at += 1
    if orders[2] > 0:
        beta, previous = theta[at], terms[LEVEL, lags - 1]
        for t in range(len(level)):
            older = level[t]
            for lag in range(1, orders[2]):
                older += theta[at + lag] * terms[LEVEL, lags + t - 1 - lag]
            previous = level[t] = older + beta * previous
    for t in range(len(level)):
        volatility[t] = math.sqrt(level[t])


@kernel
def _logarithmic(
    values: Floats, theta: Floats, orders: Orders, floor: float, terms: Floats, volatility: Floats
) -> None:
    """EGARCH is exponential in the shock, so one wild day could forecast any number. Two limits stop that:
    σ is at most three times the greater of yesterday's σ and |e|, and at least `floor`."""
    lags, lowest = terms.shape[1] - len(volatility), 2 * math.log(floor)
    for t in range(len(volatility)):
        column = lags + t
        level, highest = next_level(terms, column, theta, orders), terms[LEVEL, column - 1] + _MAX_JUMP
        if level > highest:
            highest += 2 * math.log(max(abs(terms[SIGN, column - 1]), 1.0))
            level = min(level, highest, _MAX_LOG_VARIANCE)
        terms[LEVEL, column] = level = max(level, lowest)
        volatility[t] = math.exp(level / 2)
        if t < len(values):
            terms[SIGN, column] = z = (values[t] - theta[0]) / volatility[t]
            terms[SIZE, column] = abs(z) - MEAN_SIZE


@kernel
def recurse(
    values: Floats, theta: Floats, orders: Orders, logarithmic: bool, floor: float, past: Floats
) -> tuple[Floats, Floats]:
    """σ before each value and after the last, and the terms behind it. Moves `past` on to the last value."""
    lags = past.shape[1]
    volatility, terms = np.empty(len(values) + 1), np.empty((3, lags + len(values) + 1))
    for row in range(3):
        for lag in range(lags):
            terms[row, lag] = past[row, lag]
    if logarithmic:
        _logarithmic(values, theta, orders, floor, terms, volatility)
    else:
        _linear(values, theta, orders, terms, volatility)
    for row in range(3):
        for lag in range(lags):
            past[row, lag] = terms[row, len(values) + lag]
    return volatility, terms
