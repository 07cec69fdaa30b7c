"""Historical simulation, plain and rescaled by an EWMA. The window moves every day; nothing is fitted."""

import math

import numpy as np

from monitor.models.base import Forecasts, Target, Window
from monitor.models.filters import ZERO_MEAN, ewma_volatility
from monitor.models.rolling import rolling_moments, rolling_tail
from monitor.models.scaling import MAX_RESIDUAL, UNLIMITED, Grid, rescale, root_of_time, standardize
from monitor.models.state import pack, unpack
from monitor.models.windows import Span, packed
from schemas.arrays import Floats
from schemas.models import Ewma, Historical


class _SortedWindow:
    """The window in ascending order, kept between calls so that a new day costs no sort."""

    def __init__(self, span: Span, tails: Floats, weighted: bool) -> None:
        self._span, self._tails, self._weighted = span, tails, weighted
        self.forget()

    def forget(self) -> None:
        self._ordered = np.empty(0)

    def slide(self, values: Floats, outcomes: Floats) -> tuple[Floats, Floats, Floats]:
        """VaR, ES and PIT. `values` is the present window followed by one new value for each outcome."""
        held = len(values) - len(outcomes)
        ordered = self._ordered if len(self._ordered) == held else np.sort(values[:held])
        if held < self._span.size:
            ordered = np.concatenate((ordered, np.empty(min(len(outcomes), self._span.size - held))))
        # Residuals are not final until the filter has warmed up, so an unready window is not kept.
        self._ordered = ordered if len(values) >= self._span.first else np.empty(0)
        return rolling_tail(values, outcomes, ordered, held, self._span.first, self._tails, self._weighted)


class HistoricalModel:
    def __init__(self, settings: Historical, target: Target) -> None:
        self._span, self._grid = Span.of(settings), Grid(target)
        self._sorted = _SortedWindow(self._span, self._grid.tails, settings.shortfall == "weighted")
        self.lookback = self._span.lookback

    def advance(self, window: Window) -> Forecasts:
        span, grid = self._span, self._grid
        held = min(window.seen, span.size)
        values = packed(window.values[window.start - held :])
        unit_var, unit_es, pit = self._sorted.slide(values, values[held:])
        _, volatility = rolling_moments(values, held, window.seen, span.size, span.first)
        scales = root_of_time(np.ones(len(volatility)), grid.horizons)
        var, es = rescale(unit_var, unit_es, ZERO_MEAN, scales, grid.horizons, grid.max_loss)
        return Forecasts(var, es, volatility, pit)

    def save(self) -> bytes:
        return b""

    def load(self, state: bytes) -> None:
        self._sorted.forget()


class ScaledHistoricalModel:
    """Each past return divided by its own day's volatility, or by the window's, and multiplied by today's.

    The state is the variance at the window's oldest day, from which every residual follows exactly.
    """

    def __init__(self, settings: Ewma, target: Target) -> None:
        self._settings, self._span, self._grid = settings, Span.of(settings), Grid(target)
        self._sorted = _SortedWindow(self._span, self._grid.tails, weighted=True)
        self._oldest_variance = math.nan
        self.lookback = self._span.lookback

    def advance(self, window: Window) -> Forecasts:
        settings, span, grid = self._settings, self._span, self._grid
        held = min(window.seen, span.size)
        values = packed(window.values[window.start - held :])
        leaving = max(len(values) - span.size, 0)
        path, self._oldest_variance = ewma_volatility(
            values, window.seen - held, self._oldest_variance, settings.decay, settings.warmup, leaving
        )
        scale = volatility = path[held:].copy()
        if settings.scaling == "daily":
            past = standardize(values, ZERO_MEAN, path, MAX_RESIDUAL)
        else:
            _, deviation = rolling_moments(values, held, window.seen, span.size, span.first)
            past, scale = (
                values,
                np.divide(volatility, deviation, out=np.ones(len(scale)), where=deviation > 0),
            )
        outcomes = standardize(values[held:], ZERO_MEAN, scale, UNLIMITED)
        unit_var, unit_es, pit = self._sorted.slide(past, outcomes)
        scales = root_of_time(scale, grid.horizons)
        var, es = rescale(unit_var, unit_es, ZERO_MEAN, scales, grid.horizons, grid.max_loss)
        if window.seen < span.first:
            volatility[: span.first - window.seen] = np.nan
        return Forecasts(var, es, volatility, pit)

    def save(self) -> bytes:
        return pack(self._oldest_variance)

    def load(self, state: bytes) -> None:
        self._oldest_variance = unpack(state, float)
        self._sorted.forget()
