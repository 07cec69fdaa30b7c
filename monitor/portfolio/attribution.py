"""How a single-series model's VaR and ES are split among a portfolio's members.

Such a model knows nothing of the members, so the split comes from their last 250 days. As much of a figure
as a normal distribution's spread explains, kσ, is split by Euler's covariance shares
c(i) = w(i) (Σw)(i) / σ². The rest, which comes from the mean, the tail and today's volatility, is split by
the same shares of the mean square, u(i). So a component is u(i) × figure + k × tilt(i), where
tilt(i) = (c(i) - u(i)) σ.

The two shares are all but equal unless the mean is large beside σ, as in a cash fund. There c(i) alone would
charge a small risky holding with a figure that is really the cash's accrual.
"""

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
    shares, tilts = np.zeros(weights.shape), np.zeros(weights.shape)
    for row in range(len(weights)):
        held = np.where(np.isnan(weights[row]), 0.0, weights[row])
        means, covariances, squares = _moments(members[max(0, start + row - LOOKBACK) : start + row], held)
        sizes = np.sqrt(squares)
        products = covariances + means * _total(means)
        variance, square, nil = _total(covariances), _total(products), _HEDGED * _total(sizes) ** 2
        if square > nil:
            shares[row] = products / square
            if variance > nil:
                tilts[row] = (covariances / variance - shares[row]) * np.sqrt(variance)
            if not (np.abs(shares[row]) * largest_es[row] > np.abs(held)).any():
                continue
        if not _total(sizes) > 0:
            sizes = np.abs(held) if held.any() else 1.0 - np.isnan(weights[row])
        shares[row], tilts[row] = sizes / _total(sizes), 0.0
    return shares, tilts


@kernel
def _moments(past: Floats, weights: Floats) -> tuple[Floats, Floats, Floats]:
    """Of each w(i) r(i): its mean, its covariance with their sum, and its mean square."""
    count = len(weights)
    means, covariances, squares = np.zeros(count), np.zeros(count), np.zeros(count)
    for day in past:
        for i in range(count):
            means[i] += day[i]
            squares[i] += day[i] * day[i]
    days = max(len(past), 1)
    means /= days
    for day in past:
        surprise = 0.0
        for i in range(count):
            surprise += weights[i] * (day[i] - means[i])
        for i in range(count):
            covariances[i] += (day[i] - means[i]) * surprise
    return weights * means, weights * covariances / days, weights * weights * squares / days


@kernel
def _total(terms: Floats) -> float:
    """In order, so that members that are not held change no digit."""
    total = 0.0
    for term in terms:
        total += term
    return total
