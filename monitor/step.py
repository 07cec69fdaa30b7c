"""The step: a series' state and new observations in; forecasts, breaches and alerts out.

Replay, the folder watch and the Kafka worker all end here. However the observations are split into
steps, and wherever the state is stored and restored in between, the results are the same.
"""

import itertools

import msgspec
import numpy as np

from monitor.intake import quality
from monitor.models.base import Window
from monitor.portfolio import attribution
from monitor.portfolio.composition import Composition
from monitor.rules import model_failure
from monitor.rules.desk import DESK_DAYS, DeskRecord, tell_desk
from monitor.rules.rule_set import RuleSet
from monitor.series.inputs import (
    HYPOTHETICAL,
    PRICE,
    RISK_THEORETICAL,
    Inputs,
    es_key,
    join,
    var_key,
    var_level,
)
from monitor.series.memory import Memory, decode_memory
from monitor.series.plan import Plan
from monitor.series.results import Checkpoint, ModelFit, Restart, Results, Track
from monitor.tracks.components import attribute
from monitor.tracks.forecasting import Forecaster
from monitor.tracks.scoreboard import Scoreboard
from schemas.arrays import Floats
from schemas.batches import Unit
from schemas.settings import REPORTED

_LEAST_LOOKBACK = max(DESK_DAYS + 1, quality.LOOKBACK, attribution.LOOKBACK)


