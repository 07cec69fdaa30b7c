"""The small linear algebra of one constrained Newton step. LAPACK's rounding varies with the processor."""

import math

import numpy as np

from monitor.compiled import kernel
from monitor.models.sums import dot
from schemas.arrays import Floats

_SLACK = 1e-12


@kernel
def invert(matrix: Floats) -> bool:
    """Invert a symmetric matrix in place. False, and the matrix is spoilt, unless it is positive definite."""
    size = len(matrix)
    for k in range(size):
        pivot = matrix[k, k]
        if not pivot > 0:
            return False
        matrix[k, k] = 1.0
        for j in range(size):
            matrix[k, j] /= pivot
        for i in range(size):
            if i != k:
                factor, matrix[i, k] = matrix[i, k], 0.0
                for j in range(size):
                    matrix[i, j] -= factor * matrix[k, j]
    return True


@kernel
def times(matrix: Floats, vector: Floats) -> Floats:
    product = np.empty(len(matrix))
    for i in range(len(matrix)):
        product[i] = dot(matrix[i], vector)
    return product


@kernel
def _step_along(inverse: Floats, gradient: Floats, rows: Floats, room: Floats, held: Floats) -> Floats:
    """The best step that ends exactly on the limits marked in `held`, where it writes their multipliers.

    A limit that is not held is NaN there. If the held limits are not independent, there is no step.
    """
    count, free = len(rows), times(inverse, gradient)
    coupling, excess = np.zeros((count, count)), np.zeros(count)
    for i in range(count):
        coupling[i, i] = 1.0
        if not math.isnan(held[i]):
            excess[i], response = -room[i] - dot(rows[i], free), times(inverse, rows[i])
            for j in range(count):
                coupling[i, j] = 0.0 if math.isnan(held[j]) else dot(rows[j], response)
    if not invert(coupling):
        return np.zeros(len(gradient))
    force = gradient.copy()
    for i in range(count):
        if not math.isnan(held[i]):
            held[i] = dot(coupling[i], excess)
            for j in range(len(force)):
                force[j] += held[i] * rows[i, j]
    return times(inverse, force)


@kernel
def constrained_step(inverse: Floats, gradient: Floats, rows: Floats, room: Floats) -> Floats:
    """Maximise gradient·d - d'Hd/2 subject to rows·d ≥ -room, by the active-set method. `inverse` is H⁻¹."""
    step, held, goal = np.zeros(len(gradient)), np.empty(len(rows)), times(inverse, gradient)
    for i in range(len(rows)):
        held[i] = math.nan
    for _ in range(3 * len(rows)):
        share, change = 1.0, -1
        for i in range(len(rows)):
            now, then = room[i] + dot(rows[i], step), room[i] + dot(rows[i], goal)
            if math.isnan(held[i]) and then < -_SLACK and now < share * (now - then):
                share, change = max(now, 0.0) / (max(now, 0.0) - then), i
        for j in range(len(step)):
            step[j] += share * (goal[j] - step[j])
        if change >= 0:
            held[change] = 0.0
        else:
            for i in range(len(rows)):
                if held[i] < 0 and (change < 0 or held[i] < held[change]):
                    change = i
            if change < 0:
                break
            held[change] = math.nan
        goal = _step_along(inverse, gradient, rows, room, held)
    return step
