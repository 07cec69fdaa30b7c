"""The compiled loop of the `model_failure` alarm. `bets` is [level, (p, stake)]."""

import math

from monitor.compiled import kernel
from schemas.arrays import Floats

MAX_DAILY_FACTOR = 6.0
"""However large one loss is, it multiplies the evidence by no more than this."""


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
def until_change(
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
