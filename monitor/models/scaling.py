"""Between a series' own unit and the unit of a tail: value = mean + scale × residual."""

import math
from functools import lru_cache

import numpy as np

from monitor.compiled import kernel
from monitor.models.base import Target
from schemas.arrays import Floats
from schemas.batches import Unit

MAX_RESIDUAL = 20.0
"""Tails learn from filtered residuals cut off here. After a flat stretch the volatility is near zero,
and one ordinary day would otherwise count as thousands of deviations for as long as it is in the window."""

UNLIMITED = 1e150
"""A limit on residuals that only keeps their squares finite."""


class Grid:
    """A target's levels and horizons as arrays, and the greatest loss that its unit allows."""

    __slots__ = ("horizons", "max_loss", "tails")

    def __init__(self, target: Target) -> None:
        self.tails = 1 - np.array(target.levels, dtype=np.float64)
        self.horizons = np.array(target.horizons, dtype=np.float64)
        self.max_loss = 1.0 if target.unit == "return" else math.inf


def grid_of(target: Target) -> Grid:
    """One grid serves all series with the same unit, levels and horizons, so nothing may write to it."""
    return _shared_grid(target.unit, target.levels, target.horizons)


@lru_cache(maxsize=256)
def _shared_grid(unit: Unit, levels: tuple[float, ...], horizons: tuple[int, ...]) -> Grid:
    return Grid(Target("", "", unit, levels, horizons))


@kernel
def residual(shock: float, scale: float, limit: float) -> float:
    """shock / scale within ±limit, where 0/0 is 0."""
    ratio = 0.0 if shock == 0 and scale == 0 else shock / scale
    return limit if ratio > limit else -limit if ratio < -limit else ratio


@kernel
def standardize(values: Floats, mean: Floats, scale: Floats, limit: float) -> Floats:
    """The residual of each value. A `mean` of length one serves every day."""
    residuals = np.empty(len(values))
    if len(mean) == 1:
        constant = mean[0]
        for i in range(len(values)):
            residuals[i] = residual(values[i] - constant, scale[i], limit)
    else:
        for i in range(len(values)):
            residuals[i] = residual(values[i] - mean[i], scale[i], limit)
    return residuals


def root_of_time(scale: Floats, horizons: Floats) -> Floats:
    """The scale over h days is √h times that of one day: [day, horizon]."""
    column = scale.reshape(-1, 1)
    return column if horizons.tolist() == [1] else column * np.sqrt(horizons)


@kernel
def rescale(
    unit_var: Floats,
    unit_es: Floats,
    unit_mean: Floats,
    mean: Floats,
    scale: Floats,
    scales: Floats,
    horizons: Floats,
    max_loss: float,
) -> tuple[Floats, Floats]:
    """Loss over h days = scale(h) × (unit loss + m) - h × (mean + scale × m), at most `max_loss`.

    m is `unit_mean`, the mean of the tail's own distribution: it is drift, and grows with h as `mean` does.
    The result is [day, horizon, level] and the unit losses are [day, level]. They and the means may
    have one row for all days.
    """
    shape = (len(scales), len(horizons), unit_var.shape[1])
    var, es = np.empty(shape), np.empty(shape)
    for i in range(shape[0]):
        row = min(i, len(unit_var) - 1)
        for h in range(shape[1]):
            # Over one day m cancels, and would leave only its rounding.
            centre = 0.0 if horizons[h] == 1 else unit_mean[min(i, len(unit_mean) - 1)]
            drift = (mean[min(i, len(mean) - 1)] + (scale[i] * centre if centre else 0.0)) * horizons[h]
            for j in range(shape[2]):
                # Adding zero turns -0.0 into 0.0; ES can fall below VaR only by rounding.
                loss = scales[i, h] * (unit_var[row, j] + centre) - drift + 0.0
                beyond = scales[i, h] * (max(unit_es[row, j], unit_var[row, j]) + centre) - drift + 0.0
                var[i, h, j] = max_loss if loss > max_loss else loss
                es[i, h, j] = max_loss if beyond > max_loss else beyond
    return var, es
