"""The day after a portfolio's last, under the holdings that will stand then or under any others."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np

from monitor.models.base import Window
from monitor.portfolio.attribution import Multiples
from monitor.portfolio.composition import Composition
from monitor.portfolio.exposure import Exposure
from monitor.series.inputs import Inputs
from monitor.series.memory import Memory
from monitor.series.results import Track
from monitor.tracks.components import joint_var_components, largest_es, split_of
from monitor.tracks.forecasting import Forecaster
from monitor.tracks.repricing import Repricer, Stretch, with_lead_in
from schemas.arrays import Floats


@dataclass(frozen=True, slots=True)
class Component:
    """A member's part in a one-day forecast."""

    var: float
    es: float


class NextDay:
    """Nothing that it does changes a model."""

    def __init__(
        self, forecaster: Forecaster, memory: Memory, recent: Inputs, composition: Composition
    ) -> None:
        self._forecaster, self._memory, self._composition = forecaster, memory, composition
        seen = recent[~np.isnan(recent.values)]
        self._window = with_lead_in(Window(seen.days, seen.values, len(seen), memory.seen), memory)
        self.eve = int(recent.days[-1]) if len(recent) else memory.lead_in[-1]
        """The day at whose end the holdings are known. It may have had no value."""
        exposure = composition.exposure(np.union1d(self._window.days, [self.eve]), 0)
        self.exposure = replace(exposure, members=exposure.members[: self._window.start])
        amounts = zip(exposure.names, exposure.upcoming[0].tolist(), strict=True)
        self.holdings = {name: amount for name, amount in amounts if not math.isnan(amount)}
        """Those that will stand. Empty where they cannot be priced."""
        self.digest = exposure.digest(exposure.upcoming[0])

    def returns_of(self, names: Sequence[str]) -> Floats:
        """[day, name] over the models' window. NaN where not known."""
        return self._composition.returns_of(names, self._window.days)

    def forecast(self, holdings: Mapping[str, float]) -> Floats:
        """[(VaR, ES), track]"""
        return self._forecaster.last_row(self._try(self._holding(holdings)).by_model)

    def components(self, track: Track) -> dict[str, Component]:
        """Of the holdings that will stand, as the `attributions` view will have them once the day closes."""
        exposure = self._holding(self.holdings)
        stretch = self._try(exposure)
        stretch = replace(stretch, by_model=self._forecaster.listed(stretch.by_model))
        forecasts, level = stretch.by_model[track.model], self._forecaster.levels.index(track.level)
        if forecasts.components is not None:
            parts = np.stack([joint_var_components(forecasts)[0, level], forecasts.components[0, level]])
        else:
            split = split_of(exposure, exposure.upcoming, self._window.start, largest_es(stretch))
            figures = np.array([[forecasts.var[0, 0, level]], [forecasts.es[0, 0, level]]])
            parts = split.shares * figures + split.tilts * np.array(Multiples.at(track.level))[:, None]
        return {name: Component(*each) for name, each in zip(exposure.names, parts.T.tolist(), strict=True)}

    def _holding(self, holdings: Mapping[str, float]) -> Exposure:
        if holdings == self.holdings and len(holdings) == len(self.exposure.names):
            return self.exposure
        names = tuple(sorted(holdings))
        weights = np.array([[holdings[name] for name in names]], float)
        members = np.nan_to_num(self.returns_of(names)) if names else self.exposure.members[:, :0]
        return Exposure(names, members, weights[:0], weights, self.exposure.of_returns)

    def _try(self, exposure: Exposure) -> Stretch:
        return Repricer(self._forecaster, self._memory, self._window, exposure).try_holdings(
            exposure.upcoming[0]
        )
