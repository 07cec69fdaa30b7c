"""Finds values that are more likely faults of the feed than moves of the market.

A suspect is reported and still processed. Each rule reads only a day and the `LOOKBACK` days before it,
so the findings do not depend on how the days were batched.
"""

import math
from dataclasses import dataclass

import numpy as np

from monitor.compiled import kernel
from schemas.arrays import Floats, Ints, to_date
from schemas.batches import Unit

LOOKBACK = 60

_RULES = 11
_SPLIT, _PRICE_UNIT, _SCALE, _FROZEN, _LONG_FROZEN, _ZEROS, _GAP, _TICK = range(8)
_NEAR_SPLIT, _NEAR_TICK, _STILL = range(8, _RULES)
"""These find what a sound feed shows too, in a wild market or over a week's holiday."""
_SPLITS = (1.5, 2.0, 3.0, 4.0, 5.0, 6.0, 7.0, 8.0, 10.0, 12.0, 15.0, 20.0, 25.0, 30.0, 40.0, 50.0)
_TICKS = ((0.05, 20), (0.14, 5))
"""A bad tick passes both of a pair: a log move, and a multiple of the usual move."""
_NEAR_TICK_MOVE = 0.11
_FROZEN_DAYS, _CLOSED_DAYS = 5, 10
"""Some feeds fill a closure with zeros. The longest regular one is shorter than `_GAP_DAYS`: ten weekdays."""
_RECENT, _USUAL = 5, 30
"""The days whose size is compared, and the days before them that set the usual size."""
_MOSTLY = 18
"""Zeros among `_USUAL` days."""
_GAP_DAYS = 14
"""The longest regular closures, for the Lunar New Year, are a day shorter."""


@dataclass(frozen=True, slots=True)
class Suspect:
    index: int
    cause: str
    """`split`, `bad_tick`, `unit_change`, `frozen`, `mostly_zeros` or `gap`."""
    message: str
    """A clause that follows the series and the date."""
    ratio: str | None = None
    """Of a split, such as "2-for-1"."""
    may_be_sound: bool = False
    """Whether a sound feed shows the like now and then."""


def find_suspects(days: Ints, values: Floats, start: int, unit: Unit, from_prices: bool) -> list[Suspect]:
    """The suspects among `values[start:]`. `from_prices` says that they came as prices or levels."""
    found = _scan(days, values, start, unit != "pnl", unit == "log_return", from_prices)
    if not len(found):
        return []
    return [
        _suspect(int(index), int(rule), figure, days, from_prices) for index, rule, figure in found.tolist()
    ]


def _suspect(index: int, rule: int, figure: float, days: Ints, from_prices: bool) -> Suspect:
    may_be_sound = rule >= _NEAR_SPLIT
    if rule not in (_SPLIT, _NEAR_SPLIT):
        return Suspect(index, *_describe(rule, figure, days[: index + 1], from_prices), None, may_be_sound)
    size = max(figure, 1 / figure)
    new, old = (3, 2) if size < 1.75 else (round(size), 1)
    ratio, name = (f"{new}-for-{old}", "split") if figure < 1 else (f"{old}-for-{new}", "reverse split")
    likeness = "near that" if may_be_sound else "that"
    return Suspect(index, "split", f"the move is {likeness} of a {ratio} {name}", ratio, may_be_sound)


def _describe(rule: int, figure: float, days: Ints, from_prices: bool) -> tuple[str, str]:
    if rule in (_TICK, _NEAR_TICK):
        likeness = "looks like" if rule == _TICK else "may be"
        return "bad_tick", f"the move takes back that of {to_date(days[-2])}, which {likeness} a bad tick"
    if rule == _PRICE_UNIT:
        change = f"{figure:,.0f} times" if figure > 1 else f"1/{1 / figure:,.0f} of"
        return "unit_change", f"the price is about {change} the one before; check for a change of unit"
    if rule == _SCALE:
        change = f"{figure:,.0f} times" if figure > 1 else f"1/{1 / figure:,.0f} of"
        return "unit_change", f"recent values are about {change} their usual size; check for a change of unit"
    if rule in (_FROZEN, _STILL, _LONG_FROZEN):
        length = _CLOSED_DAYS if rule == _LONG_FROZEN else _FROZEN_DAYS
        what = "the price has not moved" if from_prices else f"the value has been {figure:g}"
        return "frozen", f"{what} for {length} days running; check that the feed is not frozen"
    if rule == _ZEROS:
        return "mostly_zeros", f"{figure:.0f} of the last {_USUAL} values are zero, so VaR may be understated"
    span = ", and this move spans them all" if from_prices else ""
    return "gap", f"there is a gap of {figure:.0f} days since {to_date(days[-2])}{span}"


