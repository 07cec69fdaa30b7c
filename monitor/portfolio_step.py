"""The part of the step that only a portfolio takes: it forecasts holdings, which may change at any time."""

import itertools
from collections.abc import Callable

import numpy as np

from monitor.models.base import Window
from monitor.portfolio.composition import Composition
from monitor.portfolio.exposure import UNPRICED
from monitor.rules.rule_set import RuleSet
from monitor.series.inputs import FIRST_DAY, Inputs
from monitor.series.memory import Memory
from monitor.series.results import Results
from monitor.tracks.components import attribute
from monitor.tracks.forecasting import Forecaster, Outlook
from monitor.tracks.next_day import NextDay
from monitor.tracks.repricing import Repricer, with_lead_in

Judge = Callable[[Window, Inputs, Outlook, Results], None]
"""Scores new days against their forecasts, applies the rules, and counts the days as seen."""


class PortfolioStep:
    def __init__(
        self, composition: Composition, forecaster: Forecaster, rules: RuleSet, memory: Memory
    ) -> None:
        self._composition, self._forecaster, self._rules, self._memory = (
            composition,
            forecaster,
            rules,
            memory,
        )

    def lead_in(self, kept: int | None) -> None:
        """Take the last `kept` market days before the portfolio's first, or all, as the models' past."""
        days = self._composition.lead_in()
        self._memory.lead_in, self._memory.led_in = days[-(kept or len(days)) :].tolist(), len(days)
        if self._memory.limits_before is None:
            self.keep_limits()

    def keep_limits(self) -> None:
        """Call it before a day whose limits may have to be judged again."""
        self._memory.limits_before = self._memory.limit_state()

    def score(self, own: Window, new: Inputs, judge: Judge, results: Results) -> None:
        memory = self._memory
        days = with_lead_in(own, memory).days
        whole = self._composition.exposure(days, own.new)
        # The rules take it that a model which has forecast one of their days forecasts all later ones.
        turns = np.flatnonzero(np.diff(np.isnan(whole.weights).all(axis=1))) + 1
        for first, end in itertools.pairwise([0, *turns.tolist(), own.new]):
            exposure, stop = whole.between(len(days) - own.new, first, end), own.start + end
            window = Window(own.days[:stop], own.values[:stop], own.start + first, memory.seen)
            window.members, window.names = exposure.members[-stop:], exposure.names
            window.weights = exposure.weights
            market = with_lead_in(window, memory)
            outlook, stretches = Repricer(self._forecaster, memory, market, exposure).advance()
            judge(window, new[first:end], outlook, results)
            attribute(market, exposure, stretches, self._forecaster.tracks, results)
            memory.upcoming_for = exposure.digest(exposure.upcoming[-1])
            if memory.priced_for == UNPRICED and not memory.reports_var():
                self._rules.apply_to_holdings(int(window.days[-1]), outlook.ahead[-1])

    def next_day(self, recent: Inputs) -> NextDay | None:
        if not (len(recent) or self._memory.lead_in):
            return None
        return NextDay(self._forecaster, self._memory, recent, self._composition)

    def look_ahead(self, recent: Inputs, results: Results) -> None:
        """Forecast the next day anew if its holdings have changed, and judge the last day's limits again."""
        memory, next_day = self._memory, self.next_day(recent)
        # Holdings that are yet to stand are tried each time: a new member's past may have been corrected.
        if next_day is None or next_day.digest == memory.upcoming_for == memory.priced_for:
            return
        upcoming, before = next_day.forecast(next_day.holdings), memory.upcoming
        memory.upcoming, memory.upcoming_for = upcoming.astype("<f8").tobytes(), next_day.digest
        warming_up = memory.leader is None and memory.priced_for not in (b"", UNPRICED)
        # With a reported VaR the limits are on that, which holdings do not move.
        if memory.reports_var() or warming_up or memory.upcoming == before:
            return
        if memory.limits_before is not None:
            memory.restore_limits(memory.limits_before)
            if results.limits_since is None:
                results.limits_since = next_day.eve if len(recent) else FIRST_DAY
        self._rules.apply_to_holdings(next_day.eve, upcoming)
