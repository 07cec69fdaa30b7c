"""Climbs the likelihood under linear limits: Newton's curvature at the start, BFGS updates after it.

Each step solves the limits exactly, so a climb slides along the edge of stationarity where one that
clips its steps would stick.
"""

import math

import numpy as np

from monitor.compiled import kernel
from monitor.models.garch.likelihood import Problem, log_likelihood
from monitor.models.garch.steps import constrained_step, invert, times
from monitor.models.sums import dot
from schemas.arrays import Floats

_MAX_STEPS = 80
_STALLED_GAIN = 1e-2


@kernel
def _inverse_curvature(problem: Problem, theta: Floats, gradient: Floats) -> Floats:
    """Minus the inverse Hessian, from differences of the gradient, damped until it is positive definite."""
    size, moved = len(theta), theta.copy()
    curvature, inverse, nearby = np.empty((size, size)), np.empty((size, size)), np.empty(size)
    for i in range(size):
        # |z| puts a kink in EGARCH's likelihood wherever μ equals a value; a wide step averages them.
        width = 1e-2 if i == 0 and problem[2] else 1e-6
        moved[i] += width
        log_likelihood(problem, moved, nearby)
        moved[i] = theta[i]
        for j in range(i + 1):
            curvature[i, j] = curvature[j, i] = (gradient[j] - nearby[j]) / width
    damping = 1e-8
    for _ in range(20):
        for i in range(size):
            for j in range(size):
                inverse[i, j] = curvature[i, j]
            inverse[i, i] += damping * (abs(curvature[i, i]) + 1)
        if invert(inverse):
            break
        damping = max(4 * damping, 1e-3)
    return inverse


@kernel
def _learn_curvature(inverse: Floats, step: Floats, before: Floats, after: Floats) -> bool:
    """The BFGS update for a step and the gradients at its ends. False where the surface is not concave."""
    fall = np.empty(len(step))
    for i in range(len(step)):
        fall[i] = before[i] - after[i]
    bend = dot(step, fall)
    if not bend > 0:
        return False
    mapped = times(inverse, fall)
    stretch = 1 + dot(fall, mapped) / bend
    for i in range(len(step)):
        for j in range(len(step)):
            inverse[i, j] += (stretch * step[i] * step[j] - step[i] * mapped[j] - mapped[i] * step[j]) / bend
    return True


@kernel
def _search(
    problem: Problem, theta: Floats, loglik: float, step: Floats, slope: float, gradient: Floats
) -> float:
    """Shorten `step` until it gains, move `theta` by it, and return the gain: 0 if there is none."""
    moved = np.empty(len(theta))
    for _ in range(12):
        for i in range(len(theta)):
            moved[i] = theta[i] + step[i]
        gain = log_likelihood(problem, moved, gradient) - loglik
        if gain > 1e-4 * slope and math.isfinite(gain + dot(gradient, gradient)):
            for i in range(len(theta)):
                theta[i] = moved[i]
            return gain
        share = slope / (2 * (slope - gain))
        share = min(share, 0.5) if share > 0.1 else 0.1
        slope *= share
        for i in range(len(theta)):
            step[i] *= share
    return 0.0


@kernel
def maximize(
    problem: Problem, theta: Floats, rows: Floats, limits: Floats, tolerance: float
) -> tuple[float, bool]:
    """Move `theta` uphill within rows·theta ≥ limits, until the gain in sight is below `tolerance`.

    Returns the log-likelihood, which is never below that of the start, and whether the climb converged.
    """
    gradient, after = np.empty(len(theta)), np.empty(len(theta))
    loglik = log_likelihood(problem, theta, gradient)
    if not math.isfinite(loglik):
        return -math.inf, False
    inverse, age = np.empty((0, 0)), 0
    for _ in range(_MAX_STEPS):
        if age == 0:
            inverse = _inverse_curvature(problem, theta, gradient)
        room = times(rows, theta)
        for i in range(len(room)):
            room[i] -= limits[i]
        step = constrained_step(inverse, gradient, rows, room)
        slope = dot(gradient, step)
        if slope < 2 * tolerance:
            return loglik, True
        gain = _search(problem, theta, loglik, step, slope, after)
        loglik += gain
        if gain < tolerance / 100 and (age == 0 or slope < _STALLED_GAIN / 10):
            return loglik, slope < _STALLED_GAIN
        learnt = gain > 0 and _learn_curvature(inverse, step, gradient, after)
        age = (age + 1) % (2 * len(theta)) if learnt else 0
        if gain > 0:
            gradient, after = after, gradient
    return loglik, False
