"""Exceptions that say little of a model: those of a VaR at or below zero, and moves of one tick."""

import numpy as np

from monitor.series.inputs import PRICE, Inputs
from monitor.wording import counted
from schemas.arrays import Floats, Ints

TICK_DAYS = 250
"""How many prices up to a day show the size of its tick."""

_FEWEST_MOVES = 10
_NO_LOSS = "a VaR at or below zero, which even a gain or no change can exceed"
_ONE_TICK = "a move of one tick, the least by which the price can change"


def day_caveat(inputs: Inputs, day: int, var: float, exceeded: bool) -> str | None:
    if var <= 0:
        return f"That day had {_NO_LOSS}."
    return f"That day's exception was {_ONE_TICK}." if exceeded and _is_one_tick(inputs, day) else None


def zone_caveat(inputs: Inputs, days: Ints, var: Floats, ticks: bool) -> str | None:
    """From the days of a zone's exceptions and their VaR. `ticks` is for periods of one price move."""
    least = sum(_is_one_tick(inputs, day) for day in days[var > 0].tolist()) if ticks else 0
    causes = [
        f"{count:,} came of {cause}"
        for count, cause in ((int(np.count_nonzero(var <= 0)), _NO_LOSS), (least, _ONE_TICK))
        if count
    ]
    return f"Of the {counted(len(days), 'exception')}, {'; '.join(causes)}." if causes else None


def _is_one_tick(inputs: Inputs, day: int) -> bool:
    """Whether every move of late was a whole multiple of the day's own."""
    if PRICE not in inputs.extra:
        return False
    end = int(inputs.days.searchsorted(day, "right"))
    prices = inputs.extra[PRICE][max(0, end - TICK_DAYS) : end]
    moves = np.abs(np.diff(prices[~np.isnan(prices)]))
    if len(moves) < _FEWEST_MOVES or not moves[-1]:
        return False
    ticks = moves / moves[-1]
    whole = ticks.round()
    return bool(np.all((np.abs(ticks - whole) < 0.01) & ((whole > 0) | (moves == 0))))
