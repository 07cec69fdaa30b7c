"""The earlier states that a series keeps, so that a correction is computed from just before its day.

They thin out with age. The finest are some observations apart, the next four times as far, and so on, with
the last two or three of each spacing. So their number grows with the logarithm of the history, and the days
that are computed again stay within a small multiple of those since the correction.
"""

from dataclasses import dataclass

import numpy as np

from monitor.series.inputs import Inputs
from monitor.series.plan import Plan

_RATIO = 4
_FINEST, _FINEST_OF_PORTFOLIO = 64, 4
"""A portfolio's day costs many times that of a single series."""


@dataclass(frozen=True, slots=True)
class SavedState:
    """A series at the end of a day."""

    day: int
    observations: int
    window_start: int
    """The first day whose inputs must be loaded to carry on."""
    state: bytes
    exceptions: list[tuple[int, int, int]]
    """Those in the backtest windows, as `Scoreboard.places` gives them."""


def days_to_save(plan: Plan, seen: int, new: Inputs) -> list[int]:
    """Those of the new days at whose end the state is kept, after `seen` observations."""
    finest = _FINEST_OF_PORTFOLIO if plan.portfolio else _FINEST
    if seen % finest + len(new) < finest:
        return []
    days = new.days[~np.isnan(new.values)]
    return [int(days[count - seen - 1]) for count in counts_to_save(seen, seen + len(days), finest)]


def counts_to_save(seen: int, total: int, finest: int) -> set[int]:
    """Of the counts of observations after `seen` and up to `total`: the last two of each spacing."""
    counts, spacing = set[int](), finest
    while (last := total - total % spacing) > seen:
        counts.update(count for count in (last - spacing, last) if count > seen)
        spacing *= _RATIO
    return counts


def slot_of(observations: int) -> int:
    """A state replaces the one with the same slot, which is the count's lowest digit in base 4 that is not 0,
    times its place."""
    place = 1
    while observations % (place * _RATIO) == 0:
        place *= _RATIO
    return observations % (place * _RATIO)
