"""A GARCH model as a filter that streams: refitted on demand, and carried from day to day between."""

from collections.abc import Callable
from functools import lru_cache

import numpy as np

from monitor.models.filters import Estimate, Filter, Moments
from monitor.models.garch.estimation import Outcome, estimate
from monitor.models.garch.fit import GarchFit, Recursion
from monitor.models.garch.horizons import horizon_scales
from monitor.models.garch.spec import GarchSpec
from monitor.models.scaling import UNLIMITED, standardize
from monitor.models.state import pack, unpack
from monitor.models.sums import mean_and_deviation
from schemas.arrays import Floats

Estimator = Callable[[Floats, GarchFit | None], tuple[GarchFit, Estimate]]
"""From a window and the fit in force to the next fit and its record."""


@lru_cache(maxsize=1024)
def shared_estimate(spec: GarchSpec, sample: bytes, last: GarchFit | None) -> Outcome:
    """A member's own model and its portfolios' marginals make one fit where all their inputs agree.

    The key is everything that the fit depends on, so no result depends on what the process did before.
    """
    return estimate(spec, np.frombuffer(sample).copy(), last)


def estimator_of(spec: GarchSpec) -> Estimator:
    def refit(sample: Floats, last: GarchFit | None) -> tuple[GarchFit, Estimate]:
        outcome = shared_estimate(spec, sample.tobytes(), last)
        return outcome.fit, Estimate(outcome.fit.parameters, outcome.loglik, outcome.accepted, outcome.reason)

    return refit


class GarchFilter(Filter):
    """With `daily_residuals` off, residuals are divided by the window's deviation and not each day's σ."""

    def __init__(self, estimator: Estimator, horizons: Floats, daily_residuals: bool = True) -> None:
        self._estimator, self._horizons, self._daily_residuals = estimator, horizons, daily_residuals
        self._one_day = horizons.tolist() == [1]
        self._recursion: Recursion | None = None

    def run(self, values: Floats, start: int, seen: int) -> Moments:
        recursion = self._recursion
        if recursion is None:
            blank = np.full(len(values) - start + 1, np.nan)
            return Moments(blank, blank, np.full((len(blank), len(self._horizons)), np.nan), blank)
        scale, terms = recursion.run(values[start:])
        if self._one_day:
            scales = scale.reshape(-1, 1)
        else:
            scales = horizon_scales(
                scale, terms, recursion.theta, recursion.orders, recursion.logarithmic, self._horizons
            )
        return Moments(recursion.theta[:1], scale, scales, scale)

    def refit(self, sample: Floats) -> Estimate:
        fit, record = self._estimator(sample, self._recursion.fit if self._recursion else None)
        self._recursion = fit.begin(sample)
        self._recursion.run(sample)
        return record

    def residuals(self, sample: Floats) -> Floats:
        assert self._recursion is not None
        if self._daily_residuals:
            return self._recursion.fit.residuals(sample)
        deviation = np.full(len(sample), mean_and_deviation(sample)[1] or np.inf)
        return standardize(sample, self._recursion.theta[:1], deviation, UNLIMITED)

    def restart(self, past: Floats) -> None:
        self._recursion = None

    def save(self) -> bytes:
        return pack(self._recursion and (self._recursion.fit, self._recursion.past.tolist()))

    def load(self, state: bytes) -> None:
        saved = unpack(state, _State)
        self._recursion = Recursion(saved[0], np.array(saved[1])) if saved else None


_State = tuple[GarchFit, list[list[float]]] | None
