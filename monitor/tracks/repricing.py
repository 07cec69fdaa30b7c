"""Runs a portfolio's models on its members' past, re-priced with the holdings of the day that is forecast.

A forecast depends on the holdings of its own day and of the days before, never on when they became known:
holdings that do not stand yet are only tried, on a copy of the models' state.
"""

import itertools
from dataclasses import dataclass, replace

import numpy as np

from monitor.models.base import Fit, Forecasts, Window, join_forecasts
from monitor.models.windows import packed
from monitor.portfolio.exposure import UNPRICED, Exposure, reprice
from monitor.series.memory import Memory
from monitor.tracks.forecasting import Forecaster, Outlook
from schemas.arrays import Bools, Floats, Ints


@dataclass(frozen=True, slots=True)
class Stretch:
    """The forecasts for some new days that have the same holdings, and for the day after under them."""

    first: int
    end: int
    held: Ints
    """The exposure's columns that are held, and that a joint model's components are of."""
    by_model: dict[str, Forecasts]


class Repricer:
    def __init__(self, forecaster: Forecaster, memory: Memory, window: Window, exposure: Exposure) -> None:
        """`window` has the portfolio's own values, and the same days as the exposure."""
        self._forecaster, self._memory, self._window, self._exposure = forecaster, memory, window, exposure
        self._by_member = np.array(exposure.members.T, order="C")
        if not memory.priced_for and memory.seen:
            self._recognise_holdings()

    def advance(self) -> tuple[Outlook, list[Stretch]]:
        """Forecast, then learn, the new days."""
        weights, upcoming, new = self._exposure.weights, self._exposure.upcoming, self._window.new
        stays = _same(upcoming, weights)
        goes_on = np.append(stays[:-1] & _same(weights[1:], weights[:-1]), False)
        comes = np.append(_same(upcoming[:-1], weights[1:]), False)
        stretches, tried = [], {}
        for first, end in itertools.pairwise([0, *(np.flatnonzero(~goes_on) + 1).tolist()]):
            stretches.append(self._run(weights[first], first, end))
            if stays[end - 1]:
                tried[end] = self._forecaster.last_row(stretches[-1].by_model)
            elif not comes[end - 1]:
                tried[end] = self._forecaster.last_row(self.try_holdings(upcoming[end - 1], end).by_model)
        outlook = self._forecaster.outlook(_join(stretches), new)
        outlook.ahead = outlook.ahead.copy()
        for row, forecast in tried.items():
            outlook.ahead[row] = forecast
        return outlook, [replace(each, by_model=self._forecaster.listed(each.by_model)) for each in stretches]

    def try_holdings(self, weights: Floats, row: int = 0) -> Stretch:
        """The forecasts under `weights` for the day after the last one learnt, which is new day `row` - 1."""
        with self._forecaster.trial():
            return self._run(weights, row, row)

    def _run(self, weights: Floats, first: int, end: int) -> Stretch:
        forecaster, whole = self._forecaster, self._window
        held = np.flatnonzero(~np.isnan(weights))
        if not len(held):
            self._memory.priced_for = UNPRICED
            return Stretch(first, end, held, forecaster.skip(end - first))
        names = tuple(self._exposure.names[column] for column in held.tolist())
        start, stop = whole.start + first, whole.start + end
        begin = max(0, start - (forecaster.reach or start))
        values = reprice(self._by_member, packed(weights), begin, stop)
        window = Window(whole.days[begin:stop], values, start - begin, whole.seen + first, names=names)
        window.realized = whole.values[start:stop]
        fits: dict[str, list[Fit]] = {}
        if forecaster.has_joint_models:
            window.members = np.array(self._by_member[held, begin:stop].T, order="C")
            window.weights = np.tile(weights[held], (end - first + 1, 1))
            if names != self._memory.members:
                fits |= forecaster.change_members(window)
        if (holdings := self._exposure.digest(weights)) != self._memory.priced_for:
            fits |= forecaster.restart(window)
            self._memory.priced_for = holdings
        by_model = forecaster.run(window)
        for name, made in fits.items() if window.new else ():
            by_model[name].fits[:0] = [replace(fit, day=int(whole.days[start])) for fit in made]
        return Stretch(first, end, held, by_model)

    def _recognise_holdings(self) -> None:
        """Release 0.1.0 kept no note of them. Its models carry on if their window is that of today's."""
        exposure, window = self._exposure, self._window
        weights = packed(exposure.weights[0] if window.new else exposure.upcoming[0])
        if np.array_equal(reprice(self._by_member, weights, 0, window.start), window.values[: window.start]):
            self._memory.priced_for = exposure.digest(weights)


def with_lead_in(window: Window, memory: Memory) -> Window:
    """A portfolio's window, after the days before its first on which its members can be re-priced."""
    lead_in = np.array(memory.lead_in, np.int64)
    days = np.concatenate([lead_in, window.days])
    values = np.concatenate([np.full(len(lead_in), np.nan), window.values])
    return Window(days, values, len(lead_in) + window.start, memory.led_in + window.seen)


def _same(one: Floats, other: Floats) -> Bools:
    same: Bools = ((one == other) | (np.isnan(one) & np.isnan(other))).all(axis=1)
    return same


def _join(stretches: list[Stretch]) -> dict[str, Forecasts]:
    return {
        name: join_forecasts([stretch.by_model[name] for stretch in stretches])
        for name in stretches[0].by_model
    }
