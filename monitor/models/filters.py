"""Filters forecast a series' mean and scale. Those here have no parameters to estimate."""

import math
from dataclasses import dataclass, field
from typing import Any, Protocol

import numpy as np

from monitor.compiled import kernel
from monitor.models.rolling import rolling_moments
from monitor.models.scaling import MAX_RESIDUAL, UNLIMITED, root_of_time, standardize
from monitor.models.state import pack, unpack
from monitor.models.sums import mean_and_deviation
from monitor.models.windows import Span
from schemas.arrays import Floats

ZERO_MEAN = np.zeros(1)


@dataclass(slots=True)
class Moments:
    """A filter's forecasts before each day of a stretch and after its last. NaN while it warms up."""

    mean: Floats
    """[day], or one entry for all days."""
    scale: Floats
    """[day]"""
    scales: Floats
    """[day, horizon]: the scale of the sum over each horizon."""
    volatility: Floats
    """[day]: the standard deviation, which is the scale unless the tail is in the series' unit."""


@dataclass(slots=True)
class Estimate:
    """The outcome of estimating a filter or a tail. `parameters` are those in force afterwards."""

    parameters: dict[str, float] = field(default_factory=dict)
    loglik: float | None = None
    accepted: bool = True
    reason: str | None = None
    card: dict[str, Any] | None = None


class Filter(Protocol):
    def run(self, values: Floats, start: int, seen: int) -> Moments:
        """Forecast, then learn, each of `values[start:]`. The series had `seen` observations before them."""

    def refit(self, sample: Floats) -> Estimate:
        """Estimate the parameters on a window that ends with the last value learnt."""
        return Estimate()

    def residuals(self, sample: Floats) -> Floats:
        """The standardised values of the window last given to `refit`."""

    def save(self) -> bytes:
        return b""

    def load(self, state: bytes) -> None:
        return


class WindowFilter(Filter):
    """The window's sample mean and standard deviation."""

    def __init__(self, span: Span, horizons: Floats) -> None:
        self._span, self._horizons = span, horizons

    def run(self, values: Floats, start: int, seen: int) -> Moments:
        mean, scale = rolling_moments(values, start, seen, self._span.size, self._span.first)
        return Moments(mean, scale, root_of_time(scale, self._horizons), scale)

    def residuals(self, sample: Floats) -> Floats:
        mean, deviation = mean_and_deviation(sample)
        return standardize(sample, np.array([mean]), np.full(len(sample), deviation), UNLIMITED)


class NoFilter(WindowFilter):
    """Leaves the values as they are, for a tail of raw losses."""

    def run(self, values: Floats, start: int, seen: int) -> Moments:
        volatility = super().run(values, start, seen).volatility
        scale = np.ones(len(volatility))
        return Moments(ZERO_MEAN, scale, root_of_time(scale, self._horizons), volatility)

    def residuals(self, sample: Floats) -> Floats:
        return sample


@kernel
def ewma_volatility(
    values: Floats, seen: int, variance: float, decay: float, warmup: int, keep: int
) -> tuple[Floats, float]:
    """σ²(t) = λσ²(t-1) + (1-λ)r²(t-1) before each value and after the last; and σ² before `values[keep]`.

    `variance` is σ² before `values[0]`. Through the first `warmup` days of a series (`seen` is 0)
    σ² is their mean square, or NaN if they are not all there.
    """
    if seen == 0:
        variance = 0.0 if len(values) >= warmup else np.nan
        for value in values[:warmup]:
            variance += value * value
        variance /= warmup
    volatility, kept = np.empty(len(values) + 1), variance
    for i in range(len(values) + 1):
        volatility[i] = math.sqrt(variance)
        if i == keep:
            kept = variance
        if i < len(values) and seen + i >= warmup:
            variance = decay * variance + (1 - decay) * (values[i] * values[i])
    return volatility, kept


class EwmaFilter(Filter):
    """RiskMetrics: zero mean and an exponentially weighted variance."""

    def __init__(self, decay: float, warmup: int, horizons: Floats) -> None:
        self._decay, self._warmup, self._horizons = decay, warmup, horizons
        self._variance = math.nan

    def run(self, values: Floats, start: int, seen: int) -> Moments:
        again = seen if seen < self._warmup else 0
        values = values[start - again :]
        scale, self._variance = ewma_volatility(
            values, seen - again, self._variance, self._decay, self._warmup, len(values)
        )
        if seen < self._warmup:
            scale[: self._warmup] = np.nan
            scale = scale[again:]
        return Moments(ZERO_MEAN, scale, root_of_time(scale, self._horizons), scale)

    def residuals(self, sample: Floats) -> Floats:
        scale, _ = ewma_volatility(sample, 0, math.nan, self._decay, self._warmup, 0)
        return standardize(sample, ZERO_MEAN, scale, MAX_RESIDUAL)

    def save(self) -> bytes:
        return pack(self._variance)

    def load(self, state: bytes) -> None:
        self._variance = unpack(state, float)
