"""The coverage tests' statistics from counts.

Each function stands alone and uses only `math`, so that the streaming step can compile the very
code that the period backtests run. They sum logs, since products of powers underflow.
"""

import math


def kupiec_lr(n: int, exceptions: int, p: float) -> float:
    """Kupiec's proportion of failures: 2 Σ observed · ln(observed / expected), with 0 ln 0 = 0."""
    total = 0.0
    if exceptions > 0:
        total += exceptions * math.log(exceptions / (n * p))
    if exceptions < n:
        total += (n - exceptions) * math.log((n - exceptions) / (n * (1.0 - p)))
    # 1 - level is inexact, which leaves dust of either sign where the count is just as expected.
    return 2.0 * total if total > 1e-15 * n else 0.0


def independence_lr(n00: int, n01: int, n10: int, n11: int) -> float:
    """Christoffersen's independence test: the same sum over the table of day-to-day transitions.

    `n01` counts the days without a breach that were followed by one.
    """
    pairs = float(n00 + n01 + n10 + n11)
    from_calm, from_breach = float(n00 + n01), float(n10 + n11)
    to_calm, to_breach = float(n00 + n10), float(n01 + n11)
    total = 0.0
    if n00 > 0:
        total += n00 * math.log(n00 * pairs / (from_calm * to_calm))
    if n01 > 0:
        total += n01 * math.log(n01 * pairs / (from_calm * to_breach))
    if n10 > 0:
        total += n10 * math.log(n10 * pairs / (from_breach * to_calm))
    if n11 > 0:
        total += n11 * math.log(n11 * pairs / (from_breach * to_breach))
    return 2.0 * total if total > 0.0 else 0.0


def chi2_p1(lr: float) -> float:
    """The chi-square p-value at one degree of freedom."""
    return math.erfc(math.sqrt(0.5 * lr)) if lr > 0.0 else 1.0


def chi2_p2(lr: float) -> float:
    """The chi-square p-value at two degrees of freedom."""
    return math.exp(-0.5 * lr) if lr > 0.0 else 1.0
