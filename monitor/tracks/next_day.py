"""The day after a portfolio's last, under the holdings that will stand then or under any others."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from monitor.models.base import Window
from monitor.portfolio.attribution import Multiples
from monitor.portfolio.composition import Composition
from monitor.series.inputs import Inputs
from monitor.series.memory import Memory
from monitor.series.results import Track
from monitor.tracks.components import joint_var_components, largest_es, split_of
from monitor.tracks.forecasting import Forecaster
from monitor.tracks.repricing import Repricer, with_lead_in
from schemas.arrays import Floats


@dataclass(frozen=True, slots=True)
class Components:
    """[member]: the parts of a one-day forecast. NaN while the model warms up, and where nothing is held."""

    var: Floats
    es: Floats


class NextDay:
    """Nothing that it does changes a model."""

    def __init__(
        self, forecaster: Forecaster, memory: Memory, recent: Inputs, composition: Composition
    ) -> None:
        self._forecaster, self._memory = forecaster, memory
        seen = recent[~np.isnan(recent.values)]
        self._window = with_lead_in(Window(seen.days, seen.values, len(seen), memory.seen), memory)
        self.eve = int(recent.days[-1]) if len(recent) else memory.lead_in[-1]
        """The day at whose end the holdings are known. It may have had no value."""
        exposure = composition.exposure(np.union1d(self._window.days, [self.eve]), 0)
        self.exposure = replace(exposure, members=exposure.members[: self._window.start])
        self.weights = exposure.upcoming[0]
        self.digest = exposure.digest(self.weights)

    def forecast(self, weights: Floats) -> Floats:
        """[(VaR, ES), track]. `weights` are in the order of the exposure's names."""
        return self._forecaster.last_row(self._repricer.try_holdings(weights).by_model)

    def components(self, track: Track) -> Components:
        """Of the holdings that will stand, as the `attributions` view will have them once the day closes."""
        stretch = self._repricer.try_holdings(self.weights)
        stretch = replace(stretch, by_model=self._forecaster.listed(stretch.by_model))
        forecasts, level = stretch.by_model[track.model], self._forecaster.levels.index(track.level)
        parts = np.full((2, len(self.weights)), np.nan)
        if forecasts.components is not None:
            parts[:, stretch.held] = joint_var_components(forecasts)[0, level], forecasts.components[0, level]
        elif len(stretch.held):
            split = split_of(self.exposure, self.weights[None], self._window.start, largest_es(stretch))
            figures = np.array([[forecasts.var[0, 0, level]], [forecasts.es[0, 0, level]]])
            whole = split.shares * figures + split.tilts * np.array(Multiples.at(track.level))[:, None]
            parts[:, stretch.held] = whole[:, stretch.held]
        return Components(parts[0], parts[1])

    @cached_property
    def _repricer(self) -> Repricer:
        return Repricer(self._forecaster, self._memory, self._window, self.exposure)
