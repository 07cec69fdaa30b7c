"""The unit of work: the steps of one transaction, gathered and then written together."""

import math
from collections import deque
from dataclasses import dataclass, field

from agents.pipeline.cases.review import CaseReview
from agents.pipeline.cores import Cores, Stepping
from agents.pipeline.fund_limits import FundLimits
from agents.pipeline.loads import Load
from agents.pipeline.outcome import Outcome
from monitor.portfolio.composition import Composition
from monitor.rules.correction import Amendment, correction_alert
from monitor.series.inputs import Inputs
from monitor.series.plan import Plans
from monitor.series.results import Breach, Checkpoint
from monitor.step import SeriesMonitor, run_history
from monitor.store import (
    alerts,
    breaches,
    exception_logs,
    loads,
    portfolio_work,
    series,
    updates,
)
from monitor.store import inputs as stored_inputs
from monitor.store.audit_log import Action, record_actions
from monitor.store.compositions import MemberHistory
from monitor.store.database import Connection
from monitor.store.history import HistoryCount
from monitor.store.portfolio_work import MemberChange
from monitor.store.series import StoredSeries
from monitor.store.settings import load_settings
from monitor.store.update_writer import UpdateWriter
from schemas.alerts import Alert
from schemas.batches import Unit
from schemas.events import storable
from schemas.settings import Settings

HISTORY_LOAD = 250
"""A series that gets more days than this at once is being loaded, and is not kept in memory afterwards."""


@dataclass(frozen=True, slots=True)
class LoadedSeries:
    """A series in memory, as it stood at a stored version."""

    series_id: int
    version: int
    monitor: SeriesMonitor


@dataclass(slots=True)
class InMemory:
    """What transactions share, so as not to read it again."""

    series: dict[str, LoadedSeries] = field(default_factory=dict)
    """A series leaves it while in use, and is back only once committed."""
    members: dict[str, MemberHistory] = field(default_factory=dict)


@dataclass(frozen=True, slots=True)
class Rewrite:
    """A series' whole history, to be computed again."""

    history: Inputs
    since: int | None
    """The first day whose results may differ; None for all."""
    amendment: Amendment | None = None
    raises_alerts: bool = True
    """False for a back-fill, which adds forecasts and leaves the alert log as it was."""
    last_price: float = math.nan
    composition: Composition | None = None


