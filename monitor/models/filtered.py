"""The model that most methods are: a filter for the mean and scale, times a tail for the shape."""

from collections.abc import Callable
from typing import Protocol

import numpy as np

from monitor.models.base import Fit, Forecasts, Window, join_forecasts
from monitor.models.distributions import Distribution
from monitor.models.filters import Filter, Moments
from monitor.models.scaling import UNLIMITED, Grid, rescale, standardize
from monitor.models.state import pack, unpack
from monitor.models.tails import Residuals, Tail
from monitor.models.windows import Span, longest, packed
from schemas.arrays import Floats, Ints


class Pricing(Protocol):
    """Turns a filter's moments into VaR, ES and PIT."""

    def forecast(self, moments: Moments, outcomes: Floats, days: Ints) -> Forecasts:
        """`days` are the window's, up to that of the last outcome."""


class ClosedForm:
    """A distribution with its VaR and ES worked out for a grid's levels."""

    __slots__ = ("_distribution", "_es", "_grid", "_mean", "_var")

    def __init__(self, distribution: Distribution, grid: Grid) -> None:
        self._distribution, self._grid = distribution, grid
        self._var = -distribution.quantile(grid.tails)[None]
        self._es = distribution.shortfall(grid.tails)[None]
        self._mean = np.array([distribution.mean])

    def forecast(self, moments: Moments, outcomes: Floats, days: Ints) -> Forecasts:
        grid = self._grid
        var, es = rescale(
            self._var,
            self._es,
            self._mean,
            moments.mean,
            moments.scale,
            moments.scales,
            grid.horizons,
            grid.max_loss,
        )
        pit = self._distribution.cdf(standardize(outcomes, moments.mean, moments.scale, UNLIMITED))
        return Forecasts(var, es, moments.volatility, pit)


class FixedModel:
    """A filter and a distribution with nothing to estimate."""

    def __init__(self, filter_: Filter, pricing: Pricing, lookback: int | None) -> None:
        self._filter, self._pricing, self.lookback = filter_, pricing, lookback
        self.reach = longest(lookback, filter_.reach)

    def advance(self, window: Window) -> Forecasts:
        values = packed(window.values)
        moments = self._filter.run(values, window.start, window.seen)
        return self._pricing.forecast(moments, packed(window.outcomes), window.days)

    def restart(self, days: Ints, values: Floats, seen: int) -> list[Fit]:
        self._filter.restart(values)
        return []

    def save(self) -> bytes:
        return self._filter.save()

    def load(self, state: bytes) -> None:
        self._filter.load(state)


class FittedModel:
    """A filter and a tail that are estimated on a schedule and held between estimations."""

    def __init__(
        self,
        filter_: Filter,
        tail: Tail,
        grid: Grid,
        span: Span,
        price: Callable[[Distribution, Grid], Pricing] = ClosedForm,
    ) -> None:
        self._price = price
        self._filter, self._tail, self._grid, self._span = filter_, tail, grid, span
        self._parameters: dict[str, float] = {}
        self._pricing: Pricing | None = None
        self.lookback, self.reach = span.lookback, longest(span.lookback, filter_.reach)

    def advance(self, window: Window) -> Forecasts:
        values, span = packed(window.values), self._span
        start, offset = window.start, window.start - window.seen
        if self._pricing is None and window.seen >= span.first:
            count = span.last_refit(window.seen)
            self._set_pricing(self._residuals(span.sample(values, offset + count, count)))
        stretches = []
        for count in span.refits(window.seen, len(values) - offset):
            stop = offset + count
            stretches.append(self._forecast(window, values[:stop], start))
            stretches[-1].fits.append(
                self._refit(span.sample(values, stop, count), int(window.days[stop - 1]))
            )
            start = stop
        last = self._forecast(window, values, start)
        return join_forecasts([*stretches, last]) if stretches else last

    def restart(self, days: Ints, values: Floats, seen: int) -> list[Fit]:
        """The fit is that of the last day on which one was due, so a small trade moves no forecast far."""
        self._parameters, self._pricing = {}, None
        if seen < self._span.first:
            self._filter.restart(values)
            return []
        count = self._span.last_refit(seen)
        stop = len(values) - (seen - count)
        self._filter.restart(values[:stop])
        fit = self._refit(self._span.sample(values, stop, count), int(days[stop - 1]))
        self._filter.run(values, stop, count)
        return [fit]

    def save(self) -> bytes:
        return pack((self._parameters, self._filter.save()))

    def load(self, state: bytes) -> None:
        self._parameters, filter_state = unpack(state, tuple[dict[str, float], bytes])
        self._filter.load(filter_state)
        self._pricing = None

    def _forecast(self, window: Window, values: Floats, start: int) -> Forecasts:
        """`values` are the window's, up to the end of the stretch."""
        done = start - window.start
        moments = self._filter.run(values, start, window.seen + done)
        if self._pricing is not None:
            outcomes = packed(window.outcomes[done : len(values) - window.start])
            return self._pricing.forecast(moments, outcomes, window.days[: len(values)])
        rows = len(values) - start + 1
        blank = np.full((rows, len(self._grid.horizons), len(self._grid.tails)), np.nan)
        return Forecasts(blank, blank.copy(), np.full(rows, np.nan), np.full(rows - 1, np.nan))

    def _refit(self, sample: Floats, day: int) -> Fit:
        of_filter = self._filter.refit(sample)
        residuals = self._residuals(sample)
        of_tail = self._tail.estimate(residuals)
        self._parameters = of_filter.parameters | of_tail.parameters
        self._set_pricing(residuals)
        return Fit(
            day,
            dict(self._parameters),
            of_filter.loglik if of_filter.parameters else of_tail.loglik,
            of_filter.accepted and of_tail.accepted,
            "; ".join(filter(None, (of_filter.reason, of_tail.reason))) or None,
            of_filter.card,
        )

    def _residuals(self, sample: Floats) -> Residuals:
        known: list[Floats] = []

        def once() -> Floats:
            if not known:
                known.append(self._filter.residuals(sample))
            return known[0]

        return once

    def _set_pricing(self, residuals: Residuals) -> None:
        self._pricing = self._price(self._tail.distribution(self._parameters, residuals), self._grid)
