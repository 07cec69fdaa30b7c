"""Historical simulation, plain and rescaled by an EWMA. The window moves every day; nothing is fitted."""

import math

import numpy as np

from monitor.compiled import kernel
from monitor.models.base import Fit, Forecasts, Target, Window
from monitor.models.filters import ZERO_MEAN, ewma_burn_in, ewma_seed, ewma_volatility
from monitor.models.rolling import rolling_moments, rolling_tail
from monitor.models.scaling import (
    MAX_RESIDUAL,
    UNLIMITED,
    Grid,
    grid_of,
    rescale,
    residual,
    root_of_time,
    standardize,
)
from monitor.models.state import pack, unpack
from monitor.models.windows import Span, packed
from schemas.arrays import Floats, Ints
from schemas.models import Ewma, Historical


class _SortedWindow:
    """The window in ascending order, kept between calls so that a new day costs no sort."""

    def __init__(self, span: Span, grid: Grid, weighted: bool) -> None:
        self._span, self._grid, self._weighted = span, grid, weighted
        self._multi_day = max(grid.horizons.tolist()) > 1
        self.ordered: Floats | None = None

    def slide(
        self, entering: Floats, leaving: Floats, outcomes: Floats, scale: Floats
    ) -> tuple[Floats, Floats, Floats]:
        """VaR and ES, times each day's `scale`, and the PIT."""
        assert self.ordered is not None
        span, grid, count = self._span, self._grid, len(self.ordered)
        if count < span.size:
            self.ordered = np.concatenate((self.ordered, np.empty(min(len(entering), span.size - count))))
        unit_var, unit_es, unit_mean, pit = rolling_tail(
            self.ordered,
            count,
            span.first,
            entering,
            leaving,
            outcomes,
            grid.tails,
            self._weighted,
            self._multi_day,
        )
        scales = root_of_time(scale, grid.horizons)
        var, es = rescale(
            unit_var, unit_es, unit_mean, ZERO_MEAN, scale, scales, grid.horizons, grid.max_loss
        )
        return var, es, pit


class HistoricalModel:
    def __init__(self, settings: Historical, target: Target) -> None:
        self._span = Span.of(settings)
        self._sorted = _SortedWindow(self._span, grid_of(target), settings.shortfall == "weighted")
        self.lookback = self.reach = self._span.lookback

    def advance(self, window: Window) -> Forecasts:
        span = self._span
        held = min(window.seen, span.size)
        values = packed(window.values[window.start - held :])
        if self._sorted.ordered is None:
            self._sorted.ordered = np.sort(values[:held])
        new = values[held:]
        var, es, pit = self._sorted.slide(new, values, packed(window.outcomes), np.ones(len(new) + 1))
        return Forecasts(var, es, rolling_moments(values, held, window.seen, span.size, span.first)[1], pit)

    def restart(self, days: Ints, values: Floats, seen: int) -> list[Fit]:
        self._sorted.ordered = None
        return []

    def save(self) -> bytes:
        return b""

    def load(self, state: bytes) -> None:
        self._sorted.ordered = None


@kernel
def _ewma_residuals(
    values: Floats, seen: int, variance: float, decay: float, warmup: int
) -> tuple[Floats, Floats, float]:
    volatility, variance = ewma_volatility(values, seen, variance, decay, warmup)
    residuals = np.empty(len(values))
    for i in range(len(values)):
        residuals[i] = residual(values[i], volatility[i], MAX_RESIDUAL)
    return residuals, volatility, variance


class ScaledHistoricalModel:
    """Each past return divided by its own day's volatility, or by the window's, and multiplied by today's.

    The state is the variance at the window's oldest day, from which every residual follows exactly.
    """

    def __init__(self, settings: Ewma, target: Target) -> None:
        self._decay, self._warmup, self._daily = settings.decay, settings.warmup, settings.scaling == "daily"
        self._span = Span.of(settings)
        self._sorted = _SortedWindow(self._span, grid_of(target), weighted=True)
        self._oldest = self._latest = math.nan
        self.lookback = self._span.lookback
        self.reach = self.lookback and self.lookback + ewma_burn_in(self._decay, self._warmup)

    def advance(self, window: Window) -> Forecasts:
        span, decay, warmup, seen = self._span, self._decay, self._warmup, window.seen
        held = min(seen, span.size)
        values = packed(window.values[window.start - held :])
        if seen < warmup:
            self._oldest, self._sorted.ordered = ewma_seed(values, warmup), None
        if self._sorted.ordered is None:
            past, _, self._latest = _ewma_residuals(values[:held], seen - held, self._oldest, decay, warmup)
            self._sorted.ordered = np.sort(past if self._daily else values[:held])
        new, old = values[held:], values[: max(len(values) - span.size, 0)]
        entering, volatility, self._latest = _ewma_residuals(new, seen, self._latest, decay, warmup)
        leaving, _, self._oldest = _ewma_residuals(old, seen - held, self._oldest, decay, warmup)
        scale = volatility
        if not self._daily:
            _, deviation = rolling_moments(values, held, seen, span.size, span.first)
            scale = np.divide(volatility, deviation, out=np.ones(len(scale)), where=deviation > 0)
            entering, leaving = new, old
        var, es, pit = self._sorted.slide(
            entering, leaving, standardize(packed(window.outcomes), ZERO_MEAN, scale, UNLIMITED), scale
        )
        if seen < span.first:
            volatility[: span.first - seen] = np.nan
        return Forecasts(var, es, volatility, pit)

    def restart(self, days: Ints, values: Floats, seen: int) -> list[Fit]:
        before, seed = values[: max(len(values) - self._span.size, 0)], ewma_seed(values, self._warmup)
        _, self._oldest = ewma_volatility(before, 0, seed, self._decay, self._warmup)
        self._sorted.ordered = None
        return []

    def save(self) -> bytes:
        return pack(self._oldest)

    def load(self, state: bytes) -> None:
        self._oldest, self._sorted.ordered = unpack(state, float), None
