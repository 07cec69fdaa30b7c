"""The variance over several days: the sum of the expected path of daily variances."""

import math

import numpy as np

from monitor.compiled import kernel
from monitor.models.garch.recursion import LEVEL, MEAN_SIZE, SIGN, SIZE, Orders, next_level
from schemas.arrays import Floats

_MAX_LOG_GROWTH = math.log(100)


@kernel
def _log_mean_exp(size: float, sign: float) -> float:
    """log E exp(size (|z| - √(2/π)) + sign z) for a standard normal z."""
    total = 0.0
    for slope in (size + sign, size - sign):
        total += math.exp(slope * slope / 2) * math.erfc(-slope / math.sqrt(2)) / 2
    return math.log(total) - size * MEAN_SIZE


@kernel
def _convexity(theta: Floats, orders: Orders, days: int) -> Floats:
    """EGARCH: log E σ² - E log σ² on each day ahead, from the response of log σ² to one day's shock."""
    p, o, q = orders
    size, sign, convexity = np.zeros(days), np.zeros(days), np.zeros(days)
    for day in range(1, days):
        size[day] = theta[1 + day] if day <= p else 0.0
        sign[day] = theta[1 + p + day] if day <= o else 0.0
        for lag in range(1, min(q, day) + 1):
            size[day] += theta[1 + p + o + lag] * size[day - lag]
            sign[day] += theta[1 + p + o + lag] * sign[day - lag]
        convexity[day] = convexity[day - 1] + _log_mean_exp(size[day], sign[day])
    return convexity


@kernel
def horizon_scales(
    volatility: Floats, terms: Floats, theta: Floats, orders: Orders, logarithmic: bool, horizons: Floats
) -> Floats:
    """√(Σ E σ²) over each horizon from each day of a recursion: [day, horizon].

    An EGARCH path can grow without end, so its σ stays within ten times that of the first day.
    """
    lags, days = terms.shape[1] - len(volatility), 0
    for horizon in horizons:
        days = max(days, int(horizon))
    convexity = _convexity(theta, orders, days if logarithmic else 0)
    scales, path = np.empty((len(volatility), len(horizons))), np.empty((3, lags + days))
    sums = np.empty(days)
    for t in range(len(volatility)):
        for row in range(3):
            for lag in range(lags):
                path[row, lag] = terms[row, t + lag]
        first, total = terms[LEVEL, lags + t], 0.0
        for day in range(days):
            level = next_level(path, lags + day, theta, orders) if day else first
            path[LEVEL, lags + day] = level
            path[SIZE, lags + day] = 0.0 if logarithmic else level
            path[SIGN, lags + day] = 0.0 if logarithmic else level / 2
            total += math.exp(min(first + _MAX_LOG_GROWTH, level + convexity[day])) if logarithmic else level
            sums[day] = total
        for h in range(len(horizons)):
            scales[t, h] = volatility[t] if horizons[h] == 1 else math.sqrt(sums[int(horizons[h]) - 1])
    return scales
