"""Sums in a fixed order, so that the same numbers always give the same bits."""

import math

from monitor.compiled import kernel
from schemas.arrays import Floats


@kernel
def dot(left: Floats, right: Floats) -> float:
    """Σ left·right. Four running sums keep the processor busy without leaving the order to the compiler."""
    a = b = c = d = 0.0
    quads = len(left) // 4
    for i in range(quads):
        a += left[4 * i] * right[4 * i]
        b += left[4 * i + 1] * right[4 * i + 1]
        c += left[4 * i + 2] * right[4 * i + 2]
        d += left[4 * i + 3] * right[4 * i + 3]
    for i in range(4 * quads, len(left)):
        a += left[i] * right[i]
    return (a + b) + (c + d)


@kernel
def total(values: Floats) -> float:
    a = b = c = d = 0.0
    quads = len(values) // 4
    for i in range(quads):
        a += values[4 * i]
        b += values[4 * i + 1]
        c += values[4 * i + 2]
        d += values[4 * i + 3]
    for value in values[4 * quads :]:
        a += value
    return (a + b) + (c + d)


@kernel
def sum_logs(values: Floats) -> float:
    """Σ log(value) for values between 1e-25 and 1e25, as the log of a product: far fewer logarithms."""
    logs, product = 0.0, 1.0
    quads = len(values) // 4
    for i in range(quads):
        product *= (values[4 * i] * values[4 * i + 1]) * (values[4 * i + 2] * values[4 * i + 3])
        if not 1e-200 < product < 1e200:
            logs += math.log(product)
            product = 1.0
    for value in values[4 * quads :]:
        product *= value
    return logs + math.log(product)


@kernel
def mean_and_deviation(values: Floats) -> tuple[float, float]:
    """The mean and the sample standard deviation (N - 1).

    Sums run around the first value, so a flat window gives exactly zero and a large mean costs no digits.
    """
    origin, linear, squares = values[0], 0.0, 0.0
    for value in values:
        linear += value - origin
        squares += (value - origin) * (value - origin)
    shift = linear / len(values)
    return origin + shift, math.sqrt(max(squares - shift * linear, 0.0) / (len(values) - 1))