class SeriesMonitor:
    def __init__(self, series: str, plan: Plan, unit: Unit, restart: Restart | None = None) -> None:
        self.plan, self.unit = plan, unit
        self.memory = memory = decode_memory(restart.state) if restart else Memory()
        self.recent = restart.recent if restart else Inputs()
        """The days that the models and rules look back on."""
        self._forecaster = Forecaster(series, plan, unit, memory)
        self._reported = [level for level in map(var_level, memory.first_given) if level is not None]
        tracks = self._forecaster.tracks + [Track(REPORTED, level, 1) for level in self._reported]
        self._board = Scoreboard(tracks, plan.window, memory.periods, restart.exceptions if restart else [])
        self._rules = RuleSet(series, plan, unit, memory, self._board.tracks)

    @property
    def tracks(self) -> tuple[Track, ...]:
        return self._board.tracks

    def step(self, new: Inputs, composition: Composition | None = None) -> Results:
        """Score, then learn from, days that follow the last one seen. A portfolio needs its `composition`."""
        results = Results()
        for part in self._parts(new, composition):
            self._advance(part, composition, results)
        results.alerts = self._rules.alerter.collect()
        return results

    def checkpoint(self) -> Checkpoint:
        memory, board, days = self.memory, self._board, self.recent.days
        self._forecaster.save()
        self._rules.save()
        memory.periods = board.periods.tolist()
        upcoming = np.full((2, len(board.tracks)), np.nan)
        if memory.upcoming:
            upcoming[:, : len(self._forecaster.tracks)] = np.frombuffer(memory.upcoming, "<f8").reshape(2, -1)
        acting = self._rules.acting(upcoming[0])
        desk = DeskRecord.of(self.recent, 1, memory.first_given) if self._reported else None
        return Checkpoint(
            unit=self.unit,
            observations=memory.seen,
            last_day=int(days[-1]) if len(days) else None,
            window_start=int(days[0]) if len(days) else None,
            primary=REPORTED if self._reported else self.plan.primary,
            acting=acting.model if acting else None,
            acting_level=acting.level if acting else None,
            model_failure=self._rules.alerter.is_firing(model_failure.CONDITION),
            value=self._rules.alerter.value,
            plan=self.plan.fingerprint,
            state=msgspec.msgpack.encode(memory),
            tracks=board.tracks,
            status=board.status(upcoming[0], upcoming[1]),
            desk=desk.assess() if desk and len(desk.inputs) else None,
        )

    def _parts(self, new: Inputs, composition: Composition | None) -> list[Inputs]:
        """Cut where an input column first comes or holdings change, so that each part has one shape."""
        cuts = {0, len(new), *self._debuts(new).values()}
        if composition:
            cuts.update(np.searchsorted(new.days, composition.schedule.change_days).tolist())
        if len(cuts) == 2:
            return [new]
        return [new[first:end] for first, end in itertools.pairwise(sorted(cuts))]

    def _debuts(self, new: Inputs) -> dict[str, int]:
        """The first row of each column that the series has not given before."""
        debuts = {}
        for key in sorted(new.extra.keys() - self.memory.first_given.keys(), reverse=True):
            if var_level(key) or key in (PRICE, HYPOTHETICAL, RISK_THEORETICAL):
                given = np.flatnonzero(~np.isnan(new.extra[key]))
                if len(given):
                    debuts[key] = int(given[0])
        return debuts

    def _advance(self, new: Inputs, composition: Composition | None, results: Results) -> None:
        for key in self._debuts(new):
            self.memory.first_given[key] = int(new.days[0])
            if level := var_level(key):
                self._reported.append(level)
                self._board.add(Track(REPORTED, level, 1))
                self._rules.follow(self._board.tracks)
        recent = observed = join([self.recent, new])
        scored = new
        if np.count_nonzero(gaps := np.isnan(recent.values)):
            observed, scored = recent[~gaps], new[~gaps[-len(new) :]]
        if len(scored):
            window = Window(observed.days, observed.values, len(observed) - len(scored), self.memory.seen)
            if composition:
                self._expose(window, composition, results)
            self._score(window, scored, results)
            self.memory.seen += len(scored)
        if self._reported and (desk := DeskRecord.of(recent, len(new), self.memory.first_given)):
            tell_desk(self._rules.alerter, desk, int(new.days[0]))
        self.recent = recent
        lookback = self._forecaster.lookback
        if lookback is not None and len(observed) >= (kept := max(lookback, _LEAST_LOOKBACK)):
            tail = recent[-kept:] if observed is recent else recent.since(observed.days[-kept])
            # A slice would keep the whole of a long batch alive.
            self.recent = join([Inputs(), tail]) if len(new) > _LEAST_LOOKBACK else tail

    def _expose(self, window: Window, composition: Composition, results: Results) -> None:
        exposure = composition.exposure(window.days, window.new)
        window.members, window.weights = exposure.members, exposure.weights
        if exposure.names != self.memory.members:
            results.fits += self._forecaster.change_members(exposure.names, window)

    def _score(self, window: Window, new: Inputs, results: Results) -> None:
        outlook = self._forecaster.advance(window)
        var = self._with_reported(outlook.judged[:, 0], [new.column(var_key(c)) for c in self._reported])
        es = self._with_reported(outlook.judged[:, 1], [new.column(es_key(c)) for c in self._reported])
        scored = self._board.score(window, var, es, compound=self.unit == "return")
        self._rules.apply(window, outlook, scored)
        self.memory.upcoming = outlook.ahead[-1].astype("<f8", copy=False).tobytes()
        results.forecasts.append(self._board.rows(scored, outlook.shape))
        results.breaches += scored.breaches
        results.fits += [ModelFit(name, fit) for name, each in outlook.by_model.items() for fit in each.fits]
        if window.members is not None:
            results.attributions += attribute(
                window, outlook, self._board, self.plan.levels, self.memory.members
            )

    @staticmethod
    def _with_reported(modelled: Floats, reported: list[Floats]) -> Floats:
        return np.column_stack([modelled, *reported]).copy() if reported else modelled.copy()


def run_history(
    series: str,
    plan: Plan,
    unit: Unit,
    history: Inputs,
    last_price: float,
    composition: Composition | None = None,
) -> tuple[Results, Checkpoint]:
    """Step a series from its first day. It needs nothing but its arguments, so any process can run it."""
    monitor = SeriesMonitor(series, plan, unit)
    monitor.memory.last_price = last_price
    return monitor.step(history, composition), monitor.checkpoint()
