"""What every model takes and gives."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any, Protocol

import numpy as np

from schemas.arrays import Floats, Ints
from schemas.batches import Unit


@dataclass(frozen=True, slots=True)
class Target:
    """What a model is asked to forecast. `series` and `model` seed its simulations."""

    series: str
    model: str
    unit: Unit
    levels: tuple[float, ...]
    horizons: tuple[int, ...]
    members: tuple[str, ...] = ()
    """For a portfolio, the columns of `Window.members`."""


@dataclass(slots=True)
class Window:
    """A series' latest observations: `values[:start]` were seen before, `values[start:]` are new.

    The seen part holds at least the model's `lookback` (or all there is), and may hold more.
    Values are finite. With no new one, only the next day is forecast. A model must not write to the arrays.
    """

    days: Ints
    values: Floats
    start: int
    seen: int
    """How many observations the series had before `values[start]`."""
    members: Floats | None = None
    """For a portfolio, its members' values: [len(values), member]. A skipped day is 0."""
    weights: Floats | None = None
    """For a portfolio, the weights on each new day and on the day after: [new + 1, member]."""
    names: tuple[str, ...] = ()
    """For a portfolio, its members' names."""
    realized: Floats | None = None
    """[new]: what the forecasts are judged by, where that is not what the model learns from."""

    @property
    def new(self) -> int:
        return len(self.values) - self.start

    @property
    def outcomes(self) -> Floats:
        return self.values[self.start :] if self.realized is None else self.realized


@dataclass(frozen=True, slots=True)
class Fit:
    """One estimation, on the observations up to and including `day`."""

    day: int
    parameters: dict[str, float]
    loglik: float | None
    accepted: bool
    reason: str | None = None
    """Why the fit was refused and what is used in its place; or how an accepted one was reached."""
    card: dict[str, Any] | None = None
    """Structure that flat parameters cannot hold, such as a vine's edges or `auto`'s candidates."""


@dataclass(slots=True)
class Forecasts:
    """Row i is the forecast for the period that starts on new day i, made before that day was seen.

    The last row is for the day after the window. Rows are NaN while the model warms up, and
    finite from then on.
    """

    var: Floats
    """[new + 1, horizon, level]"""
    es: Floats
    """[new + 1, horizon, level]"""
    volatility: Floats
    """[new + 1]: the standard deviation of the one-day forecast."""
    pit: Floats
    """[new]: the one-day forecast's distribution function at the value that came."""
    fits: list[Fit] = field(default_factory=list)
    components: Floats | None = None
    """Joint models: one-day component ES, [new + 1, level, member], which sums to the one-day ES."""
    component_errors: Floats | None = None
    """The simulation's standard error of each component."""
    var_components: Floats | None = None
    """Like `components`, of the VaR, where it has a closed form."""


def join_forecasts(stretches: Sequence[Forecasts]) -> Forecasts:
    """Without components. The row that follows a stretch gives way to the first of the next."""
    *earlier, last = stretches
    return Forecasts(
        np.concatenate([*(stretch.var[:-1] for stretch in earlier), last.var]),
        np.concatenate([*(stretch.es[:-1] for stretch in earlier), last.es]),
        np.concatenate([*(stretch.volatility[:-1] for stretch in earlier), last.volatility]),
        np.concatenate([stretch.pit for stretch in stretches]),
        [fit for stretch in stretches for fit in stretch.fits],
    )


class Model(Protocol):
    """A model of one series. However its observations are split into windows, and wherever it is
    saved and loaded in between, it gives the same forecasts and fits, bit for bit."""

    @property
    def lookback(self) -> int | None:
        """How many seen observations a window must hold; None for all."""

    def advance(self, window: Window) -> Forecasts:
        """Forecast each new day, then learn from it."""

    def save(self) -> bytes:
        """The state that a window cannot restore. Its size depends on neither window nor history."""

    def load(self, state: bytes) -> None: ...


class SeriesModel(Model, Protocol):
    """A model that sees one column of values, which for a portfolio depend on what it holds."""

    @property
    def reach(self) -> int | None:
        """How many observations `restart` learns from; None for all."""

    def restart(self, days: Ints, values: Floats, seen: int) -> list[Fit]:
        """Forget all, and stand as if these had been the last of the series' `seen` observations.

        They are `reach` many, or all there are. Gives the fits that are then in force.
        """


def restart_on(model: SeriesModel, days: Ints, values: Floats, seen: int) -> list[Fit]:
    """Restart a model on as much of a past as it reaches, so that a longer one makes no difference."""
    first = max(0, len(values) - (model.reach or len(values)))
    return model.restart(days[first:], values[first:], seen)
