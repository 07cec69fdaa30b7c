"""How a single-series model's VaR and ES are split among a portfolio's members.

Such a model knows nothing of the members, so the split comes from their last 250 days. As much of a figure
as a normal distribution's spread explains, kσ, is split by Euler's covariance shares
c(i) = w(i) (Σw)(i) / σ². The rest, which comes from the mean, the tail and today's volatility, is split by
the same shares of the mean square, u(i). So a component is u(i) × figure + k × tilt(i), where
tilt(i) = (c(i) - u(i)) σ.

The two shares are all but equal unless the mean is large beside σ, as in a cash fund. There c(i) alone would
charge a small risky holding with a figure that is really the cash's accrual.
"""

import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from monitor.compiled import kernel
from monitor.models.distributions import Normal
from monitor.models.windows import packed
from schemas.arrays import Floats

LOOKBACK = 250

_HEDGED = 1e-18
"""A mean square this small beside that of the gross holdings is rounding error, and cannot be divided by."""


class Multiples(NamedTuple):
    """k: the VaR and the ES of a standard normal distribution."""

    var: float
    es: float

    @classmethod
    def at(cls, level: float) -> "Multiples":
        tail = np.array([1 - level])
        return cls(-float(Normal().quantile(tail)[0]), float(Normal().shortfall(tail)[0]))


@dataclass(frozen=True, slots=True)
class Split:
    """[day, member]. A day's shares sum to 1 and its tilts to 0. A hedge has a negative share."""

    shares: Floats
    tilts: Floats


def split_risk(members: Floats, weights: Floats, start: int, largest_es: Floats | None = None) -> Split:
    """For the days from `members[start]` on, each under its row of `weights` and from the days before it.

    Where nothing is left to split, as in a perfect hedge, shares follow the size of the members' moves.
    So they do if a day's `largest_es` would charge or credit a holding more than its weight.
    """
    ceilings = np.zeros(len(weights)) if largest_es is None else np.nan_to_num(largest_es)
    return Split(*_split(packed(members), packed(weights), start, ceilings))


@kernel
def _split(members: Floats, weights: Floats, start: int, largest_es: Floats) -> tuple[Floats, Floats]:
    shares, tilts, held = np.zeros(weights.shape), np.zeros(weights.shape), np.empty(weights.shape[1])
    for row in range(len(weights)):
        for i in range(len(held)):
            held[i] = 0.0 if math.isnan(weights[row, i]) else weights[row, i]
        means, covariances, sizes = _moments(members[max(0, start + row - LOOKBACK) : start + row], held)
        mean, variance, gross, square = _total(means), _total(covariances), _total(sizes), 0.0
        for i in range(len(held)):
            square += covariances[i] + means[i] * mean
        nil = _HEDGED * (gross * gross)
        usable = square > nil
        for i in range(len(held) if usable else 0):
            share = shares[row, i] = (covariances[i] + means[i] * mean) / square
            if variance > nil:
                tilts[row, i] = (covariances[i] / variance - share) * math.sqrt(variance)
            if abs(share) * largest_es[row] > abs(held[i]):
                usable = False
        if not usable:
            _share_by_size(sizes, weights[row], shares[row], tilts[row])
    return shares, tilts


@kernel
def _share_by_size(sizes: Floats, weights: Floats, shares: Floats, tilts: Floats) -> None:
    """Where no member moved, the weights are the sizes; where those are all zero too, sizes are equal."""
    if not _total(sizes) > 0:
        for i in range(len(sizes)):
            sizes[i] = 0.0 if math.isnan(weights[i]) else abs(weights[i])
    if _total(sizes) == 0:
        for i in range(len(sizes)):
            sizes[i] = 0.0 if math.isnan(weights[i]) else 1.0
    gross = _total(sizes)
    for i in range(len(sizes)):
        shares[i], tilts[i] = sizes[i] / gross, 0.0


@kernel
def _moments(past: Floats, weights: Floats) -> tuple[Floats, Floats, Floats]:
    """Of each w(i) r(i): its mean, its covariance with their sum, and its root mean square."""
    count = len(weights)
    means, covariances, squares = np.zeros(count), np.zeros(count), np.zeros(count)
    for day in past:
        for i in range(count):
            means[i] += day[i]
            squares[i] += day[i] * day[i]
    days = max(len(past), 1)
    for i in range(count):
        means[i] /= days
    for day in past:
        surprise = 0.0
        for i in range(count):
            surprise += weights[i] * (day[i] - means[i])
        for i in range(count):
            covariances[i] += (day[i] - means[i]) * surprise
    for i in range(count):
        means[i], covariances[i] = weights[i] * means[i], weights[i] * covariances[i] / days
        squares[i] = math.sqrt(weights[i] * weights[i] * squares[i] / days)
    return means, covariances, squares


@kernel
def _total(terms: Floats) -> float:
    """In order, so that members that are not held change no digit."""
    total = 0.0
    for term in terms:
        total += term
    return total
