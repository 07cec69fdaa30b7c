"""The unit of work: the steps of one transaction, gathered and then written together."""

from collections import deque
from collections.abc import Iterable
from dataclasses import dataclass, field

from agents.pipeline.accounting import Accounts
from agents.pipeline.cases.review import CaseReview
from agents.pipeline.cores import Cores, Stepping
from agents.pipeline.fund_limits import FundLimits
from agents.pipeline.in_memory import InMemory, LoadedSeries
from agents.pipeline.loads import Load
from agents.pipeline.outcome import Outcome
from monitor.portfolio.composition import Composition
from monitor.series.inputs import FIRST_DAY, Inputs
from monitor.series.plan import Plans
from monitor.series.results import Breach, Restart
from monitor.step import SeriesMonitor, run_history
from monitor.store import (
    alerts,
    breaches,
    loads,
    portfolio_work,
    updates,
)
from monitor.store import inputs as stored_inputs
from monitor.store.audit_log import Action, record_actions
from monitor.store.database import Connection
from monitor.store.new_inputs import NewInputs
from monitor.store.portfolio_work import MemberChange
from monitor.store.restarts import load_restarts
from monitor.store.series import StoredSeries
from monitor.store.settings import load_settings
from monitor.store.update_writer import UpdateWriter
from schemas.alerts import Alert
from schemas.batches import Unit
from schemas.settings import Settings

HISTORY_LOAD = 250
"""A series that gets more days than this at once is being loaded, and is not kept in memory afterwards."""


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
    """For the audit log."""
    silenced: list[str] = field(default_factory=list)
    """Names that are given up, and whose alerts are withdrawn."""
    cases: CaseReview = field(default_factory=CaseReview)
    new_inputs: NewInputs = field(default_factory=NewInputs)
    _load_id: int | None = None
    _accounts: Accounts = field(default_factory=Accounts)
    _last_withdrawn: dict[int, int] | None = None
    _restarts: dict[int, Restart] = field(default_factory=dict)
    _loading: deque[tuple[StoredSeries, Stepping]] = field(default_factory=deque)
    _changes: list[MemberChange] = field(default_factory=list)
    _funds: FundLimits = field(default_factory=FundLimits)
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
        last = FIRST_DAY if stored.last_day is None else stored.last_day
        return day > last and day > self._last_withdrawn.get(stored.id, FIRST_DAY)

    def supersede(self, stored: StoredSeries, rows: Inputs, by_load: int | None) -> None:
        stored_inputs.insert_superseded(self.connection, stored.id, rows, by_load)
        self._accounts.history.values += len(rows)

    def supersede_breaches(
        self, stored: StoredSeries, since: int | None, recomputed: list[Breach]
    ) -> breaches.Difference:
        difference = breaches.supersede(self.connection, stored.id, since, recomputed)
        self._accounts.history.breaches += difference.superseded
        return difference

    def follow_portfolios(self) -> None:
        """Take in the portfolios that this transaction has begun or ended."""
        self.plans = Plans(load_settings(self.connection) or Settings())

    def is_outdated(self, stored: StoredSeries) -> bool:
        """Whether the series was computed with other models or holdings than its plan has now."""
        return stored.plan is not None and not self.plans[stored.name].computes_like(stored.plan)

    def read_ahead(self, expected: Iterable[StoredSeries]) -> None:
        """Read all at once what the series that are about to be resumed lack in memory."""
        if lacking := [each for each in expected if each.version and not self.in_memory.holds(each)]:
            self._restarts |= load_restarts(self.connection, lacking)

    def resume(self, stored: StoredSeries, unit: Unit) -> SeriesMonitor:
        if monitor := self.in_memory.take(stored):
            return monitor
        if stored.id not in self._restarts:
            self.read_ahead([stored])
        restart = self._restarts.pop(stored.id, None)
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
            self._add_inputs(stored, new)
        if len(new) <= HISTORY_LOAD:
            self._stepped[stored.name] = LoadedSeries(stored.id, stored.version + 1, monitor)

    def begin(self, stored: StoredSeries, unit: Unit, history: Inputs, last_price: float) -> None:
        """Step a new series over its history, on another core if there is one."""
        arguments = (stored.name, self.plans[stored.name], unit, history.figures(), last_price)
        if self.cores:
            self._loading.append((stored, self.cores.claim(*arguments)))
        else:
            self._gather(updates.Update(stored, *run_history(*arguments), known_tracks=0))
        self._add_inputs(stored, history)

    def replace(self, update: updates.Update, first_changed: int | None) -> None:
        """Write a recomputation at once, so that many need the memory of one."""
        name = update.stored.name
        self._gather(update)
        self.writer.flush()
        self.in_memory.series.pop(name, None)
        self._accounts.recomputed.append(name)
        self.new_inputs.pack_again(update.stored)
        if first_changed is not None:
            self.tell_portfolios(name, first_changed)

    def tell_portfolios(self, member: str, day: int) -> None:
        for portfolio in self.plans.holders(member):
            self.tell_portfolio(portfolio, member, day)

    def tell_portfolio(self, portfolio: str, member: str, day: int) -> None:
        self._changes.append(MemberChange(portfolio, member, day))

    def flush(self) -> None:
        self.writer.flush()
        self.new_inputs.write(self.connection, self.load_id)
        while self._loading:  # each is written while the other cores compute the next
            stored, stepped = self._loading.popleft()
            self._gather(updates.Update(stored, *stepped.result(), known_tracks=0))
            self.writer.flush()
        changes = [change for change in self._changes if change.portfolio not in self.silenced]
        portfolio_work.note_changes(self.connection, changes)
        steps = self.cases.finish(
            self.connection, self.plans, self.user, self.load, self.load_id, self.alerts
        )
        self._accounts.write(self.connection, self.user, self.load, self.load_id, self.outcome, self.actions)
        record_actions(self.connection, steps)
        for name in self.silenced:
            alerts.withdraw_all(self.connection, name)
        self.outcome.alerts = alerts.insert_alerts(self.connection, self.alerts)
        self.outcome.alerts += self._funds.follow(
            self.connection, self.plans, self.silenced, self.in_memory.members
        )

    def committed(self) -> None:
        self.in_memory.series.update(self._stepped)
        if self.load and self.load.id is None:
            self.load.id = self.load_id
            self.outcome.loads.append(self.load_id)

    def _add_inputs(self, stored: StoredSeries, new: Inputs) -> None:
        self.new_inputs.add(stored, new)
        self.tell_portfolios(stored.name, int(new.days[0]))

    def _gather(self, update: updates.Update) -> None:
        self.writer.add(update)
        self._funds.note(update)
        self.cases.note(update)
        self.alerts += update.results.alerts
        results, last_day = update.results, update.stored.last_day
        if results.breaches or results.hypothetical:
            hypothetical = [each for each in results.hypothetical if last_day is None or each.day > last_day]
            self.outcome.breaches += len(either(results.breaches, hypothetical))


def either(actual: list[Breach], hypothetical: list[Breach]) -> list[Breach]:
    """A day and track that is in both counts once."""
    known = {breach[:4] for breach in actual}
    return actual + [breach for breach in hypothetical if breach[:4] not in known]
