"""Losses that a correct model would meet, when only its VaR and ES are known.

Two numbers a day do not fix a distribution. Beyond VaR we take the shape of the Student-t that has
the forecasts' median ratio of ES to VaR, stretched each day so that its mean is that day's ES.
"""

import math
from dataclasses import dataclass
from functools import lru_cache

import numpy as np
from scipy.special import betaln, stdtrit

from monitor.backtests.sample import Sample
from schemas.arrays import Floats

FEWEST_DEGREES, MOST_DEGREES = 2.5, 1000.0


@dataclass(frozen=True, slots=True)
class NullLosses:
    losses: Floats
    """One for each breach of the sample's `null`."""
    assumption: str


@lru_cache(maxsize=1)
def null_losses(sample: Sample) -> NullLosses:
    degrees, null = implied_degrees(sample), sample.null
    var, es = _unit_var_es(degrees, sample.p)
    # Interpolated in logs, since the quantile function is slow.
    grid = np.linspace(0.0, 20.0, 401)
    quantiles = -stdtrit(degrees, sample.p * np.exp(-grid))
    beyond = (np.interp(-np.log(null.rarity), grid, quantiles) - var) / (es - var)
    shape = "normal" if degrees > 100 else f"Student-t with {degrees:.1f} degrees of freedom"
    return NullLosses(
        sample.var[null.day] + (sample.es - sample.var)[null.day] * beyond,
        f"Simulated losses beyond VaR are {shape}, as the forecasts' ratio of ES to VaR suggests.",
    )


def implied_degrees(sample: Sample) -> float:
    """The degrees of freedom of the Student-t with the forecasts' median ratio of VaR to ES."""
    inverses = np.linspace(1 / FEWEST_DEGREES, 1 / MOST_DEGREES, 100)
    ratios = [var / es for var, es in (_unit_var_es(1 / inverse, sample.p) for inverse in inverses)]
    return float(1 / np.interp(np.median(sample.var / sample.es), ratios, inverses))


def _unit_var_es(degrees: float, p: float) -> tuple[float, float]:
    """ES = f(VaR) (ν + VaR²) / ((ν - 1) p) for the standard t density f."""
    var = -float(stdtrit(degrees, p))
    log_density = -(degrees + 1) / 2 * math.log1p(var**2 / degrees) - betaln(degrees / 2, 0.5)
    return var, math.exp(log_density) / math.sqrt(degrees) * (degrees + var**2) / ((degrees - 1) * p)
