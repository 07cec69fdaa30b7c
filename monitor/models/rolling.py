"""Statistics of a moving window. Each depends on the window's values alone, not on the path to it."""

import numpy as np

from monitor.compiled import kernel
from monitor.models.sums import mean_and_deviation
from schemas.arrays import Floats


@kernel
def rolling_moments(values: Floats, start: int, seen: int, size: int, first: int) -> tuple[Floats, Floats]:
    """The window's mean and deviation before each of `values[start:]` and after the last."""
    rows = len(values) - start + 1
    mean, deviation = np.empty(rows), np.empty(rows)
    for i in range(rows):
        if seen + i < first:
            mean[i] = deviation[i] = np.nan
        else:
            mean[i], deviation[i] = mean_and_deviation(values[start + i - min(seen + i, size) : start + i])
    return mean, deviation


@kernel
def _rank(ordered: Floats, value: float) -> int:
    """How many of the ordered values are at most `value`."""
    low, high = 0, len(ordered)
    while low < high:
        middle = (low + high) // 2
        if ordered[middle] <= value:
            low = middle + 1
        else:
            high = middle
    return low


@kernel
def sample_quantile(ordered: Floats, p: float) -> float:
    """Linear interpolation at position (N - 1)p, as numpy and pandas do by default."""
    position = (len(ordered) - 1) * p
    below = min(int(position), len(ordered) - 2)
    return float(ordered[below] + (position - below) * (ordered[below + 1] - ordered[below]))


@kernel
def sample_shortfall(ordered: Floats, p: float) -> float:
    """Minus the mean of the lowest Np values, the boundary one weighted by its fraction (Acerbi-Tasche)."""
    count = len(ordered) * p
    whole = min(int(count), len(ordered) - 1)
    total = (count - whole) * ordered[whole]
    for i in range(whole):
        total += ordered[i]
    return float(-total / count)


@kernel
def sample_cdf(ordered: Floats, value: float) -> float:
    """The inverse of `sample_quantile`, kept half an observation away from 0 and 1."""
    n = len(ordered)
    below = _rank(ordered, value) - 1
    position = float(below)
    if 0 <= below < n - 1:
        position += (value - ordered[below]) / (ordered[below + 1] - ordered[below])
    return min(max(position / (n - 1), 0.5 / n), 1 - 0.5 / n)


@kernel
def _mean_loss_beyond(ordered: Floats, quantile: float) -> float:
    count, total = _rank(ordered, quantile), 0.0
    for i in range(count):
        total += ordered[i]
    return -total / count


@kernel
def _replace(ordered: Floats, slot: int, value: float) -> None:
    """Put `value` in the place of `ordered[slot]` and restore the order."""
    low, high = _rank(ordered[:slot], value), slot + _rank(ordered[slot + 1 :], value)
    between = ordered[low : high + 1]
    if low < slot:
        for i in range(len(between) - 1, 0, -1):
            between[i] = between[i - 1]
        between[0] = value
    else:
        for i in range(len(between) - 1):
            between[i] = between[i + 1]
        between[-1] = value


@kernel
def rolling_tail(
    ordered: Floats,
    count: int,
    first: int,
    entering: Floats,
    leaving: Floats,
    outcomes: Floats,
    tails: Floats,
    weighted: bool,
    with_mean: bool,
) -> tuple[Floats, Floats, Floats, Floats]:
    """Slide a sorted window, `ordered[:count]`, and give VaR, ES and the mean before each day and after the
    last, and the PIT of each day's outcome. Once the window fills `ordered`, one value leaves as one enters.

    The mean costs a pass of the window, so it is left at zero unless asked for.
    """
    new, left = len(entering), 0
    var, es, pit = np.empty((new + 1, len(tails))), np.empty((new + 1, len(tails))), np.empty(new)
    mean = np.empty(new + 1)
    for i in range(new + 1):
        window = ordered[:count]
        mean[i] = mean_and_deviation(window)[0] if with_mean and count >= first else 0.0
        for j in range(len(tails)):
            if count < first:
                var[i, j] = es[i, j] = np.nan
            else:
                quantile = sample_quantile(window, tails[j])
                var[i, j] = -quantile
                es[i, j] = (
                    sample_shortfall(window, tails[j]) if weighted else _mean_loss_beyond(window, quantile)
                )
        if i < new:
            pit[i] = np.nan if count < first else sample_cdf(window, outcomes[i])
            if count < len(ordered):
                slot = count
                count += 1
            else:
                slot = _rank(window, leaving[left]) - 1
                left += 1
            _replace(ordered[:count], slot, entering[i])
    return var, es, mean, pit
