"""Applies every alert rule to a series' new days."""

import math
from collections.abc import Iterator
from functools import cache

import numpy as np

from monitor.models.base import Window
from monitor.rules.alerter import Alerter
from monitor.rules.breach import tell_breach
from monitor.rules.coverage import tell_tests
from monitor.rules.health import ScaleCheck, tell_fits, tell_quality
from monitor.rules.limit import tell_limits
from monitor.rules.model_failure import tell_model_failure
from monitor.rules.primary import Lead, LeadRun
from monitor.rules.reported import tell_own_day, tell_unit
from monitor.rules.tiny_var import tell_tiny_var
from monitor.rules.zone import tell_zone
from monitor.series.inputs import PRICE
from monitor.series.memory import Memory
from monitor.series.plan import Plan, headline_level
from monitor.series.results import Track
from monitor.tracks.forecasting import Outlook
from monitor.tracks.scoreboard import Scored
from schemas.arrays import Floats, Ints
from schemas.batches import Unit
from schemas.settings import REPORTED


class RuleSet:
    def __init__(
        self, series: str, plan: Plan, unit: Unit, memory: Memory, tracks: tuple[Track, ...]
    ) -> None:
        self.alerter = Alerter(series, unit, plan.series.value, memory)
        self._plan, self._unit, self._memory = plan, unit, memory
        self._scale = ScaleCheck(memory, plan.window)
        self.follow(tracks)

    def follow(self, tracks: tuple[Track, ...]) -> None:
        self._leads, self._baseline_slots = _leads(tracks, headline_level(self._plan.levels))
        self._ranked = [
            self._leads[name] for name in (REPORTED, *self._plan.preference) if name in self._leads
        ]

    def apply(self, window: Window, outlook: Outlook, scored: Scored) -> None:
        alerter, memory = self.alerter, self._memory
        for run in self._lead_runs(scored):
            self._judge(run, window)
            tell_tiny_var(alerter, memory.rules, run, outlook.baseline, self._plan.series.value)
            if self._plan.series.var_limit or self._plan.series.es_limit:
                reported = run.lead.model == REPORTED
                latest = np.stack([scored.var, scored.es], axis=1) if reported else outlook.ahead[1:]
                tell_limits(
                    alerter,
                    memory.rules,
                    run.lead,
                    scored.days[run.rows],
                    latest[run.rows],
                    self._plan.series,
                )
        for model, forecasts in outlook.by_model.items():
            if forecasts.fits:
                tell_fits(
                    alerter,
                    model,
                    forecasts.fits,
                    model == self._plan.primary and REPORTED not in self._leads,
                )
        self._scale.tell(alerter, scored, list(self._leads.values()), self._baseline_slots, outlook.baseline)
        if REPORTED in self._leads:
            tell_unit(alerter, memory, window, self._plan.window)
            tell_own_day(alerter, memory, window, self._leads[REPORTED].level)
        tell_quality(alerter, window, self._unit, PRICE in memory.first_given)

    def apply_without_actual(self, scored: Scored) -> None:
        """For days that have a hypothetical P&L and no actual one. No model forecasts them."""
        if REPORTED in self._leads:
            for run in self._lead_runs(scored):
                self._judge(run, None)

    def apply_to_holdings(self, day: int, upcoming: Floats) -> None:
        """Judge the limits at the end of `day` by a portfolio's next-day figures, [(VaR, ES), track]."""
        leader = self._memory.leader
        if self._memory.lead_in:
            self._memory.rules.eve = self._memory.lead_in[-1]
        if lead := self._leads[leader[0]] if leader else self.acting(upcoming[0]):
            tell_limits(
                self.alerter, self._memory.rules, lead, np.array([day]), upcoming[None], self._plan.series
            )

    def acting(self, next_var: Floats) -> Lead | None:
        """The model that will raise the next day's alerts."""
        ready = (
            lead for lead in self._ranked if lead.model == REPORTED or not math.isnan(next_var[lead.slot])
        )
        return next(ready, None)

    def save(self) -> None:
        self._scale.save()

    def _judge(self, run: LeadRun, window: Window | None) -> None:
        alerter, memory, scored = self.alerter, self._memory, run.scored
        notable = scored.notable | scored.hypothetical.notable if scored.hypothetical else scored.notable
        rows = [row for row in notable.nonzero()[0].tolist() if run.first <= row < run.end]
        for row in sorted({run.first, *rows}) if run.takes_over or memory.review_due else rows:
            tell_breach(alerter, scored, row, self._ranked, window)
            tell_zone(alerter, memory, scored, row, run.lead)
        memory.review_due = False
        tell_tests(alerter, run)
        tell_model_failure(alerter, memory, run, self._plan)

    def _lead_runs(self, scored: Scored) -> Iterator[LeadRun]:
        """`reported` leads from its first day on. Other models lead from the day they are ready."""
        runs = []
        end = len(scored.days)
        for lead in self._ranked:
            ready = lead.model == REPORTED or not math.isnan(scored.var[0, lead.slot])
            first = 0 if ready else int(np.isnan(scored.var[:, lead.slot]).sum())
            if first < end:
                runs.append((lead, first, end))
                end = first
            if not end:
                break
        for lead, first, end in reversed(runs):
            takes_over = self._memory.leader != (lead.model, lead.level)
            self._memory.leader = lead.model, lead.level
            yield LeadRun(lead, scored, first, end, takes_over)


@cache
def _leads(tracks: tuple[Track, ...], baseline_level: float) -> tuple[dict[str, Lead], Ints]:
    """Each model's one-day tracks, and the slot of each at the baseline's level, or -1."""
    slots: dict[str, dict[float, int]] = {}
    for slot, track in enumerate(tracks):
        if track.horizon == 1:
            slots.setdefault(track.model, {})[track.level] = slot
    leads = {}
    for model, by_level in slots.items():
        levels = tuple(sorted(by_level, reverse=True))
        level = headline_level(levels)
        leads[model] = Lead(model, levels, [by_level[each] for each in levels], level, by_level[level])
    return leads, np.array([by_level.get(baseline_level, -1) for by_level in slots.values()], np.int64)
