"""The step: a series' state and new observations in; forecasts, breaches and alerts out.

Replay, the folder watch and the Kafka worker all end here. However the observations are split into
steps, and wherever the state is stored and restored in between, the results are the same.
"""

from collections.abc import Callable

import numpy as np

from monitor.backtests.frtb import DESK_WINDOW
from monitor.intake import quality
from monitor.models.base import Window
from monitor.portfolio import attribution
from monitor.portfolio.composition import Composition
from monitor.portfolio_step import PortfolioStep
from monitor.record_step import RecordStep
from monitor.rules.reported import doubt_text
from monitor.rules.rule_set import RuleSet
from monitor.rules.told import Told
from monitor.series.daily_record import DailyRecord
from monitor.series.inputs import (
    FIRST_DAY,
    HYPOTHETICAL,
    PRICE,
    Inputs,
    es_key,
    join,
    var_key,
    var_level,
)
from monitor.series.memory import HypotheticalMemory, Memory, decode_memory, encode_memory
from monitor.series.parts import cut, debuts, hypothetical_only
from monitor.series.plan import Plan
from monitor.series.results import Checkpoint, ModelFit, Past, Restart, Results, Track
from monitor.series.saved_states import SavedState, days_to_save
from monitor.tracks.forecasting import Forecaster, Outlook
from monitor.tracks.hypothetical import HypotheticalBoard
from monitor.tracks.next_day import NextDay
from monitor.tracks.scoreboard import Scoreboard
from monitor.wording import PERIOD_DATES, period_name
from schemas.arrays import Floats
from schemas.batches import Unit
from schemas.settings import REPORTED

_LEAST_LOOKBACK = max(DESK_WINDOW + 1, quality.LOOKBACK, attribution.LOOKBACK)