@dataclass(slots=True)
class Work:
    writer: UpdateWriter
    plans: Plans
    in_memory: InMemory
    user: str
    load: Load | None = None
    cores: Cores | None = None
    outcome: Outcome = field(default_factory=Outcome)
    alerts: list[Alert] = field(default_factory=list)
    actions: list[Action] = field(default_factory=list)
    """For the audit log. Where there are none, a load or a recomputation gets an entry by itself."""
    silenced: list[str] = field(default_factory=list)
    """Names that are given up, and whose alerts are withdrawn."""
    _load_id: int | None = None
    _history: HistoryCount = field(default_factory=HistoryCount)
    _recomputed: list[str] = field(default_factory=list)
    _last_withdrawn: dict[int, int] | None = None
    _inputs: list[tuple[int, Inputs]] = field(default_factory=list)
    _loading: deque[tuple[StoredSeries, Stepping]] = field(default_factory=deque)
    _changes: list[MemberChange] = field(default_factory=list)
    _funds: FundLimits = field(default_factory=FundLimits)
    _cases: CaseReview = field(default_factory=CaseReview)
    _stepped: dict[str, LoadedSeries] = field(default_factory=dict)

    @property
    def connection(self) -> Connection:
        return self.writer.connection

    @property
    def load_id(self) -> int:
        """Ask once the series are locked, so that a series' loads rise in order. 0 where there is none."""
        if self.load and self._load_id is None:
            load = self.load
            self._load_id = load.id or loads.insert_load(self.connection, load.user, load.source, load.action)
        return self._load_id or 0

    def follows(self, stored: StoredSeries, day: int) -> bool:
        """Whether a day comes after all that the series holds or has withdrawn."""
        if self._last_withdrawn is None:
            self._last_withdrawn = stored_inputs.last_withdrawn_days(self.connection)
        ends = (stored.last_day, self._last_withdrawn.get(stored.id))
        return all(end is None or day > end for end in ends)

    def supersede(self, stored: StoredSeries, rows: Inputs, by_load: int | None) -> None:
        stored_inputs.insert_superseded(self.connection, stored.id, rows, by_load)
        self._history.values += len(rows)

    def supersede_breaches(
        self, stored: StoredSeries, since: int | None, recomputed: list[Breach]
    ) -> breaches.Difference:
        difference = breaches.supersede(self.connection, stored.id, since, recomputed)
        self._history.breaches += difference.superseded
        return difference

    def follow_portfolios(self) -> None:
        """Take in the portfolios that this transaction has begun or ended."""
        self.plans = Plans(load_settings(self.connection) or Settings())

    def is_outdated(self, stored: StoredSeries) -> bool:
        """Whether the series was computed with other models or holdings than its plan has now."""
        return stored.plan is not None and not self.plans[stored.name].computes_like(stored.plan)

    def resume(self, stored: StoredSeries, unit: Unit) -> SeriesMonitor:
        loaded = self.in_memory.series.pop(stored.name, None)
        if loaded and (loaded.series_id, loaded.version) == (stored.id, stored.version):
            return loaded.monitor
        restart = series.load_restart(self.connection, stored) if stored.version else None
        return SeriesMonitor(stored.name, self.plans[stored.name], unit, restart)

    def append(
        self,
        stored: StoredSeries,
        monitor: SeriesMonitor,
        new: Inputs,
        composition: Composition | None = None,
        waiting: str | None = None,
    ) -> None:
        """Step a resumed series over days that follow its last."""
        known_tracks = len(monitor.tracks) if stored.version else 0
        results = monitor.step(new.figures(), composition)
        self._gather(updates.Update(stored, results, monitor.checkpoint(), known_tracks, waiting))
        if len(new):
            self._inputs.append((stored.id, new))
            self.tell_portfolios(stored.name, int(new.days[0]))
        if len(new) <= HISTORY_LOAD:
            self._stepped[stored.name] = LoadedSeries(stored.id, stored.version + 1, monitor)

    def begin(self, stored: StoredSeries, unit: Unit, history: Inputs, last_price: float) -> None:
        """Step a new series over its history, on another core if there is one."""
        arguments = (stored.name, self.plans[stored.name], unit, history.figures(), last_price)
        if self.cores:
            self._loading.append((stored, self.cores.claim(*arguments)))
        else:
            self._gather(updates.Update(stored, *run_history(*arguments), known_tracks=0))
        self._inputs.append((stored.id, history))
        self.tell_portfolios(stored.name, int(history.days[0]))

    def recompute(
        self, stored: StoredSeries, unit: Unit, rewrite: Rewrite, waiting: str | None = None
    ) -> None:
        """Run a series from its first day, and store what differs. The caller has stored the history.

        The stored rows then equal those of a clean run, while breaches and alerts that still hold
        keep their rows.
        """
        plan = self.plans[stored.name]
        results, checkpoint = run_history(
            stored.name, plan, unit, rewrite.history.figures(), rewrite.last_price, rewrite.composition
        )
        zone_before = series.headline_zone(self.connection, stored)
        same_shape = (
            not self.is_outdated(stored)
            and updates.stored_tracks(self.connection, stored.id) == checkpoint.tracks
        )
        since = rewrite.since if same_shape else None
        updates.clear_results(self.connection, stored.id, since)
        if since is not None:
            results.drop_before(since)
        difference = self.supersede_breaches(stored, since, results.breaches)
        results.breaches = difference.to_record
        # A breach that is recorded again with other figures is no new one.
        self.outcome.breaches -= len(difference.to_record) - len(difference.added)
        if rewrite.raises_alerts:
            results.drop_alerts_before(rewrite.since)
            alerts.withdraw_others(self.connection, stored.name, rewrite.since, results.alerts)
        else:
            results.drop_alerts_before(None if stored.last_day is None else stored.last_day + 1)
        if rewrite.amendment:
            added, gone = exception_logs.hypothetical_changes(
                self.connection, stored.id, results.hypothetical
            )
            moved = _either(difference.added, added), _either(difference.withdrawn, gone)
            results.alerts.append(_announce(stored, rewrite.amendment, *moved, zone_before, checkpoint))
        known_tracks = 0 if since is None else len(checkpoint.tracks)
        self._gather(updates.Update(stored, results, checkpoint, known_tracks, waiting))
        if rewrite.raises_alerts:
            self._cases.note_rewrite(stored.name, rewrite.since, rewrite.amendment)
        self.writer.flush()  # so that many recomputations need the memory of one
        self.in_memory.series.pop(stored.name, None)
        self._recomputed.append(stored.name)
        if rewrite.since is not None:
            self.tell_portfolios(stored.name, rewrite.since)

    def tell_portfolios(self, member: str, day: int) -> None:
        self._changes += [MemberChange(portfolio, member, day) for portfolio in self.plans.holders(member)]

    def tell_portfolio(self, portfolio: str, member: str, day: int) -> None:
        self._changes.append(MemberChange(portfolio, member, day))

    def flush(self) -> None:
        self.writer.flush()
        stored_inputs.insert_inputs(self.connection, self._inputs, self.load_id)
        while self._loading:  # each is written while the other cores compute the next
            stored, stepped = self._loading.popleft()
            self._gather(updates.Update(stored, *stepped.result(), known_tracks=0))
            self.writer.flush()
        changes = [change for change in self._changes if change.portfolio not in self.silenced]
        portfolio_work.note_changes(self.connection, changes)
        steps = self._cases.finish(
            self.connection, self.plans, self.user, self.load, self.load_id, self.alerts
        )
        self._account()
        record_actions(self.connection, steps)
        for name in self.silenced:
            alerts.withdraw_all(self.connection, name)
        self.outcome.alerts = alerts.insert_alerts(self.connection, self.alerts)
        self.outcome.alerts += self._funds.follow(self.connection, self.plans, self.silenced)

    def committed(self) -> None:
        self.in_memory.series.update(self._stepped)
        if self.load and self.load.id is None:
            self.load.id = self.load_id
            self.outcome.loads.append(self.load_id)

    def _account(self) -> None:
        """Write the load's counts and the audit log, which accounts for each row that became history."""
        outcome, actions, detail = self.outcome, self.actions, self._history.as_detail()
        if self.load:
            corrected = outcome.corrected + outcome.voided
            counts = {"accepted": outcome.accepted, "corrected": corrected, "rejected": len(outcome.rejected)}
            loads.add_counts(self.connection, self.load_id, **counts)
            actions = actions or [Action(self.user, self.load.action, load_id=self.load_id)]
            actions[0].detail.update(source=storable(self.load.source), **counts)
        elif detail and not actions:
            actions = [Action(self.user, "recompute", next(iter(self._recomputed), None))]
        if detail:
            actions[0].detail.update(detail)
        record_actions(self.connection, actions)

    def _gather(self, update: updates.Update) -> None:
        self.writer.add(update)
        self._funds.note(update)
        self._cases.note(update)
        self.alerts += update.results.alerts
        results, last_day = update.results, update.stored.last_day
        hypothetical = [each for each in results.hypothetical if last_day is None or each.day > last_day]
        self.outcome.breaches += len(_either(results.breaches, hypothetical))


def _either(actual: list[Breach], hypothetical: list[Breach]) -> list[Breach]:
    """A day and track that is in both counts once."""
    known = {breach[:4] for breach in actual}
    return actual + [breach for breach in hypothetical if breach[:4] not in known]


def _announce(
    stored: StoredSeries,
    amendment: Amendment,
    added: list[Breach],
    withdrawn: list[Breach],
    zone_before: str | None,
    now: Checkpoint,
) -> Alert:
    # A breach on a day that is simply new is no effect of the correction.
    added = [b for b in added if b.day in amendment.corrected or b.day <= (stored.last_day or 0)]
    last_day = max(amendment.days) if now.last_day is None else now.last_day
    return correction_alert(stored.name, last_day, amendment, added, withdrawn, (zone_before, now.zone))
