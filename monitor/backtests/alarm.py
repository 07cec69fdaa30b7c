"""The `model_failure` alarm: a CUSUM of bets against the forecasts.

Each of a day's forecasts gives an e-value, whose mean is at most 1 if the forecast is right or too
cautious (Wang, Wang and Ziegel, "E-backtesting"). With loss L and p = 1 - level:

    VaR: e = 1{L > VaR} / p        ES: e = max(L - VaR, 0) / (p (ES - VaR))

A small stake λ goes on their weighted mean, and the evidence is what the bets have paid since their
last low:

    evidence = max(1, evidence · (1 - λ + λ e))

The floor keeps years of good forecasts from hiding a later failure.
"""

import math
from functools import lru_cache

import msgspec
import numpy as np

from monitor.compiled import kernel
from schemas.alarm import AlarmSettings
from schemas.arrays import Floats

MAX_STAKE = 0.034
"""The stake at 97.5% that grows fastest when normal volatility is 25% above the forecast."""

MAX_DAILY_FACTOR = 6.0
"""However large one loss is, it multiplies the evidence by no more than this."""

RECOVERY = 20.0
"""A firing alarm resolves once the evidence has fallen to this many times below the threshold."""

# Correct forecasts pass a threshold A about c / A times in ten years. Over levels and tail shapes,
# c is greatest at 97.5%, where it is near 22 (benchmarks/alarm.py); the rest is margin.
_CROSSINGS = 35.0


class AlarmState(msgspec.Struct, frozen=True):
    evidence: float = 1.0
    firing: bool = False


class AlarmChange(msgspec.Struct, frozen=True):
    """The alarm fired or resolved on day `index`. Evidence and threshold are odds against the model."""

    index: int
    firing: bool
    evidence: float
    threshold: float
    """What the evidence rose to, or, for a change that resolves, fell to."""


def threshold(settings: AlarmSettings) -> float:
    """The evidence at which the alarm fires."""
    return _CROSSINGS / -math.log1p(-settings.false_alarm_rate)


def watch(
    state: AlarmState,
    realized: Floats,
    var: Floats,
    es: Floats,
    levels: tuple[float, ...],
    settings: AlarmSettings,
) -> tuple[AlarmState, list[AlarmChange]]:
    """Weigh the days `realized[n]` against one-day forecasts `var[n, level]` and `es[n, level]`.

    NaN marks what is missing; the day's stake is spread over the forecasts that it has.
    """
    if not var.shape == es.shape == (len(realized), len(levels)):
        raise ValueError("var and es need a row for each day and a column for each level")
    # One memory layout, so that the kernel is compiled once.
    days = np.ascontiguousarray(realized), np.ascontiguousarray(var), np.ascontiguousarray(es)
    bets, fire_at = _bets(levels), threshold(settings)
    resolve_at = max(1.0, fire_at / RECOVERY)
    evidence, firing = state.evidence, state.firing
    changes = []
    index = 0
    while index < len(realized):
        index, evidence = _until_change(*days, bets, index, evidence, firing, fire_at, resolve_at)
        if index < len(realized):
            firing = not firing
            changes.append(AlarmChange(index, firing, evidence, fire_at if firing else resolve_at))
            # A recovered model starts afresh, so the false-alarm rate holds for it again.
            evidence = fire_at if firing else 1.0
            index += 1
    return AlarmState(evidence, firing), changes


@lru_cache(maxsize=256)
def _bets(levels: tuple[float, ...]) -> Floats:
    """Each level's p and stake. Beyond 97.5% the best stake shrinks about as √p."""
    tails = 1.0 - np.array(levels, dtype=np.float64)
    return np.column_stack([tails, MAX_STAKE * np.sqrt(np.minimum(tails / 0.025, 1.0))])


@kernel
def _daily_factor(loss: float, var: Floats, es: Floats, bets: Floats) -> float:
    """1 - λ + λe, with e weighted by the levels' stakes and λ the greatest of those."""
    stake = weights = payoff = 0.0
    for column in range(len(bets)):
        excess, depth = loss - var[column], es[column] - var[column]
        if not math.isfinite(excess):
            continue
        p, weight = bets[column, 0], bets[column, 1]
        stake = max(stake, weight)
        weights += weight
        if excess > 0.0:
            payoff += weight / p
        # An ES that does not lie beyond its VaR says nothing about the tail.
        if 0.0 < depth < math.inf:
            weights += weight
            if excess > 0.0:
                payoff += weight / p * (excess / depth)
    if weights == 0.0:
        return 1.0
    return min(1.0 - stake + stake * payoff / weights, MAX_DAILY_FACTOR)


@kernel
def _until_change(
    realized: Floats,
    var: Floats,
    es: Floats,
    bets: Floats,
    start: int,
    evidence: float,
    firing: bool,
    fire_at: float,
    resolve_at: float,
) -> tuple[int, float]:
    """The first day from `start` on which the alarm changes (or the number of days), and the evidence."""
    for day in range(start, len(realized)):
        evidence = max(1.0, evidence * _daily_factor(-realized[day], var[day], es[day], bets))
        if firing:
            # Held at the threshold, so that recovery takes no longer after a long failure.
            evidence = min(evidence, fire_at)
            if evidence <= resolve_at:
                return day, evidence
        elif evidence >= fire_at:
            return day, evidence
    return len(realized), evidence
