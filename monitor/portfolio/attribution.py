"""Each member's share of a portfolio's historical ES."""

import numpy as np

from monitor.compiled import kernel
from monitor.models.base import Window
from schemas.arrays import Floats

LOOKBACK = 250
"""How many seen days `tail_shares` looks at."""

_HEDGED = 1e-9
"""An ES this small beside its components is rounding error, and cannot be divided by."""


def tail_shares(window: Window, levels: tuple[float, ...]) -> Floats:
    """[new + 1, level, member]: shares of ES under each day's weights, from the days before it.

    Shares sum to 1. A hedge has a negative one. Where the ES is nil, as in a perfect hedge or before
    the first day, they follow the size of the members' moves, or else of their weights.
    """
    assert window.members is not None
    assert window.weights is not None
    first = max(0, window.start - LOOKBACK)
    return _shares(
        np.array(window.members[first:], order="C"),
        np.array(window.weights, order="C"),
        window.start - first,
        1 - np.array(levels),
    )


@kernel
def _shares(members: Floats, weights: Floats, start: int, tails: Floats) -> Floats:
    """Component i is -w(i) times the mean of r(i) on the worst n p days, the last by its fraction."""
    count = members.shape[1]
    shares = np.zeros((len(weights), len(tails), count))
    for row in range(len(weights)):
        past = members[max(0, start + row - LOOKBACK) : start + row]
        worst = _worst_days(past, weights[row], min(len(past), int(len(past) * tails.max()) + 1))
        for level in range(len(tails)):
            parts = shares[row, level]
            for rank in range(len(worst)):
                fraction = min(1.0, max(0.0, len(past) * tails[level] - rank))
                for i in range(count):
                    parts[i] -= fraction * weights[row, i] * past[worst[rank], i]
            total = gross = 0.0
            for i in range(count):
                total += parts[i]
                gross += abs(parts[i])
            if not abs(total) > _HEDGED * gross:
                total = _by_size(past, weights[row], parts)
            for i in range(count):
                parts[i] /= total
    return shares


@kernel
def _worst_days(past: Floats, weights: Floats, keep: int) -> np.ndarray:
    """The rows of the `keep` lowest portfolio values, lowest first; of equal ones, the earlier."""
    values = np.full(keep, np.inf)
    days = np.zeros(keep, np.int64)
    for day in range(len(past)):
        value = 0.0
        for i in range(len(weights)):
            value += weights[i] * past[day, i]
        place = keep - 1
        if value < values[place]:
            while place > 0 and value < values[place - 1]:
                values[place], days[place] = values[place - 1], days[place - 1]
                place -= 1
            values[place], days[place] = value, day
    return days


@kernel
def _by_size(past: Floats, weights: Floats, parts: Floats) -> float:
    """Fill `parts` with the first measure of size that is not nil, and return its sum."""
    for measure in range(3):
        total = 0.0
        for i in range(len(weights)):
            moves = 0.0
            for day in range(len(past)):
                moves += abs(past[day, i])
            parts[i] = (abs(weights[i]) * moves, abs(weights[i]), 1.0)[measure]
            total += parts[i]
        if total > 0:
            break
    return total
