"""What a portfolio holds over a window, and what any holdings would have made on its days."""

from dataclasses import dataclass

import numpy as np

from monitor.compiled import kernel
from schemas.arrays import Floats


@dataclass(frozen=True, slots=True)
class Exposure:
    """The members behind a window of days, of which the last are new. NaN is "not held"."""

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