@kernel
def _scan(days: Ints, values: Floats, start: int, relative: bool, logs: bool, from_prices: bool) -> Floats:
    """Rows of (index, rule, figure). Each rule gives its figure, or NaN where it finds nothing."""
    rows, figures, found = np.empty(((len(values) - start) * _RULES, 3)), np.empty(_RULES), 0
    for i in range(start, len(values)):
        for rule in range(_RULES):
            figures[rule] = np.nan
        if (relative or from_prices) and i > 0 and values[i] * values[i - 1] < 0:
            figures[_TICK], figures[_NEAR_TICK] = _tick(values, i, relative, logs)
        if relative and abs(values[i]) > 0.25 and math.isnan(figures[_TICK]):
            move = values[i] if logs else math.log1p(values[i])
            figures[_SPLIT], figures[_NEAR_SPLIT] = _split(values, i, move)
            figures[_PRICE_UNIT] = _price_unit(move) if from_prices else np.nan
        if not (relative and from_prices):
            figures[_SCALE] = _new_scale(values, i)
        if values[i] == 0 or not from_prices:
            figures[_FROZEN if values[i] else _STILL] = _frozen(values, i, _FROZEN_DAYS)
            figures[_LONG_FROZEN] = math.nan if values[i] else _frozen(values, i, _CLOSED_DAYS)
        if values[i] == 0 or i == _USUAL - 1:
            figures[_ZEROS] = _newly_mostly_zeros(values, i)
        if i > 0 and days[i] - days[i - 1] >= _GAP_DAYS:
            figures[_GAP] = _gap(days, i)
        for rule in range(_RULES):
            if not math.isnan(figures[rule]):
                rows[found, 0], rows[found, 1], rows[found, 2] = i, rule, figures[rule]
                found += 1
    return rows[:found]


