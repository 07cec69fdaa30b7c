"""Runs a series' models over new days, and lines their forecasts up with the days that judge them."""

from collections.abc import Collection, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, replace
from typing import cast

import numpy as np

from monitor.models.base import Fit, Forecasts, Model, SeriesModel, Target, Window, restart_on
from monitor.models.registry import build_model
from monitor.models.windows import longest
from monitor.series.memory import Memory
from monitor.series.plan import Plan, headline_level
from monitor.series.results import Track
from schemas.arrays import Floats, to_date
from schemas.batches import Unit
from schemas.joint_models import JointModelSettings
from schemas.models import Historical

_UNLISTED = ""
"""The name of the unlisted historical model that scale checks use where the settings have none."""


@dataclass(slots=True)
class Outlook:
    """All models' forecasts over some new days."""

    ahead: Floats
    """[day + 1, (VaR, ES), track]: as known before the first day, and at the end of each."""
    judged: Floats
    """[day, (VaR, ES), track]: by the day on which it ends."""
    shape: Floats
    """[day, model, (volatility, pit)]"""
    baseline: Floats
    """[day]: historical one-day VaR at the headline level."""
    by_model: dict[str, Forecasts]


class Forecaster:
    def __init__(self, series: str, plan: Plan, unit: Unit, memory: Memory) -> None:
        self._series, self._plan, self._unit, self._memory = series, plan, unit, memory
        self.levels = plan.levels
        self.tracks = [
            Track(m, level, h) for m in plan.models for h in plan.horizons for level in plan.levels
        ]
        self._models = {name: self._build(name) for name in plan.models}
        historical = [name for name, settings in plan.models.items() if isinstance(settings, Historical)]
        self._baseline = historical[0] if historical else _UNLISTED
        self._baseline_level = plan.levels.index(headline_level(plan.levels)) if historical else 0
        if not historical:
            level = headline_level(plan.levels)
            settings = Historical(window=max(250, min(round(2.5 / (1 - level)), 2500)))
            self._models[_UNLISTED] = build_model(settings, Target(series, _UNLISTED, unit, (level,), (1,)))
        for name, state in memory.models.items():
            self._models[name].load(state)
        self._pending = np.full((plan.horizons[-1] - 1, 2, len(self.tracks)), np.nan)
        if memory.pending:
            self._pending = np.frombuffer(memory.pending, "<f8").reshape(self._pending.shape)
        self.lookback = longest(plan.horizons[-1], *(model.lookback for model in self._models.values()))
        self.reach = longest(self.lookback, *(model.reach for model in self._of_one_series().values()))
        """The lookback of a portfolio, whose models restart when its holdings change."""
        self.has_joint_models = any(isinstance(each, JointModelSettings) for each in plan.models.values())

    def advance(self, window: Window) -> Outlook:
        return self.outlook(self.run(window), window.new)

    def run(self, window: Window) -> dict[str, Forecasts]:
        """The forecasts of every model, the unlisted one included."""
        return {name: model.advance(self._view(name, window)) for name, model in self._models.items()}

    def skip(self, new: int) -> dict[str, Forecasts]:
        """No forecasts, for days whose holdings cannot be priced. Every model must start anew after them."""
        self._memory.members = ()
        self._models |= {name: self._build(name) for name in self._plan.models}
        grid = np.full((new + 1, len(self._plan.horizons), len(self._plan.levels)), np.nan)
        return {name: Forecasts(grid, grid, grid[:, 0, 0], grid[1:, 0, 0]) for name in self._models}

    def outlook(self, forecasts: dict[str, Forecasts], new: int) -> Outlook:
        baseline = forecasts[self._baseline].var[:new, 0, self._baseline_level]
        by_model = self.listed(forecasts)
        ahead, shape = _side_by_side(by_model.values(), new)
        return Outlook(ahead, self._mature(ahead[:new]), shape, baseline, by_model)

    def listed(self, forecasts: dict[str, Forecasts]) -> dict[str, Forecasts]:
        return {name: forecasts[name] for name in self._plan.models}

    def last_row(self, forecasts: dict[str, Forecasts]) -> Floats:
        """[(VaR, ES), track], for the day after the window."""
        rows = [(each.var[-1].ravel(), each.es[-1].ravel()) for each in self.listed(forecasts).values()]
        return np.concatenate([np.empty((2, 0)), *rows], axis=1)

    def restart(self, window: Window) -> dict[str, list[Fit]]:
        """Start the single-series models anew on the window's seen days. Gives the fits then in force."""
        days, values = window.days[: window.start], window.values[: window.start]
        return {
            name: [_made_for("new holdings", fit) for fit in restart_on(model, days, values, window.seen)]
            for name, model in self._of_one_series().items()
        }

    def change_members(self, window: Window) -> dict[str, list[Fit]]:
        """Start the joint models anew on the window's members and seen days. Gives the fits then in force."""
        fits = {}
        self._memory.members = window.names
        assert window.members is not None
        assert window.weights is not None
        for name, settings in self._plan.models.items():
            if isinstance(settings, JointModelSettings):
                self._models[name] = model = self._build(name)
                seen = slice(max(0, window.start - (model.lookback or window.start)), window.start)
                count = len(window.days[seen])
                self._memory.unseen[name] = window.seen - count
                if count:
                    weights = np.tile(window.weights[0], (count + 1, 1))
                    past = Window(window.days[seen], window.values[seen], 0, 0, window.members[seen], weights)
                    fits[name] = [_made_for("new members", fit) for fit in model.advance(past).fits[-1:]]
        return fits

    @contextmanager
    def trial(self) -> Iterator[None]:
        """Undoes `restart` and `change_members` at the exit. No day may be learnt within it."""
        memory, models = self._memory, dict(self._models)
        before = memory.members, dict(memory.unseen), memory.priced_for
        states = [(model, model.save()) for model in self._of_one_series().values()]
        try:
            yield
        finally:
            memory.members, memory.unseen, memory.priced_for = before
            self._models = models
            for model, state in states:
                model.load(state)

    def save(self) -> None:
        self._memory.models = {name: model.save() for name, model in self._models.items()}
        self._memory.pending = self._pending.astype("<f8").tobytes() if len(self._pending) else b""

    def _of_one_series(self) -> dict[str, SeriesModel]:
        return {
            name: cast(SeriesModel, model)
            for name, model in self._models.items()
            if not isinstance(self._plan.models.get(name), JointModelSettings)
        }

    def _build(self, name: str) -> Model:
        plan, settings = self._plan, self._plan.models[name]
        members = self._memory.members or (tuple(sorted(plan.portfolio.amounts)) if plan.portfolio else ())
        target = Target(self._series, name, self._unit, plan.levels, plan.horizons, members)
        if isinstance(settings, JointModelSettings):
            from monitor.portfolio.registry import build_joint_model  # slow to load, and often not needed

            return build_joint_model(settings, target)
        return build_model(settings, target)

    def _view(self, name: str, window: Window) -> Window:
        """The window without the days before a joint model's own start."""
        unseen = self._memory.unseen.get(name)
        if not unseen or window.members is None:
            return window
        seen = window.seen - unseen
        first = max(0, window.start - seen)
        days, values, members = window.days[first:], window.values[first:], window.members[first:]
        return Window(
            days, values, window.start - first, seen, members, window.weights, realized=window.realized
        )

    def _mature(self, begun: Floats) -> Floats:
        """Shift each track by its horizon, keeping the forecasts whose period is still open."""
        wait = len(self._pending)
        if not wait:
            return begun
        queue = np.concatenate([self._pending, begun])
        self._pending = queue[-wait:].copy()
        judged = np.empty_like(begun)
        for slot, track in enumerate(self.tracks):
            first = wait + 1 - track.horizon
            judged[:, :, slot] = queue[first : first + len(begun), :, slot]
        return judged


def _made_for(cause: str, fit: Fit) -> Fit:
    return replace(fit, reason=fit.reason or f"for {cause}, on the days up to {to_date(fit.day)}")


def _side_by_side(forecasts: Collection[Forecasts], new: int) -> tuple[Floats, Floats]:
    """An outlook's `ahead` and `shape`."""
    if not forecasts:
        return np.empty((new + 1, 2, 0)), np.empty((new, 0, 2))
    ahead = np.concatenate([each.var for each in forecasts] + [each.es for each in forecasts], axis=1)
    shape = np.concatenate([column for each in forecasts for column in (each.volatility[:new], each.pit)])
    return ahead.reshape(new + 1, 2, -1), shape.reshape(len(forecasts), 2, new).transpose(2, 0, 1).copy()
