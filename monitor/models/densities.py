"""Log-likelihoods of residuals with variance 1, and their derivatives.

A shape is given as (), (1/ν) or (1/ν, skew): the likelihood is far closer to quadratic in 1/ν than in ν.
"""

import math
from collections.abc import Sequence

import numpy as np

from monitor.compiled import kernel
from monitor.models.sums import dot, sum_logs, total
from schemas.arrays import Floats

SHAPE_BOUNDS = ((1 / 500, 1 / 2.05), (-0.99, 0.99))
SHAPE_START = (1 / 8, 0.0)
SHAPE_SIZE = {"normal": 0, "t": 1, "skew-t": 2}


def shape_parameters(shape: Sequence[float]) -> dict[str, float]:
    """A shape under the names that users see."""
    return dict(zip(("nu", "skew"), [1 / shape[0], *shape[1:]], strict=False)) if shape else {}


@kernel
def _digamma(x: float) -> float:
    shift = 0.0
    while x < 12:
        shift += 1 / x
        x += 1
    r = 1 / (x * x)
    return math.log(x) - 0.5 / x - r * (1 / 12 - r * (1 / 120 - r * (1 / 252 - r / 240))) - shift


@kernel
def _skew_t(z: Floats, shape: Floats, slopes: Floats, gradient: Floats) -> float:
    """Hansen (1994): f(z) = bc (1 + y²/(ν-2))^(-(ν+1)/2), with y = (bz + a)/(1 ± skew)."""
    n, nu, skew = len(z), 1 / shape[0], shape[1] if len(shape) > 1 else 0.0
    log_c = math.lgamma((nu + 1) / 2) - math.lgamma(nu / 2) - math.log(math.pi * (nu - 2)) / 2
    a_by_skew = 4 * math.exp(log_c) * (nu - 2) / (nu - 1)
    a = skew * a_by_skew
    b = math.sqrt(1 + 3 * skew * skew - a * a)
    left, right, spread = 1 / (1 - skew), 1 / (1 + skew), 1 / (nu - 2)
    pull = -(nu + 1) * spread * b
    kernels, distances = np.empty(n), np.empty(n)
    for t in range(n):
        centred = b * z[t] + a
        shrink = left if centred < 0 else right
        y = centred * shrink
        kernels[t] = 1 + y * y * spread
        slopes[t] = pull * y * shrink / (1 + y * y * spread)
        distances[t] = abs(y)
    logs, by_a, by_b = sum_logs(kernels), total(slopes) / b, dot(slopes, z) / b
    log_c_by_nu = (_digamma((nu + 1) / 2) - _digamma(nu / 2) - spread) / 2
    a_by_nu = a * (log_c_by_nu + spread - 1 / (nu - 1))
    direct = n * log_c_by_nu - logs / 2 - (b * by_b + a * by_a) * spread / 2
    gradient[0] = -nu * nu * (direct + a_by_nu * (by_a - (n / b + by_b) * a / b))
    if len(shape) > 1:
        b_by_skew = (3 * skew - a * a_by_skew) / b
        gradient[1] = b_by_skew * (n / b + by_b) + a_by_skew * by_a - dot(slopes, distances) / b
    return float(n * (math.log(b) + log_c) - (nu + 1) / 2 * logs)


@kernel
def log_density(z: Floats, shape: Floats, slopes: Floats, gradient: Floats) -> float:
    """Σ log f(z). Writes each d log f/dz to `slopes`, and the derivative by the shape to `gradient`."""
    if len(shape):
        return _skew_t(z, shape, slopes, gradient)
    for t in range(len(z)):
        slopes[t] = -z[t]
    return -(len(z) * math.log(2 * math.pi) + dot(z, z)) / 2
