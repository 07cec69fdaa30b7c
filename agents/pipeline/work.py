"""The unit of work: the steps of one transaction, gathered and then written together."""

import math
from collections import deque
from dataclasses import dataclass, field

from agents.pipeline.cores import Cores, Stepping
from agents.pipeline.outcome import Outcome
from monitor.portfolio.composition import Book
from monitor.rules.correction import Amendment, correction_alert
from monitor.series.inputs import Inputs
from monitor.series.plan import Plans
from monitor.series.results import Checkpoint
from monitor.step import SeriesMonitor, run_history
from monitor.store import alerts, breaches, portfolio_work, series, updates
from monitor.store.database import Connection
from monitor.store.portfolio_work import News
from monitor.store.scribe import Scribe
from monitor.store.series import Head
from schemas.alerts import Alert
from schemas.batches import Unit

HISTORY_LOAD = 250
"""A series that gets more days than this at once is being loaded, and is not kept in memory afterwards."""


@dataclass(frozen=True, slots=True)
class Warm:
    """A series in memory, as it stood at a stored version."""

    version: int
    monitor: SeriesMonitor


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
    book: Book | None = None


@dataclass(slots=True)
class Work:
    scribe: Scribe
    plans: Plans
    warm: dict[str, Warm]
    """Shared between transactions. A series leaves it while in use, and is back only once committed."""
    cores: Cores | None = None
    outcome: Outcome = field(default_factory=Outcome)
    alerts: list[Alert] = field(default_factory=list)
    _loading: deque[tuple[Head, Inputs, Stepping]] = field(default_factory=deque)
    _news: list[News] = field(default_factory=list)
    _stepped: dict[str, Warm] = field(default_factory=dict)

    @property
    def connection(self) -> Connection:
        return self.scribe.connection

    def is_outdated(self, head: Head) -> bool:
        """Whether the series was computed with other models or holdings than its plan has now."""
        return head.plan is not None and not self.plans[head.name].computes_like(head.plan)

    def resume(self, head: Head, unit: Unit) -> SeriesMonitor:
        warm = self.warm.pop(head.name, None)
        if warm and warm.version == head.version:
            return warm.monitor
        restart = series.load_restart(self.connection, head) if head.version else None
        return SeriesMonitor(head.name, self.plans[head.name], unit, restart)

    def append(
        self,
        head: Head,
        monitor: SeriesMonitor,
        new: Inputs,
        book: Book | None = None,
        waiting: str | None = None,
    ) -> None:
        """Step a resumed series over days that follow its last."""
        known_tracks = len(monitor.tracks) if head.version else 0
        results = monitor.step(new, book)
        self._gather(updates.Update(head, new, results, monitor.checkpoint(), known_tracks, waiting))
        if len(new):
            self._tell_portfolios(head.name, int(new.days[0]))
        if len(new) <= HISTORY_LOAD:
            self._stepped[head.name] = Warm(head.version + 1, monitor)

    def load(self, head: Head, unit: Unit, history: Inputs, last_price: float) -> None:
        """Step a new series over its history, on another core if there is one."""
        arguments = (head.name, self.plans[head.name], unit, history, last_price)
        if self.cores:
            self._loading.append((head, history, self.cores.claim(*arguments)))
        else:
            self._gather(updates.Update(head, history, *run_history(*arguments), known_tracks=0))
        self._tell_portfolios(head.name, int(history.days[0]))

    def recompute(self, head: Head, unit: Unit, rewrite: Rewrite, waiting: str | None = None) -> None:
        """Run a series from its first day, and store what differs. The caller has stored the history.

        The stored rows then equal those of a clean run, while breaches and alerts that still hold
        keep their rows.
        """
        plan = self.plans[head.name]
        results, checkpoint = run_history(
            head.name, plan, unit, rewrite.history, rewrite.last_price, rewrite.book
        )
        zone_before = series.headline_zone(self.connection, head)
        same_shape = (
            not self.is_outdated(head)
            and updates.stored_tracks(self.connection, head.id) == checkpoint.tracks
        )
        since = rewrite.since if same_shape else None
        updates.clear_results(self.connection, head.id, since)
        if since is not None:
            results.drop_before(since)
        difference = breaches.supersede(self.connection, head.id, since, results.breaches)
        results.breaches = difference.to_record
        # A breach that is recorded again with other figures is no new one.
        self.outcome.breaches -= len(difference.to_record) - len(difference.added)
        if rewrite.raises_alerts:
            results.drop_alerts_before(rewrite.since)
            alerts.withdraw_others(self.connection, head.name, rewrite.since, results.alerts)
        else:
            results.drop_alerts_before(None if head.last_day is None else head.last_day + 1)
        if rewrite.amendment:
            results.alerts.append(_announce(head, rewrite.amendment, difference, zone_before, checkpoint))
        known_tracks = 0 if since is None else len(checkpoint.tracks)
        self._gather(updates.Update(head, Inputs(), results, checkpoint, known_tracks, waiting))
        self.warm.pop(head.name, None)
        if rewrite.since is not None:
            self._tell_portfolios(head.name, rewrite.since)

    def flush(self) -> None:
        self.scribe.flush()
        while self._loading:  # each is written while the other cores compute the next
            head, history, stepped = self._loading.popleft()
            self._gather(updates.Update(head, history, *stepped.result(), known_tracks=0))
            self.scribe.flush()
        portfolio_work.leave_news(self.connection, self._news)
        self.outcome.alerts = alerts.insert_alerts(self.connection, self.alerts)

    def committed(self) -> None:
        self.warm.update(self._stepped)

    def _gather(self, update: updates.Update) -> None:
        self.scribe.add(update)
        self.alerts += update.results.alerts
        self.outcome.breaches += len(update.results.breaches)

    def _tell_portfolios(self, member: str, day: int) -> None:
        self._news += [News(portfolio, member, day) for portfolio in self.plans.holders(member)]


def _announce(
    head: Head,
    amendment: Amendment,
    difference: breaches.Difference,
    zone_before: str | None,
    now: Checkpoint,
) -> Alert:
    # A breach on a day that is simply new is no effect of the correction.
    added = [b for b in difference.added if b.day in amendment.corrected or b.day <= (head.last_day or 0)]
    last_day = max(amendment.corrected + amendment.late) if now.last_day is None else now.last_day
    return correction_alert(
        head.name, last_day, amendment, added, difference.withdrawn, (zone_before, now.zone)
    )
