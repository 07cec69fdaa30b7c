"""What a portfolio holds over a window, and what any holdings would have made on its days."""

import hashlib
import itertools
from dataclasses import dataclass

import msgspec
import numpy as np

from monitor.compiled import kernel
from schemas.arrays import Floats

UNPRICED = b"unpriced"
"""The digest of a row in which nothing is held."""


@dataclass(frozen=True, slots=True)
class Exposure:
    """The members behind a window of days, of which the last are new.

    A weight of NaN is "not held". A whole row of them stands for holdings that cannot be priced.
    """

    names: tuple[str, ...]
    """Sorted. They include all that is held on a new day, or upcoming."""
    members: Floats
    """[day, member]: finite simple returns or P&L, whether or not the member was held then."""
    weights: Floats
    """[new, member]: the holdings that stood on each new day."""
    upcoming: Floats
    """[max(new, 1), member]: those known, at the end of each of the last days, to stand next."""
    of_returns: bool
    """Whether the members are returns, and so the weights are what is at stake."""

    def between(self, start: int, first: int, end: int) -> "Exposure":
        """With only the new days [first, end), where `start` days are not new."""
        weights, upcoming = self.weights[first:end], self.upcoming[first:end]
        return Exposure(self.names, self.members[: start + end], weights, upcoming, self.of_returns)

    def digest(self, weights: Floats) -> bytes:
        """Tells holdings apart. Members with no weight move no value, and are left out."""
        if np.isnan(weights).all():
            return UNPRICED
        counts = np.abs(weights) > 0
        amounts = (
            list(itertools.compress(self.names, counts.tolist())),
            weights[counts].astype("<f8").tobytes(),
        )
        return hashlib.sha256(msgspec.msgpack.encode(amounts)).digest()[:16]


@kernel
def reprice(by_member: Floats, weights: Floats, first: int, end: int) -> Floats:
    """x(s) = Σ w(i) r(i, s) for the days [first, end) of `by_member`, which is [member, day].

    The terms are added in the order of the members, as for the portfolio's own value.
    """
    values = np.zeros(end - first)
    for i in range(len(weights)):
        weight, own = weights[i], by_member[i, first:end]
        if not np.isnan(weight):
            for day in range(len(values)):
                values[day] += weight * own[day]
    return values
