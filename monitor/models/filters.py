"""Filters forecast a series' mean and scale. Those here have no parameters to estimate."""

import math
from dataclasses import dataclass, field
from typing import Any, Protocol

import numpy as np

from monitor.compiled import kernel
from monitor.models.rolling import rolling_moments
from monitor.models.scaling import MAX_RESIDUAL, UNLIMITED, root_of_time, standardize
from monitor.models.state import pack, unpack
from monitor.models.sums import dot, mean_and_deviation
from monitor.models.windows import Span
from schemas.arrays import Floats

ZERO_MEAN = np.zeros(1)

_FORGOTTEN = 1e-5
"""The weight that an EWMA's seed may keep when it starts in the middle of a series."""
_LONGEST_BURN_IN = 2500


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
    reach: int = 0
    """How many observations `restart` needs."""

    def run(self, values: Floats, start: int, seen: int) -> Moments:
        """Forecast, then learn, each of `values[start:]`. The series had `seen` observations before them."""

    def refit(self, sample: Floats) -> Estimate:
        """Estimate the parameters on a window that ends with the last value learnt."""
        return Estimate()

    def residuals(self, sample: Floats) -> Floats:
        """The standardised values of the window last given to `refit`."""

    def restart(self, past: Floats) -> None:
        """Forget all, and learn what needs no estimation from `past`."""
        return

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
    values: Floats, seen: int, variance: float, decay: float, warmup: int
) -> tuple[Floats, float]:
    """σ²(t) = λσ²(t-1) + (1-λ)r²(t-1). Gives σ before each value and after the last, and the last σ².

    `variance` is σ² before `values[0]`, when the series had `seen` observations. It stays at its seed
    through the first `warmup` days.
    """
    volatility = np.empty(len(values) + 1)
    for i in range(len(values)):
        volatility[i] = math.sqrt(variance)
        if seen + i >= warmup:
            variance = decay * variance + (1 - decay) * (values[i] * values[i])
    volatility[len(values)] = math.sqrt(variance)
    return volatility, variance


def ewma_seed(values: Floats, warmup: int) -> float:
    """The mean square of the first `warmup` values; NaN until they are all there."""
    return dot(values[:warmup], values) / warmup if len(values) >= warmup else math.nan


def ewma_burn_in(decay: float, warmup: int) -> int:
    """After how many observations it no longer matters where an EWMA started."""
    return warmup + min(math.ceil(math.log(_FORGOTTEN, decay)), _LONGEST_BURN_IN)


class EwmaFilter(Filter):
    """RiskMetrics: zero mean and an exponentially weighted variance."""

    def __init__(self, decay: float, warmup: int, horizons: Floats) -> None:
        self._decay, self._warmup, self._horizons = decay, warmup, horizons
        self._variance = math.nan
        self.reach = ewma_burn_in(decay, warmup)

    def run(self, values: Floats, start: int, seen: int) -> Moments:
        if seen < self._warmup:
            self._variance = ewma_seed(values[start - seen :], self._warmup)
        scale, self._variance = ewma_volatility(
            values[start:], seen, self._variance, self._decay, self._warmup
        )
        if seen < self._warmup:
            scale[: self._warmup - seen] = np.nan
        return Moments(ZERO_MEAN, scale, root_of_time(scale, self._horizons), scale)

    def residuals(self, sample: Floats) -> Floats:
        scale, _ = ewma_volatility(sample, 0, ewma_seed(sample, self._warmup), self._decay, self._warmup)
        return standardize(sample, ZERO_MEAN, scale, MAX_RESIDUAL)

    def restart(self, past: Floats) -> None:
        _, self._variance = ewma_volatility(past, 0, ewma_seed(past, self._warmup), self._decay, self._warmup)

    def save(self) -> bytes:
        return pack(self._variance)

    def load(self, state: bytes) -> None:
        self._variance = unpack(state, float)