class SeriesMonitor:
    def __init__(self, series: str, plan: Plan, unit: Unit, restart: Restart | None = None) -> None:
        self.plan, self.unit = plan, unit
        self.memory = memory = decode_memory(restart.state) if restart else Memory(counting=plan.counting)
        self.recent = restart.recent if restart else Inputs()
        """The days that the models and rules look back on."""
        self._forecaster = Forecaster(series, plan, unit, memory)
        self._reported = [level for level in map(var_level, memory.first_given) if level is not None]
        tracks = self._forecaster.tracks + [Track(REPORTED, level, 1) for level in self._reported]
        self._board = Scoreboard(tracks, plan.window, memory.periods, restart.exceptions if restart else [])
        self._rules = RuleSet(series, plan, unit, memory, self._board.tracks)
        self._hypothetical: HypotheticalBoard | None = None
        if memory.hypothetical:
            self._hypothetical = HypotheticalBoard(self.tracks, plan.window, memory.hypothetical)
        self._record = RecordStep(plan.calendar, memory, self._rules.alerter)
        self._results = None if restart else Results(logs_since=FIRST_DAY)
        """What the first step begins with."""
        if restart and restart.past and memory.counting != plan.counting:
            self._recount(restart.past)

    @property
    def tracks(self) -> tuple[Track, ...]:
        return self._board.tracks

    def step(self, new: Inputs, composition: Composition | None = None) -> Results:
        """Score, then learn from, days that follow the last one seen. A portfolio needs its `composition`."""
        results, self._results = self._results or Results(), None
        if results.logs_since is not None and not len(new) and len(self.recent):
            self._rules.alerter.recent = self.recent
            self._record.tell_recount(self.recent)
        portfolio = self._portfolio(composition) if composition else None
        if portfolio:
            if not len(self.recent):
                portfolio.lead_in(_kept(self._forecaster.reach))
            portfolio.look_ahead(self.recent, results)
        saving = days_to_save(self.plan, self.memory.seen, new)
        for part in cut(new, self.memory.first_given, saving, portfolio is not None):
            if portfolio:
                portfolio.keep_limits()
            self._advance(part, portfolio, results)
            if portfolio and np.isnan(part.values[-1]):
                portfolio.look_ahead(self.recent, results)
            if saving and (day := int(part.days[-1])) in saving:
                start, places = self._window_start() or 0, self._board.places()
                results.states.append(SavedState(day, self.memory.seen, start, self._state(), places))
        results.alerts = self._rules.alerter.collect()
        return results

    def next_day(self, composition: Composition) -> NextDay | None:
        """Where holdings can be tried on the day after a portfolio's last. None if it has no past yet."""
        return self._portfolio(composition).next_day(self.recent)

    def checkpoint(self) -> Checkpoint:
        memory, board, days = self.memory, self._board, self.recent.days
        upcoming = np.frombuffer(bytearray(memory.upcoming), "<f8").reshape(2, -1)
        if (unmade := len(board.tracks) - upcoming.shape[1]) > 0:
            upcoming = np.hstack([upcoming, np.full((2, unmade), np.nan)])
        next_var, next_es = upcoming[0], upcoming[1]
        acting = self._rules.acting(next_var)
        last = self._record.latest(self.recent)
        desk = last.desk() if last else None
        return Checkpoint(
            unit=self.unit,
            observations=memory.seen,
            last_day=int(days[-1]) if len(days) else None,
            window_start=self._window_start(),
            primary=REPORTED if self._reported else self.plan.primary,
            acting=acting.model if acting else None,
            acting_level=acting.level if acting else None,
            model_failure=memory.alarm.firing
            or bool(memory.hypothetical and memory.hypothetical.alarm.firing),
            value=self._rules.alerter.value,
            plan=self.plan.fingerprint,
            state=self._state(),
            tracks=board.tracks,
            status=board.status(next_var, next_es),
            desk=desk.assess() if desk else None,
            hypothetical=self._hypothetical.status() if self._hypothetical else None,
            missing=len(last.missing_rows()) if last and memory.last_missing is not None else 0,
            calendar=last.counted_by if last else None,
            period=period_name(days[-PERIOD_DATES:].tolist()),
            window=self.plan.window,
            doubt=doubt_text(memory),
        )

    def _state(self) -> bytes:
        self._forecaster.save()
        self._rules.save()
        if self._hypothetical:
            self._hypothetical.save()
        self.memory.periods = self._board.periods.tolist()
        return encode_memory(self.memory)

    def _window_start(self) -> int | None:
        if self.memory.lead_in:
            return self.memory.lead_in[0]
        return int(self.recent.days[0]) if len(self.recent) else None

    def _portfolio(self, composition: Composition) -> PortfolioStep:
        return PortfolioStep(composition, self._forecaster, self._rules, self.memory)

    def _advance(self, new: Inputs, portfolio: PortfolioStep | None, results: Results) -> None:
        for key in debuts(new, self.memory.first_given):
            self.memory.first_given[key] = int(new.days[0])
            if level := var_level(key):
                self._reported.append(level)
                self._board.add(Track(REPORTED, level, 1))
                self._rules.follow(self._board.tracks)
                if self._hypothetical:
                    self._hypothetical.add(self.tracks[-1])
            elif key == HYPOTHETICAL:
                self._open_hypothetical()
        self.recent = self._rules.alerter.recent = recent = observed = join([self.recent, new])
        scored = new
        if np.count_nonzero(gaps := np.isnan(recent.values)):
            observed, scored = recent[~gaps], new[~gaps[-len(new) :]]
        if len(scored):
            window = Window(observed.days, observed.values, len(observed) - len(scored), self.memory.seen)
            if portfolio:
                portfolio.score(window, scored, self._score, results)
            else:
                self._score(window, scored, self._forecaster.advance(window), results)
        elif self._hypothetical and hypothetical_only(new).all():
            self._score_without_actual(self._hypothetical, new, results)
        self._record.log(recent, len(new), len(scored) < len(new), results)
        kept = _kept(self._forecaster.reach if portfolio else self._forecaster.lookback)
        if kept is not None and len(observed) >= kept:
            self.memory.lead_in = []
            tail = recent[-kept:] if observed is recent else recent.since(observed.days[-kept])
            # A slice would keep the whole of a long batch alive.
            self.recent = join([Inputs(), tail]) if len(new) > _LEAST_LOOKBACK else tail
            self._rules.alerter.recent = self.recent

    def _recount(self, load_past: Callable[[], Past]) -> None:
        """Write the exception logs anew from the stored inputs and forecasts, which stay as they are."""
        memory, first_release = self.memory, self.memory.counting is None
        memory.counting, memory.review_due = self.plan.counting, memory.review_due or first_release
        blank = np.isnan(self.recent.values) & np.isnan(self.recent.column(PRICE))
        if first_release and not self._record.may_lack(self.recent) and not blank.any():
            return
        past = load_past()
        missing = DailyRecord.of(past.inputs, memory.first_given, self.plan.calendar).missing_days()
        self._results = Results(missing=missing, logs_since=FIRST_DAY)
        memory.last_missing = missing[-1].day if missing else None
        if HYPOTHETICAL in memory.first_given:
            days = past.inputs.since(memory.first_given[HYPOTHETICAL])
            days = days[~np.isnan(days.values) | hypothetical_only(days)]
            modelled = np.full((2, len(days), len(self._forecaster.tracks)), np.nan)
            kept = np.isin(past.days, days.days) & (past.slots < modelled.shape[2])
            modelled[:, days.days.searchsorted(past.days[kept]), past.slots[kept]] = (
                past.var[kept],
                past.es[kept],
            )
            scored = self._open_hypothetical().score(days, *self._with_reported(days, *modelled))
            self._results.hypothetical = scored.breaches

    def _open_hypothetical(self) -> HypotheticalBoard:
        """With empty windows. The alarm's evidence is kept."""
        before = self.memory.hypothetical
        self.memory.hypothetical = HypotheticalMemory(alarm=before.alarm) if before else HypotheticalMemory()
        self._hypothetical = HypotheticalBoard(self.tracks, self.plan.window, self.memory.hypothetical)
        return self._hypothetical

    def _score(self, window: Window, new: Inputs, outlook: Outlook, results: Results) -> None:
        var, es = self._with_reported(new, outlook.judged[:, 0], outlook.judged[:, 1])
        scored = self._board.score(window, var, es, compound=self.unit == "return")
        if self._hypothetical:
            scored.hypothetical = self._hypothetical.score(new, var, es)
            results.hypothetical += scored.hypothetical.breaches
        self._rules.apply(window, outlook, scored)
        self.memory.upcoming = outlook.ahead[-1].astype("<f8", copy=False).tobytes()
        results.forecasts.append(self._board.rows(scored, outlook.shape))
        results.breaches += scored.breaches
        for name, each in outlook.by_model.items():
            if each.fits:
                results.fits += [ModelFit(name, fit) for fit in each.fits]
        self.memory.seen += len(new)

    def _score_without_actual(self, board: HypotheticalBoard, new: Inputs, results: Results) -> None:
        unmade = np.full((len(new), len(self._forecaster.tracks)), np.nan)
        var, es = self._with_reported(new, unmade, unmade)
        scored = self._board.judge(new.days, var, es, np.full(var.shape, np.nan), np.zeros(var.shape, bool))
        scored.hypothetical = board.score(new, var, es)
        results.hypothetical += scored.hypothetical.breaches
        self._rules.apply_without_actual(scored)

    def _with_reported(self, new: Inputs, var: Floats, es: Floats) -> tuple[Floats, Floats]:
        """The models' VaR and ES, [day, track], with the reported ones after them."""
        if not self._reported:
            return var.copy(), es.copy()
        return (
            np.column_stack([var, *(new.column(var_key(level)) for level in self._reported)]).copy(),
            np.column_stack([es, *(new.column(es_key(level)) for level in self._reported)]).copy(),
        )


def _kept(lookback: int | None) -> int | None:
    return None if lookback is None else max(lookback, _LEAST_LOOKBACK)


def run_history(
    series: str,
    plan: Plan,
    unit: Unit,
    history: Inputs,
    last_price: float,
    composition: Composition | None = None,
    saved: SavedState | None = None,
    told: Told | None = None,
) -> tuple[Results, Checkpoint]:
    """Step a series from its first day, or from a saved state, whose window `history` then begins with.

    It needs nothing but its arguments, so any process can run it.
    """
    restart = None
    if saved:
        seen = int(history.days.searchsorted(saved.day, "right"))
        restart, history = Restart(saved.state, history[:seen], saved.exceptions), history[seen:]
    monitor = SeriesMonitor(series, plan, unit, restart)
    monitor.memory.last_price = last_price
    earlier = int(history.days.searchsorted(told.before)) if told else 0
    if told and (saved or earlier):
        results = monitor.step(history[:earlier], composition)
        told.bring_into_line(monitor.memory)
        results.extend(monitor.step(history[earlier:], composition))
    else:
        results = monitor.step(history, composition)
    if saved:
        results.logs_since = saved.day + 1
    return results, monitor.checkpoint()
