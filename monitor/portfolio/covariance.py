"""The variance-covariance method: jointly normal members, with an EWMA or a sample covariance matrix."""

import numpy as np

from monitor.compiled import kernel
from monitor.models.base import Forecasts, Target, Window
from monitor.models.distributions import Normal
from monitor.models.state import pack, unpack
from monitor.models.windows import packed
from monitor.portfolio.elliptical import Parts, elliptical_forecasts
from schemas.arrays import Floats


class EwmaCovariance:
    """Σ(t) = λ Σ(t-1) + (1-λ) r(t-1) r(t-1)', with zero means (RiskMetrics)."""

    def __init__(self, decay: float, warmup: int, target: Target) -> None:
        self._decay, self._warmup, self._target = decay, warmup, target
        # The matrix needs no past; this is what a new one learns from when the members change.
        self.lookback = max(warmup, 250)
        self._matrix = np.zeros((len(target.members), len(target.members)))

    def advance(self, window: Window) -> Forecasts:
        members, weights = holdings_of(window)
        parts = _ewma(members[window.start :], weights, self._matrix, self._decay, window.seen, self._warmup)
        return _normal_forecasts(self._target, window, np.zeros_like(parts), parts, self._warmup)

    def save(self) -> bytes:
        return pack(self._matrix.tolist())

    def load(self, state: bytes) -> None:
        self._matrix = np.array(unpack(state, list[list[float]]))


class SampleCovariance:
    """The sample means and covariances (with N - 1) of the last N days."""

    def __init__(self, length: int, target: Target) -> None:
        self.lookback = length
        self._target = target

    def advance(self, window: Window) -> Forecasts:
        members, weights = holdings_of(window)
        means, parts = _sample(members, weights, window.start, self.lookback)
        return _normal_forecasts(self._target, window, means, parts, self.lookback)

    def save(self) -> bytes:
        return b""

    def load(self, state: bytes) -> None:
        """The window is all the state."""


def holdings_of(window: Window) -> tuple[Floats, Floats]:
    """The members' values and the weights, laid out as the kernels were compiled for."""
    assert window.members is not None
    assert window.weights is not None
    return packed(window.members), packed(window.weights)


def _normal_forecasts(target: Target, window: Window, means: Floats, parts: Floats, needed: int) -> Forecasts:
    """`needed` observations come before the first forecast."""
    parts[: max(0, needed - window.seen)] = np.nan
    spreads = np.sqrt(np.array([target.horizons], dtype=np.float64))
    return elliptical_forecasts(target, Parts(means, parts, spreads), Normal(), window.outcomes)


@kernel
def _ewma(new: Floats, weights: Floats, matrix: Floats, decay: float, seen: int, warmup: int) -> Floats:
    """w(i) (Σw)(i) before each new day and after the last. Σ starts as the mean of r r' over the warm-up."""
    count = len(matrix)
    parts = np.zeros((len(weights), count))
    for row in range(len(weights)):
        for i in range(count):
            for j in range(count):
                parts[row, i] += weights[row, i] * weights[row, j] * matrix[i, j]
        if row < len(new):
            keep, add = (1.0, 1 / warmup) if seen + row < warmup else (decay, 1 - decay)
            for i in range(count):
                for j in range(count):
                    matrix[i, j] = keep * matrix[i, j] + add * (new[row, i] * new[row, j])
    return parts


@kernel
def _sample(members: Floats, weights: Floats, start: int, length: int) -> tuple[Floats, Floats]:
    """w(i) μ(i), and w(i) (Σw)(i) as the covariance of w(i) r(i) with the portfolio, which needs no Σ."""
    count = members.shape[1]
    means, parts = np.zeros((len(weights), count)), np.zeros((len(weights), count))
    for row in range(max(0, length - start), len(weights)):
        past, held, mean = members[start + row - length : start + row], weights[row], means[row]
        # Summing around the first day leaves a constant member with no variance at all.
        for day in range(length):
            for i in range(count):
                mean[i] += past[day, i] - past[0, i]
        for i in range(count):
            mean[i] = held[i] * (past[0, i] + mean[i] / length)
        for day in range(length):
            surprise = 0.0
            for i in range(count):
                surprise += held[i] * past[day, i] - mean[i]
            surprise /= length - 1
            for i in range(count):
                parts[row, i] += (held[i] * past[day, i] - mean[i]) * surprise
    return means, parts
