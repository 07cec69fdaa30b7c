"""Monte Carlo: geometric Brownian motion, simulated afresh for each day in antithetic pairs."""

import hashlib
import math

import numpy as np
from scipy import special

from monitor.models.base import Forecasts, Target
from monitor.models.filters import Moments
from monitor.models.rolling import sample_cdf, sample_quantile, sample_shortfall
from monitor.models.scaling import Grid
from schemas.arrays import Floats, Ints


class Simulation:
    """Turns a filter's mean and volatility into forecasts. A day's draws follow from series, model and date.

    Simple returns over h days are exp(hμ - σ²/2 + σZ) - 1, with σ the volatility over those days.
    Log returns and P&L are hμ + σZ.
    """

    def __init__(self, paths: int, target: Target) -> None:
        self._pairs, self._grid, self._geometric = paths // 2, Grid(target), target.unit == "return"
        digest = hashlib.sha256(f"{target.series}\0{target.model}".encode(errors="replace")).digest()
        self._seed = int.from_bytes(digest[:16])

    def forecast(self, moments: Moments, outcomes: Floats, days: Ints) -> Forecasts:
        """`days` ends with the last outcome's day, and a forecast is seeded by the last day that it saw."""
        grid, rows = self._grid, len(moments.scale)
        var = np.full((rows, len(grid.horizons), len(grid.tails)), np.nan)
        es, pit = var.copy(), np.full(rows - 1, np.nan)
        means = np.broadcast_to(moments.mean, rows).tolist()
        for i in np.flatnonzero(np.isfinite(moments.scale)).tolist():
            draws = self._draws(int(days[i - rows]))
            for h, (horizon, scale) in enumerate(zip(grid.horizons, moments.scales[i], strict=True)):
                paths = self._paths(draws, means[i] * horizon, scale)
                var[i, h] = [-sample_quantile(paths, p) for p in grid.tails]
                es[i, h] = [sample_shortfall(paths, p) for p in grid.tails]
            if i < rows - 1:
                pit[i] = sample_cdf(self._paths(draws, means[i], moments.scale[i]), outcomes[i])
        var, es = (np.minimum(losses, grid.max_loss) + 0.0 for losses in (var, np.maximum(es, var)))
        return Forecasts(var, es, moments.volatility, pit)

    def _draws(self, day: int) -> Floats:
        """Ascending normals, from PCG64's raw stream: numpy's samplers may change between releases."""
        bits = np.random.PCG64([self._seed, day % 2**32]).random_raw(self._pairs)
        lower = special.ndtri((np.sort(bits >> np.uint64(12)) + 0.5) / 2**53)
        return np.concatenate((lower, -lower[::-1]))

    def _paths(self, draws: Floats, drift: float, scale: float) -> Floats:
        if not self._geometric:
            return drift + scale * draws
        return special.expm1(np.minimum(drift - scale * scale / 2 + scale * draws, math.log(1e100)))