@kernel
def _typical(values: Floats, start: int, end: int) -> float:
    """The median size of the values that are neither zero nor missing; NaN when there are none."""
    sizes = np.empty(end - start)
    count = 0
    for value in values[start:end]:
        if abs(value) > 0:
            # An insertion sort: the stretches are short, and numba's median is slow to compile.
            at = count
            while at and sizes[at - 1] > abs(value):
                sizes[at] = sizes[at - 1]
                at -= 1
            sizes[at] = abs(value)
            count += 1
    return float(sizes[count // 2]) if count else math.nan


@kernel
def _tick(values: Floats, i: int, relative: bool, logs: bool) -> tuple[float, float]:
    """The day before's move, where this day takes most of it back: as a clear tick, or else as a near one."""
    away, back = values[i - 1], values[i]
    if relative and not logs:
        away, back = math.log1p(away), math.log1p(back)
    size, share = (abs(away) + abs(back)) / 2, min(abs(away), abs(back)) / max(abs(away), abs(back))
    if not share > 1 / 3 or (relative and size < _TICKS[0][0]):
        return math.nan, math.nan
    typical = _typical(values, max(0, i - 1 - _USUAL), i - 1)
    if not relative:  # a level has no size of its own to go by
        is_clear = i > _USUAL // 2 and share > 0.8 and size > 2 * _TICKS[0][1] * typical
        return away if is_clear else math.nan, math.nan
    for least, multiple in _TICKS:
        if share > 0.5 and size > least and size > multiple * (0.01 if math.isnan(typical) else typical):
            return away, math.nan
    return math.nan, away if size > _NEAR_TICK_MOVE else math.nan


@kernel
def _split(values: Floats, i: int, move: float) -> tuple[float, float]:
    """The price ratio of the split that a log move matches: within an ordinary day, or else a wild one."""
    typical = _typical(values, max(0, i - _USUAL), i)
    if math.isnan(typical):
        typical = 0.01
    nearest = _SPLITS[0]
    for ratio in _SPLITS:
        if abs(abs(move) - math.log(ratio)) < abs(abs(move) - math.log(nearest)):
            nearest = ratio
    off, ratio = abs(abs(move) - math.log(nearest)), nearest if move > 0 else 1 / nearest
    # Markets do move by a third, now and then by half, and hardly ever by more. 2-for-3 is a rare split.
    ordinary, wild = min(max(0.04, 5 * typical), 0.08), min(max(0.1, 10 * typical), 0.2)
    if abs(move) > math.log(2):
        ordinary = wild = 0.21
    elif nearest < 2 and move > 0:
        ordinary = wild = 0.02
    if off <= ordinary and abs(move) > 12 * typical:
        return ratio, math.nan
    return math.nan, ratio if off <= wild else math.nan


@kernel
def _price_unit(move: float) -> float:
    """The power of ten nearest to a price ratio beyond any split."""
    if not math.log(60) < abs(move) < 100:
        return math.nan
    return float(10.0 ** round(move / math.log(10)))


@kernel
def _scale(values: Floats, i: int) -> float:
    """How many times their usual size the recent values are, when that is beyond any market."""
    first, moves = i + 1, 0
    while moves < _RECENT and first > max(0, i + 1 - 2 * _RECENT):  # zeros have no unit
        first -= 1
        moves += abs(values[first]) > 0
    if first < _USUAL // 2:
        return math.nan
    total, count = 0.0, 0
    for value in values[max(0, first - _USUAL) : first]:
        if abs(value) > 0:
            total, count = total + abs(value), count + 1
    if count < _USUAL // 2:
        return math.nan
    mean, large, small = total / count, 0, 0
    for value in values[first : i + 1]:
        large += abs(value) > 20 * mean
        small += 0 < abs(value) < mean / 20
    if large < 3 and small < _RECENT:
        return math.nan
    ratio = _typical(values, first, i + 1) / _typical(values, max(0, first - _USUAL), first)
    # One huge day lifts the mean, so a fall must show against the median too.
    return ratio if 20 < ratio < 1e200 or 1e-200 < ratio < 1 / 30 else math.nan


@kernel
def _new_scale(values: Floats, i: int) -> float:
    ratio = _scale(values, i)
    if not math.isnan(ratio):
        for earlier in range(max(0, i - 20), i):
            if not math.isnan(_scale(values, earlier)):
                return math.nan
    return ratio


@kernel
def _zeros(values: Floats, start: int, end: int) -> tuple[int, int]:
    """The number of zeros, and of the runs that they form."""
    zeros = runs = 0
    for j in range(start, end):
        if values[j] == 0:
            zeros += 1
            runs += j == start or values[j - 1] != 0
    return zeros, runs


@kernel
def _frozen(values: Floats, i: int, length: int) -> float:
    """The repeated value, on the one day that its run reaches `length`."""
    first = i + 1 - length
    if first < 0 or (first > 0 and values[first - 1] == values[i]):
        return math.nan
    for j in range(first, i):
        if values[j] != values[i]:
            return math.nan
    zeros, runs = _zeros(values, max(0, first + _CLOSED_DAYS - LOOKBACK), first)
    # A thinly traded price, or a rate quoted in coarse steps, stands still as a matter of course.
    return math.nan if values[i] == 0 and (runs >= 8 or zeros >= 25) else float(values[i])


@kernel
def _newly_mostly_zeros(values: Floats, i: int) -> float:
    """The count of zeros on the day it becomes most of `_USUAL` days, unless one frozen run explains it."""
    if i < _USUAL - 1:
        return math.nan
    zeros, runs = _zeros(values, i + 1 - _USUAL, i + 1)
    if zeros < _MOSTLY or runs < 3:
        return math.nan
    for earlier in range(max(_USUAL - 1, i - _USUAL), i):
        if _zeros(values, earlier + 1 - _USUAL, earlier + 1)[0] >= _MOSTLY:
            return math.nan
    return float(zeros)


@kernel
def _gap(days: Ints, i: int) -> float:
    """The days since the last date, unless the series is weekly or monthly and this is its pace."""
    gap = days[i] - days[i - 1]
    steps = shorter = 0
    for j in range(max(1, i - 10), i):
        steps += 1
        shorter += 4 * (days[j] - days[j - 1]) <= gap
    return float(gap) if 2 * shorter > steps else math.nan
