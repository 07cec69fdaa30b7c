"""Whether a reported VaR can be in the unit of the values that it is compared with.

A sound 99% VaR is 3 to 10 times a usual day's move. A mistake of unit moves that by a factor of 100 or more,
whereas a model that is merely bad stays within the bounds here, and is left to the backtests.
"""

from dataclasses import dataclass

import numpy as np

from schemas.arrays import Floats

_LARGE = 50
"""A VaR is too large when it is this many times the move on nine days in ten."""
_SMALL = 10
"""It is too small when most days' moves are this many times the VaR."""
_CHANCE = 1e-6
"""How rarely a few quiet days may make a sound VaR look too large."""


@dataclass(frozen=True, slots=True)
class Mismatch:
    var: float
    """The median VaR."""
    move: float
    """The median size of a day's value."""

    @property
    def too_large(self) -> bool:
        return self.var > self.move


def find_mismatch(values: Floats, var: Floats) -> Mismatch | None:
    """Compare each day's return or P&L with its VaR or ES. Days on which either is zero or NaN do not count.

    The fewer the days, the wider the gap must be. One day alone proves nothing.
    """
    moves, sizes = np.abs(values), np.abs(var)
    known = (moves > 0) & (sizes > 0)
    moves, sizes = moves[known], sizes[known]
    days = len(moves)
    if days < 2:
        return None
    # A day's move is below 1/k of a sound VaR with a chance of about 3/k.
    large = np.mean(sizes / max(_LARGE, 3 * _CHANCE ** (-1 / days)) > moves) >= 0.9
    small = np.count_nonzero(moves / (_SMALL if days > 2 else _LARGE) > sizes) > max(
        days / 2, min(days, 3) - 1
    )
    return Mismatch(float(np.median(sizes)), float(np.median(moves))) if large or small else None
